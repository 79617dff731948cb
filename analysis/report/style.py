"""The colours, fonts and axes of a report's figures."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE, GREEN, PINK, SKY, YELLOW = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00"
GREY = "#6b7280"
COLORS = (BLUE, ORANGE, GREEN, PINK, SKY, YELLOW)
"""Okabe and Ito's colours, which stay apart under the common colour-vision deficiencies."""


@contextmanager
def report_style() -> Iterator[None]:
    import matplotlib.style
    from cycler import cycler

    from stimuli.fonts import with_east_asian

    look = {
        "axes.prop_cycle": cycler(color=COLORS),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": GREY,
        "axes.titlesize": 11,
        "axes.titlelocation": "left",
        "font.family": with_east_asian(["sans-serif"]),
        "font.size": 10,
        "grid.color": "#e5e7eb",
        "legend.frameon": False,
        "text.parse_math": False,  # labels come from users' data, where $ is a dollar
    }
    with matplotlib.style.context(["default", look]):
        yield


def log_axis(axes: "Axes", letter: str = "x") -> None:
    """Make the x or y axis logarithmic, with plain numbers as labels. Call it once the data are drawn."""
    from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

    axes.set(**{f"{letter}scale": "log"})
    axis = axes.xaxis if letter == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    # Powers of ten alone would leave a narrow axis without a label.
    wide = LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,))
    axis.set_major_locator(wide if high > 10 * low else MaxNLocator(6, steps=[1, 2, 5, 10]))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())
