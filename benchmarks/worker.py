"""A worker's memory once it has served every built-in experiment, and its CPU time for a trial of each."""

from sqlalchemy import func, select

from benchmarks import _rig
from benchmarks._load import cpu_seconds
from server import demo
from server.simulation import client_for, simulate
from server.storage.schema import steps
from tests.support.lab import Lab

PEOPLE = 32


def trials_answered(lab: Lab) -> int:
    with lab.store.db.read() as connection:
        return connection.execute(select(func.count(steps.c.result))).scalar_one()


async def measure(postgres: str | None) -> None:
    with _rig.installation(postgres) as lab:
        files = [demo.write_study(experiment, lab.folder / "studies") for experiment in demo.EXPERIMENTS]
        lab.run("build", *files)
        server = _rig.serve(lab)
        print(f"  at the start: {_rig.worker_mb(server):.0f} MB")
        with client_for(lab.store, server.url) as client:
            for file in files:
                simulate(lab.store, file.stem, 1, client)  # loads the study
                trials, cpu = trials_answered(lab), cpu_seconds(server.process.pid)
                simulate(lab.store, file.stem, PEOPLE, client, concurrency=PEOPLE)
                each = (cpu_seconds(server.process.pid) - cpu) / (trials_answered(lab) - trials)
                print(
                    f"  {file.stem:28} {1000 * each:4.1f} ms of CPU a trial, with arrival and pages; "
                    f"then {_rig.worker_mb(server):.0f} MB"
                )
        memory = _rig.worker_mb(server)
    _rig.verdict(f"a worker holds {memory:.0f} MB", "under 120 MB", memory < 120)


if __name__ == "__main__":
    _rig.main(__doc__, measure)
