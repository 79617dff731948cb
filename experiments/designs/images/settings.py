"""The keys of an `images` block."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from experiments.core.deadline import Deadline
from experiments.core.interface import BlockWording
from experiments.core.questions import Question
from experiments.core.section import Formerly, Section
from experiments.core.simulation.effects import Effects
from experiments.core.table_options import TableOptions
from experiments.core.trial import FRAME_MS
from experiments.designs.images.marking.settings import (
    RESPONSES,
    ArrangeSettings,
    ChartSettings,
    DrawSettings,
    PointSettings,
    SliderSettings,
)

MAX_OPTIONS = 12
MAX_MS = 60_000
NOISE = "noise"
PSYCHOMETRIC = ("constant-stimuli", "staircase")

Fraction = Annotated[float, Field(ge=0, le=1)]
Side = Annotated[int, Field(ge=1, le=10)]
Name = Annotated[str, Field(min_length=1, max_length=1000)]
_Side = Annotated[int, Field(ge=50, le=2000)]
_FieldName = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_-]{0,49}$")]


class Settings(Deadline, TableOptions):
    folder: Name
    """The folder of images, from the study file's folder. They may be SVG, PDF, Vega or Vega-Lite too."""
    table: Name
    """A row for each trial. It needs the column image, and may have condition, item, answer, level, practice,
    attention_check, prompt, options, captions, exposure_ms, frame_ms and time_limit_ms. A column param_NAME
    sets the parameter NAME of a Vega or Vega-Lite chart. Other columns are copied to the data."""
    method: Literal[
        "trials", "constant-stimuli", "staircase", "limits", "adjustment", "magnitude-estimation"
    ] = "trials"
    """"trials" shows each row. "constant-stimuli", "staircase", "limits", "adjustment" and
    "magnitude-estimation" order the rows by their level."""
    response: Literal[
        "choice", "pick", "order", "adjust", "form", "slider", "point", "draw", "arrange", "page"
    ] = "choice"
    """How to answer in the method "trials": "choice", "pick", "order", "adjust", "form", "slider", "point",
    "draw" or "arrange". With "page", an .html file sends the answer."""
    options: tuple[Name, ...] = Field((), max_length=MAX_OPTIONS)
    """What to choose from or to put in order. With none, the options are the trial's images."""
    keys: tuple[Name, ...] = Field((), max_length=MAX_OPTIONS)
    """A key for each option of a choice, such as ["f", "j"]. By default two options get the arrows."""
    grid: tuple[Side, Side] | None = None
    """For "pick": the [rows, columns] of equal panels that fill the image."""
    panels: tuple[tuple[Fraction, Fraction, Fraction, Fraction], ...] = Field((), max_length=100)
    """For "pick", in place of grid: each panel's [left, top, width, height] as fractions of the image."""
    multiple: bool = False
    """For "pick": allow several panels."""
    questions: tuple[Question, ...] = Field((), max_length=10)
    """For "form": the questions, of which the first is scored. For other responses: those to follow."""
    tolerance: float | None = Field(None, ge=0)
    """How far a number or a mark may be from the answer and be correct. Without it only error is scored, and
    an attention check allows a slider, a mark or an adjustment 5% of its range."""
    factors: tuple[Name, ...] = Field((), max_length=4)
    """The columns whose values together make a condition, if not the column condition."""
    between: tuple[Name, ...] = Field((), max_length=4)
    """Those of them of which a participant meets one value, such as ["condition"]. The rest vary within."""
    baseline: str | None = None
    """The condition that the report compares the others with. By default the first in the alphabet."""
    once_per_item: bool = False
    """Show each item to a participant in one condition only, by a Latin square."""
    sample: int | None = Field(None, ge=1, le=20_000)
    """Give each participant only this many of the rows, balanced over conditions. Practice and attention
    checks are extra. The rows are dealt into lists that fill evenly, so each is seen equally often."""
    order: Literal["shuffled", "blocked", "table"] = "shuffled"
    """"shuffled", "blocked" (one condition after another, counterbalanced) or "table" (as listed)."""
    repeats: int = Field(1, ge=1, le=100)
    """Passes through the table. In limits and adjustment, a pass is one run from each end."""
    shuffle_images: bool = True
    """Where the options are the trial's images, show them in a random order."""
    max_failed_checks: int = Field(0, ge=0)
    """The analysis excludes a participant who fails more attention checks than this."""
    width: float | None = Field(None, ge=16, le=1300)
    """Each image's width in CSS pixels. By default half its width in pixels, and less if it does not fit."""
    degrees: float | None = Field(None, gt=0, le=40)
    """Each image's width in degrees of visual angle. The block then starts by calibrating the screen."""
    fixation_ms: float = Field(0, ge=0, le=MAX_MS)
    """How long a fixation cross comes before each trial."""
    exposure_ms: float | None = Field(None, gt=0, le=MAX_MS)
    """How many milliseconds the images stay on screen before they are hidden."""
    mask: Name | None = None
    """What replaces the images after the exposure: a file in the folder, or "noise"."""
    mask_ms: float = Field(200, gt=0, le=MAX_MS)
    """How many milliseconds the mask stays on screen after the images are hidden."""
    tutorial: tuple[Name, ...] = Field((), max_length=10)
    """Images in the folder to show after the instructions, a page each."""
    log_levels: bool = False
    """Fit and average the logarithms of the levels, as suits levels spaced by a constant ratio."""
    reverse: bool = False
    """For staircase and limits: a lower level makes the right answer, or the first option, more likely."""
    staircase_trials: int = Field(40, ge=5, le=200)
    """The number of trials in each staircase."""
    staircase_steps: Annotated[Literal["shrinking", "fixed"], Formerly("fixed")] = "shrinking"
    """"shrinking" steps start large and halve at reversals. With "fixed", a success moves one level."""
    frame_ms: float | None = Field(None, ge=FRAME_MS[0], le=FRAME_MS[1])
    """Play a row's images one after another, each for this long. An animated GIF, PNG or WebP plays by
    itself, at its own pace unless this is set."""
    loop: bool = True
    """Whether an animation starts again. With false it plays once, and its last frame stays."""
    chart: ChartSettings | None = None
    """Where the axes lie on the images, for "slider", "point", "draw" and "arrange"."""
    slider: SliderSettings | None = None
    """For "slider": its range, its labels, and the mark that it moves."""
    point: PointSettings | None = None
    """For "point": the number of clicks, named regions, and any blur."""
    draw: DrawSettings | None = None
    """For "draw": the stretch of x to draw over."""
    arrange: ArrangeSettings | None = None
    """For "arrange": the size of the images, and labels for the square."""
    fields: tuple[_FieldName, ...] = Field((), max_length=20)
    """For "page": the names under which the page answers. Each is a column, and the first is scored."""
    page_size: tuple[_Side, _Side] = (900, 460)
    """The [width, height] in CSS pixels of the frame in which an .html file is shown."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in RESPONSES:
            if getattr(self, name) and self.response != name:
                raise ValueError(f'the table {name} needs response = "{name}"')
        for mistaken, mend in (
            (
                self.method != "trials" and self.response != "choice",
                f'the method "{self.method}" has its own way to answer: remove response',
            ),
            (
                self.method != "trials" and self.once_per_item,
                'once_per_item is for the method "trials": remove it',
            ),
            (self.method != "trials" and self.sample, 'sample is for the method "trials": remove it'),
            (
                self.response == "pick" and (self.grid is None) == (not self.panels),
                'response = "pick" needs either grid = [rows, columns] or panels',
            ),
            (
                self.response != "pick" and (self.grid or self.panels or self.multiple),
                'grid, panels and multiple need response = "pick"',
            ),
            (
                any(not w * h or x + w > 1.001 or y + h > 1.001 for x, y, w, h in self.panels),
                "each of panels is [left, top, width, height], and must lie within the image",
            ),
            (
                self.response == "page" and not self.fields,
                'response = "page" needs the names under which the page answers, such as fields = ["bar"]',
            ),
            (self.fields and self.response != "page", 'fields need response = "page"'),
            (len({name.lower() for name in self.fields}) < len(self.fields), "two of fields are the same"),
            (
                self.chart and self.response not in RESPONSES,
                'the table chart needs response = "slider", "point", "draw" or "arrange"',
            ),
            (
                self.response in RESPONSES and (self.options or self.keys),
                f'response = "{self.response}" has no options or keys. Remove them; a row may have options',
            ),
            (self.response == "form" and not self.questions, 'response = "form" needs questions'),
            (
                self.questions and self.response in ("order", "adjust"),
                f'questions cannot follow response = "{self.response}". Remove them, or ask them in a form',
            ),
            (
                self.questions and self.method in ("adjustment", "magnitude-estimation"),
                f'questions cannot follow the method "{self.method}". Remove them, or ask them in a form',
            ),
            (
                self.response == "form" and any(q.show_if for q in self.questions[:1]),
                "the first of questions is scored, and cannot have show_if: put another first",
            ),
            (len({key.lower() for key in self.keys}) < len(self.keys), "two of keys are the same"),
            (
                self.keys and self.options and len(self.keys) != len(self.options),
                "give one of keys for each of options",
            ),
            (
                any(len(key) > 1 and not key.startswith("Arrow") for key in self.keys),
                'each of keys is one character, or "ArrowLeft", "ArrowRight", "ArrowUp" or "ArrowDown"',
            ),
        ):
            if mistaken:
                raise ValueError(mend)
        return self

    @property
    def boxes(self) -> list[tuple[float, float, float, float]]:
        """The panels of a pick, along the rows."""
        rows, columns = self.grid or (0, 0)
        even = [(x / columns, y / rows, 1 / columns, 1 / rows) for y in range(rows) for x in range(columns)]
        return even or list(self.panels)


class Wording(BlockWording):
    instructions: str = (
        "## Your task\n\nYou will see a series of pictures, each with a question. Go by eye, and answer as "
        "accurately as you can. When you cannot tell, make your best guess."
    )
    """Markdown shown before the first trial."""
    prompt: str = ""
    """The question, for rows that have no prompt of their own."""
    tutorial: str = "## An example"
    """Markdown above each image of the tutorial."""
    left: str = "Left"
    """The button for the left of two images."""
    right: str = "Right"
    """The button for the right of two images."""
    top: str = "Most"
    """The label at the top of an ordering."""
    bottom: str = "Least"
    """The label at its bottom."""
    estimate: str = "Your estimate"
    """The label of the number in magnitude estimation."""
    correct: str = "Correct."
    """After a right answer in practice."""
    wrong: str = "Not this time."
    """After a wrong one."""
    solution: str = "The answer is {answer}."
    """Follows that, and any estimate of a number. Empty keeps the answer back."""
    feedback: str = ""
    """Neutral words after every practice answer, in place of those three. {answer} is the right answer, and
    {NAME} the row's value in a column of your own."""
    recorded: str = "Your answer was recorded."
    """After a mark that is neither right nor wrong, if solution is empty."""
    wait: str = "to wait"
    """What {answer} says where the right answer is not to press."""


