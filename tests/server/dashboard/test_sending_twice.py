"""Every form, sent twice in each way that a browser does it. A new route needs a case here."""

import copy
import html
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import httpx
import pytest

from server.accounts import directory, receipts
from server.accounts.researcher import at_the_shell
from server.app import create_app
from server.dashboard import access, forms, summaries
from server.storage.store import Store
from server.uploads import records, running
from tests.server.uploads.zips import toml, zipped
from tests.support.lab import probe
from tests.support.members import Member
from tests.support.researcher import PASSWORD, Researcher

NEW = {"password": "another long password", "again": "another long password"}
ZIP = zipped({"s.toml": toml()})
STUDY = "studies/study"


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    """Hashes are cheap, no summary is made, and a build only says that it is done."""

    def build(_store, upload):
        record = upload.saved()
        record.state, record.lines = "built", [*record.lines, "built"]
        with (upload.folder / "builds").open("a") as log:
            log.write("x")
        upload.save(record)

    monkeypatch.setattr(access, "_METHOD", "pbkdf2:sha256:1000")
    monkeypatch.setattr(summaries, "latest", lambda *_: summaries.Summary({}, 1, True))
    monkeypatch.setattr(running, "_build", build)


@dataclass
class Form:
    browser: Researcher
    path: str
    fields: dict = field(default_factory=dict)
    recorded: int = 1
    """How many entries it adds to the record of activity."""
    files: dict | None = None
    signed_in: bool = True

    def opened(self):
        """The fields as a page that is opened now would send them."""
        return {"csrf_token": self.browser.form_token(), **self.fields}

    def send(self, body, client=None):
        return (client or self.browser.client).post(f"/admin/{self.path}", data=body, files=self.files)


def admin(lab):
    Member(lab, "ada")
    return Researcher(lab).enter()


def owner(lab):
    lab.build(probe(trials=1))
    Member(lab, "bo", {"study": "owner"})
    return Member(lab, "ada", {"study": "owner"})


def with_password(lab):
    access.set_password(lab.store, PASSWORD)
    return Researcher(lab)


def lapsed(lab):
    """A browser whose cookie is from a sign-in that has ended."""
    browser = Researcher(lab).enter()
    access.set_password(lab.store, PASSWORD)
    return browser


def about_someone(lab, deed, **fields):
    browser = owner(lab)
    path = f"{STUDY}/participants/{lab.arrive().pseudonym}"
    if deed == "reinstate":
        browser.post(f"{path}/exclude", reason="Asleep")
    return Form(browser, f"{path}/{deed}", fields)


def revoking(lab):
    ada = Member(lab, "ada")
    return Form(ada, re.search(r'action="/admin/(account/tokens/\d+/revoke)', ada.get("account").text)[1])


def about_an_upload(lab, state, ending, fields, files=None):
    ada = Member(lab, "ada")
    upload = running.begin(lab.store, ada.person, "s.zip", "", len(ZIP))
    upload.save(records.Record("s.zip", "", ada.person, 1, state, len(ZIP), asked="this"))
    return Form(ada, f"uploads/{upload.key}{ending}", fields, 0, files)


def invitation(lab):
    return f"join?key={directory.invite(lab.store, at_the_shell(), 'ada')[1]}"


ARCHIVE = {"archive": ("s.zip", ZIP)}
CASES = {
    "gate.sign_in": lambda lab: Form(with_password(lab), "sign-in", {"password": PASSWORD}, 0),
    "gate.sign_in, again": lambda lab: Form(lapsed(lab), "sign-in", {"password": PASSWORD}, 0),
    "gate.sign_out": lambda lab: Form(admin(lab), "sign-out", recorded=0, signed_in=False),
    "account.join": lambda lab: Form(Researcher(lab), invitation(lab), NEW),
    "account.change_password": lambda lab: Form(
        with_password(lab).enter(), "account/password", {"current": PASSWORD, **NEW}
    ),
    "account.change_password, the first": lambda lab: Form(admin(lab), "account/password", NEW),
    "account.make_token": lambda lab: Form(admin(lab), "account/tokens", {"label": "desk"}),
    "account.revoke_token": revoking,
    "accounts.invite": lambda lab: Form(admin(lab), "accounts/invite", {"account": "bo"}),
    "accounts.reset": lambda lab: Form(admin(lab), "accounts/reset", {"account": "ada"}),
    "accounts.remove": lambda lab: Form(admin(lab), "accounts/remove", {"account": "ada"}),
    "accounts.set_administrator": lambda lab: Form(
        admin(lab), "accounts/administrator", {"account": "ada", "administrator": "yes"}
    ),
    "sharing.change": lambda lab: Form(owner(lab), f"{STUDY}/access", {"account": "bo", "role": "viewer"}),
    "sharing.change, leaving": lambda lab: Form(
        owner(lab), f"{STUDY}/access", {"account": "ada", "role": "none"}
    ),
    "study.set_state": lambda lab: Form(owner(lab), f"{STUDY}/state", {"state": "paused"}),
    "people.find": lambda lab: Form(owner(lab), f"{STUDY}/find", {"who": lab.arrive().pseudonym}, 0),
    "people.exclude": lambda lab: about_someone(lab, "exclude", reason="Asleep"),
    "people.reinstate": lambda lab: about_someone(lab, "reinstate"),
    "uploads.receive": lambda lab: Form(admin(lab), "uploads", recorded=0, files=ARCHIVE),
    "uploads.receive_more": lambda lab: about_an_upload(lab, "arriving", "", {"offset": 0}, ARCHIVE),
    "uploads.proceed": lambda lab: about_an_upload(lab, "asking", "/proceed", {"agreed": "this"}),
    "uploads.discard": lambda lab: about_an_upload(lab, "asking", "/discard", {}),
}


