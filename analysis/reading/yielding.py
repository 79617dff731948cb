"""The export's columns that decide which rows count, and that give way to a study's own of that name."""

import re
from collections.abc import Iterable

DECISIVE = ("timed_out", "consent_withdrawn", "design_error", "rolled_back", "key_outdated", "status")
_PREFIX = "perceptlab_"


def _key(name: object) -> str:
    return re.sub(r"[\s._-]+", "_", str(name).strip().casefold())


def name_beside(own: Iterable[str], name: str) -> str:
    """What perceptlab's column `name` is called beside a study's `own` columns."""
    return _PREFIX + name if _key(name) in map(_key, own) else name


def name_in(columns: Iterable[object], name: str) -> str:
    """What perceptlab's column `name` is called in a table with these columns."""
    return _PREFIX + name if _PREFIX + name in columns else name
