"""Print golden cases in full, or record them again after a change that is meant to alter them.

python -m tests.golden show 'images/pick*' [PART ...]
python -m tests.golden write ['images/pick*']
"""

import argparse
import fnmatch
import json

from tests.golden.cases import CASES
from tests.golden.recording import GOLDEN, hashes, record

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("action", choices=["show", "write"])
parser.add_argument("cases", nargs="?", default="*", help="the name of a case, or a pattern")
parser.add_argument("parts", nargs="*", help="the parts to show, such as plans or rows; by default all")
asked = parser.parse_args()
names = fnmatch.filter(CASES, asked.cases) or parser.error(f"no case matches {asked.cases}")

if asked.action == "show":
    for name in names:
        for part, lines in record(CASES[name]).items():
            if part in asked.parts or not asked.parts:
                print("\n".join(f"{name} {part} {line}" for line in lines))
else:
    golden = json.loads(GOLDEN.read_bytes()) | {name: hashes(record(CASES[name])) for name in names}
    lines = (
        f'"{name}": {json.dumps(golden[name], separators=(",", ":"))}' for name in CASES if name in golden
    )
    GOLDEN.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
