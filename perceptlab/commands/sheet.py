"""`perceptlab sheet`."""

from pathlib import Path

import click

from analysis.plurals import counted
from perceptlab.commands._charts import check_suffix
from perceptlab.commands._shared import FILE, progress_bar, warn


@click.command()
@click.argument("file", type=FILE)
@click.option(
    "--out",
    type=FILE,
    default="sheet.html",
    show_default=True,
    help="The page to write. It holds its own pictures.",
)
@click.option("--block", type=click.IntRange(min=1), help="Show only this block, counting from 1.")
def command(file: Path, out: Path, block: int | None) -> None:
    """Show every stimulus beside its row, to proofread before launch.

    The study need not be built, and nothing is stored.
    """
    from server.studies.checking import load_study
    from server.studies.proofs import write_sheet

    check_suffix(out, (".html", ".htm"), "--out")
    loaded = load_study(file)
    with progress_bar(f"Drawing {loaded.file.name}") as progress:
        proofs = write_sheet(loaded, out, progress, block)
    click.echo(f"Wrote {out}: {counted(proofs.pictures, 'image')}.")
    warn(proofs.warnings)
