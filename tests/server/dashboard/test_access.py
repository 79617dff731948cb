import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from server.accounts import credentials
from server.dashboard import access
from server.storage.schema import now_ms
from tests.support.lab import probe
from tests.support.researcher import PASSWORD, Researcher


@pytest.fixture
def later(monkeypatch):
    def move(minutes):
        for module in (access, credentials):
            monkeypatch.setattr(module, "now_ms", lambda: now_ms() + minutes * 60_000)

    return move


@pytest.fixture
def cheap_hash(monkeypatch):
    monkeypatch.setattr(access, "_METHOD", "pbkdf2:sha256:1000")


def admin_routes(lab, name, pseudonym):
    """(method, path) of every route under /admin."""
    values = {"name": name, "pseudonym": pseudonym, "int:number": "0"}
    rules = [rule for rule in lab.app.url_map.iter_rules() if rule.rule.startswith("/admin")]
    assert len(rules) > 15
    for rule in rules:
        for method in sorted(rule.methods):
            yield method, re.sub("<(.*?)>", lambda found: values.get(found[1], "1"), rule.rule)


def test_every_form_needs_this_browsers_token(lite):
    lite.build(probe(trials=1))
    person, researcher = lite.arrive().finish(), Researcher(lite).enter()
    foreign = re.search('csrf_token" value="(.*?)"', Researcher(lite).get("").text)[1]
    before = lite.dump()
    paths = [path for method, path in admin_routes(lite, "study", person.pseudonym) if method == "POST"]
    assert len(paths) >= 6
    for path in paths:
        for token in ({}, {"csrf_token": foreign}, {"csrf_token": "é\0"}):
            response = researcher.client.post(path, data={"state": "closed", "reason": "none", **token})
            assert response.status_code == 400 and "Nothing was changed" in response.text
    assert lite.dump() == before


def test_there_is_no_default_password(lite, cheap_hash):
    researcher = Researcher(lite)
    for guess in ("", "admin", "perceptlab"):
        assert researcher.post("sign-in", password=guess).status_code == 403
    assert not researcher.signed_in


@pytest.mark.slow
def test_a_password_is_hashed_and_signs_in_however_its_accents_are_composed(lite):
    lite.build()
    lite.run("password", "--stdin", input="\ufeffun cafe\u0301 tre\u0300s fort\r\n".encode("utf-16-le"))
    assert "fort" not in repr(lite.dump()) and "pbkdf2:sha256:1000000$" in repr(lite.dump())
    response = Researcher(lite).post("sign-in?next=/admin/studies/study/cells", password="un café très fort")
    assert response.url.path == "/admin/studies/study/cells"


def test_bad_passwords_are_refused(lite):
    for typed, said in (
        (b"short\n", "has 5 characters"),
        (b"x" * 5000, "12 to 200"),
        (b"caf\xe9" * 4, "UTF-8"),
    ):
        assert said in lite.run("password", "--stdin", input=typed, ok=False)
    assert not access.has_password(lite.store)


def test_a_new_password_and_signing_out_end_the_sign_in_everywhere(lab, cheap_hash):
    first, copy = Researcher(lab).enter(), Researcher(lab, own_instance=True)
    unused = access.link_path(lab.store)
    copy.client.cookies.update(first.client.cookies)
    assert copy.signed_in
    first.post("sign-out")
    assert not first.signed_in and not copy.signed_in
    first.enter()
    lab.run("password", input=f"{PASSWORD}\n{PASSWORD}\n")
    assert not first.signed_in and first.client.get(unused).status_code == 403


def test_wrong_passwords_are_limited_across_instances(lab, later, cheap_hash):
    access.set_password(lab.store, PASSWORD)
    with ThreadPoolExecutor(8) as pool:
        tried = pool.map(
            lambda one: one.post("sign-in", password="wrong"), [Researcher(lab) for _ in range(8)]
        )
        assert sorted(response.status_code for response in tried) == [403] * 5 + [429] * 3
    assert Researcher(lab, own_instance=True).post("sign-in", password=PASSWORD).status_code == 429
    assert "127.0.0.1" not in repr(lab.dump())
    assert Researcher(lab).enter().signed_in
    assert Researcher(lab, "192.0.2.1").post("sign-in", password=PASSWORD).status_code == 200
    later(access.ATTEMPT_MINUTES + 1)
    assert Researcher(lab).post("sign-in", password=PASSWORD).status_code == 200


def test_wrong_passwords_are_limited_over_all_addresses(lite, monkeypatch, cheap_hash):
    monkeypatch.setattr(access, "ATTEMPTS_IN_ALL", 2)
    tried = [Researcher(lite, f"192.0.2.{n}").post("sign-in", password="wrong") for n in range(3)]
    assert [response.status_code for response in tried] == [403, 403, 429]


def test_a_link_signs_one_browser_in_and_both_lapse(lab, later):
    lab.build()
    link, stale = (lab.run("password", "--link", "--url", "http://localhost/").strip() for _ in range(2))
    assert link.rpartition("=")[2] not in repr(lab.dump())
    browsers = [Researcher(lab) for _ in range(4)]
    browsers[0].client.head(link)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda one: one.client.get(link), browsers))
    (winner,) = [one for one in browsers if one.signed_in]
    later(credentials.LINK_MINUTES + 1)
    assert Researcher(lab).client.get(stale).status_code == 403 and winner.signed_in
    later(credentials.SIGNED_IN_HOURS * 60 + 1)
    assert not winner.signed_in


def test_signing_in_leads_nowhere_but_the_dashboard(lite):
    researcher = Researcher(lite).enter()
    for wanted in ("//example.org/admin/", "http://example.org", "/administrator", "/admin/\r\nX: y"):
        response = researcher.client.get("/admin/sign-in", params={"next": wanted}, follow_redirects=False)
        assert response.headers["Location"] == "/admin/"


def test_the_cookie_is_the_dashboards_alone(lite):
    lite.build(probe(trials=1))
    researcher, seen = Researcher(lite), []
    entered = researcher.client.get(f"https://localhost{access.link_path(lite.store)}")
    cookie = entered.history[0].headers["Set-Cookie"].split("; ")
    assert {"Secure", "HttpOnly", "Path=/admin", "SameSite=Lax"} <= set(cookie)
    policy = entered.headers["Content-Security-Policy"]
    assert "unsafe" not in policy and "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
    researcher.client.event_hooks = {"response": [seen.append]}
    person = lite.arrive(client=researcher.client, Cookie=cookie[0]).finish()
    for path in (f"/r/{person.token}", "/healthz", "/s/absent", "/static/admin/admin.css"):
        researcher.client.get(path, headers={"Cookie": cookie[0]})
    assert len(seen) >= 8 and not any("Set-Cookie" in response.headers for response in seen)
