"""The responses, which are the ways of answering a trial. Each is a folder here, and is found by its name.

In a folder, `widget.py` says what the browser is sent and what it sends back, and `task.py` says how a row of
a trial table is asked and scored. The browser's half is `server/static/player/responses/NAME.js`.

A folder may also change how the dashboard replays its trials: `replay.html` extends the template
`admin/trial.html`, and `replay.js` exports a `painter`, as `server/static/admin/replay.js` describes. Without
them, a replay lists the events and shows the value as text.
"""

import importlib
import pkgutil
from types import ModuleType
from typing import Literal

from experiments.core.widget import Widget


def modules(part: Literal["widget", "task"]) -> dict[str, ModuleType]:
    """Import that module of every response, and return them by the response's name."""
    names = [found.name for found in pkgutil.iter_modules(__path__) if found.ispkg]
    return {name: importlib.import_module(f"{__name__}.{name}.{part}") for name in names}


def widgets() -> dict[str, type[Widget]]:
    """Return the `Widget` subclass that each response's `widget.py` defines, by the response's name."""
    return {
        name: member
        for name, module in modules("widget").items()
        for member in vars(module).values()
        if isinstance(member, type) and issubclass(member, Widget) and member.__module__ == module.__name__
    }
