"""What can stop an analysis."""


class DataError(ValueError):
    """A table cannot be read as it is. The message names the cause and the mend."""


class NotEstimable(Exception):
    """One part of an analysis has too little data, or its fit failed. The report says so in words."""
