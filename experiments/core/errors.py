"""The exceptions for a mistake in a study and for an impossible answer."""


class StudyError(ValueError):
    """A study cannot run as written. The message names the key and says what to do.

    It is a `ValueError`.
    """


class AnswerError(ValueError):
    """An answer does not fit the trial's response widget. It is a `ValueError`."""
