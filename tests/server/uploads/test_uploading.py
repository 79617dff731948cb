"""Uploading a study: who may, what it may name, and what they are told."""

import os
import re
import time
from importlib import metadata
from pathlib import Path

import httpx
import psutil
import pytest

from experiments.study import registry
from server.accounts import directory
from server.accounts.needs import need_of
from server.accounts.researcher import at_the_shell
from server.dashboard import access
from server.storage.schema import activity, members, studies, versions
from server.uploads import job, limits, records
from tests.server.uploads.zips import FORM, in_this_process, png, send, showing, toml, upload, wait, zipped
from tests.support.lab import PROBE
from tests.support.members import Member
from tests.support.needs import ROOT


@pytest.fixture
def ada(lite, monkeypatch):
    in_this_process(monkeypatch)
    return Member(lite, "ada")


def rows(lab, table):
    return lab.dump()[table.name]


def leaving(mark):
    return f"open({str(mark)!r}, 'w').close()"


def test_the_uploader_owns_a_new_study_and_only_owners_change_it(lab, monkeypatch):
    in_this_process(monkeypatch)
    ada = Member(lab, "ada")
    record = upload(ada, {"mine/s.toml": showing("Charts\\A.png"), "mine/charts/a.png": png()})
    assert record["state"] == "built", record
    assert record["lines"][0] == "s.toml is valid: the study 's', with 1 cell."
    assert lab.client.get(record["links"]["Participants"]).status_code == 200
    assert [(row.account_id, row.role) for row in rows(lab, members)] == [(ada.person.id, "owner")]
    assert [(r.who, r.study) for r in rows(lab, activity) if r.action == "uploaded"] == [("ada", "s")]
    before = rows(lab, versions)
    for other in (Member(lab, "bo"), Member(lab, "cy", {"s": "viewer"})):
        assert "only its owners" in upload(other, {"other.toml": toml(name="s")})["problem"]
        other.get(f"uploads/{record['key']}", 404)
        assert record["key"] not in other.get("uploads").text
    assert rows(lab, versions) == before
    assert upload(ada, {"s.toml": toml()})["state"] == "built" and rows(lab, versions) != before


@pytest.mark.parametrize("meanwhile", ["the name is taken", "the account is removed"])
def test_the_right_to_a_study_is_judged_again_when_it_is_registered(lite, ada, monkeypatch, meanwhile):
    def check(loaded):
        if "name" in meanwhile:
            lite.build(FORM, name="s", title="Theirs")
        else:
            with lite.store.db.write() as connection:
                directory.remove(connection, at_the_shell(), "ada")
        return []

    monkeypatch.setattr(job, "checked_lines", check)
    send(lite.client, ada, {"s.toml": toml(title="Mine")})
    while (record := records.of(lite.store.home, ada.person)[0][1]).state in records.WORKING:
        time.sleep(0.02)
    assert re.search("only its owners|has been removed", record.problem)
    assert not rows(lite, members) and not any("Mine" in row.source for row in rows(lite, versions))


def test_a_study_may_follow_only_one_of_the_uploaders_own(lite, ada):
    lite.build(FORM, name="first")
    files = {"s.toml": toml(recruitment={"follows": "first"}, recruiter={"name": "panel", "code": "C0DE"})}
    assert "you must own both" in upload(ada, files)["problem"]
    assert upload(Member(lite, "bo", {"first": "owner"}), files)["state"] == "built"


