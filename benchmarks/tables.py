"""Large tables: the reader against pandas.read_csv, and `analyze` at 2,000 people against 200."""

import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from sqlalchemy import select

import perceptlab
from analysis.reading.tables import read_table
from benchmarks._studies import four_conditions
from benchmarks.export import copy_run
from server.storage.schema import participants
from tests.support.lab import Lab

ROWS = 100_000
FEW, MANY = 200, 2000
MOST_RATIO = 1.5


def export() -> pd.DataFrame:
    rng, row = np.random.default_rng(1), np.arange(ROWS)
    stamps = (pd.Timestamp("2024-01-31") + pd.to_timedelta(row * 1371, "ms")).strftime(
        "%Y-%m-%dT%H:%M:%S.%fZ"
    )
    return pd.DataFrame(
        {
            "participant": [f"p{n:05d}" for n in row // 20],
            "trial": row % 20 + 1,
            "experiment": "gestalt-lineup",
            "practice": False,
            "rt_ms": rng.lognormal(9, 0.5, ROWS).round(1),
            "chosen": rng.choice(["4", "13;20", "7"], ROWS),
            "reason": rng.choice(["clumped, more", "a line", ""], ROWS),
            **{f"value_{n}": rng.integers(0, 400, ROWS) / 4 for n in range(14)},
            "simulated": True,
            "answered_at": stamps,
            "received_at": stamps,
        }
    )


def reading() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trials.csv")
        export().to_csv(path, index=False)
        seconds = []
        for read in (pd.read_csv, read_table):
            seconds.append(cpu_seconds(partial(read, path)))
            print(f"{read.__name__}: {ROWS:,} rows in {seconds[-1]:.2f} CPU-seconds")
        print(f"ratio {seconds[1] / seconds[0]:.1f}, on {path.stat().st_size / 1e6:.0f} MB")


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def analysing(lab: Lab, planned: bool) -> list[float]:
    """For each way in, the CPU for a person among many over that among few. Figures and files are written."""
    file, out = four_conditions(lab.folder, "study", planned=planned), lab.folder / "out"
    lab.run("build", file)
    lab.simulate(FEW)
    with lab.store.db.read() as connection:
        models = connection.scalars(select(participants.c.pseudonym)).all()
    table, seconds = lab.folder / "trials.csv", dict[str, list[float]]()
    for size in (FEW, MANY):
        (trials := perceptlab.simulate(file, size)).to_csv(table, index=False)
        for model in models if size > FEW else ():  # the stored study grows by copies
            copy_run(lab.store, model, size // FEW - 1)
        ways = {
            "in Python": partial(perceptlab.analyze, trials, study=file, out=out),
            "a table": partial(lab.run, "analyze", table, "--study", file, "--out", out),
            "a stored study": partial(lab.run, "analyze", "study", "--include-simulated", "--out", out),
        }
        if size == FEW:
            ways["a stored study"]()  # so that imports are not counted
        for way, work in ways.items():
            seconds.setdefault(way, []).append(cpu_seconds(work))
    ratios = [many / MANY / (few / FEW) for few, many in seconds.values()]
    print(f"analyze, {'with' if planned else 'without'} a plan, {FEW} and {MANY:,} simulated participants:")
    for (way, (few, many)), ratio in zip(seconds.items(), ratios, strict=True):
        print(
            f"  {way}: {few:.1f} and {many:.1f} CPU-seconds, {ratio:.2f} times as much a person", flush=True
        )
    return ratios


def main() -> None:
    reading()
    ratios = []
    for planned in (False, True):
        with tempfile.TemporaryDirectory() as folder, closing(Lab(Path(folder))) as lab:
            ratios += analysing(lab, planned)
    sys.exit(0 if max(ratios) <= MOST_RATIO else f"Missed the target: a ratio of at most {MOST_RATIO}.")


if __name__ == "__main__":
    main()
