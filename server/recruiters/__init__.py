"""Where participants come from. Each recruiter is a subclass of `base.Recruiter`."""

from collections.abc import Mapping
from typing import Any

from experiments.core.errors import StudyError
from experiments.core.section import parse, suggest
from server.recruiters import link, mturk, panel, prolific
from server.recruiters.base import Recruiter

_CLASSES = (prolific.Prolific, mturk.MTurk, panel.Sona, panel.Connect, panel.Panel, link.Link)
NAMES = tuple(one.model_fields["name"].default for one in _CLASSES)


def find(name: object) -> type[Recruiter]:
    if name not in NAMES:
        raise StudyError(f"recruiter.name: no recruiter is called '{name}'. {suggest(str(name), NAMES)}")
    return _CLASSES[NAMES.index(name)]


def configure(table: Mapping[str, Any]) -> Recruiter:
    """The recruiter that a study file's `[recruiter]` table describes."""
    return parse(find(table.get("name", "link")), table, "recruiter")
