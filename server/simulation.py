"""Simulated participants. They call the API as the player does, and read right answers from the database."""

import math
import secrets
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import httpx
from sqlalchemy import select

from experiments.core.interface import Simulant, seeded
from experiments.core.plain import plain
from experiments.core.trial import Calibration, Trial
from experiments.core.widget import Answer
from experiments.study.flow import Step, step_from_json
from experiments.study.misses import too_slow
from experiments.study.simulated import Participant, assumptions_of
from server.address import server_of
from server.app import create_app
from server.errors import SetupError
from server.runs import assignment, examples
from server.runs.tickets import Ticket, read_ticket
from server.storage.schema import participants, steps
from server.storage.store import Store
from server.storage.versions import Version
from server.studies import history, lookup

ATTEMPTS = 200
"""How many simulated arrivals may fail to fill one place before the simulation gives up."""


@dataclass(frozen=True)
class Options:
    seed: int = 0
    think_ms: float = 0
    dropout: float = 0
    """The share of arrivals who stop part-way. Others take their places."""
    patience_s: float = 30
    """How long a request is retried."""


def client_for(store: Store, url: str | None) -> httpx.Client:
    """A client for the server at `url`, or for an app in this process."""
    if url is None:
        return httpx.Client(transport=httpx.WSGITransport(app=create_app(store)), base_url="http://local")
    if not url.startswith(("http://", "https://")):
        raise SetupError(f"--url is the server's address, such as http://127.0.0.1:8000, not '{url}'.")
    limits = httpx.Limits(max_connections=None, max_keepalive_connections=None)
    return httpx.Client(base_url=server_of(url), timeout=20, limits=limits)


def simulate(
    store: Store,
    name: str,
    count: int,
    client: httpx.Client,
    options: Options = Options(),
    concurrency: int = 1,
    on_done: Callable[[], None] = lambda: None,
) -> Counter[str]:
    """Run `count` participants to the end of the study. Returns how many arrivals ended in each way."""
    with store.db.read() as connection:
        study = lookup.require(connection, name)
        version = store.versions.load(connection, study.version_id)
        version.study.plan = history.plan_of(connection, study)
        theirs = (participants.c.study_id == study.id, participants.c.kind == "simulated")
        # Counting on from earlier simulations makes a second run add new people, not copies of the first.
        earlier = len(connection.execute(select(participants.c.id).where(*theirs)).all())
    assumptions_of(version.study)  # once, before the threads ask
    endings: list[str] = []
    stop = threading.Event()

    def fill(place: int) -> None:
        for attempt in range(ATTEMPTS):
            seed = int(seeded(options.seed, earlier + place, attempt).integers(2**48))
            ticket = Ticket(name, version.id, study.recruiter_name, kind="simulated", nonce=str(seed))
            who = Simulant(seed, version.study.procedure.seed)
            ending = Visitor(store, study, version, client, options, who, stop).take_part(ticket)
            endings.append(ending)
            if ending in ("finished", "screened_out"):
                return on_done()
        raise SetupError(
            f"{ATTEMPTS} simulated arrivals in a row did not get through. Check [blocks.observer]."
        )

    with ThreadPoolExecutor(concurrency) as pool:
        try:
            list(pool.map(fill, range(count)))
        finally:
            stop.set()
    return Counter(endings)


