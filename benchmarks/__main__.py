"""Run benchmarks, each in a process of its own.

python -m benchmarks                   the server's and the browser's
python -m benchmarks all               every one
python -m benchmarks NAME...           these
python -m benchmarks NAME --OPTION...  one, with its options
python -m benchmarks --help            this, and what each measures
"""

import ast
import itertools
import os
import platform
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).parent
HEADLINE = ["against_psiturk", "floor", "late_answers", "crowd", "worker", "browser", "browser_memory"]


def main(arguments: list[str]) -> str | int:
    known = {file.stem: file for file in sorted(FOLDER.glob("[!_]*.py"))}
    if arguments in (["-h"], ["--help"]):
        print(__doc__)
        for name, file in known.items():
            about = ast.get_docstring(ast.parse(file.read_text("utf-8"))) or ""
            print(f"{name:18}", about.partition("\n")[0])
        return 0
    names = list(known) if arguments == ["all"] else list(itertools.takewhile(known.__contains__, arguments))
    options = [] if arguments == ["all"] else arguments[len(names) :]
    if options and len(names) != 1:
        return (
            f"'{options[0]}' is not a benchmark, and options go to just one. Choose from: {', '.join(known)}."
        )
    print(f"{os.cpu_count()} cores, {platform.platform(terse=True)}, Python {platform.python_version()}")
    failed = []
    for name in names or HEADLINE:
        print(f"\n== {name}", flush=True)
        if subprocess.run(
            [sys.executable, "-m", f"benchmarks.{name}", *options], cwd=FOLDER.parent
        ).returncode:
            failed.append(name)
    return f"\nFailed, or missed a target: {', '.join(failed)}." if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
