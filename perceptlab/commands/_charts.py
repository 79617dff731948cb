"""What the commands that draw one chart share: the file's name, its size, and saving it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from perceptlab.commands._shared import FILE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = (".png", ".pdf", ".svg")
MAX_INCHES = 40
OUT = click.option("--out", required=True, type=FILE, help="A .png, .pdf or .svg file.")
DAY_FIRST = click.option(
    "--day-first/--month-first", default=None, help="How to read 03/04/2024, if in doubt."
)


def inches(_context: click.Context, _option: click.Parameter, value: float | None) -> float | None:
    """The callback of a --width or --height flag."""
    if value is not None and not 1 <= value <= MAX_INCHES:
        raise click.BadParameter(f"give a size in inches, from 1 to {MAX_INCHES}.")
    return value


def check_suffix(path: Path, suffixes: tuple[str, ...], flag: str) -> None:
    if path.suffix.lower() not in suffixes:
        raise click.BadParameter(f"the name must end in one of {', '.join(suffixes)}.", param_hint=flag)


@contextmanager
def saved(out: Path, width: float, height: float) -> Iterator["Figure"]:
    """A figure to draw on, which is written to `out` unless the drawing fails."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    from stimuli.canvas import portable_style

    # Journals refuse the Type 3 fonts that matplotlib puts in a PDF by default.
    style = rc_context({"pdf.fonttype": 42, **portable_style()})
    with style, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = Figure(figsize=(width, height))
        yield figure
        out.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(out, dpi=min(300, 5000 / max(width, height)))
    if any("missing from" in str(warning.message) for warning in caught):
        click.echo(
            "The font lacks some of the labels' characters, which show as boxes. Install a font that has "
            "them. Unless they are Chinese, Japanese or Korean, name it as font.family in matplotlibrc."
        )