def twin(browser, app=None):
    """A client with the cookie that the browser has now, which is what it keeps if it drops a reply."""
    transport = httpx.WSGITransport(app=app or browser.lab.app)
    client = httpx.Client(transport=transport, base_url="http://localhost", follow_redirects=True)
    for cookie in browser.client.cookies.jar:
        client.cookies.jar.set_cookie(copy.copy(cookie))
    return client


def secret_in(response):
    found = re.search('id="(?:invitation|token)">(.*?)<', response.text)
    return found and html.unescape(found[1])


def opens(lab, secret):
    if secret.startswith("http"):
        return Researcher(lab).client.get(secret).status_code == 200
    reply = lab.client.get("/admin/studies/absent/export.zip", headers={"Authorization": f"Bearer {secret}"})
    return reply.json()["error"] == "no_study"


def builds(lab):
    """How often each upload was built, once none is at work."""
    folders = [one.parent for one in lab.store.home.glob("uploads/*/record.json")]
    for folder in folders:
        with records.Upload(folder).lock().acquire(30):
            pass
    return [len((one / "builds").read_text()) if (one / "builds").exists() else 0 for one in folders]


def check(lab, name, form, replies, client, entries_before):
    assert [reply.status_code for reply in replies] == [200, 200], replies[-1].text
    assert replies[0].url == replies[1].url
    assert len(lab.dump()["activity"]) == entries_before + form.recorded
    assert (client.get("/admin/").url.path == "/admin/") == form.signed_in
    assert builds(lab) == ([int("discard" not in name)] if name.startswith("uploads") else [])
    first, second = map(secret_in, replies)
    assert first == second and bool(first) == name.endswith(("invite", "reset", "make_token"))
    if first:
        seen = [repr(lab.dump()), *(f"{r.url} {r.headers}" for one in replies for r in (*one.history, one))]
        assert opens(lab, first) and first[-40:] not in " ".join(seen)


def test_every_route_that_takes_a_form_has_a_case(lite):
    posted = {rule.endpoint for rule in lite.app.url_map.iter_rules() if "POST" in rule.methods}
    assert {one.removeprefix("admin.") for one in posted if one.startswith("admin.")} == {
        name.partition(",")[0] for name in CASES
    }


@pytest.mark.parametrize(
    "way", ["reload", *(pytest.param(way, marks=pytest.mark.slow) for way in ("dropped reply", "second tab"))]
)
@pytest.mark.parametrize("name", CASES)
def test_the_second_sending_succeeds_and_does_nothing_more(lite, name, way):
    form = CASES[name](lite)
    body, other_tab, before = form.opened(), form.opened(), len(lite.dump()["activity"])
    client = twin(form.browser) if way == "dropped reply" else form.browser.client
    replies = [form.send(body), form.send(other_tab if way == "second tab" else body, client)]
    check(lite, name, form, replies, client, before)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_two_workers_that_get_one_form_at_once_carry_it_out_once(lab, name):
    form = CASES[name](lab)
    other = Store(lab.store.home, lab.env["PERCEPTLAB_DATABASE_URL"] or None)
    body, before, start = form.opened(), len(lab.dump()["activity"]), threading.Barrier(2)
    clients = [twin(form.browser), twin(form.browser, create_app(other, proxies=0))]

    def send(client):
        start.wait()
        return form.send(body, client)

    with ThreadPoolExecutor(2) as pool:
        replies = list(pool.map(send, clients))
    for client in clients:
        check(lab, name, form, replies, client, before)
    other.db.close()


def test_a_fresh_page_can_do_the_same_again_and_an_old_one_cannot_undo_what_followed(lite, monkeypatch):
    form = CASES["accounts.reset"](lite)
    old = form.opened()
    first, second = secret_in(form.send(old)), secret_in(form.send(form.opened()))
    assert not opens(lite, first) and opens(lite, second)
    ada = Researcher(lite)
    ada.post(second.partition("/admin/")[2], **NEW)
    monkeypatch.setattr(forms, "NEWS_S", 0)
    late = form.send(old)
    assert forms.SENT_BEFORE in late.text and not secret_in(late) and ada.signed_in


