"""Helpers that the chart renderers share: importing them, choosing the scale, and giving warnings."""

import importlib
from collections.abc import Callable
from typing import Any

from stimuli.canvas import DENSITY
from stimuli.errors import StimulusError
from stimuli.pictures import LARGEST

Warn = Callable[[str], None]
"""Told what the researcher should know of a chart that can be drawn, as a phrase to follow "it"."""


class UnknownFeature(StimulusError):
    """A sound chart that would not be drawn as a browser draws it."""


def renderer(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise StimulusError(
            "drawing it needs the extra 'vector', which is not installed. In perceptlab's folder, run: "
            "pip install '.[vector]'"
        ) from None


def zoom_for(width: float, height: float) -> float:
    """Image pixels to one CSS pixel of a chart. A large chart is drawn small, not drawn and then reduced."""
    if not (1 <= width < 1e9 and 1 <= height < 1e9):
        raise StimulusError(f"its size is {width:g} × {height:g} pixels, which cannot be drawn.")
    zoom = min(DENSITY, LARGEST[0] / width, LARGEST[1] / height)
    if zoom * min(width, height) < 1:
        raise StimulusError(f"at {width:g} × {height:g} pixels, it is too long and thin to show.")
    return zoom
