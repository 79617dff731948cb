"""Pages that update themselves, and buttons that are pressed twice, in Chromium."""

import time

import pytest
from playwright.sync_api import expect

from server.accounts import directory
from server.accounts.researcher import at_the_shell
from server.dashboard import access, summaries
from tests.support.lab import probe
from tests.support.researcher import PASSWORD

QUICKLY = "const wait = setTimeout; window.setTimeout = (then, ms) => wait(then, ms === 5000 ? 100 : ms)"


@pytest.fixture
def url(lite, page, monkeypatch):
    monkeypatch.setattr(access, "_METHOD", "pbkdf2:sha256:1000")
    monkeypatch.setattr(summaries, "latest", lambda *_: summaries.Summary({}, 1, True))
    page.context.add_init_script(QUICKLY)
    return lite.host()


def test_the_banner_follows_the_data_in_both_directions(lite, page, url):
    lite.build(probe(trials=1))
    page.goto(url + access.link_path(lite.store))
    tabs = [page, page.context.new_page(), page.context.new_page()]
    for tab, path in zip(tabs, ("", "/participants", "/cells"), strict=True):
        tab.goto(f"{url}/admin/studies/study{path}")
    for arrive, kind in ((lambda: lite.simulate(1), "Simulated"), (lite.arrive, "Real")):
        arrive()
        for tab in tabs:
            expect(tab.locator(".switch [aria-current]")).to_contain_text(kind, timeout=30_000)
            assert ("Simulated data" in tab.inner_text("main")) == (kind == "Simulated")
        assert tabs[1].locator("[name=kind]").input_value() == kind.lower()


def test_an_open_replay_goes_when_its_participant_withdraws(lite, page, url):
    lite.build(probe(trials=1), recruitment={"allow_withdrawal": True})
    person = lite.arrive().finish()
    page.goto(url + access.link_path(lite.store))
    page.goto(f"{url}/admin/studies/study/participants/{person.pseudonym}")
    expect(page.locator(".trial")).to_have_count(1)
    lite.client.post(f"/r/{person.token}/withdraw")
    expect(page.get_by_text("answers are not shown")).to_be_visible(timeout=30_000)


def test_the_second_click_on_pause_does_not_open_the_study_again(lite, page, url):
    lite.build(probe(trials=1))
    page.goto(url + access.link_path(lite.store))
    page.goto(f"{url}/admin/studies/study")
    page.get_by_role("button", name="Pause").click()
    page.get_by_role("button", name="Open").hover()
    page.wait_for_load_state()
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    page.get_by_role("button", name="Close").click()
    expect(page.locator("h1 .pill.closed")).to_be_visible()
    assert [row.action for row in lite.dump()["activity"]][-2:] == ["paused", "closed"]


def test_a_double_click_and_a_reload_do_each_thing_once(lite, page, url, monkeypatch):
    def slowly(work):
        """The reply is still on its way when the second click comes."""
        return lambda *values, **named: (work(*values, **named), time.sleep(0.6))[0]

    def twice(name):
        page.get_by_role("button", name=name).evaluate("b => { b.click(); setTimeout(() => b.click(), 250) }")

    for module, name in ((directory, "invite"), (directory, "reset"), (access, "accept")):
        monkeypatch.setattr(module, name, slowly(getattr(module, name)))
    directory.invite(lite.store, at_the_shell(), "bo")
    page.goto(url + access.link_path(lite.store))
    page.get_by_role("link", name="Accounts").click()
    page.get_by_label("The account's name").fill("ada")
    twice("Invite")
    expect(page.get_by_text("Send this link to ada")).to_be_visible(timeout=30_000)
    page.get_by_text("Change").last.click()
    page.get_by_role("button", name="Remove").click()
    page.get_by_role("button", name="Remove the account").click()
    page.get_by_text("Change").click()
    twice("Make a new link")
    link = page.locator("#invitation").inner_text()
    page.reload()
    assert page.locator("#invitation").inner_text() == link
    page.get_by_role("button", name="Sign out").click()
    page.goto(link)
    page.get_by_label("New password", exact=False).first.fill(PASSWORD)
    page.get_by_label("The new password again").fill(PASSWORD)
    twice("Set the password and sign in")
    expect(page.get_by_text("Your password is set")).to_be_visible(timeout=30_000)
    deeds = ["invited", "invited", "removed an account", "reset a password", "set a password"]
    assert [row.action for row in lite.dump()["activity"]] == deeds
