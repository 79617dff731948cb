"""The sample pictures and tables that `perceptlab new images` writes."""

import csv
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

from experiments.core.interface import seeded

FOLDER, TRIALS, LEVELS = "sample-images", "sample-trials.csv", "sample-levels.csv"
CHARTS = ("bar", "pie")
PROMPT = "Which is larger, A or B?"


def write_samples(folder: Path) -> Iterator[Path]:
    """Write what is missing, and yield each new table or folder."""
    fresh = not (folder / FOLDER).exists()
    (folder / FOLDER).mkdir(exist_ok=True)

    def picture(chart: str, name: str, percent: float) -> str:
        """A chart in which A is `percent` of B."""
        from stimuli.sample_charts import sample_chart

        file = folder / FOLDER / f"{chart}-{name}.png"
        if fresh:
            first, third, last = seeded("levels" if "level" in name else name).uniform(50, 135, 3)
            sample_chart(chart, [first, percent, third, 100, last], ["", "A", "", "B", ""]).save(file)
        return file.name

    def trial(chart: str, name: str, percent: float, **cells: str) -> dict[str, str]:
        answer = "A" if percent > 100 else "B"
        return {"image": picture(chart, name, percent), "answer": answer, "prompt": PROMPT, **cells}

    trials = [trial("bar", "practice", 135, practice="yes"), trial("pie", "practice", 65, practice="yes")]
    for (item, percent), chart in product(enumerate((88, 92, 94, 96, 104, 106, 109, 114), 1), CHARTS):
        trials.append(trial(chart, f"item{item}", percent, condition=chart, item=str(item)))
    trials.append(trial("bar", "check", 25, attention_check="yes"))
    levels = [
        {"image": picture(chart, f"level{level}", level), "condition": chart, "level": level}
        for chart, level in product(CHARTS, range(80, 121, 4))
    ]
    if fresh:
        yield folder / FOLDER
    columns = ["image", "condition", "item", "answer", "practice", "attention_check", "prompt"]
    yield from _write(folder / TRIALS, columns, trials)
    yield from _write(folder / LEVELS, list(levels[0]), levels)


def _write(path: Path, columns: list[str], rows: list[dict[str, Any]]) -> Iterator[Path]:
    if not path.exists():
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, columns, lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
        yield path
