"""The settings, wording and observer of `hops`."""

from typing import Annotated, Literal

from pydantic import Field

from experiments.core.interface import BlockWording
from experiments.core.section import Distinct, Section

Condition = Literal["ensemble", "line-hops", "fast-hops"]
Evidence = Annotated[float, Field(gt=0, le=9.7)]


class Settings(Section):
    conditions: Distinct[Condition] = Field(("ensemble", "line-hops", "fast-hops"), min_length=1)
    """How the two models are displayed. A participant meets one of these."""
    rounds: int = Field(2, ge=1, le=10)
    """The number of rounds, which the paper calls blocks. The staircases start afresh in each."""
    staircase_trials: int = Field(25, ge=3, le=100)
    """The trials of each of the two staircases in a round."""
    checks: int = Field(10, ge=0, le=50)
    """The easy trials in a round, with evidence near 9."""
    start: Evidence = 4
    """The evidence at which a staircase starts."""
    step_up: Evidence = 3
    """How much stronger a staircase makes the evidence after a wrong answer."""
    steps_down: tuple[Evidence, Evidence] = (2.22, 1.65)
    """The evidence that three right answers in a row take away, in each staircase."""
    outcomes: int = Field(50, ge=2, le=100)
    """The draws from each model: the lines of an ensemble, and the frames of an animation."""
    frame_ms: float = Field(400, ge=10, le=10_000)
    """How long each frame of line-hops stays."""
    fast_frame_ms: float = Field(100, ge=10, le=10_000)
    """How long each frame of fast-hops stays."""
    charts: int = Field(600, ge=20, le=5000)
    """The charts to judge that are drawn, half for each answer, evenly spread over the evidence."""


class Wording(BlockWording):
    instructions: str = (
        "## Is the job market growing?\n\n"
        "Each month a survey estimates how many jobs were added. The estimate is never exact, so the figures "
        "rise and fall by chance even when nothing changes.\n\n"
        "On the left you will see one year's report. Beside it are examples of what reports can look like "
        "when there is **no growth**, and when there is **growth**. Each line is one example.\n\n"
        "Say which of the two more likely produced the report, and then how confident you are. Some reports "
        "are hard to judge: make your best guess."
    )
    """Markdown shown before the first trial."""
    prompt: str = "Which more likely produced the report on the left: **no growth** or **growth**?"
    """The question."""
    report: str = "This year's report"
    """Under the chart to judge."""
    examples: str = "Examples: {model}"
    """Under each model's display."""
    steady: str = "No growth"
    """The name of the model without growth."""
    growth: str = "Growth"
    """The name of the model with growth."""
    confidence: str = "How confident are you?"
    """Above the slider."""
    unsure: str = "50%: a guess"
    """The slider's left end."""
    sure: str = "100%: certain"
    """The slider's right end."""
    between: str = "## Take a break\n\nThe next part is like the last. Go on when you are ready."
    """Markdown between rounds."""


class Observer(Section):
    ensemble_jnd: float = Field(3.7, gt=0, le=15)
    """The mean just noticeable difference (JND) with the ensemble, in units of evidence."""
    line_hops_jnd: float = Field(2.7, gt=0, le=15)
    """The mean just noticeable difference with line-hops, in units of evidence."""
    fast_hops_jnd: float = Field(3.1, gt=0, le=15)
    """The mean just noticeable difference with fast-hops, in units of evidence."""
    participant_sd: float = Field(0.45, ge=0, le=2)
    """The SD between participants of the natural logarithm of the JND."""
    chart_sd: float = Field(0.7, ge=0, le=5)
    """The SD between charts of how strong their evidence looks, and half as much again within a condition."""
    spread: float = Field(1.5, gt=0, le=10)
    """How gradually accuracy rises with the evidence: the psychometric curve's standard deviation."""
    lapse: float = Field(0.02, ge=0, le=0.5)
    """The share of wrong answers to the easiest charts."""