class Observer(Section):
    accuracy: float = Field(0.8, gt=0, lt=1)
    """The median participant's share of right answers in the baseline condition."""
    odds_ratio: float = Field(0.5, ge=0.01, le=100)
    """The odds of a right answer in each other condition, as a multiple of the baseline's. 1 is no effect."""
    time_ms: float = Field(1800, ge=100, le=1e6)
    """The median response time in the baseline condition. A time past a trial's limit is a miss."""
    time_ratio: float = Field(1.2, ge=0.1, le=10)
    """The response time in each other condition, as a multiple of time_ms. 1 is no effect."""
    error_ratio: float = Field(1.5, ge=0.1, le=10)
    """The same for the error of a typed number, whose SD in the baseline is a tenth of the answer, and of
    a mark, whose SD is a twenty-fifth of its range."""
    threshold: float | None = None
    """The baseline's mean threshold, in the units of level. By default the middle of the levels."""
    spread: float | None = Field(None, gt=0)
    """The SD of the psychometric curve (of ln level, with log_levels). By default an eighth of the range."""
    shift: float = Field(0.5, ge=-10, le=10)
    """How much higher a threshold or a rating is in each other condition, in SDs. 0 is no effect."""
    exponent: float = Field(0.8, gt=0, le=5)
    """The baseline's mean exponent in magnitude estimation."""
    exponent_ratio: float = Field(0.8, ge=0.1, le=5)
    """The exponent in each other condition, as a multiple of the baseline's. 1 is no effect."""
    participant_sd: float = Field(0.5, ge=0, le=3)
    """The SD between participants of the log odds, and of thresholds and ratings in SDs."""
    attention: float = Field(0.95, ge=0, le=1)
    """How often an attention check is passed."""
    item_sd: float = Field(0.7, ge=0, le=5)
    """The SD between items of the log odds of a right answer."""
    item_effect_sd: float = Field(0.8, ge=0, le=5)
    """The SD of what each condition adds to an item's log odds, around the condition's mean effect."""
    participant_effect_sd: float = Field(0.3, ge=0, le=5)
    """The standard deviation, between participants, of each condition's effect on the log odds."""
    time_item_sd: float = Field(0.07, ge=0, le=2)
    """The standard deviation, between items, of the natural logarithm of the response time."""
    time_item_effect_sd: float = Field(0.14, ge=0, le=2)
    """The standard deviation, between items, of each condition's effect on the log response time."""
    time_participant_effect_sd: float = Field(0.18, ge=0, le=2)
    """The standard deviation, between participants, of each condition's effect on the log response time."""
    number_item_sd: float = Field(0.55, ge=0, le=3)
    """As item_sd, for the log of the error of a number, and for ratings and thresholds in SDs."""
    number_item_effect_sd: float = Field(0.1, ge=0, le=3)
    """As item_effect_sd, for errors, ratings and thresholds."""
    number_participant_effect_sd: float = Field(0.1, ge=0, le=3)
    """As participant_effect_sd, for errors, ratings and thresholds."""
    effects: dict[str, Effects] | None = Field(None, max_length=100)
    """Effects by level, interaction or covariate, in a table [blocks.observer.effects.OUTCOME] for each
    outcome. Such a table takes the place of the keys above for that outcome."""
