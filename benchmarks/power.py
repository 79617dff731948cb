"""How long `perceptlab power` takes, and how often it rejects when there is no effect."""

import argparse
import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from analysis.report.power import Pay, power_table
from benchmarks._studies import four_conditions
from experiments.designs.lineup.experiment import Lineup
from experiments.study.power import Simulation
from experiments.study.study import Study, single

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
MOST_CPU = 0.2
"""Of commit 527d3a0's, for the study with every condition within participants."""
_TIMED = """
import pathlib, sys, time
from experiments.study.power import Simulation
from experiments.study.study import load
simulation = Simulation(load(pathlib.Path(sys.argv[1])).study, [200], seed=int(sys.argv[2]))
start = time.process_time()
assert all(getattr(run[200], 'estimate', None) or run[200].interval for run in simulation.runs(4, 1))
print((time.process_time() - start) / 4)
"""


def cpu_seconds(checkout: Path, study: Path, seed: int) -> float:
    """What one run of 200 participants takes with the code in `checkout`."""
    command = [sys.executable, "-c", _TIMED, str(study), str(seed)]
    env = {**os.environ, "PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    return float(subprocess.check_output(command, cwd=checkout, env=env))


def compared(against: str | None, folder: Path) -> bool:
    """Whether the target is met. The two checkouts take turns, so that both meet the same load."""
    checkouts = [ROOT]
    if against and Path(against).is_dir():
        checkouts.append(Path(against).resolve())
    elif against:
        archive = subprocess.check_output(["git", "archive", against], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder / "other", filter="data")
        checkouts.append(folder / "other")
    print("images, 200 simulated participants, 4 conditions, 8 items; CPU-seconds a run:")
    ratios = {}
    for name in ("within", "between", "ordinal"):
        study = four_conditions(folder, name, between=name == "between", planned=name == "ordinal")
        sides = checkouts[:1] if name == "ordinal" else checkouts  # an older checkout has no plans
        turns = [[cpu_seconds(side, study, seed) for side in sides] for seed in range(3)]
        ours, *theirs = map(statistics.fmean, zip(*turns, strict=True))
        line = f"  {name}: {ours:.2f}"
        if theirs:
            ratios[name] = ours / theirs[0]
            line += f", against {theirs[0]:.2f} for {against}: a ratio of {ratios[name]:.2f}"
        print(line, flush=True)
    return against != "527d3a0" or ratios["within"] <= MOST_CPU


def timing(runs: int, workers: int) -> None:
    start = time.perf_counter(), time.process_time()
    simulation = Simulation(single("gestalt-lineup"), [100])
    ready = time.process_time()
    estimated = sum(run[100].estimate is not None for run in simulation.runs(runs, workers))
    print(
        f"gestalt-lineup, {runs} runs of 100 simulated participants ({estimated} estimated): "
        f"{time.perf_counter() - start[0]:.1f} s, with {ready - start[1]:.1f} CPU-seconds of set-up"
    )
    if workers == 1:
        print(f"  {(time.process_time() - ready) / runs:.2f} CPU-seconds a run")


def false_alarms(study: Study, size: int, runs: int, workers: int) -> None:
    simulation = Simulation(study, [size])
    outcomes = [run[size] for run in simulation.runs(runs, workers)]
    row = power_table({size: outcomes}, simulation.target, Pay(0)).iloc[0]
    design = study.experiments[0]
    print(
        f"{design.name} ({len(design.plan(study.person(0, 0, 0)))} trials), no effect, {runs} runs of "
        f"{size}: rejected {row.power:.1%} ({row.power_lower:.1%} to {row.power_upper:.1%}); "
        f"{row.not_estimated} not estimated"
    )


def without_effect(folder: Path) -> Iterator[tuple[Study, int]]:
    """Studies whose observers are blind to the design, each with a sample size."""
    yield single("gestalt-lineup", observer={"effects": {}}), 100
    Lineup.starter_files(folder)
    for settings in (Lineup.starter, {**Lineup.starter, "by": "site"}):
        yield single("lineup", folder=folder, settings=settings, observer={"detection": [0.4]}), 60
    yield single("proportion_judgement.py", folder=EXAMPLES, observer={"position_sd": 5, "length_sd": 5}), 20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--against", metavar="FOLDER|COMMIT", help="another checkout to time, such as 527d3a0"
    )
    parser.add_argument("--runs", type=int, default=100, help="timed runs of lineups")
    parser.add_argument("--null-runs", type=int, default=1000, help="runs with no effect")
    parser.add_argument("--workers", type=int, default=2, help="with 1, CPU time is measured too")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        met = compared(given.against, Path(folder))
        if given.runs:
            timing(given.runs, given.workers)
        for study, size in without_effect(Path(folder)) if given.null_runs else ():
            false_alarms(study, size, given.null_runs, given.workers)
    sys.exit(0 if met else f"Missed the target: a ratio of at most {MOST_CPU} within participants.")


if __name__ == "__main__":
    main()
