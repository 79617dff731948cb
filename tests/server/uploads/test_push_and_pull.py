"""`perceptlab push` and `perceptlab pull`, against a server on loopback."""

import io
import itertools
import threading
from types import SimpleNamespace

import pytest
from werkzeug.exceptions import NotFound
from werkzeug.middleware.dispatcher import DispatcherMiddleware
from werkzeug.serving import make_server
from werkzeug.utils import redirect
from werkzeug.wrappers import Response

from server import serving
from server.errors import SetupError
from server.uploads import client, limits
from tests.server.uploads.zips import FORM, in_this_process, png, showing, toml, zipped
from tests.support.members import Member


@pytest.fixture
def host():
    servers = []

    def serve(app):
        servers.append(server := make_server("127.0.0.1", 0, app, threaded=True))
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        return f"http://127.0.0.1:{server.port}"

    yield serve
    for server in servers:
        server.shutdown()


@pytest.fixture
def run(lite, host, monkeypatch):
    """Run a command as ada, on a laptop with no data of its own, against a server under a path."""
    in_this_process(monkeypatch)
    monkeypatch.setattr(client, "POLL_S", 0.02)
    (laptop := lite.folder / "laptop" / "exp").mkdir(parents=True)
    monkeypatch.chdir(laptop)
    address, ada = (
        host(DispatcherMiddleware(NotFound(), {"/lab/vis": lite.app})) + "/lab/vis",
        Member(lite, "ada"),
    )

    def command(name, *arguments, url=address, token=ada.token, **options):
        env = {"PERCEPTLAB_TOKEN": token, "PERCEPTLAB_DATA_DIR": None}
        return lite.run(name, *arguments, "--to" if name == "push" else "--from", url, env=env, **options)

    command.address, command.file = address, laptop / "s.toml"
    command.file.write_text(toml())
    return command


@pytest.mark.slow
def test_a_study_goes_up_with_only_its_inputs_and_its_data_come_down(lite, run):
    here = run.file.parent
    (charts := here.with_name("charts")).mkdir()
    (charts / "a.png").write_bytes(png())
    (charts / "b.png").symlink_to(charts / "a.png")
    (here / "trials.csv").write_text("image,prompt\na.png,Is it?\nb.png,Is it?\n")
    (here / "private.txt").write_text("not for the server")
    settings = {"folder": "../charts", "table": "trials.csv", "options": ["yes", "no"]}
    run.file.write_text(toml({"experiment": "images", "settings": settings}))
    said = run("push", "s.toml", url=f"{run.address}/admin/")
    assert "Sending 4 files" in said and f"Participants: {run.address}/s/s\n" in said
    assert set(lite.run("check", "s.toml").splitlines()) <= set(said.splitlines())
    person = lite.arrive(name="s")
    while "ending" not in person.reply:
        person.answer()
    assert "trials.csv" in run("pull", "s.toml")
    lite.run("export", "s", "--out", "direct")
    assert (here / "s-data/trials.csv").read_bytes() == (here / "direct/trials.csv").read_bytes()
    assert len((here / "s-data/trials.csv").read_text().splitlines()) == 3
    assert not (here / "perceptlab-data").exists()
    assert "no study of that name" in run("pull", "s", token=Member(lite, "bo").token, ok=False)
    viewer = Member(lite, "cy", {"s": "viewer"}).token
    assert "owner" in run("pull", "s", "--include-identifiers", token=viewer, ok=False)


@pytest.mark.slow
def test_push_guards_a_live_study_as_build_does(lite, run, monkeypatch):
    run("push", "s.toml")
    lite.arrive(name="s")
    run.file.write_text(toml(title="Renamed"))
    assert "version 2" in (said := run("push", "s.toml")) and '-> "Renamed"' in said
    run.file.write_text(toml({"experiment": "demographics"}, title="Another"))
    assert "give --replace" in run("push", "s.toml", ok=False)
    assert not list(lite.store.home.glob("uploads/*/archive.zip"))
    (run.file.parent / "more.toml").write_text(
        toml(FORM, {"experiment": "demographics"}, name="s", title="Renamed")
    )
    monkeypatch.setattr("perceptlab.commands.remote.at_terminal", lambda: True)
    assert "Change s for everyone" in run("push", "more.toml", input="n\n", ok=False)
    assert all("demographics" not in row.source for row in lite.dump()["versions"])
    run("push", "s.toml", "--replace")
    assert "Another" in lite.dump()["versions"][-1].source


@pytest.mark.parametrize("status", [502, 200])  # Caddy sends an empty 200 when it cuts a request off
def test_push_outlasts_a_proxy_that_loses_replies(lite, run, host, monkeypatch, status):
    monkeypatch.setattr(limits, "PIECE_BYTES", 60)
    turns = itertools.count()

    def proxy(environ, start):
        reply = Response.from_app(lite.app, environ, buffered=True)
        return (Response(status=status) if next(turns) % 2 else reply)(environ, start)

    assert "s: version 1" in run("push", "s.toml", url=host(proxy))
    assert next(turns) > 6


