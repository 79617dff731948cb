"""The stated limits, and malformed input at every participant route."""

import io
import json
import re
import socket
from copy import deepcopy
from urllib.parse import quote, urlencode

import httpx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from server import recruiters
from server.app import create_app
from server.runs import limits
from server.storage.schema import participants
from tests.support.lab import Person, config_of, probe

NASTY = [
    "",
    "\0",
    "\ud800",
    "%",
    "%00",
    "../secret",
    "' OR 1=1--",
    "{{7*7}}",
    "٣",
    "-1",
    "9" * 30,
    "x" * 5000,
]
TEXT = st.sampled_from(NASTY) | st.text(max_size=12)
EDGES = st.sampled_from([0, 1, 2, -1, 2**31, 2**63, 10**400, 1e308, 0.5, float("nan"), float("inf")])
JSON = st.recursive(
    st.none() | st.booleans() | EDGES | TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=5,
)
ANSWERS = {
    "choice": {"value": 0},
    "adjust": {"value": [5, 6]},
    "pick": {"value": [2, 3]},
    "order": {"value": [2, 0, 1]},
    "text": {"value": None, "fields": ["text"]},
}
GOOD_LINKS = {
    "prolific": {"PROLIFIC_PID": "1", "STUDY_ID": "2", "SESSION_ID": "3"},
    "mturk": {"workerId": "1", "assignmentId": "2", "hitId": "3", "turkSubmitTo": "https://www.mturk.com"},
    "sona": {"survey_code": "1"},
    "connect": {"participantId": "1", "assignmentId": "2", "projectId": "3"},
}


