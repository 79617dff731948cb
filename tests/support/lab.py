"""An installation for one test: its store, its commands, its servers and people who use its API."""

import csv
import json
import logging
import os
import re
import secrets
import signal
import socket
import subprocess
import sys
import threading
import time
from functools import cache, cached_property
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import tomlkit
from click.testing import CliRunner
from jinja2 import BytecodeCache
from werkzeug.serving import make_server
from werkzeug.test import run_wsgi_app

from perceptlab.cli import cli
from server.app import create_app
from server.simulation import Options, client_for, simulate
from server.storage.schema import installation, metadata, participants
from server.storage.store import DATABASE_FILE, Store, open_database
from server.studies.building import build
from server.studies.checking import load_study
from tests.support.needs import ROOT

PROBE = str(ROOT / "tests" / "support" / "probe.py")


def probe(**settings):
    """A block of the probe design."""
    return {"experiment": PROBE, "settings": settings}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def config_of(html):
    return json.loads(re.search(r'id="config">(.*?)</script>', html, re.S)[1])


@cache
def empty_database():
    """The bytes of a newly migrated SQLite file. Migrating takes longer than most tests do."""
    with TemporaryDirectory() as home:
        open_database(Path(home)).close()
        return Path(home, DATABASE_FILE).read_bytes()


class CompiledTemplates(BytecodeCache):
    """Lets the apps of all tests in a process share the templates that one of them has compiled."""

    def __init__(self):
        self.code = {}

    def load_bytecode(self, bucket):
        bucket.code = self.code.get((bucket.key, bucket.checksum))

    def dump_bytecode(self, bucket):
        self.code[bucket.key, bucket.checksum] = bucket.code


TEMPLATES = CompiledTemplates()


class Lab:
    def __init__(self, folder, database_url=None):
        self.folder, self.servers, self._hosts, self._exports = folder, [], [], count()
        self.env = {
            "PERCEPTLAB_DATA_DIR": str(folder / "data"),
            "PERCEPTLAB_DATABASE_URL": database_url or "",
            "PERCEPTLAB_SECRET": "",
        }
        home = folder / "data"
        if not (database_url or home.exists()):
            home.mkdir(mode=0o700, parents=True)
            (home / DATABASE_FILE).write_bytes(empty_database())
        self.store = Store(home, database_url)

    @cached_property
    def app(self):
        app = create_app(self.store, proxies=0)
        app.jinja_env.bytecode_cache = TEMPLATES
        return app

    @cached_property
    def client(self):
        """An httpx client for the app in this process."""
        return httpx.Client(transport=httpx.WSGITransport(app=self.app), base_url="http://localhost")

    def overhear(self):
        """A list that gains the path and the reply of each request. Flask's hooks miss those that skip it."""
        heard, inner = [], self.app.wsgi_app

        def listening(environ, start):
            path = environ["PATH_INFO"]
            body, status, headers = run_wsgi_app(inner, environ, buffered=True)
            heard.append((path, whole := b"".join(body)))
            start(status, list(headers))
            return [whole]

        self.app.wsgi_app = listening
        return heard

    def write(self, *blocks, name="study", **keys):
        file = self.folder / f"{name}.toml"
        file.write_text(tomlkit.dumps({**keys, "blocks": list(blocks) or [probe()]}), encoding="utf-8")
        return file

    def build(self, *blocks, name="study", **keys):
        """Build a study of `blocks` (by default ten probe trials) with the study-file `keys`."""
        return build(self.store, load_study(self.write(*blocks, name=name, **keys)))

    def run(self, *arguments, ok=True, env=None, **options):
        """Run a command in this process, and return its output."""
        environment = {**self.env, **(env or {})}
        result = CliRunner().invoke(
            cli, list(map(str, arguments)), env=environment, catch_exceptions=False, **options
        )
        assert (result.exit_code == 0) == ok, result.output
        return result.output

    def simulate(self, people, name="study", **options):
        with client_for(self.store, None) as client:
            return simulate(self.store, name, people, client, Options(**options))

    def export(self, *flags, name="study"):
        """Each CSV table of an export, as a list of rows."""
        out = self.folder / f"export-{next(self._exports)}"
        self.run("export", name, "--out", out, *flags)
        tables = {}
        for file in out.glob("*.csv"):
            with file.open(encoding="utf-8", newline="") as opened:
                tables[file.stem] = list(csv.DictReader(opened))
        return tables

    def dump(self):
        """Every row of the database, to show that something changed nothing."""
        with self.store.db.snapshot() as connection:
            return {
                table.name: connection.execute(table.select().order_by(*table.primary_key)).all()
                for table in metadata.sorted_tables
            }

    def arrive(self, query="", name="study", client=None, **headers):
        """Someone who has opened the link and consented."""
        return Person(client or self.client, name, query, headers).join()

    def abandon(self, person):
        """Make someone's last click a day old."""
        theirs = participants.c.pseudonym == person.pseudonym
        with self.store.db.write() as connection:
            connection.execute(
                participants.update().where(theirs).values(seen_ms=participants.c.seen_ms - 86_400_000)
            )

    def upgrade(self):
        """Run the upgrade step, as the first start on an earlier release's data does."""
        with self.store.db.write() as connection:
            connection.execute(installation.insert().values(key="upgrade", value="rows"))
        Store(self.store.home, self.env["PERCEPTLAB_DATABASE_URL"] or None).db.close()
        self.store.versions._kept.clear()

    def serve(self, *arguments, env=None):
        """A real `perceptlab serve` on loopback. It is stopped when the test ends."""
        self.servers.append(server := Server(self, arguments, env or {}))
        return server.start()

    def host(self):
        """The URL of this process's app on loopback, which starts sooner than a real server."""
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self._hosts.append(host := make_server("127.0.0.1", 0, self.app, threaded=True))
        threading.Thread(target=host.serve_forever, args=(0.02,), daemon=True).start()
        return f"http://127.0.0.1:{host.port}"

    def close(self):
        for host in self._hosts:
            host.shutdown()
        for server in self.servers:
            server.kill()
        self.store.db.close()


