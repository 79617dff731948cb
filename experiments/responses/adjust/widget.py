"""Stepping through frames with − and +."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Literal

from experiments.core.errors import AnswerError, StudyError
from experiments.core.questions import position
from experiments.core.widget import Click, Namer, Widget

MAX_PATH = 5000


@dataclass(frozen=True)
class Adjust(Widget):
    """Step through frames with − and +. A frame is a stimulus id, or several shown side by side.

    The answer's value is the path: every frame index visited, from `start` to the one submitted.
    """

    frames: Sequence[str | Sequence[str]]
    start: int
    kind: Literal["adjust"] = "adjust"
    copies: Mapping[str, Sequence[str]] | None = field(default=None, kw_only=True)
    """For a stimulus id, others that take turns with it: each time it is due, the next is shown."""

    events = ("adjust",)
    has_frames = True

    def __post_init__(self) -> None:
        if not 0 <= self.start < len(self.frames):
            raise StudyError(f"Adjust starts at frame {self.start}, but has {len(self.frames)} frames.")

    def path_to(self, frame: int) -> list[int]:
        """The straight path from the start to `frame`, for a simulated participant."""
        step = 1 if frame >= self.start else -1
        return list(range(self.start, frame + step, step))

    def public(self, name: Namer) -> dict[str, Any]:
        frames = [[name(one) for one in ([f] if isinstance(f, str) else f)] for f in self.frames]
        public = {"kind": self.kind, "frames": frames, "start": self.start, "max_path": MAX_PATH}
        copies = {name(one): list(map(name, others)) for one, others in (self.copies or {}).items()}
        return public | {"copies": copies} if copies else public

    def decode_value(self, sent: Any) -> list[int]:
        if not isinstance(sent, list) or not 1 <= len(sent) <= MAX_PATH:
            raise AnswerError(f"expected a path of 1 to {MAX_PATH} frames")
        path = [position(frame, len(self.frames)) for frame in sent]
        if path[0] != self.start or any(abs(a - b) != 1 for a, b in pairwise(path)):
            raise AnswerError("the path must begin at the starting frame and move one frame at a time")
        return path

    def clicks(self, sent: Any) -> list[Click]:
        return [("adjust", {"frame": to, "by": to - before}) for before, to in pairwise(sent)]

    def sample_values(self) -> list[list[int]]:
        return [self.path_to(frame) for frame in range(len(self.frames))]

    def replay_start(self) -> list[int]:
        return [self.start]

    def replay_event(self, kind: str, payload: Mapping[str, Any], state: Any) -> tuple[str, Any]:
        frame = position(payload["frame"], len(self.frames))
        verb = "Could not go past" if payload.get("by") == 0 else "To"
        return f"{verb} frame {frame + 1}", state if frame == state[-1] else [*state, frame]

    def replay_answer(self, sent: Any) -> tuple[str, Any]:
        return f"Submitted frame {sent[-1] + 1}", sent

    def replay_pictures(self, public: Mapping[str, Any], state: Any) -> list[str]:
        # A picture and its copies take turns, so which is shown depends on how often it has been due.
        due = Counter(name for frame in state for name in public["frames"][frame])
        turns = {name: [name, *public.get("copies", {}).get(name, ())] for name in due}
        return [turns[name][(due[name] - 1) % len(turns[name])] for name in public["frames"][state[-1]]]
