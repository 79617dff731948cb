"""Time and memory of `perceptlab build` on the full gridlines study, and of a second build with no change.

    python benchmarks/gridlines_build.py [--combinations N]

Memory is the resident size of the command and its workers together, sampled five times a second.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil


def build(study: Path, data: Path) -> str:
    environment = {**os.environ, "PERCEPTLAB_DATA_DIR": str(data), "PERCEPTLAB_DATABASE_URL": ""}
    command = [sys.executable, "-m", "perceptlab", "build", str(study)]
    start, before, peak = time.perf_counter(), os.times(), 0
    process = psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            peak = max(peak, sum(one.memory_info().rss for one in (process, *process.children(True))))
        time.sleep(0.2)
    if process.returncode:
        sys.exit("The build failed.")
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return f"{time.perf_counter() - start:.1f} s, {cpu:.1f} CPU-seconds, {peak / 1e6:.0f} MB of memory"


def pictures(data: Path) -> dict[Path, tuple[int, int]]:
    """Each picture's size and time of writing."""
    return {file: (file.stat().st_size, file.stat().st_mtime_ns) for file in data.rglob("*.png")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--combinations", type=int, default=273, help="Each makes 36 pictures.")
    combinations = parser.parse_args().combinations
    with tempfile.TemporaryDirectory() as scratch:
        study, data = Path(scratch, "gridlines.toml"), Path(scratch, "data")
        study.write_text(f'[[blocks]]\nexperiment = "gridlines"\nsettings.combinations = {combinations}\n')
        print(f"First build:  {build(study, data)}")
        first = pictures(data)
        print(
            f"              {len(first):,} pictures, {sum(size for size, _ in first.values()) / 1e6:.0f} MB"
        )
        print(f"Second build: {build(study, data)}")
        print(f"              {len(pictures(data).items() - first.items()):,} pictures drawn again")


if __name__ == "__main__":
    main()