class Server:
    def __init__(self, lab, arguments, env, program=(sys.executable, "-m", "perceptlab"), folder=ROOT):
        self.port, self.process, self.folder = free_port(), None, folder
        self.url, self.log = f"http://127.0.0.1:{self.port}", lab.folder / f"server-{self.port}.log"
        self.command = [*program, "serve", "--port", str(self.port), *arguments]
        self.env = {**os.environ, **lab.env, **env}

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, env=self.env, cwd=self.folder, stdout=log, stderr=log, start_new_session=True
            )
        for _ in range(4800):
            assert self.process.poll() is None, self.log.read_text()
            try:
                with socket.create_connection(("127.0.0.1", self.port), 1):
                    pass
                self.get("/healthz")
                return self
            except (OSError, httpx.TransportError):
                time.sleep(0.05)
        raise AssertionError(f"the server did not start:\n{self.log.read_text()}")

    def get(self, path):
        return httpx.get(self.url + path, timeout=60)

    def kill(self):
        """SIGKILL the server and its workers."""
        if self.process and self.process.returncode is None:
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
            for _ in range(200):  # the workers let go of the port a moment later
                try:
                    socket.create_connection(("127.0.0.1", self.port), 1).close()
                except OSError:
                    return
                time.sleep(0.01)


class Person:
    """A participant who uses the API directly, one page load at a time."""

    def __init__(self, client, name="study", query="", headers=None):
        self.client, self.name, self.query, self.headers = client, name, query, headers or {}
        self.visit, self.traits, self.token = secrets.token_hex(8), secrets.token_hex(8), None
        self.new_page()

    def new_page(self):
        self.page, self.seq, self.steps, self.reply = secrets.token_hex(8), 0, {}, {}

    @property
    def pseudonym(self):
        return self.token.partition("-")[0]

    def try_join(self):
        """The response to giving consent, or to the link if that leads elsewhere."""
        entry = self.client.get(f"/s/{self.name}?{self.query}", headers=self.headers)
        if entry.status_code != 200:
            return entry
        self.config = config_of(entry.text)
        body = {"ticket": self.config["ticket"], "visit": self.visit, "traits": self.traits}
        return self.client.post(f"/api/studies/{self.name}/join", json=body, headers=self.headers)

    def join(self):
        response = self.try_join()
        assert response.status_code in (200, 302), response.text
        self.token = response.headers.get("Location", "").rpartition("/")[2] or response.json()["token"]
        self.send(self.event("load"))
        return self

    def event(self, kind, position=None, **payload):
        self.seq += 1
        now = time.time() * 1000
        return {"seq": self.seq, "kind": kind, "position": position, "time": now, "payload": payload}

    def post(self, *events, **body):
        body = {"page": self.page, "events": events, "have": max(self.steps, default=0), **body}
        return self.client.post(f"/api/runs/{self.token}", json=body)

    def send(self, *events):
        response = self.post(*events)
        assert response.status_code == 200, response.text
        self.reply = response.json()
        self.steps.update({step["position"]: step for step in self.reply.get("steps", ())})
        return self.reply

    def answer(self, value=0, rt_ms=900, **payload):
        """Show and answer the current step. The default suits a choice, and a page needs no value."""
        at = self.reply["position"]
        value = value if self.steps[at]["kind"] == "trial" or isinstance(value, dict) else None
        return self.send(
            self.event("show", at), self.event("answer", at, value=value, rt_ms=rt_ms, **payload)
        )

    def finish(self, value=0, **payload):
        while "ending" not in self.reply:
            self.answer(value, **payload)
        return self
