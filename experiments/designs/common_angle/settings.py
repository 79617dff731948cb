"""The settings, wording and observer of `common-angle`."""

from typing import NamedTuple, Self

from pydantic import Field, model_validator

from experiments.core.interface import BlockWording
from experiments.core.section import Distinct, Section, TableOptions
from experiments.designs.common_angle import tables
from experiments.designs.common_angle.questions import Ordering, Statement
from stimuli.ribbons.geometry import Method

PARTS = ("A", "B")


class Part(NamedTuple):
    """The settings that end in _a, or in _b."""

    table: str | None
    weight: str | None
    columns: tuple[str, ...]
    statements: tuple[Statement, ...]
    orderings: tuple[Ordering, ...]


class Settings(TableOptions):
    designs: Distinct[Method] = Field(("common-angle", "hammock", "parallel-sets"), min_length=2)
    """The plot types to compare; "adjusted-common-angle" is a fourth. Each participant meets two."""
    hierarchy: bool = False
    """Split ribbons by all the bars above them, and colour them by the first."""
    width: int = Field(900, ge=400, le=960)
    """The plot's width in CSS pixels. The aspect ratio decides what the illusions predict."""
    height: int = Field(580, ge=300, le=600)
    """The plot's height in CSS pixels."""
    tolerance: float = Field(0.1, ge=0, le=0.5)
    """Two groups are about equal if they differ by at most this share of the larger."""
    table_a: str | None = None
    """Your own table for part A, in place of the Titanic."""
    weight_a: str | None = None
    """Its column of counts, if a row stands for more than one case."""
    columns_a: tuple[str, ...] = Field(("Class", "Sex", "Survived", "Class"), min_length=2, max_length=6)
    """The bars of part A's plot, from top to bottom. The Titanic also has Age."""
    statements_a: tuple[Statement, ...] = Field(tables.STATEMENTS_A, max_length=20, validate_default=True)
    """Statements to agree or disagree with. The right answers are computed from the table."""
    orderings_a: tuple[Ordering, ...] = Field(tables.ORDERINGS_A, max_length=8, validate_default=True)
    """Groups to put in order of size."""
    table_b: str | None = None
    """Your own table for part B, in place of the made-up gene counts."""
    weight_b: str | None = None
    """Its column of counts, if a row stands for more than one case."""
    columns_b: tuple[str, ...] = Field(("Chromosome", "Pathway"), min_length=2, max_length=6)
    """The bars of part B's plot, from top to bottom."""
    statements_b: tuple[Statement, ...] = Field(tables.STATEMENTS_B, max_length=20, validate_default=True)
    """The statements that participants judge in part B."""
    orderings_b: tuple[Ordering, ...] = Field(tables.ORDERINGS_B, max_length=8, validate_default=True)
    """The groups that participants put in order of size in part B."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for name in PARTS:
            part, end = self.part(name), name.lower()
            if not part.statements and not part.orderings:
                raise ValueError(f"part {name} needs a question in statements_{end} or orderings_{end}")
            if part.weight and not part.table:
                raise ValueError(f"weight_{end} is a column of table_{end}; add that, or remove the weight")
        return self

    def part(self, name: str) -> Part:
        return Part(*(getattr(self, f"{key}_{name.lower()}") for key in Part._fields))


_ABOUT_A = (
    "## The Titanic\n\n"
    "The next chart shows the 2,201 people aboard the Titanic by class, sex and whether they survived. "
    "Answer from the chart alone, not from what you know of the ship."
)
_ABOUT_B = (
    "## Genes\n\n"
    "The next chart is of the other kind. It counts genes by the chromosome that they lie on, and by their "
    "pathway, which is the job that they help with. The numbers are made up, and you need to know no biology."
)


class Wording(BlockWording):
    tutorial: str = (
        "## How to read a ribbon chart\n\n"
        "These two charts show the same 100 drinks. Each grey box is a category. A ribbon joins two boxes, "
        "and the wider it is, the more belong to both: here 40 coffees in the morning and 20 in the evening, "
        "and 10 teas in the morning and 30 in the evening. Judge the coming charts by eye, without a ruler."
    )
    """Markdown above an example of the participant's two plot types."""
    about_a: str = _ABOUT_A
    """Markdown shown before part A. Rewrite it for a table of your own; empty shows no page."""
    about_b: str = _ABOUT_B
    """The same for part B."""
    agree: str = Field("Agree", min_length=1)
    """The first answer to a statement."""
    disagree: str = Field("Disagree", min_length=1)
    """The second."""
    dont_know: str = Field("Don't know or can't tell", min_length=1)
    """The third."""
    fewest: str = "Fewest"
    """Above the list to put in order."""
    most: str = "Most"
    """Below it."""
    preference: str = "You have used these two kinds of chart."
    """Above the last question."""
    preferred: str = "Which chart did you like better?"
    """The last question."""
    reason: str = "Why?"
    """Above the box for a reason, which may stay empty."""
    chart: str = Field("Chart {number}", pattern=r"\{number\}")
    """What the last question calls each of the two."""

    def about(self, name: str, own_table: bool) -> str:
        """The page before a part. The default describes the built-in table, so it cannot go with another."""
        text = self.about_a if name == "A" else self.about_b
        return "" if own_table and text in (_ABOUT_A, _ABOUT_B) else text


class Observer(Section):
    log_odds: float = Field(1.72, ge=-20, le=20)
    """The log odds that a typical participant answers right on a common-angle plot."""
    hammock: float = Field(-0.86, ge=-20, le=20)
    """What a hammock plot adds to the log odds of a right answer. 0 is no effect."""
    parallel_sets: float = Field(-1.31, ge=-20, le=20)
    """What a parallel-sets plot adds to the log odds of a right answer. 0 is no effect."""
    adjusted_common_angle: float = Field(0, ge=-20, le=20)
    """What the adjusted common-angle plot adds to the log odds of a right answer. 0 is no effect."""
    skill_sd: float = Field(0.7, ge=0, le=5)
    """The standard deviation, between participants, of the log odds of a right answer."""
    illusion: float = Field(0.6, ge=0, le=1)
    """The share of wrong answers that are the one which the plot's illusion predicts, where it has one."""
    prefers_common_angle: float = Field(0.7, ge=0, le=1)
    """How often the common-angle plot is preferred to another. Other pairs are a toss-up."""
    item_sd: float = Field(0.7, ge=0, le=5)
    """How much questions differ in the log odds of a right answer."""
    item_effect_sd: float = Field(0.8, ge=0, le=5)
    """The SD of what each plot type adds to a question's log odds, around its mean effect."""
    participant_effect_sd: float = Field(0.3, ge=0, le=5)
    """The standard deviation, between participants, of each plot type's effect on the log odds."""