@pytest.mark.parametrize(
    "block",
    [
        {"experiment": "x.py"},
        {"experiment": "./sub/../x.py"},
        {"experiment": "lineup", "settings": {"table": "t.csv", "x": "a", "y": "b", "null": "x.py"}},
        {"experiment": "lineup", "settings": {"table": "t.csv", "x": "a", "y": "b", "null": "package.py"}},
        {"experiment": "installed"},
    ],
    ids=["experiment", "roundabout", "null", "folder", "entry point"],
)
@pytest.mark.slow
def test_python_is_refused_before_any_of_it_runs(lite, ada, monkeypatch, block):
    code = leaving(mark := lite.folder / "ran")
    (lite.folder / "installed_design.py").write_text(code)
    monkeypatch.syspath_prepend(lite.folder)
    entry = metadata.EntryPoint("installed", "installed_design", registry.ENTRY_POINTS)
    monkeypatch.setattr(metadata, "entry_points", lambda group: metadata.EntryPoints([entry]))
    table = "a,b\n" + "".join(f"{n},{n * n % 7}\n" for n in range(30))
    files = {"s.toml": toml(block), "x.py": code, "package.py/__main__.py": code, "t.csv": table, "sub/a": ""}
    assert "only an administrator" in upload(ada, files)["problem"]
    assert not mark.exists() and not rows(lite, studies)
    upload(Member(lite, "root", administrator=True), files)
    assert mark.exists()


def test_no_design_has_a_way_to_run_a_file_that_uploads_do_not_know_of():
    """Each of these runs only an input whose name ends in .py, which is how `vetting.load` knows code."""
    running = (
        r"(?<![\w.])(exec|eval)\(|runpy\.|pickle\.load|read_pickle|allow_pickle|joblib\.load|spec_from_file"
    )
    files = (file for top in ("experiments", "stimuli", "analysis") for file in (ROOT / top).rglob("*.py"))
    found = {
        file.relative_to(ROOT).as_posix() for file in files if re.search(running, file.read_text("utf-8"))
    }
    own_bytes_only = {"experiments/study/power.py"}
    assert found - own_bytes_only == {"experiments/study/registry.py", "experiments/designs/lineup/table.py"}


@pytest.mark.parametrize(
    "name", ["{folder}/private.png", "../../../../private.png", "../archive.zip", "~/a.png"]
)
def test_not_even_an_administrators_study_names_a_file_outside(lite, ada, name):
    (lite.folder / "private.png").write_bytes(png())
    files = {"s.toml": showing(name.format(folder=lite.folder))}
    assert "is outside the zip" in upload(Member(lite, "root", administrator=True), files)["problem"]
    assert not lite.store.inputs.exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.vl.json", '{"data": {"url": "OUTSIDE.csv"}, "mark": "point"}'),
        (
            "a.svg",
            '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><image href="OUTSIDE.png"/></svg>',
        ),
        ("a.html", '<!doctype html><img src="OUTSIDE.png"><script src="perceptlab.js"></script>'),
    ],
    ids=["vega", "svg", "page"],
)
def test_a_chart_or_page_reads_nothing_outside(lite, ada, name, content):
    (lite.folder / "private.png").write_bytes(png())
    (lite.folder / "private.csv").write_text("a\n1\n")
    settings = {"folder": "c", "table": "t.csv", "options": ["yes", "no"]}
    files = {
        "s.toml": toml({"experiment": "images", "settings": settings}),
        "t.csv": f"image,prompt\n{name},Is it?\n",
    }
    record = upload(ada, {**files, f"c/{name}": content.replace("OUTSIDE", "../../../../../private")})
    assert "outside the folder" in "".join([record["problem"], *record["lines"]]), record


@pytest.mark.parametrize(
    "files",
    [
        {"s.toml": "title = no quotes"},
        {"s.toml": toml(sead=1)},
        {"s.toml": toml({"experiment": "os:system"})},
        {"s.toml": showing("a.png"), "a.png": "not a picture"},
        {"s.toml": toml({"experiment": "x.py"}), "x.py": "1 / 0"},
    ],
    ids=["syntax", "key", "module", "picture", "python"],
)
@pytest.mark.slow
def test_errors_are_those_of_check(lite, ada, monkeypatch, files):
    monkeypatch.chdir(lite.folder)
    for name, content in files.items():
        (lite.folder / name).write_text(content)
    record = upload(Member(lite, "root", administrator=True), {f"top/{n}": c for n, c in files.items()})
    assert f"Error: {record['problem']}\n" == lite.run("check", "s.toml", ok=False).replace(
        f"{lite.folder}/", ""
    )


