"""The memory and time of exporting many events, while participants keep saving.

    python -m benchmarks.export [--events 1000000] [--formats csv,parquet,sqlite] [--database URL]

The data are simulated: one run of 100 trials, copied. `--database` must name an empty PostgreSQL database or
schema. It needs Linux or macOS, and exits with 1 if an export passes 250 MB, loses a row or fails a save.
"""

import argparse
import os
import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from sqlalchemy import func, select, true

from server.dashboard.downloads import archive
from server.export.tables import Options
from server.storage.schema import events, participants, steps
from server.storage.store import Store
from tests.support.lab import Lab, Person, probe

LIMIT_MB = 250
TRIALS = 100


def take_part(person: Person) -> Iterator[float]:
    """Answer trial by trial, ten events to each, and give the seconds that each save took."""
    while "ending" not in person.reply:
        at, path = person.reply["position"], [5, 6, 7, 8, 9, 8, 7, 6, 5]
        batch = [person.event("show", at)]
        batch += [person.event("adjust", at, frame=frame, by=1, at=[0.4312, 1.0871]) for frame in path[1:]]
        shown = {"width": 600, "height": 400, "pixel_ratio": 2}
        batch.append(person.event("answer", at, value=path, rt_ms=1800.5, shown=shown, trusted=True))
        began = time.perf_counter()
        person.send(*batch)
        yield time.perf_counter() - began


def copy_run(store: Store, pseudonym: str, copies: int) -> None:
    """Add copies of one participant, with all their steps and events."""
    with store.db.write() as connection:
        model = connection.execute(participants.select().filter_by(pseudonym=pseudonym)).one()._asdict()
        source, last = model.pop("id"), connection.scalar(select(func.max(participants.c.id))) or 0
        names = (f"pcopy{last + number:06d}" for number in range(copies))
        connection.execute(
            participants.insert(),
            [
                {
                    **model,
                    "pseudonym": name,
                    "entry_hash": name,
                    "fingerprint": name.ljust(32, "0"),
                    "address_hash": name,
                }
                for name in names
            ],
        )
        for table, order in ((steps, steps.c.position), (events, events.c.id)):
            kept = [column for column in table.c if column.name not in ("id", "participant_id")]
            rows = select(participants.c.id, *kept).select_from(participants.join(table, true()))
            rows = rows.where(participants.c.id > last, table.c.participant_id == source)
            columns = ["participant_id", *(column.name for column in kept)]
            connection.execute(table.insert().from_select(columns, rows.order_by(participants.c.id, order)))


def stored_events(store: Store) -> int:
    with store.db.read() as connection:
        return connection.scalar(select(func.count()).select_from(events)) or 0


@contextmanager
def saving(lab: Lab) -> Iterator[list[float]]:
    """Someone who saves an answer ten times a second. A failed save counts as infinitely slow."""
    waits: list[float] = []
    stop = threading.Event()

    def keep_saving() -> None:
        try:
            while not stop.is_set():
                for wait in take_part(lab.arrive()):
                    waits.append(wait)
                    if stop.wait(0.1):
                        return
        except Exception:
            waits.append(float("inf"))
            raise

    thread = threading.Thread(target=keep_saving)
    thread.start()
    try:
        yield waits
    finally:
        stop.set()
        thread.join()


def measure(lab: Lab, format: str) -> tuple[float, float, float, int]:
    """Seconds, CPU seconds, peak megabytes and rows of one export, in a process of its own."""
    with tempfile.TemporaryDirectory(dir=lab.folder) as out:
        command = [sys.executable, "-m", "perceptlab", "export", "study", "--out", out, "--format", format]
        began, before, peak = time.perf_counter(), os.times(), 0
        process = psutil.Popen(command, env={**os.environ, **lab.env}, stdout=subprocess.PIPE, text=True)
        # Sampled, since the system's own peak for a child starts at the size of its parent.
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
        took, after = time.perf_counter() - began, os.times()
    found = re.search(r"events \(([\d,]+)", process.communicate()[0])
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return took, cpu, peak / 1e6, int(found[1].replace(",", "")) if found else 0


def download(lab: Lab) -> str:
    me, began = psutil.Process(), time.perf_counter()
    before, size, growth = me.memory_info().rss, 0, 0
    chunks = archive(lab.store, "study", Options())
    first = time.perf_counter() - began
    for chunk in chunks:
        size, growth = size + len(chunk), max(growth, me.memory_info().rss - before)
    return (
        f"Download: first bytes after {first:.1f} s, {size / 1e6:.0f} MB of zip in "
        f"{time.perf_counter() - began:.1f} s; the process that served it grew by {growth / 1e6:.0f} MB."
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--events", type=int, default=1_000_000)
    parser.add_argument("--formats", default="csv,parquet,sqlite")
    parser.add_argument("--database")
    options = parser.parse_args()
    good, each = True, dict[str, list[float]]()
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(Path(folder), options.database)
        lab.build(probe(widget="adjust", trials=TRIALS))
        model = lab.arrive()
        print(f"With no export, the median save takes {statistics.median(take_part(model)) * 1000:.1f} ms.\n")
        print("format      events  seconds  CPU s  peak MB  saves  median ms  longest ms")
        for size in (options.events // 4, options.events):
            copy_run(lab.store, model.pseudonym, max(-((stored_events(lab.store) - size) // model.seq), 1))
            for format in options.formats.split(","):
                least = stored_events(lab.store)
                with saving(lab) as waits:
                    took, cpu, peak, rows = measure(lab, format)
                good &= peak < LIMIT_MB and least <= rows <= stored_events(lab.store) and max(waits) < 1e9
                each.setdefault(format, []).append(cpu / max(rows, 1))
                print(
                    f"{format:8}{rows:10,}{took:9.1f}{cpu:7.1f}{peak:9.0f}{len(waits):7}"
                    f"{statistics.median(waits) * 1000:11.1f}{max(waits) * 1000:12.0f}"
                )
        ratios = ", ".join(f"{format} {large / small:.2f}" for format, (small, large) in each.items())
        print(f"\nCPU time an event, the large export over the small (1 or less is linear): {ratios}.")
        print(download(lab))
        lab.close()
    return 0 if good else 1


if __name__ == "__main__":
    sys.exit(main())
