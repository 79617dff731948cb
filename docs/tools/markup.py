"""Markdown that reads the same on GitHub and in the built site."""

import inspect
import re
from collections.abc import Iterable, Mapping, Sequence


def line(text: str) -> str:
    """A docstring's paragraph on one line. Outside backticks, what would be read as markup is escaped."""
    pieces = re.split(r"(`[^`]*`)", " ".join(text.split()))
    pieces[::2] = [re.sub(r"([*\[\\])", r"\\\1", piece).replace("<", "&lt;") for piece in pieces[::2]]
    return "".join(pieces)


def prose(docstring: str | None) -> str:
    """A docstring's paragraphs. One that follows click's \\b keeps its lines."""
    return "\n\n".join(
        fenced(inspect.cleandoc(part[1:])) if part.startswith("\b") else line(part)
        for part in inspect.cleandoc(docstring or "").split("\n\n")
    )


def code(text: str) -> str:
    return f"`` {text} ``" if "`" in text else f"`{text}`"


def fenced(text: str) -> str:
    return f"```text\n{text}\n```"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table, or nothing if there are no rows."""
    body = [[cell.replace("|", r"\|") for cell in row] for row in rows]
    lines = (f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *body))
    return "\n".join(lines) if body else ""


def anchor(heading: str) -> str:
    """What follows the # in a link to a heading."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def bounds(limits: Mapping[str, float | None]) -> str:
    """A range in words, from limits that are named ge, gt, le and lt."""
    said = {name: f"{limit:,}".removesuffix(".0") for name, limit in limits.items() if limit is not None}
    said = {name: number for name, number in said.items() if len(number) < 20}  # 2**63 limits nobody
    if said.keys() == {"ge", "le"}:
        return f"from {said['ge']} to {said['le']}"
    words = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
    return " and ".join(f"{words[name]} {said[name]}" for name in words if name in said)
