"""The errors and warnings of drawing a stimulus."""

from collections.abc import Callable

Warn = Callable[[str], None]
"""Told what the researcher should know of a chart that can be drawn, as a phrase to follow "it"."""


class StimulusError(ValueError):
    """A picture cannot be drawn. The message names the cause. It is a `ValueError`."""


class UnknownFeature(StimulusError):
    """A sound chart that would not be drawn as a browser draws it."""
