"""The server's named errors."""

from analysis.errors import DataError
from experiments.core.errors import AnswerError, StudyError
from stimuli.errors import StimulusError


class SetupError(Exception):
    """The researcher asked for something that cannot be done. The message names the cause and the mend."""


class Refusal(Exception):
    """A request that is turned away whole. `code` is for programs, the message for people."""

    def __init__(self, status: int, code: str, message: str, **extra: object) -> None:
        super().__init__(message)
        self.status, self.code, self.extra = status, code, extra


EXPLAINED = (StudyError, AnswerError, DataError, StimulusError, SetupError, NotImplementedError)
"""The errors whose message is written for the researcher, and so is shown with no traceback."""
