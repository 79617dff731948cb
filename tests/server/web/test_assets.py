"""The player's files: bundled, compressed and cached for good."""

import re
import shutil

import httpx
import pytest

from server.web import assets
from tests.support.needs import ROOT, build_player


def files_named(page):
    return re.findall(r'(?:href|src)="(/[^"]+)"', page)


def test_a_page_needs_two_files_which_are_compressed_and_immutable(lite):
    lite.build()
    named = files_named(lite.client.get("/s/study").text)
    assert len(named) == 2
    assert files_named(lite.client.get(f"/r/{lite.arrive().token}").text) == named
    for path in named:
        packed, plain = (
            lite.client.get(path, headers={"Accept-Encoding": way}) for way in ("gzip", "gzip;q=0")
        )
        assert (packed.headers["Content-Encoding"], packed.content) == ("gzip", plain.content)
        assert "Content-Encoding" not in plain.headers
        assert int(packed.headers["Content-Length"]) < len(plain.content) / 2
        assert ("immutable" in packed.headers["Cache-Control"], packed.headers["Vary"]) == (
            True,
            "Accept-Encoding",
        )
        of_another_release = lite.client.get(re.sub("[0-9a-f]{16}", "0" * 16, path))
        assert (of_another_release.content, of_another_release.headers["Cache-Control"]) == (
            plain.content,
            "no-store",
        )
        assert lite.client.get(path + ".map").status_code == 404


def test_the_files_are_found_under_a_path_prefix(lite):
    lite.build()
    transport = httpx.WSGITransport(app=lite.app, script_name="/lab")
    page = httpx.Client(transport=transport, base_url="http://localhost").get("/s/study").text
    assert [path.startswith("/lab/static/") for path in files_named(page)] == [True, True]


def test_the_player_is_small():
    sizes = {name: len(asset.packed) for name, asset in assets.bundle().items()}
    assert sizes.keys() == {"player.js", "player.css"}
    assert sizes["player.js"] <= 28_000
    assert sizes["player.css"] <= 6_500


def test_the_committed_bundle_is_current(tmp_path):
    build_player(ROOT, out=tmp_path)
    built = {file.stem: file.read_bytes() for file in tmp_path.iterdir()}
    stale = [name for name, asset in assets.bundle().items() if built.pop(name, None) != asset.packed]
    assert not stale and not built, "Run `make player`, and commit the result."


@pytest.mark.slow
def test_a_new_response_is_bundled_with_its_styles_and_changes_the_addresses(tmp_path, monkeypatch):
    player = shutil.copytree(ROOT / "server/static/player", tmp_path / "server/static/player")
    (player / "responses/dial.js").write_text("export function dial() { return {}; }")
    (player / "responses/dial.css").write_text(".dial { color: red; }")
    build_player(tmp_path, out=tmp_path)
    before = assets.bundle()
    monkeypatch.setattr(assets, "BUNDLE", tmp_path)
    after = assets.bundle.__wrapped__()
    assert b"dial:" in after["player.js"].plain and b".dial{" in after["player.css"].plain
    assert all(after[name].version != asset.version for name, asset in before.items())
