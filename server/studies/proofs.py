"""A page that shows every stimulus of a study beside its row, for proofreading. Nothing is stored."""

import base64
import json
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import jinja2

from experiments.core.errors import StudyError
from experiments.core.interface import OwnPage
from experiments.core.plain import plain, to_json
from experiments.study.study import Loaded
from server.studies.checking import check_loaded, condensed
from server.studies.page_files import page_files
from server.studies.rendering import Progress, render

MAX_PICTURES = 10_000
"""A browser would not open a page with many more."""
_LONGEST_VALUE = 400


def write_sheet(loaded: Loaded, out: Path, progress: Progress, block: int | None) -> tuple[int, list[str]]:
    """Write one file that holds its own pictures, and return their number and the warnings."""
    study = loaded.study
    if block is not None and not 1 <= block <= len(study.experiments):
        raise StudyError(f"{loaded.path} has no block {block}: the last is {len(study.experiments)}.")
    checked = check_loaded(loaded)
    chosen = {n: found for n, found in enumerate(checked.stimuli) if found and block in (None, n + 1)}
    total = sum(map(len, chosen.values()))
    if not 1 <= total <= MAX_PICTURES:
        raise StudyError(
            f"A sheet holds from 1 to {MAX_PICTURES:,} pictures, and this one would have {total:,}. "
            "Choose a block with --block, or build the study and see its stimuli in the dashboard."
        )
    planned = checked.flow.study
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out.parent, prefix=".") as scratch:
        to_draw, blocks = {}, []
        for number, found in chosen.items():
            paths = {s.id: Path(scratch, f"{number}-{place}.png") for place, s in enumerate(found)}
            experiment = planned.experiments[number]
            to_draw[number] = [(s, paths[s.id]) for s in found]
            rows = map(partial(_row, paths, experiment.own_pages()), experiment.sheet_rows())
            served = [name for files in page_files(planned, number).values() for name in files.served]
            blocks.append({"number": number + 1, "name": experiment.name, "rows": rows, "served": served})
        warnings = condensed(checked.warnings + render(study, to_draw, progress))
        pages = jinja2.Environment(loader=jinja2.PackageLoader("server"), autoescape=True, trim_blocks=True)
        page = pages.get_template("sheet.html").stream(
            name=loaded.file.name, pictures=total, blocks=blocks, warnings=warnings
        )
        page.dump(str(whole := Path(scratch, "sheet.html")), encoding="utf-8", errors="replace")
        whole.replace(out)
    return total, warnings


def _row(
    paths: Mapping[str, Path], pages: Mapping[str, OwnPage], row: tuple[Sequence[str], Mapping[str, Any]]
) -> dict[str, Any]:
    images, values = row
    shown = {name: _text(value) for name, value in plain(values).items()}
    return {
        "images": _pictures([name for name in images if name not in pages], paths),
        "pages": [
            (page.file, json.dumps(plain(page.params), ensure_ascii=False))
            for page in filter(None, map(pages.get, images))
        ],
        "cells": {name: text for name, text in shown.items() if text},
    }


def _pictures(images: Sequence[str], paths: Mapping[str, Path]) -> Iterator[dict[str, Any]]:
    from PIL import Image

    from stimuli.canvas import DENSITY

    for name in filter(paths.__contains__, images):
        with Image.open(paths[name]) as image:
            width, height = (max(side // DENSITY, 1) for side in image.size)
        content = base64.b64encode(paths[name].read_bytes()).decode()
        yield {"name": name, "content": content, "width": width, "height": height}


def _text(value: Any) -> str:
    if isinstance(value, list):
        text = "; ".join(map(_text, value))
    elif isinstance(value, float):
        text = f"{value:.10g}"
    else:
        text = "" if value is None else value if isinstance(value, str) else to_json(value)
    return text if isinstance(value, str) or len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"
