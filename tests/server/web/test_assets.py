"""The player's files: joined, compressed and cached for good."""

import re

import httpx
import pytest

from server.web import assets
from server.web.linking import Unlinkable, link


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


def test_the_player_can_be_joined():
    """If this fails, the message says which module to write more plainly."""
    assert link("main.js", assets._read).encode() == assets.joined()["player.js"].plain


def test_a_changed_module_changes_the_address(monkeypatch):
    before, read = assets.joined()["player.js"].version, assets._read
    monkeypatch.setattr(assets, "_read", lambda path: read(path) + "1;" * (path == "responses/pick.js"))
    assert assets.joined.__wrapped__()["player.js"].version != before


def test_each_module_comes_once_and_after_what_it_imports():
    modules = {
        "main.js": 'import {\n  b as c,\n} from "./in/b.js";\nimport { a } from "./a.js";\nc(a);',
        "in/b.js": 'import { a } from "../a.js";\n/** Gone. */\nexport async function b() {}',
        "a.js": "export const a = 1;",
    }
    joined = link("main.js", modules.__getitem__)
    assert re.findall("^// (.*)", joined, re.M) == ["a.js", "in/b.js", "main.js"]
    assert ("b: c," in joined, re.findall("import|export|Gone", joined)) == (True, [])


@pytest.mark.parametrize(
    "text",
    [
        'import { a } from "./main.js";',
        'import * as all from "./a.js";',
        "export let changing = 1;",
        "export const [one, two] = [1, 2];",
        "export default 1;",
        "const here = import.meta.url;",
    ],
)
def test_what_cannot_be_joined_exactly_is_sent_as_modules(text, monkeypatch):
    with pytest.raises(Unlinkable, match=r"main\.js"):
        link("main.js", lambda path: text)
    monkeypatch.setattr(assets, "_read", lambda path: text)
    assert assets.joined.__wrapped__()["player.js"].plain == b'import "../../player/main.js";\n'
