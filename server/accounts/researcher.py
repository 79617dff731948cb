"""The Researcher, who is the person behind a request or a command."""

import getpass
from dataclasses import dataclass
from typing import Literal

BUILT_IN = "admin"
"""The name of the administrator who has the server's own password, and no row among the accounts."""


@dataclass(frozen=True)
class Researcher:
    """Plain values only, so that one can be handed to another process."""

    id: int | None
    name: str
    administrator: bool
    via: Literal["dashboard", "token", "command line"] = "dashboard"


def at_the_shell() -> Researcher:
    """Whoever runs a command can read the database, so they are an administrator, known by their login."""
    try:
        name = getpass.getuser()
    except (OSError, KeyError, ImportError):  # a container's user may have no name
        name = "unknown"
    return Researcher(None, name, True, "command line")
