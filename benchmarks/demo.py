"""How long `perceptlab demo` takes to serve, from an empty data directory and a second time."""

import sys
import time

import psutil

from benchmarks import _rig
from tests.lab import Server


async def measure(postgres: str | None) -> None:
    with _rig.installation(postgres) as lab:
        lab.servers.append(server := Server(lab, (), {}))
        server.command = [sys.executable, "-m", "perceptlab", "demo", "--port", str(server.port)]
        took = []
        for label in ("the first time", "again"):
            began = time.perf_counter()
            server.start()
            took.append(time.perf_counter() - began)
            cpu = sum(psutil.Process(server.process.pid).cpu_times()[:4])
            print(f"  {label}: {took[-1]:.1f} s, with {cpu:.1f} s of CPU")
            server.kill()
    _rig.verdict(f"the demo serves after {took[0]:.0f} s", "under 60 s", took[0] < 60)


if __name__ == "__main__":
    _rig.main(__doc__, measure, both=False)