def test_mistakes_are_explained(lite, run):
    assert "Set PERCEPTLAB_TOKEN" in run("push", "s.toml", token="", ok=False)
    assert "unknown or was revoked" in run("push", "s.toml", token="plab_wrong", ok=False)
    assert "secret" not in run("push", "s.toml", token="plab\nsecret", ok=False)
    assert "with any path" in run("push", "s.toml", url=run.address.removesuffix("/vis"), ok=False)
    (picture := run.file.with_name("a.png")).write_bytes(png())
    run.file.write_text(showing(str(picture)))
    assert "is a place on this computer" in run("push", "s.toml", ok=False)
    picture.write_text("no picture")
    run.file.write_text(showing("a.png"))
    assert "Error: s.toml: " in run("push", "s.toml", ok=False)
    run.file.with_name("perceptlab-data").mkdir()
    run.file.write_text(showing("."))
    assert "'.' holds the data directory" in run("push", "s.toml", ok=False)
    assert not lite.dump()["studies"]


@pytest.mark.parametrize("status", [302, 307])
def test_the_token_is_never_sent_on_over_a_redirect(run, host, status):
    seen = []
    elsewhere = host(lambda environ, start: seen.append(environ) or Response()(environ, start))
    url = host(redirect(elsewhere, status))
    for command in (("push", "s.toml"), ("pull", "s")):
        assert f"redirects to {elsewhere}" in run(*command, url=url, ok=False)
    assert not seen


@pytest.mark.parametrize(
    "content",
    [
        zipped({"s/datapackage.json": "{}", "s/trials.csv": "a"})[:-30],
        zipped({"s/datapackage.json": "", "s/../../x": ""}),
    ],
    ids=["cut short", "leading out"],
)
def test_a_bad_download_leaves_the_earlier_export(run, host, content):
    (out := run.file.with_name("s-data")).mkdir()
    (out / "trials.csv").write_text("earlier")
    run("pull", "s", url=host(Response(content, content_type="application/zip")), ok=False)
    assert {one.name: one.read_text() for one in out.iterdir()} == {"trials.csv": "earlier"}
    assert not list(out.parents[1].rglob("x"))


def test_an_address_may_be_any_page_of_the_dashboard_but_not_in_the_clear():
    for end in ("", "/", "/admin", "/admin/?a=1", "/admin/studies/s/data", "/admin/uploads"):
        assert client.address_of(f"example.edu/admin/vis{end}") == "https://example.edu/admin/vis"
    for url in (
        "http://example.edu",
        "http://localhost.example.edu",
        "ftp://example.edu",
        "https://a:b@example.edu",
        "",
    ):
        with pytest.raises(SetupError):
            client.address_of(url)


@pytest.mark.parametrize("live", [True, False])
@pytest.mark.parametrize("edit", [{"title": "Corrected"}, {"recruitment": {"participants": 80}}])
def test_a_restart_with_the_old_file_does_not_undo_an_upload(lite, run, monkeypatch, live, edit):
    monkeypatch.setattr(serving, "serve", lambda *arguments: None)
    restart = ("serve", "--port", 0, "--no-links", lite.write(FORM, name="s"))
    lite.run(*restart)
    if live:
        lite.arrive(name="s")
    owner = Member(lite, "owner", {"s": "owner"})
    run("push", "s.toml", token=owner.token)
    assert "Warning" not in lite.run(*restart)
    run.file.write_text(toml(**edit))
    run("push", "s.toml", token=owner.token)
    uploaded = lite.dump()
    assert "Warning: owner uploaded s" in lite.run(*restart)
    assert lite.dump() == uploaded
    lite.run(*restart, "--replace")
    assert lite.dump()["versions"][-1].source == restart[-1].read_text()
    lite.write(FORM, name="s", title="Edited on the server")
    assert "Warning" not in lite.run(*restart)
    assert "Edited on the server" in lite.dump()["versions"][-1].source


def test_an_export_does_not_take_the_place_of_a_studys_own_table(lite, run):
    lite.build(FORM, name="s")
    token, table = Member(lite, "viewer", {"s": "viewer"}).token, run.file.with_name("trials.csv")
    table.write_text("image\na.png\n")
    run.file.write_text(toml({"experiment": "images", "settings": {"table": "./trials.csv"}}))
    assert "which s.toml names" in run("pull", "s", "--out", ".", token=token, ok=False)
    assert "which s.toml names" in lite.run("export", "s", "--out", ".", ok=False)
    assert table.read_text() == "image\na.png\n" and set(table.parent.iterdir()) == {table, run.file}
    run.file.write_text(toml({"experiment": "images", "settings": {"table": "inputs/trials.csv"}}))
    lite.run("export", "s", "--out", ".")
    assert table.read_text().startswith("participant")


@pytest.mark.parametrize(("bytes_a_second", "most_pieces"), [(2_000, 45), (10_000, 30), (1_000_000, 6)])
def test_the_pieces_suit_the_speed_of_the_line(monkeypatch, bytes_a_second, most_pieces):
    now, pieces, zip_ = [0.0], [], bytes(range(250)) * 8000

    def line(remote, method, path, expected, files, data):
        assert data.get("offset", 0) == sum(map(len, pieces))
        pieces.append(piece := files["archive"][1])
        now[0] += len(piece) / bytes_a_second
        return {"key": "key"}

    monkeypatch.setattr(client, "time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(client.Remote, "_ask", line)
    client.Remote("http://127.0.0.1", "token").send(io.BytesIO(zip_), "s.toml", lambda done, total: None)
    assert b"".join(pieces) == zip_ and len(pieces) <= most_pieces
    # The Caddyfile allows a request 60 seconds.
    assert max(map(len, pieces)) <= min(30 * bytes_a_second, limits.PIECE_BYTES)
