"""Several values in one cell, with `;` between them.

A `;` inside a value is written `\\;`. Backslashes are doubled only where they stand just before a `;`, so all
other values are written as they are.
"""

import re
from collections.abc import Iterable


def join_list(values: Iterable[object]) -> str:
    texts = [re.sub(r"(?<!\\)(\\*);", r"\1\1\\;", text) if ";" in text else text for text in map(str, values)]
    inner = [text + "\\" * (len(text) - len(text.rstrip("\\"))) for text in texts[:-1]]
    return ";".join(inner + texts[-1:])


def split_list(cell: str) -> list[str]:
    *parts, last = cell.split(";")
    values = [""]
    for part in parts:
        text = part.rstrip("\\")
        pairs, escaped = divmod(len(part) - len(text), 2)
        values[-1] += text + "\\" * pairs
        if escaped:
            values[-1] += ";"
        else:
            values.append("")
    values[-1] += last
    return values
