"""The `perceptlab` command: it finds the subcommand's module, and turns mistakes into one clear message."""

import importlib
import os
import pkgutil
import sys
from pathlib import Path
from typing import Any

import click

from perceptlab import commands


class Commands(click.Group):
    """Each module in `perceptlab.commands` defines one `command`, named as the module is."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        names = (module.name for module in pkgutil.iter_modules(commands.__path__))
        return sorted(name.replace("_", "-") for name in names if not name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(
            f"{commands.__name__}.{cmd_name.replace('-', '_')}"
        ).command
        command.name = cmd_name
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.Abort, click.exceptions.Exit, BrokenPipeError):
            raise
        except Exception as error:
            message = _explain(error)
            if message is None or os.environ.get("PERCEPTLAB_DEBUG"):
                raise
            raise click.ClickException(message) from None


def _explain(error: Exception) -> str | None:
    """The message for a user's mistake or a fault of their machine. A bug of ours keeps its traceback."""
    from sqlalchemy.exc import DBAPIError

    from analysis.errors import DataError
    from experiments.core.errors import AnswerError, StudyError
    from experiments.study.registry import blame
    from server.errors import SetupError
    from stimuli.errors import StimulusError

    if isinstance(
        error, StudyError | AnswerError | DataError | StimulusError | SetupError | NotImplementedError
    ):
        return str(error)
    if own := blame(error):
        return own
    if isinstance(error, FileExistsError | NotADirectoryError) and isinstance(error.filename, str):
        path = Path(error.filename)
        if file := next((one for one in (path, *path.parents) if one.is_file()), None):
            return f"{file} is a file, where a folder is needed. Choose another place."
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else str(error)
    if isinstance(error, DBAPIError):
        return f"The database refused: {str(error.orig).strip().splitlines()[0]}"
    return None


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="perceptlab")
def cli() -> None:
    """Experiments on how people perceive charts.

    State lives in PERCEPTLAB_DATA_DIR (default ./perceptlab-data). PERCEPTLAB_DATABASE_URL moves the database
    to PostgreSQL.
    """


def main() -> None:
    # The models' matrices are small, so further threads would only spin. It must be set before numpy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        # A console that lacks a character should show a stand-in, not end the command.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    cli(prog_name="perceptlab")
