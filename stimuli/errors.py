"""The error raised when a stimulus cannot be drawn."""


class StimulusError(ValueError):
    """A picture cannot be drawn. The message names the cause. It is a `ValueError`."""
