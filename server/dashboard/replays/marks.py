"""What a slider, a drawing, points or an arrangement showed after each event of a replay."""

from typing import Any

from experiments.core.errors import AnswerError
from experiments.core.plot_area import number_in
from experiments.core.questions import position
from experiments.responses.arrange.widget import Arrange
from experiments.responses.draw.widget import Draw
from experiments.responses.point.widget import Point
from experiments.responses.slider.widget import Slider

Marking = Slider | Draw | Point | Arrange
EVENTS = ("slide", "draw", "point", "place")


def at_first(widget: Marking) -> Any:
    """The marks before any input. They have the shape of an answer, with None for what is missing."""
    if isinstance(widget, Slider):
        return None if widget.start is None else widget.nearest(widget.start)
    if isinstance(widget, Draw):
        return [widget.anchor, *[None] * (len(widget.x) - 1)]
    return [None] * len(widget.items) if isinstance(widget, Arrange) else []


def after(kind: str, payload: dict[str, Any], widget: Marking, marks: Any) -> tuple[str, Any]:
    """An event in words, and the marks that it leaves."""
    if kind == "slide" and isinstance(widget, Slider):
        value = widget.decode_value(payload["value"])
        return f"Slid to {value:g}", value
    if kind == "draw" and isinstance(widget, Draw):
        first, heights = position(payload["from"], len(marks)), payload["y"]
        last = first + position(len(heights) - 1, len(marks) - first)
        heights = [None if y is None else number_in(y, widget.area.y) for y in heights]
        said = f"Drew from x = {widget.x[first]:g} to {widget.x[last]:g}"
        return said, [*marks[:first], *heights, *marks[last + 1 :]]
    if kind == "point" and isinstance(widget, Point):
        index = position(payload["index"], widget.most)
        if payload.get("undone"):
            return f"Took back point {index + 1}", marks[:index]
        x, y = widget.area.decode([payload["x"], payload["y"]])
        return f"Pointed at ({x:g}, {y:g})", [*marks[:index], [x, y]]
    if kind == "place" and isinstance(widget, Arrange):
        item = position(payload["item"], len(marks))
        x, y = widget.area.decode([payload["x"], payload["y"]])
        return f"Moved picture {item + 1} to ({x:g}, {y:g})", [*marks[:item], [x, y], *marks[item + 1 :]]
    raise AnswerError("the event is not this widget's")