def places_in(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places_in(value[key])


def spoil(data, body):
    """A good body with one part replaced or removed, or its bytes cut or changed."""
    body, chance = deepcopy(body), data.draw(st.randoms(use_true_random=True))
    if (way := chance.choice([TEXT, TEXT, EDGES, EDGES, JSON, JSON, "remove", "change", "cut"])) == "remove":
        parent, key = chance.choice(list(places_in(body)))
        del parent[key]
    elif not isinstance(way, str):
        parent, key = chance.choice(list(places_in(body)))
        parent[key] = data.draw(way)
    whole = json.dumps(body).encode()
    if way not in ("change", "cut"):
        return whole
    at = chance.randrange(len(whole))
    return whole[:at] + chance.randbytes(1) + (whole[at + 1 :] if way == "change" else b"")


def state(lab):
    with lab.store.db.read() as connection:
        return connection.execute(participants.select().order_by("id")).all()


def post_spoilt(lab, path, content):
    before, response = state(lab), lab.client.post(path, content=content)
    assert response.status_code < 500, content
    if response.status_code != 200:
        assert response.json()["message"] and state(lab) == before
    return response


@pytest.mark.slow
@pytest.mark.parametrize("widget", ANSWERS)
def test_a_spoilt_batch_is_refused_whole_or_stored(lab, widget):
    lab.build(probe(trials=100, widget=widget, calibrate=True))
    person, statuses = lab.arrive(), set()

    @settings(max_examples=60)
    @given(st.data())
    def check(data):
        person.page, person.seq = f"page{len(pages):08}", 0
        pages.append(at := person.send()["position"])
        answer = ANSWERS[widget] if at > 1 else {"value": {"px_per_mm": 4, "distance_mm": 600}}
        batch = [
            person.event("show", at, note=[1]),
            person.event("answer", at, **answer, rt_ms=9, shown={"width": 1}, at=[0, 1]),
        ]
        body = {"page": person.page, "events": batch, "have": at, "more": False}
        statuses.add(post_spoilt(lab, f"/api/runs/{person.token}", spoil(data, body)).status_code)

    pages = []
    check()
    assert {200, 400} <= statuses
    assert len(lab.export()["events"]) == state(lab)[0].events


def test_a_spoilt_consent_or_example_is_refused_whole_or_taken(lab):
    statuses, bodies = set(), {}
    for route, block, rest in [
        ("join", probe(), {"visit": "visit123", "traits": "screen"}),
        ("examples", probe(examples=1), {"answer": {"value": 0, "fields": [], "rt_ms": 9}}),
    ]:
        lab.build(block, name=route)
        bodies[route] = {"ticket": config_of(lab.client.get(f"/s/{route}").text)["ticket"], **rest}

    @settings(max_examples=150)
    @given(st.sampled_from(list(bodies)), st.data())
    def check(route, data):
        response = post_spoilt(lab, f"/api/studies/{route}/{route}", spoil(data, bodies[route]))
        statuses.add((route, response.status_code))

    check()
    assert {(route, status) for route in bodies for status in (200, 400, 403)} <= statuses


@pytest.mark.parametrize("host", [".", "a..b", "a" * 70])
def test_a_host_that_is_no_name_is_refused(lite, host):
    replies = [lite.client.get(path, headers={"Host": host}) for path in ("/nothing", "/s/study")]
    assert [reply.status_code for reply in replies] == [400, 404]


def test_any_address_method_and_header_gets_an_answer(lab):
    lab.build()
    person, app = lab.arrive(), create_app(lab.store, proxies=1)
    routes = [rule for rule in app.url_map.iter_rules() if not rule.rule.startswith("/admin")]
    good = {"name": "study", "token": person.token, "filename": "player/main.js"}
    names = ["Content-Length", "Content-Type", "Cookie", "Host", "If-Modified-Since", "Range", "User-Agent"]
    names += ["X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto"]
    values = st.sampled_from(["-1", "9" * 30, "[", "a:b:c", "bytes=9-1", "ÿ"]) | st.text(
        "a1:;=,.- %", max_size=9
    )
    before = lab.dump()

    @settings(max_examples=250)
    @given(
        st.sampled_from(routes),
        st.sampled_from(["GET", "GET", "POST", "POST", "HEAD", "PUT", "OPTIONS"]),
        st.none() | TEXT | TEXT.map(lambda text: f"{person.pseudonym}-{text}"),
        st.dictionaries(st.sampled_from(names), values, max_size=2),
    )
    def check(route, method, part, headers):
        def filled(slot):
            return good.get(slot[1], "stock") if part is None else part

        path = re.sub(r"<(?:[^<>]*:)?(\w+)>", filled, route.rule)
        environ = {"PATH_INFO": path.encode("utf-8", "surrogatepass").decode("latin-1")}
        environ |= {f"HTTP_{name.upper().replace('-', '_')}": value for name, value in headers.items()}
        environ |= {key[5:]: value for key, value in environ.items() if key.startswith("HTTP_CONTENT")}
        environ |= {"REQUEST_METHOD": method, "wsgi.url_scheme": "http", "wsgi.input": io.BytesIO(b"{}")}
        statuses = []
        list(
            app({"SERVER_NAME": "localhost", "SERVER_PORT": "80", **environ}, lambda s, _: statuses.append(s))
        )
        assert statuses[0] < "500"

    check()
    assert lab.dump() == before


@pytest.mark.parametrize("recruiter", recruiters.NAMES)
@pytest.mark.slow
def test_any_entry_link_is_refused_or_leads_to_a_run(lab, recruiter):
    lab.build(probe(trials=1), recruiter={"name": recruiter, **recruiters.find(recruiter).starter()})
    good = GOOD_LINKS.get(recruiter, {"id": "1"})
    lab.arrive(urlencode(good)).finish()

    @settings(max_examples=25)
    @given(st.sampled_from([*good, "preview", "pass"]), TEXT)
    def check(name, value):
        query = urlencode({**good, name: value}, quote_via=quote, errors="surrogatepass")
        response = lab.client.get(f"/s/study?{query}")
        if 'id="config"' in response.text:
            response = Person(lab.client, query=query).try_join()
        assert response.status_code < 500

    check()


def nested(levels):
    return {"inner": nested(levels - 1)} if levels else 1


def test_each_limit_lets_the_last_in_and_refuses_the_next(lab, monkeypatch):
    lab.build(probe(widget="text"))
    person = lab.arrive()

    def within_and_past(limit, make, status, error):
        before, seq = lab.dump(), person.seq
        refused = person.post(*make(limit + 1))
        assert (refused.status_code, refused.json()["error"]) == (status, error)
        assert str(limit) in refused.json()["message"] and lab.dump() == before
        person.seq = seq
        assert person.send(*make(limit))["acked"] == person.seq

    def blurs(count):
        return [person.event("blur") for _ in range(count)]

    within_and_past(limits.NESTING, lambda n: [person.event("blur", **nested(n))], 400, "too_deep")
    within_and_past(limits.PAYLOAD_CHARS, lambda n: [person.event("blur", a="x" * (n - 8))], 413, "too_large")
    within_and_past(limits.EVENTS_PER_REQUEST, blurs, 400, "malformed")
    within_and_past(
        1000, lambda n: [person.event("answer", 1, fields=["😀" * n], rt_ms=1)], 400, "bad_answer"
    )
    monkeypatch.setattr(limits, "EVENTS_PER_PARTICIPANT", person.seq + 5)
    within_and_past(person.seq + 5, lambda n: blurs(n - person.seq), 429, "too_many")


def test_a_classroom_gets_in_and_a_flood_from_one_address_does_not(lab, monkeypatch):
    lab.build(probe(trials=1))
    for _ in range(60):
        last = Person(lab.client)
        last.traits = "the same model of laptop"
        assert last.try_join().status_code == 200
    assert limits.ARRIVALS_PER_ADDRESS_HOUR >= 1000
    monkeypatch.setattr(limits, "ARRIVALS_PER_ADDRESS_HOUR", 60)
    assert Person(lab.client).try_join().status_code == 429
    assert last.join().finish().reply["exit"]["code"], "whoever is in may go on"
    elsewhere = httpx.WSGITransport(app=lab.app, remote_addr="127.0.0.9")
    lab.arrive(client=httpx.Client(transport=elsewhere, base_url="http://localhost"))
    with lab.store.db.write() as connection:
        connection.execute(participants.update().values(consented_ms=participants.c.consented_ms - 3_600_001))
    assert Person(lab.client).try_join().status_code == 200


@pytest.mark.slow
def test_a_real_server_refuses_huge_bodies_and_outlasts_stalled_ones(lite):
    lite.build()
    server, person = lite.serve(), lite.arrive()
    path, body = f"/api/runs/{person.token}", json.dumps({"page": person.page}).encode()

    def begin(length):
        connection = socket.create_connection(("127.0.0.1", server.port), 60)
        connection.sendall(f"POST {path} HTTP/1.1\r\nHost: x\r\nContent-Length: {length}\r\n\r\n{{".encode())
        return connection

    with begin(10**12) as huge:
        assert huge.recv(12) == b"HTTP/1.1 413", "refused without waiting for the body"
    stalled = [begin(100) for _ in range(100)]
    with httpx.Client(base_url=server.url, timeout=20) as client:
        assert client.post(path, content=body.ljust(limits.BODY_BYTES)).status_code == 200
        assert client.post(path, content=iter([body.ljust(limits.BODY_BYTES + 1)])).status_code == 413
        for deep in (b"[" * 400_000, b'{"a":' * 100_000):
            content = b'{"events":[{"payload":{"a":' + deep
            assert client.post(path, content=content).json()["error"] == "malformed"
    for connection in stalled:
        connection.close()
