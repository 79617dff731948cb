"""One checked row of a trial table."""

from dataclasses import dataclass, field
from typing import Any, Literal

from experiments.core.plain import plain


@dataclass(frozen=True)
class Entry:
    """A row is stored with its first image, so that a serving worker never reads the table."""

    number: int
    images: list[str]
    role: Literal["main", "practice", "check"] = "main"
    condition: str = ""
    group: list[str] = field(default_factory=list)
    """Its values of the factors that vary between participants. An empty one suits every group."""
    item: str = ""
    answer: list[str] = field(default_factory=list)
    level: float | None = None
    prompt: str = ""
    options: list[str] = field(default_factory=list)
    captions: list[str] = field(default_factory=list)
    exposure_ms: float | None = None
    extra: dict[str, str] = field(default_factory=dict)
    params: list[dict[str, Any]] = field(default_factory=list)
    """For each image, its `Param`s by name, which are stored as pairs. Empty if no image takes any."""
    time_limit_ms: float | None = None
    frame_ms: list[float] = field(default_factory=list)
    """If it is animated, the one time of all its frames, or each frame's."""
    lengths: list[int] = field(default_factory=list)
    """If any of its files is an animation, how many frames each has."""
    keyed_by_text: bool = False
    """Whether the table's right answers are ids, such as 1.1 and 1.10, which a page must give as written."""
    dealt: int = 0
    """Its place, from 1, in the order in which an earlier version dealt it into samples. 0 if none did."""

    def stored(self) -> dict[str, Any]:
        """The row as it is stored. Empty fields after `extra` are left out, which keeps pictures' names."""
        fields = list(plain(self).items())
        first = [name for name, _ in fields].index("extra") + 1
        return dict(fields[:first] + [field for field in fields[first:] if field[1]])

    @property
    def on_screen(self) -> int:
        """How many images stand side by side. Still images with `frame_ms` take turns in one place."""
        return 1 if self.frame_ms and not self.lengths else len(self.images)