def test_no_message_tells_a_path_of_the_server(lite, ada, monkeypatch):
    code = f"import os\nraise ValueError(__file__, os.__file__, {str(lite.store.home / 'secret')!r})"
    record = upload(
        Member(lite, "root", administrator=True), {"s.toml": toml({"experiment": "x.py"}), "x.py": code}
    )
    assert record["problem"].endswith("('x.py', '[server]/os.py', '[server]/secret')")
    monkeypatch.setattr(job, "checked_lines", lambda _: (lite.folder / "gone").read_text())
    problem = upload(ada, {"s.toml": toml()})["problem"]
    assert (
        problem == "The server could not build the study: No such file or directory. Its log has the details."
    )


@pytest.mark.slow
def test_a_live_study_changes_only_as_far_as_was_confirmed(lite, ada):
    upload(ada, {"s.toml": toml()})
    lite.arrive(name="s")
    assert upload(ada, {"s.toml": toml()})["state"] == "built"
    first, second = (upload(ada, {"s.toml": toml(title=title)}) for title in ("<b>One", "Two"))
    page = ada.get(f"uploads/{first['key']}").text
    assert "s has 1 real participant" in page and "&lt;b&gt;One" in page and len(rows(lite, versions)) == 1

    def confirm(record, agreed):
        ada.post(f"uploads/{record['key']}/proceed", agreed=agreed)
        return wait(lite.client, ada, record["key"])

    assert confirm(first, "")["state"] == "asking"
    assert confirm(first, re.search('name="agreed" value="(.*?)"', page)[1])["state"] == "built"
    assert '"<b>One" -> "Two"' in (again := confirm(second, second["asked"]))["change"]
    assert again["state"] == "asking"
    assert "You discarded" in ada.post(f"uploads/{second['key']}/discard").text
    assert ada.post(f"uploads/{second['key']}/proceed", agreed=again["asked"]).status_code == 409
    assert len(rows(lite, versions)) == 2 and not list(lite.store.home.glob("uploads/*/archive.zip"))


def test_the_limits_of_size_number_and_age(lite, ada, monkeypatch):
    most = need_of(lite.app.view_functions["admin.uploads.receive"]).body_bytes
    headers = {**ada.bearer, "Content-Type": "multipart/form-data; boundary=x"}
    reply = lite.app.test_client().post(
        "/admin/uploads", headers=headers, environ_overrides={"CONTENT_LENGTH": str(most + 1)}
    )
    assert (reply.status_code, "200 MB" in reply.json["message"]) == (413, True)
    upload(ada, {"s.toml": toml(), "notes": os.urandom(3_000_000)})  # more than any other request may have
    lite.arrive(name="s")
    monkeypatch.setattr(limits, "OPEN_UPLOADS", 1)
    key = upload(ada, {"s.toml": toml(title="New")})["key"]
    refused = lite.client.post("/admin/uploads", files={"archive": ("s.zip", b"x")}, headers=ada.bearer)
    assert refused.status_code == 429
    os.utime(folder := lite.store.home / "uploads" / key, (0, 0))
    assert key not in ada.get("uploads").text and not folder.exists()


def test_a_zip_may_come_in_pieces_and_a_piece_twice(lite, ada):
    whole = zipped({"s.toml": toml()})

    def piece(path, start, end, **form):
        files = {"archive": ("s.zip", (whole + b"more")[start:end])}
        return lite.client.post(
            f"/admin/uploads{path}", files=files, data={"offset": start, **form}, headers=ada.bearer
        )

    assert piece("", 0, 50, size=limits.ARCHIVE_BYTES + 1).status_code == 413
    assert piece("", 0, 50, size="-1").status_code == 400
    assert piece("", 0, 50, size=49).status_code == 409
    key, silent = (piece("", 0, 50, size=len(whole)).json()["key"] for _ in range(2))
    assert "of the zip has arrived" in ada.read(f"uploads/{key}")
    assert ada.post(f"uploads/{key}/proceed").status_code == 409
    spans = [(60, 70), (50, None), (50, 90), (50, 90), (90, len(whole)), (90, len(whole))]
    assert [piece(f"/{key}", *span).status_code for span in spans] == [409, 409, 202, 202, 202, 202]
    assert wait(lite.client, ada, key)["state"] == "built"
    for one in (key, silent):
        os.utime(lite.store.home / "uploads" / one, (time.time() - 3600,) * 2)
    assert key in (page := ada.get("uploads").text) and silent not in page


