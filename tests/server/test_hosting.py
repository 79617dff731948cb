"""The Caddyfile behind another proxy, and the files for hosting services."""

import re
import shlex
import tomllib

import httpx
import pytest
import yaml
from PIL import Image
from sqlalchemy import select

from perceptlab.commands.serving import serve_command
from server import address
from server.dashboard import access
from server.storage.schema import participants
from tests.support.deployment import Site
from tests.support.members import Member
from tests.support.needs import ROOT
from tests.support.proxies import caddy, free_ports, under


@pytest.mark.slow
def test_two_chained_proxies_keep_each_visitors_address_and_https(lite):
    lite.build()
    site, (port,), visitors = Site(lite), free_ports(1), ["127.0.0.77", "127.0.0.78"]
    del site.replicas[1], site.listed[1]
    site.replicas[0].env[address.PROXIES] = "2"
    # The outer one says that it took the request over HTTPS, as one with a certificate would.
    outer = f"reverse_proxy {site.url} {{\nheader_up X-Forwarded-Proto https\n}}"
    with site.running(), caddy(lite.folder, {port: outer}):
        for visitor in visitors:
            transport = httpx.HTTPTransport(local_address=visitor)
            with httpx.Client(base_url=f"http://127.0.0.1:{port}", transport=transport, timeout=60) as client:
                lite.arrive(client=client, **{"X-Forwarded-For": "203.0.113.9"})
                assert "; Secure" in client.get(access.link_path(lite.store)).headers["Set-Cookie"]
        name = next(lite.store.images.rglob("*.png")).name
        site.replicas[0].kill()
        assert httpx.get(f"{site.url}/lab/vis/i/{name}").status_code == 200, "Caddy serves it under a path"
    with lite.store.db.read() as connection:
        stored = connection.scalars(select(participants.c.address_hash).order_by(participants.c.id)).all()
    assert stored == [lite.store.keys.hash("address", visitor) for visitor in visitors]


def test_the_fly_file_keeps_the_data_on_its_volume_and_the_machine_running():
    fly = tomllib.loads((ROOT / "fly.toml").read_text())
    env, service = fly["env"], fly["http_service"]
    assert env["PERCEPTLAB_DATA_DIR"].startswith(fly["mounts"]["destination"] + "/")
    assert address.tidy(env[address.PUBLIC_URL], "") == f"https://{fly['app']}.fly.dev"
    assert int(env["PORT"]) == service["internal_port"] and service["auto_stop_machines"] == "off"
    assert [check["path"] for check in service["checks"]] == ["/healthz"]


def test_the_render_file_keeps_the_data_on_its_disk_and_runs_real_commands():
    (service,) = yaml.safe_load((ROOT / "render.yaml").read_text())["services"]
    env = {one["key"]: one.get("value") or one["fromService"] for one in service["envVars"]}
    assert env["PERCEPTLAB_DATA_DIR"].startswith(service["disk"]["mountPath"] + "/")
    assert env[address.PUBLIC_URL]["name"] == service["name"]
    assert (service["healthCheckPath"], service["autoDeployTrigger"]) == ("/healthz", "off")
    given = serve_command.make_context("serve", shlex.split(service["startCommand"])[2:]).params
    assert given["host"] == "0.0.0.0" and given["no_links"]
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert set(re.search(r"\[(.*)\]", service["buildCommand"])[1].split(",")) <= set(extras)


@pytest.mark.slow
def test_a_study_is_pushed_and_pulled_through_a_proxy_under_a_path(lite):
    (port,), laptop = free_ports(1), {"PERCEPTLAB_DATA_DIR": str(lite.folder / "laptop")}
    public, laptop["PERCEPTLAB_TOKEN"] = f"http://127.0.0.1:{port}/lab/vis", Member(lite, "ada").token
    server = lite.serve(env={address.PUBLIC_URL: public, address.PROXIES: "1"})
    settings = {"folder": "charts", "table": "charts.csv", "response": "point"}
    block = {"experiment": "images", "settings": settings, "wording": {"prompt": "What do you see?"}}
    file = lite.write(block, name="mine")
    (lite.folder / "charts").mkdir()
    Image.new("RGB", (600, 400), "teal").save(lite.folder / "charts" / "one.png")
    (lite.folder / "charts.csv").write_text("image\none.png\n")
    with caddy(lite.folder, {port: under("/lab/vis", server.url, strips=True)}):
        assert f"{public}/s/mine" in lite.run("push", file, "--to", public, env=laptop)
        with httpx.Client(base_url=public, timeout=60) as client:
            person = lite.arrive(name="mine", client=client)
        lite.run("pull", "mine", "--from", public, "--out", lite.folder / "pulled", env=laptop)
    assert person.pseudonym in (lite.folder / "pulled" / "participants.csv").read_text()
