"""The package as it is laid out and installed."""

import csv
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from collections import Counter
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from experiments.study import registry
from server.storage.schema import metadata
from tests.support.lab import Server
from tests.support.needs import ROOT, lacking

HEAVY = ("pandas", "matplotlib", "statsmodels", "scipy")


def test_neither_server_nor_player_names_an_experiment():
    names = [name for name in registry.BUILT_IN if name not in ("form", "text", "images", "lineup")]
    files = [*(ROOT / "server").rglob("*.py"), *(ROOT / "server" / "static" / "player").rglob("*.js")]
    assert [(file.name, name) for file in files for name in names if name in file.read_text("utf-8")] == []


def test_no_folder_holds_more_than_twenty_modules():
    tops = ("analysis", "experiments", "perceptlab", "server", "stimuli", "tests")
    modules = [file for top in tops for file in (ROOT / top).rglob("*") if file.suffix in (".py", ".js")]
    folders = Counter(file.parent.relative_to(ROOT) for file in modules)
    assert {folder for folder, count in folders.items() if count > 20} == set()


def heavy_imports(code, env=None):
    script = f"import sys\n{code}\nprint([name for name in {HEAVY} if name in sys.modules])"
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=ROOT,
        env={**os.environ, **(env or {})},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()[-1]


def test_help_imports_nothing_heavy():
    assert heavy_imports("from perceptlab.cli import cli\ncli(['--help'], standalone_mode=False)") == "[]"


@pytest.mark.slow
def test_a_serving_worker_imports_nothing_heavy(lite):
    lite.build({"experiment": "sine-adjustment", "settings": {"ladder": [0, 0.5, 1], "practice": False}})
    code = """
import httpx
from server.app import create_app
from tests.support.lab import Person
person = Person(httpx.Client(transport=httpx.WSGITransport(app=create_app()), base_url="http://localhost")).join()
while "ending" not in person.reply:
    person.answer([person.steps[person.reply["position"]].get("response", {}).get("start")])
"""
    assert heavy_imports(code, lite.env) == "[]"


def test_the_migrations_make_the_schema_that_the_code_declares(lab):
    with lab.store.db.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_goes_from_new_to_a_report(lite, tmp_path, source):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        lacking("no git checkout to install from")
    copy, home = tmp_path / "source", tmp_path / "venv"
    for name in run("git", "ls-files", "-co", "--exclude-standard", "-z", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    if source == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, copy)
        target = next(tmp_path.glob("*.whl"))
    else:
        for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Copy"]):
            run("git", "-c", "user.name=test", "-c", "user.email=test@localhost", *arguments, cwd=copy)
        target = f"git+{copy.as_uri()}"

    # The dependencies are this environment's. A path in a .pth file does not bring its editable installs.
    venv.create(home, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": home, "platbase": home})
    Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python, command = (Path(paths["scripts"], name) for name in ("python", "perceptlab"))
    run(python, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--no-index", "-I", target)
    shutil.rmtree(copy, ignore_errors=True)
    (work := tmp_path / "work").mkdir()
    there = {"cwd": work, "env": {**os.environ, **lite.env, "PYTHONPATH": ""}}
    assert str(home) in run(python, "-c", "import server; print(server.__file__)", **there)

    run(command, "new", "lie-factor" if source == "git" else "sine-adjustment", "first.toml", **there)
    lite.servers.append(server := Server(lite, ["first.toml"], there["env"], program=[command], folder=work))
    server.start()
    assert server.get("/static/player/responses/adjust.js").status_code == 200
    assert server.get("/static/joined/any/player.js").status_code == 200
    run(command, "simulate", "first", "--participants", 8, "--url", server.url, **there)
    run(command, "export", "first", "--out", "data", "--include-simulated", **there)
    run(command, "analyze", "first", "--out", "report", "--include-simulated", **there)
    with (work / "data" / "participants.csv").open(encoding="utf-8") as opened:
        assert [row["status"] for row in csv.DictReader(opened)] == ["finished"] * 8
    assert "imulated" in (work / "report" / "report.html").read_text(encoding="utf-8")
    assert "n_participants" in (work / "report" / "estimates.csv").read_text(encoding="utf-8")