@dataclass
class Visitor:
    """One simulated participant."""

    store: Store
    study: lookup.Registered
    version: Version
    client: httpx.Client
    options: Options
    who: Simulant
    stop: threading.Event

    def __post_init__(self) -> None:
        self.page, self.seq = secrets.token_hex(8), 0
        self.clock = time.time() * 1000  # advanced by the observer's response times, as a browser's would be

    def take_part(self, ticket: Ticket) -> str:
        note = self._pass_examples(ticket)
        if note is None:
            return "failed_examples"
        joining = {
            "ticket": note,
            "visit": secrets.token_hex(16),
            "traits": f"simulated {secrets.token_hex(8)}",
        }
        token = self._post(f"/api/studies/{self.study.name}/join", joining)["token"]
        theirs = participants.c.pseudonym == self.store.keys.pseudonym_of(token)
        with self.store.db.read() as connection:
            cell, seed = connection.execute(
                select(participants.c.cell, participants.c.seed).where(theirs)
            ).one()
        observe = Participant(self.version.study, cell, seed, self.who).observe
        chance, leaves_at = seeded(self.who.seed, "dropout"), math.inf
        if chance.random() < self.options.dropout:
            leaves_at = chance.uniform(0, 1 - 1 / sum(self.version.flow.sizes))
        batch, have, planned = [self._event("load", None, {})], 0, dict[int, Step]()
        time_left = 0.0
        while True:
            reply = self._post(f"/api/runs/{token}", {"page": self.page, "events": batch, "have": have})
            if "ending" in reply:
                return str(reply["ending"])
            position = reply["position"]
            have = max([have, *(step["position"] for step in reply.get("steps", ()))])
            if position not in planned:
                coming = select(steps.c.position, steps.c.spec).join(participants).where(theirs)
                with self.store.db.read() as connection:
                    rows = connection.execute(coming.where(steps.c.position.between(position, have))).all()
                planned = {row.position: step_from_json(row.spec) for row in rows}
            step = planned[position]
            if step.progress >= leaves_at:
                self._let_time_pass(theirs, seen_ms=assignment.active_since(self.study) - 1)
                return "dropped_out"
            payload = self._answer(step.item, partial(observe, step.block))
            time_left = step.seconds * 1000 if step.seconds else time_left - payload["rt_ms"]
            if step.timed and time_left < 0:
                self._let_time_pass(theirs, deadline_ms=round(time.time() * 1000))
                batch = [self._event("timeout", position, {})]
            else:
                batch = self._events(position, step, payload)
            self.stop.wait(self.options.think_ms / 1000)

    def _let_time_pass(self, theirs: Any, **times: int) -> None:
        """Set a participant's stored times as if the inactivity timeout or a time limit had passed."""
        with self.store.db.write() as connection:
            connection.execute(participants.update().where(theirs).values(**times))

    def _pass_examples(self, ticket: Ticket) -> str | None:
        keys = self.store.keys
        note = ticket.sign(keys)
        while current := examples.pending(self.version, ticket, keys):
            block, found = current
            observe = partial(self.version.study.experiments[block].observe, who=self.who)
            answer = self._answer(found.trials[ticket.asked], observe)
            reply = self._post(f"/api/studies/{self.study.name}/examples", {"ticket": note, "answer": answer})
            if reply.get("outcome") == "failed":
                return None
            note = reply["ticket"]
            ticket = read_ticket(keys, note, self.study.name)
        return note

    def _answer(self, item: object, observe: Callable[[Trial], Answer]) -> dict[str, Any]:
        if not isinstance(item, Trial):
            value = {"px_per_mm": 3.8, "distance_mm": 600.0} if isinstance(item, Calibration) else None
            return {"value": value, "rt_ms": 4000.0}
        answer = observe(item)
        if too_slow(item, answer.rt_ms):
            return {"value": None, "timed_out": True, "rt_ms": item.time_limit_ms}
        return dict(plain({**item.response.encode(answer), "rt_ms": round(float(answer.rt_ms), 1)}))

    def _events(self, position: int, step: Step, payload: dict[str, Any]) -> list[dict[str, Any]]:
        clicks = []
        if isinstance(step.item, Trial) and "timed_out" not in payload:
            clicks = step.item.response.clicks(payload["value"])[:150]
        batch = [self._event("show", position, {})]
        for kind, details in [*clicks, ("answer", payload)]:
            self.clock += payload["rt_ms"] / (len(clicks) + 1)
            batch.append(self._event(kind, position, details))
        return batch

    def _event(self, kind: str, position: int | None, payload: dict[str, Any]) -> dict[str, Any]:
        self.seq += 1
        return {"seq": self.seq, "kind": kind, "position": position, "time": self.clock, "payload": payload}

    def _post(self, path: str, body: dict[str, Any]) -> Any:
        """Send until the server has taken or refused it, as the player does."""
        give_up, pause = time.monotonic() + self.options.patience_s, 0.05
        while not self.stop.is_set():
            try:
                response = self.client.post(path, json=body)
            except httpx.TransportError as error:
                problem = str(error) or type(error).__name__
            else:
                if response.status_code == 200:
                    return response.json()
                problem = f"status {response.status_code}: {response.text[:200].strip()}"
                refused = f"The server refused a simulated participant, {problem}."
                if response.status_code in (403, 404):
                    raise SetupError(f"{refused} Does the server use this data directory?")
                if response.status_code < 500:
                    raise SetupError(refused)
            if time.monotonic() > give_up:
                raise SetupError(
                    f"No good answer from {self.client.base_url} in {self.options.patience_s:g} s: {problem}"
                )
            self.stop.wait(pause)
            pause = min(pause * 2, 2)
        raise SetupError("The simulation was stopped.")