@pytest.mark.slow
def test_files_that_the_study_does_not_name_are_never_run(lite):
    code = leaving(mark := lite.folder / "ran")
    files = dict.fromkeys(("sitecustomize.py", "numpy.py", "server/__init__.py", "own_backend.py"), code)
    files |= {"matplotlibrc": "backend: module://own_backend", "s.toml": showing("a.png"), "a.png": png()}
    assert upload(Member(lite, "ada"), files)["state"] == "built" and not mark.exists()


def stalling(lab):
    """A study whose code says which process runs it, and then waits for as long as a file exists."""
    (hold := lab.folder / "hold").touch()
    pid = lab.folder / "pid"
    code = f"import os, time\nwith open({str(pid)!r}, 'w') as f: f.write(str(os.getpid()))\n"
    code += f"while os.path.exists({str(hold)!r}): time.sleep(0.05)"
    return {"s.toml": toml({"experiment": "x.py"}), "x.py": f"{Path(PROBE).read_text()}\n{code}"}, hold, pid


def ended(pid):
    for _ in range(400):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.05)
    return False


@pytest.mark.slow
def test_a_build_that_takes_too_long_or_dies_says_so(lite, monkeypatch):
    root = Member(lite, "root", administrator=True)
    dying = {"s.toml": toml({"experiment": "x.py"}), "x.py": "import os\nos.kill(os.getpid(), 9)"}
    assert "perhaps for lack of memory" in upload(root, dying)["problem"]
    assert upload(root, {**dying, "x.py": dying["x.py"].replace("9", "15")})["state"] == "interrupted"
    monkeypatch.setattr(limits, "BUILD_MINUTES", 0.02)
    assert "stopped at the limit" in upload(root, stalling(lite)[0])["problem"]
    assert not rows(lite, studies) and not list(lite.store.home.glob("uploads/*/study"))


@pytest.mark.slow
def test_a_restart_ends_the_build_says_so_and_lets_it_go_on(lite):
    root, (files, hold, pid) = Member(lite, "root", administrator=True), stalling(lite)
    server = lite.serve()
    with httpx.Client(base_url=server.url, timeout=60) as client:
        key = send(client, root, files)
    # This process is another worker on the same data directory.
    assert wait(lite.client, root, key, lambda _: pid.exists() and pid.read_text())["state"] != "interrupted"
    server.kill()
    assert ended(int(pid.read_text()))
    assert wait(lite.client, root, key)["state"] == "interrupted" and not rows(lite, studies)
    assert "The server restarted" in root.read(f"uploads/{key}")
    hold.unlink()
    root.post(f"uploads/{key}/proceed")
    assert wait(lite.client, root, key)["state"] == "built"


@pytest.mark.parametrize("lose", ["abort", "fulfill"])  # the second is Caddy's empty reply, with status 200
def test_uploading_in_a_browser(lite, ada, page, lose):
    page.goto(lite.host() + access.link_path(lite.store))
    page.get_by_role("link", name="Upload a study").click()
    file = {"name": "s.zip", "mimeType": "application/zip", "buffer": zipped({"s.toml": toml()})}
    page.get_by_label("Zip file").evaluate("input => input.dataset.most = 10")
    page.get_by_label("Zip file").set_input_files(file)
    assert "larger than" in page.get_by_label("Zip file").evaluate("input => input.validationMessage")
    page.reload()
    page.get_by_label("Zip file").evaluate("input => input.dataset.piece = 100")
    lost = []  # the second piece, once
    page.route("**/uploads/*", lambda one: one.continue_() if lost else lost.append(getattr(one, lose)()))
    page.get_by_label("Zip file").set_input_files(file)
    page.get_by_role("button", name="Upload and build").click()
    page.get_by_role("link", name="Go to the study").click()
    assert page.url.endswith("/admin/studies/s") and lost
