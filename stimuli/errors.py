"""What drawing refuses."""


class StimulusError(ValueError):
    """The numbers given cannot be drawn. The message names the cause."""
