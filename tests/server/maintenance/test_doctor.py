"""`perceptlab doctor`. Every address that it is given is a server of the test's own, on loopback."""

import shutil
import socket
from contextlib import closing
from types import SimpleNamespace

import pytest
from sqlalchemy import text

from server.app import create_app
from server.maintenance import doctor
from tests.support.lab import Lab, probe
from tests.support.proxies import caddy, free_ports


@pytest.fixture(autouse=True)
def disk(monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    usage = SimpleNamespace(free=50e9)
    return usage


def test_a_sound_installation_passes_and_is_not_changed(lab):
    lab.build()
    url, before = lab.host(), lab.dump()
    output = lab.run("doctor", env={"PERCEPTLAB_PUBLIC_URL": url})
    assert [line.split()[0] for line in output.splitlines()] == ["ok"] * 5 + ["No"]
    assert lab.dump() == before
    assert lab.client.get("/healthz?doctor=guess").json() == {"status": "ok"}


def test_it_creates_and_migrates_nothing(lite):
    assert "no data yet" in lite.run("doctor", env={"PERCEPTLAB_DATA_DIR": str(lite.folder / "new")})
    assert not (lite.folder / "new").exists()
    with lite.store.db.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '0001'"))
    assert "earlier release" in lite.run("doctor")
    assert not (lite.store.home / "backups").exists()


def test_a_filling_disk(lite, disk):
    disk.free = 500e6
    assert "note     Disk: 0.50 GB" in lite.run("doctor")
    disk.free = 50e6
    assert "problem  Disk: 0.05 GB" in lite.run("doctor", ok=False)


def test_missing_pictures_and_the_fix_that_it_names(lite):
    lite.build(probe(trials=3))
    gone, emptied = sorted(lite.store.images.rglob("*.png"))[:2]
    gone.unlink()
    emptied.write_bytes(b"")
    output = lite.run("doctor", ok=False)
    assert "study is missing 2 of" in output and "perceptlab build FILE" in output
    lite.run("build", lite.folder / "study.toml")
    lite.run("doctor")


def test_a_bad_database_secret_or_setting_does_not_stop_the_other_checks(lite):
    output = lite.run("doctor", env={"PERCEPTLAB_SECRET": "x" * 32, "PERCEPTLAB_PROXIES": "two"}, ok=False)
    assert "secret is not the one" in output and "not 'two'" in output and "2 problems" in output
    (home := lite.folder / "spoilt").mkdir()
    (home / "perceptlab.sqlite").write_text("not a database" * 100)
    output = lite.run("doctor", env={"PERCEPTLAB_DATA_DIR": str(home)}, ok=False)
    assert "restore a backup" in output and "Public address" in output


def test_an_address_that_does_not_lead_here(lite):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        assert "does not answer" in lite.run("doctor", "--url", url, ok=False)
    with closing(Lab(lite.folder / "other")) as other:
        assert "another installation" in lite.run("doctor", "--url", other.host(), ok=False)
    assert "answers 404" in lite.run("doctor", "--url", f"{lite.host()}/lab", ok=False)


@pytest.mark.slow
def test_it_counts_real_proxies(lite):
    upstream = {}
    for count in (0, 1, 2):
        lite.app = create_app(lite.store, count)
        upstream[count] = lite.host()
    none, one, two, trusting, dropping, outer, lost, stripping, moved = free_ports(9)
    sites = {
        none: f"reverse_proxy {upstream[0]}",
        one: f"request_header -*_*\nreverse_proxy {upstream[1]}",
        trusting: f"reverse_proxy {upstream[2]} {{\ntrusted_proxies private_ranges\n}}",
        two: f"request_header -*_*\nreverse_proxy 127.0.0.1:{trusting}",
        dropping: f"reverse_proxy {upstream[2]}",
        outer: f"reverse_proxy 127.0.0.1:{dropping}",
        lost: "respond 502",
        stripping: f"handle_path /lab/* {{\nreverse_proxy {upstream[1]}\n}}",
        moved: "redir * /sign-in",
    }
    with caddy(lite.folder, sites):
        for place, ok, said in [
            (none, False, "Set PERCEPTLAB_PROXIES=1"),
            (one, True, "PERCEPTLAB_PROXIES=1, and a request passed through 1"),
            (two, True, "PERCEPTLAB_PROXIES=2, and a request passed through 2"),
            (outer, False, "trusted_proxies"),
            (lost, False, "read its log"),
            (f"{stripping}/lab", False, f"Set PERCEPTLAB_PUBLIC_URL=http://127.0.0.1:{stripping}/lab"),
            (moved, False, "redirects to /sign-in"),
        ]:
            assert said in lite.run("doctor", "--url", f"http://127.0.0.1:{place}", ok=ok)


def test_https_with_no_forwarded_address_means_a_silent_proxy():
    finding = doctor._proxies("https://127.0.0.1", {"proxies": 0, "forwarded": 0})
    assert finding.level == "problem" and "X-Forwarded-For" in finding.fix
