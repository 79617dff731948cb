"""The export's load.R and load.py give typed tables, in real R and pandas."""

import io
import os
import runpy
import shutil
import subprocess
import zipfile
from contextlib import closing

import pandas as pd
import pytest

from server.dashboard.downloads import archive
from server.export.tables import Options
from tests.support.lab import Lab, probe
from tests.support.needs import lacking

TEXTS = [
    'a, "b"\\',
    "one\ntwo",
    "😀 é",
    "NA",
    "true",
    "007",
    " spaced ",
    "-5",
    "+.5",
    "=1",
    "'=1",
    "\u3000＠x",
    "'",
]
QUESTIONS = [
    {"name": "said", "text": "Say", "type": "text"},
    {"name": "many", "text": "How many?", "type": "number"},
]
R_CHECK = """
source(commandArgs(TRUE)[1])
stopifnot(
  is.logical(trials$practice), is.integer(trials$trial), is.double(trials$many),
  is.logical(participants$simulated),
  inherits(trials$received_at, "POSIXct"), attr(trials$received_at, "tzone") == "UTC", nrow(events) > 0,
  nrow(stimuli) > 0, setequal(ls(), c("participants", "trials", "events", "stimuli"))
)
said <- subset(trials, practice == FALSE & experiment == "form")
bytes <- vapply(said$said, function(text) paste(charToRaw(text), collapse = ""), "")
writeLines(sprintf("%s %.3f %g", bytes, as.numeric(said$received_at), said$many))
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    with closing(Lab(tmp_path_factory.mktemp("loaders"))) as lab:
        lab.build(probe(trials=1), {"experiment": "form", "settings": {"questions": QUESTIONS}})
        for text in TEXTS:
            person = lab.arrive()
            person.answer()
            person.finish(None, fields=[text, -0.1])
        lab.run("export", "study", "--out", lab.folder / "typed", "--format", "parquet")
        yield lab


@pytest.mark.parametrize("flags", ["", "--excel", "--format sqlite", "--format parquet"])
@pytest.mark.slow
def test_pandas_gets_what_parquet_holds(study, tmp_path, flags):
    study.run("export", "study", "--out", tmp_path, *flags.split())
    loaded = runpy.run_path(str(tmp_path / "load.py"))
    for name in ("participants", "trials", "events", "stimuli"):
        typed = pd.read_parquet(study.folder / "typed" / f"{name}.parquet")
        assert [kind.kind for kind in loaded[name].dtypes] == [kind.kind for kind in typed.dtypes]
        assert loaded[name].to_json(date_format="iso") == typed.to_json(date_format="iso")
    assert loaded["trials"]["said"].dropna().tolist() == TEXTS


def test_a_signed_number_in_a_text_column_has_no_apostrophe(study):
    assert {"-5", "+.5", "'=1"} <= {row["said"] for row in study.export()["trials"]}


@pytest.mark.slow
@pytest.mark.parametrize(("excel", "locale"), [(False, "C.UTF-8"), (True, "C")])
def test_r_gets_typed_tables_from_a_download(study, tmp_path, excel, locale):
    if not shutil.which("Rscript"):
        lacking("R is not installed")
    download = b"".join(archive(study.store, "study", Options(excel=excel)))
    zipfile.ZipFile(io.BytesIO(download)).extractall(tmp_path / "my data")
    (tmp_path / "check.R").write_text(R_CHECK)
    done = subprocess.run(
        ["Rscript", "check.R", next(tmp_path.rglob("load.R")).relative_to(tmp_path)],
        cwd=tmp_path,
        env={**os.environ, "LC_ALL": locale, "TZ": "Asia/Tokyo"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    rows = pd.read_parquet(study.folder / "typed" / "trials.parquet").dropna(subset="said").itertuples()
    assert done.stdout.splitlines() == [
        f"{r.said.encode().hex()} {r.received_at.timestamp():.3f} -0.1" for r in rows
    ]


@pytest.mark.slow
def test_a_study_with_no_one_in_it_loads(lite, tmp_path):
    if not shutil.which("Rscript"):
        lacking("R is not installed")
    lite.build()
    lite.run("export", "study", "--out", out := tmp_path / "out")
    assert runpy.run_path(str(out / "load.py"))["trials"]["practice"].dtype == "boolean"
    script = 'source("out/load.R", chdir = TRUE); stopifnot(is.logical(trials$practice), nrow(trials) == 0)'
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True)
