"""What a plan is made of: trials, pages, timed sections and the screen calibration."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from pydantic import Field

from experiments.core.errors import StudyError
from experiments.core.markup import to_html
from experiments.core.section import Section
from experiments.core.widget import Namer, Widget

FRAME_MS = (10, 60_000)
TIME_LIMIT_MS = (100, 3_600_000)


@dataclass(frozen=True)
class Trial:
    """One question to one participant. `hidden` stays on the server, and so do the stimulus ids.

    Images are shown at half their pixel size, and shrunk if the window needs it. At 1366×650 there is room
    for 1300×480 CSS pixels with the response below them, and for 960×600 with the response beside them.

    `response` is a widget, such as a `Choice`. `fixation_ms` shows a fixation cross before the images, and
    `practice` marks the trial's row as practice. `mask` is a stimulus id, like `images`.
    """

    prompt: str
    """It may have Markdown within a line, such as **bold**."""
    response: Widget
    images: Sequence[str] = ()
    """Stimulus ids, shown side by side. An `Adjust` or `Arrange` response brings its own."""
    hidden: Mapping[str, Any] = field(default_factory=dict)
    """Whatever `score` and `observe` need, as JSON values."""
    practice: bool = False
    feedback: bool = False
    """Show the experiment's `feedback` after the answer. It comes from the server."""
    captions: Sequence[str] = ()
    """A label under each image."""
    layout: Literal["auto", "below", "beside"] = "auto"
    """Where the response goes. "auto" puts orderings and questions beside the images, but a lone slider
    below them."""
    width: float | None = None
    """The width of each image in CSS pixels, if not half its pixel width."""
    degrees: float | None = None
    """The width of each image in degrees of visual angle, once the screen is calibrated."""
    fixation_ms: float = 0
    exposure_ms: float | None = None
    """How many milliseconds the images stay on screen before they are hidden."""
    mask: str | None = None
    """The stimulus that replaces the images for `mask_ms` after the exposure."""
    mask_ms: float = 0
    kind: Literal["trial"] = "trial"
    frame_ms: float | Sequence[float] | None = None
    """Play `images` one after another, each for this long. A list gives each frame its own time."""
    frames: Sequence[str | Sequence[str]] = ()
    """What `frame_ms` plays, if `images` are to stand still on its left. A frame may be several pictures."""
    loop: bool = True
    """Whether the animation starts again. If not, its last frame stays."""
    time_limit_ms: float | None = None
    """Move on if there is no answer this long after the pictures appear. By default the block's limit."""
    countdown: bool = False
    """Show the seconds that are left of the time limit."""
    fixed_pace: bool = False
    """Stay until the time limit even after an answer, so that a stream of trials keeps its rhythm."""

    def __post_init__(self) -> None:
        if self.response.on_picture and not (len(self.images) or len(self.frames)):
            raise StudyError(f"A Trial needs images for its {type(self.response).__name__} to draw on.")
        limit = self.time_limit_ms
        if limit is not None and not TIME_LIMIT_MS[0] <= limit <= TIME_LIMIT_MS[1]:
            raise StudyError("A Trial's time_limit_ms must be from {:,} to {:,}.".format(*TIME_LIMIT_MS))
        if self.frame_ms is None:
            if len(self.frames):
                raise StudyError("A Trial with frames needs frame_ms, the time for which each is shown.")
            return
        reel, times = self.reel, self.frame_times
        for mistaken, mend in (
            (len(reel) < 2, "needs two or more images or frames to play"),
            (len({len(frame) for frame in reel}) > 1, "needs as many pictures in each of its frames"),
            (len(times) not in (1, len(reel)), "needs one time, or one for each frame"),
            (
                not all(FRAME_MS[0] <= ms <= FRAME_MS[1] for ms in times),
                "needs times from {:,} to {:,} ms".format(*FRAME_MS),
            ),
            (
                self.response.has_frames,
                f"cannot have the response {type(self.response).__name__}, which has frames of its own",
            ),
        ):
            if mistaken:
                raise StudyError(f"A Trial with frame_ms {mend}.")

    @property
    def reel(self) -> list[list[str]]:
        """The pictures of each frame of the animation, if there is one."""
        frames = () if self.frame_ms is None else self.frames or self.images
        return [[frame] if isinstance(frame, str) else list(frame) for frame in frames]

    @property
    def frame_times(self) -> list[float]:
        """The one time of all frames, or each frame's own."""
        ms = self.frame_ms
        return [] if ms is None else [float(one) for one in (ms if isinstance(ms, Sequence) else [ms])]

    def public(self, name: Namer) -> dict[str, Any]:
        layout = self.layout
        if layout == "auto":
            layout = "beside" if self.response.beside else "below"
        reel = [[name(one) for one in frame] for frame in self.reel]
        still = [name(image) for image in self.images] if self.frames or not reel else []
        animation = {"frames": reel, "frame_ms": self.frame_times, "loop": self.loop}
        deadline = {key: getattr(self, key) for key in ("time_limit_ms", "countdown", "fixed_pace")}
        return {
            "kind": self.kind,
            "prompt": self.prompt,
            "response": self.response.public(name),
            "images": still + (reel[0] if reel else []),
            "captions": self.captions,
            "practice": self.practice,
            "feedback": self.feedback,
            "layout": layout,
            "width": self.width,
            "degrees": self.degrees,
            "fixation_ms": self.fixation_ms,
            "exposure_ms": self.exposure_ms,
            "mask": self.mask and name(self.mask),
            "mask_ms": self.mask_ms,
            **({"animation": animation} if reel else {}),
            **(deadline if self.time_limit_ms else {}),
        }


