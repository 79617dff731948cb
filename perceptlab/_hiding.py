"""Detecting a user's file, such as analysis.py, that Python would import in place of a package of ours."""

import importlib.util
import sys
from pathlib import Path

PACKAGES = ("server", "experiments", "stimuli", "analysis", "migrations")


def refuse_if_hidden() -> None:
    """Raise an ImportError that names each file which Python would import in place of a package of ours."""
    hiding = _hiding()
    if (
        hiding
        and sys.argv[:1] == ["-m"]
        and "perceptlab" in sys.orig_argv
        and Path(sys.path[0]) == Path.cwd()
    ):
        # `python -m perceptlab` puts the working folder first, and the command needs nothing from it.
        del sys.path[0]
        hiding = _hiding()
    if hiding:
        raise ImportError(
            "\n".join(
                f"{path} hides perceptlab's own package '{name}', because Python finds it first. "
                f"Rename it, say to my_{path.name}."
                for name, path in hiding.items()
            )
        )


def _hiding() -> dict[str, Path]:
    ours, found = Path(__file__).resolve().parent.parent, {}
    for name in PACKAGES:
        if name in sys.modules:
            origin = getattr(sys.modules[name], "__file__", None)
        else:
            origin = getattr(importlib.util.find_spec(name), "origin", None)
        if origin and (file := Path(origin)).resolve().parent != ours / name:
            found[name] = file.parent if file.stem == "__init__" else file
    return found
