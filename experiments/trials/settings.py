"""The keys of a block whose trials come from a table. Each response adds its own."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from experiments.core.section import Formerly, TableOptions
from experiments.core.trial import FRAME_MS
from experiments.media.medium import PAGE_SIZE
from experiments.responses.task import DEFAULT, Name, TaskSettings, TaskWording
from experiments.responses.tasks import check_response, with_response_keys

Side = Annotated[int, Field(ge=50, le=2000)]
MAX_MS = 60_000
NOISE = "noise"
ANSWERED_BY = {"adjustment": "adjust", "magnitude-estimation": "form"}
"""The response of each method that is not answered by a choice."""


@with_response_keys("settings")
class TrialSettings(TaskSettings):
    method: Literal[
        "trials", "constant-stimuli", "staircase", "limits", "adjustment", "magnitude-estimation"
    ] = "trials"
    """"trials" shows each row. "constant-stimuli", "staircase", "limits", "adjustment" and
    "magnitude-estimation" order the rows by their level."""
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

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.method != "trials":
            if self.response != DEFAULT:
                raise ValueError(f'the method "{self.method}" has its own way to answer: remove response')
            for key in ("once_per_item", "sample"):
                if getattr(self, key):
                    raise ValueError(f'{key} is for the method "trials": remove it')
        if self.questions and self.method in ANSWERED_BY:
            raise ValueError(
                f'questions cannot follow the method "{self.method}". Remove them, or ask them in a form'
            )
        check_response(self)
        return self

    @property
    def answered_by(self) -> str:
        """The response of the rows that have no options of their own."""
        return ANSWERED_BY.get(self.method, self.response)


@with_response_keys("wording")
class TrialWording(TaskWording):
    instructions: str = (
        "## Your task\n\nYou will see a series of pictures, each with a question. Go by eye, and answer as "
        "accurately as you can. When you cannot tell, make your best guess."
    )
    """Markdown shown before the first trial."""
    prompt: str = ""
    """The question, for rows that have no prompt of their own."""
    tutorial: str = "## An example"
    """Markdown above each image of the tutorial."""
    feedback: str = ""
    """Neutral words after every practice answer, in place of correct, wrong and solution. {answer} is the
    right answer, and {NAME} the row's value in a column of your own."""


class Files(TableOptions):
    folder: Name
    """The folder of images, from the study file's folder. They may be SVG, PDF, Vega or Vega-Lite too."""
    table: Name
    """A row for each trial. It needs the column image, and may have condition, item, answer, level, practice,
    attention_check, prompt, options, captions, exposure_ms, frame_ms and time_limit_ms. A column param_NAME
    sets the parameter NAME of a Vega or Vega-Lite chart. Other columns are copied to the data."""


class TableSettings(TrialSettings, Files):
    page_size: tuple[Side, Side] = PAGE_SIZE
    """The [width, height] in CSS pixels of the frame in which an .html file is shown."""