class Deadline(Section):
    """The keys that put a time limit on each trial."""

    time_limit_ms: float | None = Field(None, ge=TIME_LIMIT_MS[0], le=TIME_LIMIT_MS[1])
    """The milliseconds allowed for each trial that has no limit of its own, such as 25000 for 25 seconds. A
    miss moves on, and leaves a row with timed_out true."""
    countdown: bool = False
    """Show the seconds that are left of a trial's time limit."""
    fixed_pace: bool = False
    """Keep each trial until its time limit even after an answer, so that a stream keeps its rhythm."""

    def limited(self, trial: Trial) -> Trial:
        """Return the trial with these time-limit settings applied."""
        if not (self.time_limit_ms or self.countdown or self.fixed_pace):
            return trial
        return replace(
            trial,
            time_limit_ms=trial.time_limit_ms or self.time_limit_ms,
            countdown=trial.countdown or self.countdown,
            fixed_pace=trial.fixed_pace or self.fixed_pace,
        )


@dataclass(frozen=True)
class Page:
    """Markdown to read, with the stimuli `images` under it and a button to go on. It makes no row of data."""

    text: str
    images: Sequence[str] = ()
    kind: Literal["page"] = "page"

    def public(self, name: Namer) -> dict[str, Any]:
        return {"kind": self.kind, "html": to_html(self.text), "images": [name(i) for i in self.images]}


@dataclass(frozen=True)
class Calibration:
    """A page on which the participant matches a bank card and gives their viewing distance.

    `Trial.degrees` relies on it. The participant may skip it.
    """

    kind: Literal["calibration"] = "calibration"

    def public(self, name: Namer) -> dict[str, Any]:
        return {"kind": self.kind}


@dataclass(frozen=True)
class Timed:
    """Trials under one time limit. The clock starts when the first appears, after `intro` has been left."""

    intro: Page
    seconds: float
    trials: Sequence[Trial]


@dataclass(frozen=True)
class Feedback:
    """Whether an answer was right, in words, and optionally the panels of a `Pick` to outline."""

    correct: bool | None
    """None is neutral: the text is shown in neither the colour of a right answer nor that of a wrong one."""
    text: str
    """It may have Markdown within a line, such as **bold**."""
    panels: Sequence[int] = ()


@dataclass(frozen=True)
class Examples:
    """Trials before consent, which go on until `needed` of them are right. Nothing is stored."""

    intro: Page
    trials: Sequence[Trial]
    needed: int


Item = Trial | Page | Calibration | Timed


def trials_of(items: Sequence[Item]) -> list[Trial]:
    """The trials of a plan in order, with those inside its timed parts."""
    screens = (one for item in items for one in (item.trials if isinstance(item, Timed) else [item]))
    return [one for one in screens if isinstance(one, Trial)]
