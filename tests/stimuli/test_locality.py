"""A drawing is the same whatever the time zone and locale of the computer that builds it."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from stimuli.errors import StimulusError
from stimuli.locality import NOWHERE
from stimuli.vector import vega
from stimuli.vector.sources import Source
from tests.support.needs import ROOT, lacking
from tests.support.pictures.charts import bar, ink, write

pytestmark = pytest.mark.slow

OWN = """
import locale
from datetime import datetime

import perceptlab as pl


class Dated(pl.Experiment):
    def stimuli(self):
        yield pl.Stimulus("one", {})

    def plan(self, person):
        return [pl.Trial("When?", pl.Choice(["Then", "Now"]), ["one"])]

    def score(self, trial, answer):
        return {}

    @classmethod
    def draw(cls, stimulus):
        locale.setlocale(locale.LC_ALL, "")
        figure = pl.figure(300, 100)
        figure.text(0.1, 0.5, f"{datetime.fromtimestamp(0):%d %B %H:%M} {1234.5:n}")
        return figure
"""


@pytest.fixture(scope="module")
def places(tmp_path_factory):
    """The environments of two computers. Serbian has its own months, decimal mark and form of б."""
    folder = tmp_path_factory.mktemp("locales")
    command = ["localedef", "-i", "sr_RS", "-f", "UTF-8", folder / "sr_RS.UTF-8"]
    if not shutil.which("localedef") or subprocess.run(command, capture_output=True).returncode:
        lacking("no sources of locales: install the package locales")
    (folder / "matplotlibrc").write_text("timezone: Asia/Tokyo\n")
    abroad = {"LOCPATH": str(folder), "LC_ALL": "sr_RS.UTF-8", "MATPLOTLIBRC": str(folder)}
    return [{"TZ": "UTC", "LC_ALL": "C.UTF-8"}, {"TZ": "America/New_York", **abroad}]


def python(place, *arguments, **variables):
    environment = {**os.environ, **place, **variables}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=ROOT, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def dated(*days, **encoding):
    return {
        "data": {"values": [{"day": day} for day in days]},
        "mark": "tick",
        "encoding": {"x": {"field": "day", **encoding}},
    }


@pytest.mark.parametrize("zone", ["America/Los_Angeles", "Pacific/Auckland"])
def test_vega_shows_dates_as_written_and_leaves_the_users_zone_alone(zone):
    axis = {"timeUnit": "yearmonthdatehours", "type": "ordinal", "axis": {"format": "%d %b %H"}}
    days = [
        "2023-05-01",
        "2023-06-01T00:00:00",
        "Jul 1 2023",
        "2023-08-01T00:00:00Z",
        "2023-09-01T09:00+09:00",
    ]
    program = """if True:
        import json, os, sys, time, vl_convert
        from stimuli.vector import sources, vega
        def own():
            return vl_convert.vegalite_to_svg(sys.argv[1]), os.environ["TZ"], time.localtime(0)
        before = own()
        print(vega.prepare(json.loads(sys.argv[1]), True, sources.Source(), sys.exit).text)
        assert own() == before
    """
    drawn = python({"TZ": zone}, "-c", program, json.dumps(dated(*days, **axis)))
    assert re.findall(r">(\d\d \w+ \d\d)<", drawn) == [
        f"01 {m} 00" for m in ("May", "Jun", "Jul", "Aug", "Sep")
    ]


def test_where_vega_cannot_be_set_to_utc_a_chart_with_dates_gets_a_warning(monkeypatch):
    def forget():
        vega._stop()
        vega._in_utc.cache_clear()

    monkeypatch.setitem(NOWHERE, "TZ", "Europe/London")
    forget()
    try:
        for spec, count in ((bar(), 0), (dated("2023-05-01", type="temporal"), 1)):
            vega.prepare(spec, True, Source(), (said := []).append)
            assert sum("this computer's time zone" in one for one in said) == count
    finally:
        forget()


def test_the_next_chart_is_drawn_after_vegas_process_has_failed(tmp_path):
    with pytest.raises(StimulusError, match="ended without an answer"):
        vega.convert("no_such_function")
    assert ink(write(tmp_path, "a.vl.json", bar()).draw()).shape == (20, 40)


def test_a_researchers_own_draw_gives_the_same_picture_everywhere(places, tmp_path):
    (tmp_path / "dated.py").write_text(OWN)
    (study := tmp_path / "study.toml").write_text('[[blocks]]\nexperiment = "dated.py"')
    pictures = []
    for number, place in enumerate(places):
        home = tmp_path / f"data-{number}"
        python(place, "-m", "perceptlab", "build", study, PERCEPTLAB_DATA_DIR=str(home))
        (picture,) = (home / "images").rglob("*.png")
        pictures.append(picture.read_bytes())
    assert pictures[0] == pictures[1]


@pytest.mark.parametrize(
    "command",
    [
        "lineup --x day --y број --group боја --null permute --seed 1 --panels 4",
        "ribbons --columns боја,облик",
        "correct --x day --y број",
    ],
    ids=lambda command: command.split()[0],
)
def test_the_commands_that_draw_give_the_same_picture_everywhere(places, tmp_path, command):
    rows = [f"2023-03-01 {n:02}:00,{n * n % 7 + 0.5},б{n % 2},б{n % 3}" for n in range(24)]
    (table := tmp_path / "table.csv").write_text("\n".join(["day,број,боја,облик", *rows]), "utf-8")
    name, *flags = command.split()
    for number, place in enumerate(places):
        python(place, "-m", "perceptlab", name, table, *flags, "--out", tmp_path / f"{number}.png")
    assert (tmp_path / "0.png").read_bytes() == (tmp_path / "1.png").read_bytes()
