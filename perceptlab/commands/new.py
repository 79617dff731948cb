"""The command that writes a new study file."""

import os
import re
import secrets
from pathlib import Path

import click

from experiments.core.errors import StudyError
from experiments.study import registry
from experiments.study.study import in_file
from experiments.study.studyfile import NAME, parse_source
from experiments.study.template import study_file
from perceptlab.commands._options import FILE
from server import recruiters
from server.errors import SetupError
from server.recruiters import NAMES


@click.command()
@click.argument("experiment", required=False)
@click.argument("file", type=FILE, required=False)
@click.option(
    "--recruiter",
    type=click.Choice(NAMES),
    default="link",
    show_default=True,
    help="Where participants come from. Amazon announced MTurk's closure for 30 September 2026.",
)
def new_command(experiment: str | None, file: Path | None, recruiter: str) -> None:
    """Write a commented study file that runs as it is.

    EXPERIMENT is the name of an experiment, or your own Python file. FILE is the study file to write, such as
    my-study.toml. With no arguments, the command lists the experiments.
    """
    if experiment is None:
        return _list_experiments()
    if file is None:
        raise click.UsageError(
            f"Missing argument 'FILE'. Name the file to write: perceptlab new {experiment} my-study.toml"
        )

    design = registry.find(experiment)
    if file.exists():
        raise SetupError(f"{file} already exists, and is left as it is. Choose another name.")
    if not re.fullmatch(NAME, file.stem):
        raise SetupError(
            f"'{file.stem}' would be the study's name in its link. Choose a file name such as my-study.toml, "
            "of up to 64 unaccented letters, digits, '-', '_' and '.'."
        )
    if registry.is_file(experiment):
        experiment = Path(os.path.relpath(experiment, file.parent)).as_posix()
    source = recruiters.configure({"name": recruiter, **recruiters.find(recruiter).starter()})
    # A seed of its own, so that nobody can look up the answers by building the same study.
    text = study_file(experiment, design, design.starter, source, secrets.randbelow(10**9))
    with in_file(file):
        parse_source(text, file.stem)
    file.parent.mkdir(parents=True, exist_ok=True)
    for sample in design.starter_files(file.parent):
        click.echo(f"Wrote the sample {sample}")
    file.write_text(text, encoding="utf-8")
    click.echo(f"Wrote {file}. Edit its consent text, then: perceptlab serve {file}")


def _list_experiments() -> None:
    def summary(name: str) -> str:
        try:
            return registry.summary(registry.find(name))
        except StudyError as error:  # one broken package must not hide the others
            return str(error)

    groups = {
        "Experiments, and what participants do in each": [
            name for name in registry.BUILT_IN if name not in registry.ASIDES
        ],
        "Blocks that go with an experiment": registry.ASIDES,
        "Experiments from other installed packages": registry.installed(),
    }
    width = max(len(name) for names in groups.values() for name in names)
    for heading, names in groups.items():
        if names:
            click.echo("\n".join([f"{heading}:", *(f"  {one:{width}}  {summary(one)}" for one in names), ""]))
    click.echo("To start a study from one of them: perceptlab new EXPERIMENT my-study.toml")
