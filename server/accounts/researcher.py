"""The Researcher, who is the person behind a request or a command."""

import getpass
from dataclasses import dataclass
from typing import Literal

BUILT_IN = "admin"
"""The name of the administrator who has the server's own password, and no row among the accounts."""


@dataclass(frozen=True)
class Researcher:
    """A person who uses the dashboard or a command. It is plain data, which another process can be given."""

    id: int | None
    name: str
    administrator: bool
    via: Literal["dashboard", "token", "command line"] = "dashboard"


def at_the_shell() -> Researcher:
    """Return the user of a command, by login name. They can read the database, so are an administrator."""
    try:
        name = getpass.getuser()
    except (OSError, KeyError, ImportError):  # a container's user may have no name
        name = "unknown"
    return Researcher(None, name, True, "command line")
