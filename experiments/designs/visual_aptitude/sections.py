"""The settings, wording, observer and questionnaire of `visual-aptitude`."""

from typing import Any, Literal

from pydantic import Field

from experiments.core.interface import BlockWording
from experiments.core.section import Distinct, Section

Test = Literal["search", "classification", "rotation", "folding", "lineups_1", "lineups_2", "lineups_3"]
MAX_ITEMS = 100
MAX_MINUTES = 120


class Settings(Section):
    tests: Distinct[Test] = Field(
        ("search", "lineups_1", "classification", "lineups_2", "rotation", "lineups_3", "folding"),
        min_length=1,
    )
    """The tests to give, in order. For a screening block, name one and require a sum of the column score."""
    search_items: int = Field(25, ge=1, le=MAX_ITEMS)
    """Visual search items, each with 24 grids."""
    search_minutes: float = Field(5, gt=0, le=MAX_MINUTES)
    """The time limit of visual search."""
    classification_items: int = Field(14, ge=1, le=MAX_ITEMS)
    """Figure classification items, each with 8 figures to sort."""
    classification_minutes: float = Field(8, gt=0, le=MAX_MINUTES)
    """The time limit of figure classification."""
    rotation_items: int = Field(20, ge=1, le=MAX_ITEMS)
    """Card rotation items, each with 8 cards to judge."""
    rotation_minutes: float = Field(6, gt=0, le=MAX_MINUTES)
    """The time limit of card rotation."""
    folding_items: int = Field(20, ge=1, le=MAX_ITEMS)
    """Paper folding items, each with 5 patterns of holes."""
    folding_minutes: float = Field(6, gt=0, le=MAX_MINUTES)
    """The time limit of paper folding."""
    lineups_items: int = Field(20, ge=1, le=MAX_ITEMS)
    """Lineups in each lineup test, each with 20 plots."""
    lineups_minutes: float = Field(5, gt=0, le=MAX_MINUTES)
    """The time limit of each lineup test."""


class Wording(BlockWording):
    instructions: str = (
        "# Timed picture puzzles\n\n"
        "Each set of puzzles begins with a solved example. The clock does not run while you read it, so that "
        "is also the time to rest.\n\n"
        "Work quickly and carefully. Many people do not finish a set. A right answer earns a point, and a "
        "wrong one loses just enough that guessing gains nothing. If you are stuck, guess and move on."
    )
    """Markdown shown before the first test."""
    limit: str = "Puzzles: **{items}**. Minutes: **{minutes}**. The clock starts when you leave this page."
    """Markdown that ends each test's introduction."""
    search_intro: str = (
        "# Find the match\n\n"
        "Exactly one numbered grid has its dark squares in the same places as the grid in the blue frame. "
        "Click it. In this example it is outlined in green."
    )
    """Markdown above the solved example of visual search."""
    search_prompt: str = "Which grid is the same as the one in the blue frame?"
    """The question of visual search."""
    classification_intro: str = (
        "# Sort the figures\n\n"
        "One rule sets the groups in the blue frames apart. It is about a single feature, such as a shape, a "
        "shading or the dots, or about whether two parts of a figure match. Nothing else matters. Find the "
        "rule, then give each numbered figure its group. Every puzzle has its own rule, and two or three "
        "groups.\n\n"
        "In this example, every figure in a group has the same **number of dots**. The answers are in green."
    )
    """Markdown above the solved example of figure classification, whose rule is the number of dots."""
    classification_prompt: str = "Which group does each numbered figure belong to?"
    """The question of figure classification."""
    figure: str = "Figure {number}"
    """The heading of the answers for one figure."""
    rotation_intro: str = (
        "# Turned or flipped?\n\n"
        "Imagine the card in the blue frame lying on a table. A numbered card is the **same** if you could "
        "make it match just by turning it on the table. It is **flipped** if it is a mirror image: you would "
        "have to turn it face down.\n\n"
        "In this example, cards marked = are the same, and cards marked ≠ are flipped."
    )
    """Markdown above the solved example of card rotation."""
    rotation_prompt: str = "Is each card the same as the one in the blue frame, or flipped?"
    """The question of card rotation."""
    card: str = "Card {number}"
    """The heading of the answers for one card."""
    same: str = Field("Same", min_length=1)
    """The answer for a card that is only turned."""
    flipped: str = Field("Flipped", min_length=1)
    """The answer for a mirror image."""
    folding_intro: str = (
        "# Fold and punch\n\n"
        "Read the blue frame from left to right. A square of paper is folded along each dashed blue line, "
        "the way the arrow shows. Then a hole (the dark dot) is punched through every layer at that spot. "
        "The paper is never turned or moved. Click the numbered sheet that shows the holes once it is opened "
        "again.\n\n"
        "Only this example shows the opening, after the green arrows. Its answer is outlined in green."
    )
    """Markdown above the solved example of paper folding."""
    folding_prompt: str = "Where are the holes when the paper is opened again?"
    """The question of paper folding."""
    groups_intro: str = (
        "# Find the odd plot\n\n"
        "Each of 20 plots shows a blue and an orange group of measurements. Click the plot that looks "
        "most different from the others. The kind of plot changes from puzzle to puzzle.\n\n"
        "In this smaller example the answer is outlined in green."
    )
    """Markdown above the solved example of lineups_1 and lineups_2."""
    qq_intro: str = (
        "# Find the odd plot\n\n"
        "In each of 20 plots, points lie along a line, sometimes with a grey band around it. Click the plot "
        "that looks most different from the others.\n\n"
        "In this smaller example the answer is outlined in green."
    )
    """Markdown above the solved example of lineups_3."""
    lineups_prompt: str = "Which plot is the most different from the others?"
    """The question of every lineup."""


