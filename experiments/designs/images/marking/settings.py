"""The tables of settings for a chart's axes, and for each response that makes a mark."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from experiments.core.plot_area import XY, PlotArea
from experiments.core.section import Section
from experiments.responses.arrange.widget import Arrange
from experiments.responses.ink import INK, check_ink
from experiments.responses.point.widget import Point
from experiments.responses.slider.widget import MarkType, Slider

RESPONSES = ("slider", "point", "draw", "arrange")
Label = Annotated[str, Field(max_length=200)]


class ChartSettings(Section):
    """Where the axes lie on each image, so that marks and answers are in the chart's own units."""

    x: XY = (0, 1)
    """The values at the left and right edges of box. A row may give its own in the column chart_x."""
    y: XY = (0, 1)
    """The values at its bottom and top edges. A row may give its own in the column chart_y."""
    box: tuple[float, float, float, float] = (0, 0, 1, 1)
    """The [left, top, width, height] of the axes as fractions of the image, from its top left corner. A row
    may give its own in the column chart_box."""
    log_x: bool = False
    """Whether the x axis is logarithmic."""
    log_y: bool = False
    """Whether the y axis is logarithmic."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        PlotArea(**vars(self))
        return self


class Inked(Section):
    color: str = INK
    """The colour of the mark, in hexadecimal."""
    width: float | None = None
    """The width of a line, or the diameter of a dot, in CSS pixels."""

    @model_validator(mode="after")
    def _visible(self) -> Self:
        check_ink(self.color, self.width)
        return self


class SliderSettings(Inked):
    """For response = "slider"."""

    min: float = 0
    """The value at the left end."""
    max: float = 100
    """The value at the right end."""
    step: float | None = None
    """The distance between values. By default the largest power of ten that gives 50 steps or more."""
    start: float | Literal["random"] | None = None
    """Where the handle begins: a value, or "random". By default there is none until the slider is touched."""
    labels: tuple[Label, ...] = Field((), max_length=11)
    """Labels spread under the track, from end to end."""
    readout: bool = False
    """Whether the participant sees the slider's present value as a number."""
    unit: Label = ""
    """What follows the value, such as "%"."""
    mark: MarkType | None = None
    """What the slider moves over the image: "line", "curve", "bar" or "dot"."""
    shapes: tuple[tuple[XY, ...], ...] = ()
    """The mark's [x, y] points at evenly spaced values from min to max. A row may give its own in the column
    shapes. They reach the browser, so they must not depend on the right answer."""

    @field_validator("start", mode="before")
    @classmethod
    def _a_start(cls, start: Any) -> Any:
        if start not in (None, "random") and type(start) not in (int, float):
            raise ValueError('give a number or "random", or remove it for no handle at first')
        return start

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        Slider(self.min, self.max, self.step, None if isinstance(self.start, str) else self.start)
        if self.shapes and not self.mark:
            raise ValueError('shapes need mark = "line", "curve", "bar" or "dot"')
        return self


class PointSettings(Section):
    """For response = "point"."""

    least: int = 1
    """The fewest clicks that make an answer."""
    most: int = 1
    """The most clicks. With 1, another click moves the point."""
    regions: dict[Annotated[str, Field(pattern="^[^;]{1,100}$")], tuple[XY, ...]] = Field({}, max_length=100)
    """Named regions, each two opposite corners of a rectangle or the corners of a polygon, as [x, y]. They
    stay on the server. A row may give its own in the column regions."""
    blur: float = 0
    """Blur the image but around the latest click. This is its SD, as a fraction of the image's width."""
    radius: float = 0.06
    """The radius of the sharp circle, as a fraction of the image's width."""
    color: str = INK
    """The colour of the points, in hexadecimal."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        Point(**vars(self))
        return self


class DrawSettings(Inked):
    """For response = "draw"."""

    x: XY | None = None
    """The [first, last] x of the line. By default the whole x axis. A row may give its own in the column
    draw_x."""
    step: float | None = Field(None, gt=0)
    """The distance between the values of x at which y is recorded. By default there are 51 of them."""
    anchor: float | None = None
    """The y at which the line must begin. A row may give its own in the column anchor."""


class ArrangeSettings(Section):
    """For response = "arrange"."""

    size: float = 0.18
    """An image's longer side, as a fraction of the square's."""
    ends: tuple[Label, ...] = ()
    """Labels for the square's left, right, bottom and top."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        Arrange(["", ""], **vars(self))
        return self
