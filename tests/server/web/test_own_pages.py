"""A researcher's own pages without a browser: what `check` says, what is served, and the scoring."""

import re
from types import SimpleNamespace

import httpx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.responses.page.task import matches
from server.payments.bonuses import by_accuracy
from server.studies import page_checks
from server.studies.page_markup import Markup
from tests.support.needs import ROOT
from tests.support.own_pages import BUTTON, build_pages, page_study, payloads

CDN = "https://cdn.example/d3.js"
OWN = """
import perceptlab as pl
from PIL import Image

class Own(pl.Experiment):
    columns = (pl.Column("bar", "integer", "The bar."),)

    def stimuli(self):
        return [pl.Stimulus("close")]

    @classmethod
    def draw(cls, stimulus):
        return Image.new("L", (800, 600))

    def score(self, trial, answer):
        return answer.value

"""


def at_trial(lab, query=""):
    """Someone at the first trial, and the address of its page."""
    person = lab.arrive(query)
    while (step := person.steps[person.reply["position"]])["kind"] != "trial":
        person.answer()
    return person, f"/p/{step['page']['address']}"


def beside(address, name):
    return f"{address.rpartition('/')[0]}/{name}"


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"a.html": f'<script src="{CDN}"></script>'}, f"a.html loads {CDN} from another host"),
        ({"a.html": "<SCRIPT SRC=//cdn.example/x.js></SCRIPT>"}, "//cdn.example/x.js"),
        ({"a.html": f'<script type="module">import * as d3 from "{CDN}"</script>'}, CDN),
        ({"a.html": f'<script type="importmap">{{"imports": {{"d3": "{CDN}"}}}}</script>'}, CDN),
        ({"a.html": '<script src="b.js"></script>', "b.js": f'import "{CDN}";'}, f"b.js loads {CDN}"),
        ({"a.html": '<script src="D3.js"></script>', "d3.js": ""}, "D3.js, which is not in the folder"),
        ({"a.html": '<script src="../d3.js"></script>'}, "outside the folder"),
        ({"a.html": "größer".encode("latin-1")}, "not in the encoding UTF-8"),
        ({"a.html": '<script src="b.js"></script>', "b.js": " " * 1001}, "b.js is over the"),
    ],
)
def test_check_refuses_a_page_that_could_not_run(lite, monkeypatch, files, said):
    monkeypatch.setattr(page_checks, "MAX_FILE_BYTES", 1000)
    assert said in " ".join(lite.run("check", page_study(lite, files), ok=False).split())


@pytest.mark.parametrize(
    ("image", "settings", "said"),
    [
        ("a.html", {"response": "page"}, "needs the names"),
        ("a.html", {"fields": ["bar", "Bar"]}, "two of fields"),
        ("a.html", {"response": "pick", "grid": [2, 2]}, 'cannot be answered by "pick"'),
        ("a.html;a.html", {}, "shown alone"),
        ("a.svg", {}, "needs an .html file"),
    ],
)
def test_check_refuses_settings_that_do_not_fit_a_page(lite, image, settings, said):
    study = page_study(lite, {"a.html": BUTTON, "a.svg": "<svg/>"}, [{"image": image, "item": 1}], **settings)
    assert said in " ".join(lite.run("check", study, ok=False).split())


def test_check_refuses_a_link_out_of_the_folder(lite):
    study = page_study(lite, {"a.html": f"{BUTTON}<img src='b.png'>"})
    (lite.folder / "private.png").write_text("private")
    (lite.folder / "study-pages" / "b.png").symlink_to(lite.folder / "private.png")
    for command in ("check", "build"):
        assert "outside the folder" in " ".join(lite.run(command, study, ok=False).split())


def test_check_warns_of_what_will_not_work_or_gives_the_answer_away(lite):
    html = f"<!-- <script src='{CDN}'></script> --><img src='https://cdn.example/a.png'><script>fetch('table.csv')"
    rows = [{"image": "a.html", "param_target": n, "answer": n} for n in (1, 2)]
    said = " ".join(lite.run("check", page_study(lite, {"a.html": html}, rows)).split())
    for words in (
        "cdn.example/a.png",
        "table.csv: a page refers",
        "the field 'bar'",
        "param_target is the right",
    ):
        assert words in said
    assert CDN not in said


