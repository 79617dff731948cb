"""The `perceptlab` command: it finds the subcommand's module, and turns mistakes into one clear message."""

import ast
import importlib
import os
import re
import sys
from functools import cache
from pathlib import Path
from typing import Any

import click


@cache
def _definitions() -> dict[str, tuple[str, ast.FunctionDef]]:
    """Each command's module and function. They are read from the source, as importing them all is slow."""
    return {
        found[1].replace("_", "-"): (f"perceptlab.commands.{file.stem}", node)
        for file in Path(__file__).with_name("commands").glob("[a-z]*.py")
        for node in ast.parse(file.read_bytes()).body
        if isinstance(node, ast.FunctionDef) and (found := re.fullmatch(r"(.+)_(command|group)", node.name))
    }


class Commands(click.Group):
    """Imports only the command that is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_definitions())

    def get_command(self, ctx: click.Context, cmd_name: str) -> Any:
        if cmd_name not in _definitions():
            return None
        module, function = _definitions()[cmd_name]
        return getattr(importlib.import_module(module), function.name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        listed = [click.Command(name, help=ast.get_docstring(f)) for name, (_, f) in _definitions().items()]
        click.Group(commands=listed).format_commands(ctx, formatter)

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

    from experiments.study.registry import blame
    from server.errors import EXPLAINED

    if isinstance(error, EXPLAINED):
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
