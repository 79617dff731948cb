"""What the analysis of an `images` block needs to know of the study, and the data do not record."""

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

from analysis.designs.images.choices import NO_RESPONSE, Offer, Stated
from experiments.core.columns import RESERVED, exported
from experiments.designs.images.columns import COLUMNS
from experiments.designs.images.entries import among_images, kind_of, may_wait, values_of
from experiments.designs.images.marking.tasks import TASKS
from experiments.designs.images.pages import field_columns

if TYPE_CHECKING:
    from experiments.designs.images.experiment import Images


def stated(block: "Images") -> Stated:
    s, offers = block.settings, []
    for entry in (entry for entry in block.entries if entry.role == "main" and not entry.answer):
        kind = kind_of(entry, s)
        worded = kind in ("choice", "single", "multiple") and not among_images(entry, s)
        options = (*values_of(entry, s), *[NO_RESPONSE] * may_wait(entry, s)) if worded else ()
        coded = kind == "single" and not entry.options and bool(s.questions[0].values)
        offers.append(Offer(entry.images, entry.condition, entry.item, options, coded))
    settings, fields = s.model_dump(mode="json"), list(field_columns(s, list(COLUMNS)).values())[1:]
    scored = settings["questions"][0] if s.response == "form" else {}
    plural = {"order": "orderings", "pick": "picks", "adjust": "adjustments"}.get(s.response, "")
    return Stated(settings, offers, fields, scored, s.response == "page", plural)


def known_columns(blocks: Iterable["Images"], present: Collection[str]) -> set[str]:
    """The columns that perceptlab or the study explains. A mark's are known where the table has that mark."""
    marks = [task.columns for task in TASKS.values() if task.columns[0].name in present]
    groups = [*marks, *map(exported, blocks)]
    return {
        *RESERVED,
        *COLUMNS,
        "page_failed",
        *(one.name for group in groups for one in group),
    }