def test_a_page_gets_only_the_files_that_it_names_and_none_with_answers(lite):
    served = {"lib/a.js": "fetch(`sets/${n}.csv`)", "sets/1.csv": "x\n1", "größe 1.json": "[]"}
    kept = {
        "notes.txt": "unnamed",
        "sets/2.csv": "x,Answer\n1,2",
        "sets/solutions.csv": "2",
        "sets/3.json": '{"correct": 2}',
        "sets/make.py": "",
        "sets/.hidden.csv": "",
    }
    html = (
        f"{BUTTON}<script src='lib/a.js'></script><script>fetch('table.csv'); fetch('größe 1.json')</script>"
    )
    build_pages(lite, {"a.html": html, **served, **kept})
    _, address = at_trial(lite)
    for name, content in served.items():
        reply = lite.app.test_client().get(beside(address, name))  # httpx garbles such names in process
        assert (reply.text, reply.headers["Access-Control-Allow-Origin"]) == (content, "*")
        assert reply.headers["Content-Security-Policy"].startswith("sandbox;")
    for name in (*kept, "table.csv", "a.html", "..%2fstudy.toml", "lib/..%2ftable.csv", "%00"):
        assert lite.client.get(beside(address, name)).status_code == 404, name
    assert lite.client.get(re.sub(r"-[0-9a-f]{32}/", f"-{'0' * 32}/", address)).status_code == 404
    lite.run("sheet", lite.folder / "study.toml", "--out", lite.folder / "sheet.html")
    assert ", ".join(sorted(served)) in (lite.folder / "sheet.html").read_text("utf-8")


def test_only_the_frame_may_evaluate_text_and_its_policy_follows_a_path_prefix(lite):
    build_pages(lite, {"a.html": BUTTON})
    person, address = at_trial(lite)
    transport = httpx.WSGITransport(app=lite.app, script_name="/lab/vis")
    with httpx.Client(transport=transport, base_url="http://localhost") as client:
        frame, run = (client.get(path) for path in (address, f"/r/{person.token}"))
    own = f"localhost/lab/vis/p/{address.split('/')[2]}/"
    assert "'unsafe-eval'" in frame.headers["Content-Security-Policy"]
    assert f"default-src http://{own} " in frame.headers["Content-Security-Policy"]
    assert f'src="{own.removeprefix("localhost")}perceptlab.js"' in frame.text
    assert "unsafe" not in run.headers["Content-Security-Policy"]
    assert "frame-src http://localhost/lab/vis/p/ " in run.headers["Content-Security-Policy"]


@pytest.mark.slow
def test_a_run_under_way_keeps_its_page_and_data(lab):
    def version(number):
        build_pages(lab, {"a.html": f"bar {number} 'b.csv'", "b.csv": f"{number}"})
        return at_trial(lab)[1]

    for number, address in {number: version(number) for number in (1, 2)}.items():
        assert f"bar {number}" in lab.client.get(address).text
        assert lab.client.get(beside(address, "b.csv")).text == f"{number}"


def test_answers_are_checked_scored_and_masked_on_the_server(lite):
    who = "5f3a9c0d1e2b4a6c8d7e9f01"
    rows = [{"image": "a.html", "answer": 10, "param_n": n} for n in range(3)]
    keys = {"recruiter": {"name": "prolific", "finished_code": "DONE"}}
    build_pages(lite, {"a.html": ""}, rows, keys=keys, fields=["bar", "correct"], tolerance=1)
    person, _ = at_trial(lite, f"PROLIFIC_PID={who}")
    at, before = person.reply["position"], lite.dump()["steps"]
    for value in (None, [1], [1, ""], [1, None], [1, {"a": 1}], [1, [[1]]], [1, "x" * 20_000]):
        assert person.post(person.event("answer", at, value=value, rt_ms=5)).status_code == 400, value
        person.seq -= 1
    assert person.post(person.event("page_event", at, name="n", data="x" * 4000)).status_code in (400, 413)
    person.seq -= 1
    assert lite.dump()["steps"] == before
    typed = person.event("page_event", at, name="typed", data={"text": f"I am {who}"})
    person.send(typed)
    person.send(typed)
    person.answer([10.5, who])
    person.answer(["many", True])
    person.answer(None, page_failed=True)
    tables = lite.export()
    names = ("bar", "page_correct", "correct", "error", "page_failed")
    assert [tuple(row[name].lower() for name in names) for row in tables["trials"]] == [
        ("10.5", "[id]", "true", "0.5", "false"),
        ("many", "true", "false", "", "false"),
        ("", "", "", "", "true"),
    ]
    assert payloads(tables, "page_event") == [{"name": "typed", "data": {"text": "I am [id]"}}]


def test_a_trial_without_a_page_cannot_be_skipped(lite):
    lite.build()
    person = lite.arrive()
    while person.steps[at := person.reply["position"]]["kind"] != "trial":
        person.answer()
    assert person.post(person.event("answer", at, page_failed=True, rt_ms=5)).status_code == 400


