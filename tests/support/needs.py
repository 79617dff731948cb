"""What some tests need from the machine. They skip without it, except in CI, where they fail."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def lacking(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def reference(*parts):
    """A file of real participants' answers, which are kept outside the repository."""
    folder = Path(os.environ.get("PERCEPTLAB_REFERENCE_DIR", ROOT.parent / "shared" / "reference"))
    if not folder.is_dir():
        lacking(f"no reference data in {folder}: set PERCEPTLAB_REFERENCE_DIR")
    return folder.joinpath(*parts)


def build_player(tree, out=None):
    """Do what `make player` does, for any copy of the source tree. The copy needs no node_modules."""
    if not (shutil.which("node") and (ROOT / "node_modules" / "esbuild").exists()):
        lacking("no Node and esbuild: run npm install")
    command = ["node", ROOT / "server/web/bundle/build.mjs", tree, out or tree / "server/web/bundle"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
