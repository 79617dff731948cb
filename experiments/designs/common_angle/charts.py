"""The pictures of the common-angle study, and the answers that follow from their counts and geometry."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from analysis.errors import DataError
from experiments.core.errors import StudyError
from experiments.designs.common_angle import tables
from experiments.designs.common_angle.questions import Ordering, Place, Sizes
from experiments.designs.common_angle.settings import Settings
from stimuli.errors import StimulusError
from stimuli.ribbons.geometry import Counts

if TYPE_CHECKING:
    from stimuli.ribbons.drawing import Plot

FONT_SIZE = 15
TUTORIAL_SIZE = (450, 300)

Chart = dict[str, Any]
"""All that decides a picture besides its design, as JSON values: counts, size and hierarchy."""


def tutorial_chart() -> Chart:
    counts, _ = _count(tables.DRINKS, ("Drink", "Time"), tables.COUNT)
    return {"counts": counts, "size": TUTORIAL_SIZE, "hierarchy": False}


def part_chart(settings: Settings, name: str, files: Mapping[str, Path]) -> tuple[Chart, str]:
    """A part's chart, and any remarks on its table, such as the rows that were left out."""
    from analysis.reading.tables import read_cells

    part = settings.part(name)
    built_in = tables.TITANIC if name == "A" else tables.GENES
    try:
        rows = read_cells(files[part.table], **settings.reading) if part.table else built_in
        counts, remarks = _count(rows, part.columns, part.weight if part.table else tables.COUNT)
        chart = {"counts": counts, "size": (settings.width, settings.height), "hierarchy": settings.hierarchy}
        _lay_out(chart, settings.designs[0])
    except (DataError, StimulusError) as error:
        raise StudyError(f"settings.table_{name.lower()}, columns_{name.lower()}: {error}") from None
    return chart, remarks


def answers(settings: Settings, name: str, chart: Chart) -> list[dict[str, Any]]:
    """For each statement and then each ordering: the key, and what the two illusions predict.

    The line-width illusion reads parallel sets by the ribbons' orthogonal widths. Its reverse reads a hammock
    plot by their horizontal ones. Both are measured on the outlines that are drawn.
    """
    part, counts = settings.part(name), chart["counts"]
    readings = {
        "key": sizes(chart, "parallel-sets", "count"),
        "illusion_answer": sizes(chart, "parallel-sets", "orthogonal_width"),
        "reverse_answer": sizes(chart, "hammock", "horizontal_width"),
    }
    found = []
    for kind in ("statements", "orderings"):
        for number, question in enumerate(getattr(part, kind), 1):
            try:
                if isinstance(question, Ordering):
                    question.refuse_ties(counts, readings["key"])
                found.append({k: question.answer(counts, v, settings.tolerance) for k, v in readings.items()})
            except StudyError as error:
                raise StudyError(f"settings.{kind}_{name.lower()}[{number}]: {error}") from None
    return found


def sizes(chart: Chart, design: str, measure: str) -> Sizes:
    """One measure of the drawn ribbons, summed over the strands that a hierarchy splits them into."""
    found: Counter[Place] = Counter()
    for ribbon in _lay_out(chart, design).ribbons:
        found[ribbon.layer, ribbon.path[-2], ribbon.path[-1]] += getattr(ribbon, measure)
    return found


def draw(chart: Mapping[str, Any], design: str) -> object:
    from stimuli.canvas import figure, to_image
    from stimuli.ribbons.drawing import paint

    fig = figure(*chart["size"])
    paint(fig.add_axes((0, 0, 1, 1)), _lay_out(chart, design))
    return to_image(fig)  # in full colour: a palette would blur which ribbons overlap


def _lay_out(chart: Mapping[str, Any], design: str) -> "Plot":
    from stimuli.canvas import default_style
    from stimuli.ribbons.drawing import lay_out

    width, height = chart["size"]
    with default_style():
        return lay_out(Counts(*chart["counts"]), design, width, height, FONT_SIZE, chart["hierarchy"])


def _count(rows: Any, columns: Sequence[str], weight: str | None) -> tuple[Counts, str]:
    import pandas as pd

    from analysis.reading.crosstab import crosstab

    found = crosstab(pd.DataFrame(rows), columns, weight)
    # Under the study file's spelling, which its questions use too.
    return Counts(list(columns), found.levels, found.cells), found.remarks
