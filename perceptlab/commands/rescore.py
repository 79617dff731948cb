"""The command that scores stored answers again."""

from pathlib import Path

import click

from analysis.plurals import counted
from experiments.study.registry import is_file
from experiments.study.study import Loaded, load
from perceptlab.commands._options import EXISTING_FILE
from perceptlab.commands._shared import open_store, progress_bar, study_name
from server.accounts import audit
from server.maintenance.rescoring import Rescored, rescore


@click.command()
@click.argument("study")
@click.option(
    "--experiment",
    "files",
    multiple=True,
    type=EXISTING_FILE,
    help="A corrected copy of one of the study's experiment files. It may be repeated.",
)
@click.option("--version", type=click.IntRange(min=1), help="Score the answers of this version alone.")
@click.option("--dry-run", is_flag=True, help="Say what would change, and change no score.")
def rescore_command(study: str, files: tuple[Path, ...], version: int | None, dry_run: bool) -> None:
    """Score a study's stored answers again, with corrected answer keys or code.

    If STUDY is the study file, its keys, tolerances and experiment files are used as they are now, built or
    not. If it is the study's name, the ones last built or rescored with are used. Raw answers,
    endings and payments are not changed.
    """
    loaded = load(Path(study)) if study.endswith(".toml") and Path(study).is_file() else None
    if loaded is None and study.endswith(".toml"):
        raise click.ClickException(f"There is no study file {study}.")
    given = {str(file): file for file in files} or (_own_code(loaded) if loaded else {})
    store, name = open_store(), study_name(study)
    with progress_bar("Scoring") as progress:
        done = rescore(
            store,
            name,
            given,
            keys_from=loaded,
            version=version,
            dry_run=dry_run,
            progress=progress,
        )
    if not dry_run:
        changed = sum(one.counts["changed"] + one.counts["mended"] for one in done)
        audit.record_command(store, "rescored", name, f"{counted(changed, 'score')} changed")
    for one in done:
        _tell(one, loaded.path.name if loaded else "the current version")
    if not any(one.counts["answers"] or one.rekeyed for one in done):
        click.echo("There are no answers to score yet.")
    else:
        click.echo("This was a dry run." if dry_run else "The export's table rescorings records this.")
    if not loaded and not any(one.counts["changed"] or one.rekeyed for one in done):
        click.echo("If you have corrected a key and not built it, give the study file in place of the name.")
    if failed := sum(one.counts["failed"] for one in done):
        hint = "" if given else " To use a file that you have corrected, give the study file or --experiment."
        raise click.ClickException(
            f"{counted(failed, 'answer')} could not be scored, and did not change.{hint}"
        )


def _own_code(loaded: Loaded) -> dict[str, Path]:
    names = (block.experiment for block in loaded.file.blocks)
    return {name: loaded.study.files[name] for name in names if is_file(name)}


def _tell(one: Rescored, source: str) -> None:
    counts = one.counts
    corrected = [*(["answer keys"] if one.rekeyed else []), *one.corrected]
    code = f" with the corrected {', '.join(corrected)}" if corrected else ""
    click.echo(
        f"Version {one.version}: {counted(counts['answers'], 'answer')}{code}: {counts['changed']:,} "
        f"changed, {counts['mended']:,} scored for the first time, {counts['failed']:,} failed."
    )
    if one.columns:
        click.echo("  Changed: " + ", ".join(f"{name} ({n:,})" for name, n in one.columns.most_common()))
    if one.unmatched:
        click.echo(
            f"  {counted(counts['unmatched'], 'answer')} could not be matched, because {source} has no trial "
            f"with the same pictures and question: {one.unmatched}. Each keeps the key of "
            "the last version that had its trial."
        )
    if one.error:
        click.echo(f"  The first error: {one.error}")
    if one.unfinished and one.corrected:
        click.echo(f"  Unfinished runs ({one.unfinished:,}) go on with the old code. Rescore when they end.")