class Observer(Section):
    aptitude_loading: float = Field(0.9, ge=-1, le=1)
    """The correlation of each spatial test's ability with one general ability."""
    lineups_loading: float = Field(0.75, ge=-1, le=1)
    """The correlation of lineup ability with the general one. At 0, lineups are unrelated to the tests."""
    accuracy_spread: float = Field(0.45, ge=0, le=5)
    """How much accuracy rises, as a z-score (in probits), with one standard deviation of ability."""
    speed_spread: float = Field(0.12, ge=0, le=1)
    """How much the logarithm of the response time falls with one standard deviation of ability."""
    search_solved: float = Field(0.91, gt=0, lt=1)
    """The share of search items solved, on average over people. The rest are guessed."""
    search_seconds: float = Field(10, gt=0, le=600)
    """The median time for a search item."""
    classification_solved: float = Field(0.72, gt=0, lt=1)
    """The share of figures sorted without guessing."""
    classification_seconds: float = Field(45, gt=0, le=600)
    """The median time for a classification item."""
    rotation_solved: float = Field(0.75, gt=0, lt=1)
    """The share of cards judged without guessing."""
    rotation_seconds: float = Field(24, gt=0, le=600)
    """The median time for a rotation item."""
    folding_solved: float = Field(0.66, gt=0, lt=1)
    """The share of folding items solved without guessing."""
    folding_seconds: float = Field(17, gt=0, le=600)
    """The median time for a folding item."""
    lineups_solved: float = Field(0.4, gt=0, lt=1)
    """The share of lineups solved without guessing."""
    lineups_seconds: float = Field(12, gt=0, le=600)
    """The median time for a lineup."""
    item_sd: float = Field(0.4, ge=0, le=5)
    """The standard deviation of accuracy between puzzles, in probits."""
    participant_effect_sd: float = Field(0.2, ge=0, le=5)
    """The standard deviation of what each plot type adds to a participant's probits on lineups."""


def _choice(name: str, text: str, **labels: str) -> dict[str, Any]:
    # Stored values stay the same when the labels are translated, so the analysis still knows them.
    labels = labels or {"yes": "Yes", "no": "No"}
    return {"name": name, "text": text, "options": list(labels.values()), "values": list(labels)}


def _skill(name: str, text: str) -> dict[str, Any]:
    return {"name": name, "text": text, "type": "scale", "options": ["Very weak", "Very strong"]}


_RATHER_NOT = {"undisclosed": "Prefer not to say"}
QUESTIONS = [
    _choice(
        "age",
        "How old are you?",
        under_25="Under 25",
        from_25_to_44="25 to 44",
        over_44="45 or older",
        **_RATHER_NOT,
    ),
    _choice("sex", "What is your sex?", female="Female", male="Male", other="Other", **_RATHER_NOT),
    _choice(
        "colorblind",
        "Are you colour-blind?",
        yes="Yes",
        no="No",
        undisclosed="Not sure, or prefer not to say",
    ),
    _choice("stem_major", "Is or was your main subject in science, technology, engineering or mathematics?"),
    _choice("calculus", "Have you completed a course in calculus?"),
    _choice("statistics_class", "Have you completed a course in statistics?"),
    _choice("stem_research", "Have you done research in mathematics or science?"),
    _choice("autocad", "Have you used AutoCAD or similar design software?"),
    _choice(
        "video_games",
        "How many hours a week do you play video games?",
        never="None",
        under_2="Under 2",
        from_2_to_5="2 to 5",
        over_5="More than 5",
    ),
    _skill("math_skills", "How do you rate your mathematical skills?"),
    _skill("verbal_skills", "How do you rate your verbal skills?"),
    _skill("art_skills", "How do you rate your artistic skills?"),
]