def test_an_old_tab_can_still_pause_a_study_that_was_opened_again(lite):
    form = CASES["study.set_state"](lite)
    old = form.opened()
    form.send(old)
    form.browser.post(f"{STUDY}/state", state="open")
    form.send(old)
    assert lite.dump()["studies"][0].state == "paused"


def test_a_second_exclusion_keeps_the_first_reason(lite):
    form = CASES["people.exclude"](lite)
    form.send(form.opened())
    form.send({**form.opened(), "reason": "Another"})
    assert lite.dump()["participants"][0].excluded == "Asleep"


@pytest.mark.parametrize("name", ["accounts.invite", "account.make_token"])
def test_a_secret_is_shown_only_to_the_sign_in_that_made_it_and_not_for_long(lite, monkeypatch, name):
    form = CASES[name](lite)
    made = form.send(form.opened())
    assert secret_in(form.browser.client.get(made.url)) == secret_in(made)
    assert not secret_in(form.browser.client.get(made.url.path))
    assert not secret_in(Researcher(lite).enter().client.get(made.url))
    monkeypatch.setattr(forms, "SHOWN_MINUTES", -1)
    assert not secret_in(form.browser.client.get(made.url)) and opens(lite, secret_in(made))


def test_a_used_invitation_serves_nobody_else_and_nobody_after_signing_out(lite):
    form = CASES["account.join"](lite)
    body, unanswered = form.opened(), twin(form.browser)
    form.send(body)
    for back in (
        form.browser.get(form.path),
        form.browser.post(form.path, password=PASSWORD, again=PASSWORD),
    ):
        assert "You chose your password earlier" in back.text
    assert access.sign_in_by_password(lite.store, NEW["password"], "", "ada")
    for other in (Researcher(lite), Member(lite, "bo")):
        assert other.post(form.path, **NEW).status_code == 403
    assert form.send({**body, "password": "x" * 12, "again": "x" * 12}, unanswered).status_code == 403
    form.browser.post("sign-out")
    assert form.send(body, unanswered).status_code == 403


def test_a_copy_of_the_old_cookie_gains_nothing_from_a_changed_password(lite):
    form = CASES["account.change_password"](lite)
    body, thief = form.opened(), twin(form.browser)
    form.send(body)
    assert form.send({**body, "password": "x" * 12, "again": "x" * 12}, thief).url.path == "/admin/sign-in"


def test_a_one_time_link_signs_in_the_browser_that_dropped_its_reply_and_no_other(lite):
    link, browser, html_first = access.link_path(lite.store), Researcher(lite), {"Accept": "text/html"}
    named = browser.client.get(link, headers=html_first, follow_redirects=False).headers["Location"]
    assert "needs a cookie" in Researcher(lite).client.get(named).text
    twin(browser).get(named)
    assert not browser.signed_in
    assert browser.client.get(link, headers=html_first).url.path == "/admin/"
    assert Researcher(lite).client.get(link, headers=html_first).status_code == 403
    before = twin(browser)
    browser.post("sign-out")
    assert before.get(link).status_code == 403


def test_a_form_whose_worker_was_stopped_can_be_sent_again(lite, monkeypatch):
    monkeypatch.setattr(receipts, "TURN_MS", 200)
    began = time.time()
    assert receipts._take_turn(lite.store, "form")
    with receipts.turn(lite.store, "form"):
        assert time.time() - began >= 0.19


@pytest.mark.parametrize("name", ["uploads.proceed", "uploads.discard"])
def test_a_program_may_confirm_or_discard_twice(lite, name):
    form = CASES[name](lite)
    for _ in range(2):
        reply = lite.client.post(f"/admin/{form.path}", data=form.fields, headers=form.browser.bearer)
        assert reply.status_code == 202 and builds(lite) == [int("proceed" in name)]


def test_a_participant_may_withdraw_twice(lite):
    lite.build(probe(trials=1), recruitment={"allow_withdrawal": True})
    path = f"/r/{lite.arrive().token}/withdraw"
    lite.client.post(path)
    before = lite.dump()
    assert lite.client.post(path).status_code == 303 and lite.dump() == before


def test_removing_an_account_and_leaving_a_study_ask_first(lite):
    ada, root = owner(lite), Researcher(lite).enter()
    assert 'formaction="/admin/accounts/remove"' not in root.get("accounts").text
    assert "Leave study?" in ada.read(f"{STUDY}/access/leave?role=none")
    assert ada.get(f"{STUDY}/access").text.count("/access/leave") == 1
    assert "only owner" not in root.read("accounts/remove?account=ada")
    ada.post(f"{STUDY}/access", account="bo", role="viewer")
    asked = root.read("accounts/remove?account=ada")
    assert "Remove the account ada?" in asked and "only owner of study." in asked and ada.signed_in
    root.post("accounts/remove", account="ada")
    assert not ada.signed_in and root.get("accounts/remove?account=ada").url.path == "/admin/accounts"