@pytest.mark.parametrize(
    ("sent", "answer", "right"),
    [
        (2, ["2.0"], True),
        (" jan", ["Jan", "Feb"], True),
        (True, ["TRUE"], True),
        (["b", "a"], ["a", "b"], True),
        (["a"], ["a", "b"], False),
        (0, ["false"], False),
    ],
)
def test_what_counts_as_right(sent, answer, right):
    assert matches(sent, answer, None) is right


PIECES = (
    "<!doctype html>",
    "<!-- <script src=x> -->",
    "\n",
    "\r\n",
    "é",
    "<script src=a.js></script>",
    "<p>",
)


@given(st.lists(st.sampled_from(PIECES)).map("".join))
def test_serving_a_page_adds_our_script_first_and_moves_no_line(html):
    served = Markup(html).served("ours.js")
    assert Markup(served).scripts == ["ours.js", *Markup(html).scripts]
    assert re.sub(r"<script>if.*?ours.js\"></script>| crossorigin", "", served) == html
    assert served.startswith("<!doctype") == html.startswith("<!doctype")


def test_the_manuals_own_experiment_shows_a_page(lite):
    manual = re.search(
        r"```python\n(.*?)```", (ROOT / "docs" / "design" / "own-pages.md").read_text("utf-8"), re.S
    )[1]
    (lite.folder / "own.py").write_text(OWN + re.sub(r"(?m)^(?=.)", "    ", manual))
    (lite.folder / "pages").mkdir()
    (lite.folder / "pages" / "bars.html").write_text(BUTTON)
    lite.build({"experiment": "own.py"})
    person, address = at_trial(lite)
    assert BUTTON in lite.client.get(address).text
    person.finish([2])
    assert lite.export()["trials"][0]["bar"] == "2"


@pytest.mark.slow
def test_the_example_is_simulated_and_reported_without_its_skipped_trials(lite):
    lite.run("build", ROOT / "examples" / "page" / "page.toml")
    lite.simulate(6, name="page")
    person = lite.arrive(name="page")
    while "ending" not in person.reply:
        person.answer(None, page_failed=person.steps[person.reply["position"]]["kind"] == "trial")
    lite.run("analyze", "page", "--include-simulated", "--out", lite.folder / "report")
    words = " ".join(
        re.sub(r"<[^>]*>", " ", (lite.folder / "report" / "report.html").read_text("utf-8")).split()
    )
    assert "Trials skipped because their page failed −8 " in words


def take(lab, bars):
    """Someone who gives these answers, and skips a failed page for each None."""
    person, _ = at_trial(lab)
    for bar in bars:
        person.answer(None if bar is None else [bar], page_failed=bar is None)
    return person


@pytest.mark.parametrize("rule", ['statistic = "sum", at_least = 2', "at_least = 0.6"])
def test_a_screening_judges_only_the_pages_that_worked(lite, rule):
    file = page_study(
        lite, {"a.html": ""}, [{"image": "a.html", "answer": 2, "param_n": n} for n in range(3)]
    )
    file.write_text(file.read_text().replace("[[blocks]]", f"[[blocks]]\nrequire = {{{rule}}}"))
    lite.run("build", file)
    for bars, ending in (
        ([None, None, None], "finished"),
        ([2, None, None], "finished"),
        ([1, None, None], "screened_out"),
        ([2, 1, 1], "screened_out"),
    ):
        assert take(lite, bars).reply["ending"] == ending, bars


def test_a_page_that_failed_does_not_lower_a_bonus(lite):
    rows = [{"image": "a.html", "answer": 2, "param_n": n} for n in range(2)]
    build_pages(lite, {"a.html": ""}, rows, tolerance=1)
    take(lite, [3, None])
    case = SimpleNamespace(ours=lite.dump()["participants"][0], status="finished")
    assert by_accuracy(lite.store, SimpleNamespace(cases=[case]), 100, "error") == [(case, 100)]


def test_a_skipped_page_leaves_a_staircase_where_it_was(lite):
    rows = [{"image": "a.html", "answer": "A", "level": n, "param_n": n} for n in range(1, 9)]
    own = {"response": "choice", "options": ["A", "B"], "method": "staircase", "staircase_trials": 10}
    build_pages(lite, {"a.html": ""}, rows, **own)
    person, _ = at_trial(lite)
    for value in (0, 0, 0, 0, None, 1, 0):
        person.answer(value, page_failed=value is None)
    assert [float(row["level"]) for row in lite.export()["trials"]] == [8, 7, 6, 5, 4, 4, 7]
