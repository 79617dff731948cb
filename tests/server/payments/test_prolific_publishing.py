"""What publish checks before it spends, whom it invites, and how it gets a study recruiting again.

Every link that is opened here is a server of the test's own on loopback.
"""

from copy import deepcopy

import pytest

from server.payments.account import Account, registered
from server.payments.draft_differences import differences
from server.payments.prolific_api import ProlificApi
from server.payments.publishing import wanted_draft
from tests.support.lab import Lab, probe
from tests.support.mocks import market
from tests.support.mocks.loopback import DROP_REQUEST, Loopback
from tests.support.mocks.market import URL, Market
from tests.support.mocks.prolific import WORKSPACE

mock, waits = market.mock, market.waits
QUERY = "?PROLIFIC_PID={{%PROLIFIC_PID%}}&STUDY_ID={{%STUDY_ID%}}&SESSION_ID={{%SESSION_ID%}}"
SCREENS = {"screen_out_reward": 0.20, "screen_out_places": 2}


def draft(lab, mock, **settings):
    site = Market(lab, mock, post=False, **settings)
    site.run("create", "--url", URL, "--places", 3)
    return site


def linked(link):
    return lambda study: study.update(external_study_url=link)


def coded(index, **changes):
    return lambda study: study["completion_codes"][index].update(changes)


def acts(index, action, **keys):
    return coded(index, actions=[{"action": action, **keys}])


def sets(**changes):
    return lambda study: study.update(changes)


CHANGES = [
    (linked(f"{URL}/s/other{QUERY}"), "does not lead to /s/study", True),
    (linked(f"https://old.example.org/s/study{QUERY}"), f"is not {URL}/s/study", True),
    (linked(f"{URL}/s/study"), "does not carry PROLIFIC_PID", True),
    (linked(f"{URL}/s/study{QUERY.replace('{{%', '%7B%7B%25')}"), "does not carry PROLIFIC_PID", True),
    (linked(f"{URL}/s/study{QUERY}&preview=abc"), "is a preview", True),
    (linked(f"{URL}/s/study{QUERY.rpartition('&')[0]}"), "does not carry SESSION_ID", False),
    (sets(is_external_study_url_secure=False), "does not sign its links", True),
    (sets(workspace="another"), "in the workspace another", True),
    (coded(0, code="TYPO"), "does not know the study file's finished_code", True),
    (coded(0, actor="researcher"), "does not let participants hand in", True),
    (acts(0, "REQUEST_RETURN", return_reason="x"), "asks them to return their place", True),
    (acts(0, "AUTOMATICALLY_APPROVE"), "pays the full reward at once", False),
    (acts(1, "MANUALLY_REVIEW"), "file, it pays the screen-out reward", True),
    (acts(1, "FIXED_SCREEN_OUT_PAYMENT", fixed_screen_out_reward=30, slots=2), "pays £0.30 to 2", False),
    (acts(2, "AUTOMATICALLY_APPROVE"), "no_consent_code (NO) pays the full reward", True),
    (coded(4, code="TYPO"), "turned_away_code", False),
    (sets(reward=200), "Prolific pays £2.00", False),
    (sets(estimated_completion_time=5), "take 5 minutes", False),
    (sets(device_compatibility=[]), "open to desktop, mobile, tablet", False),
    (sets(filters=[{"filter_id": "sex", "selected_values": ["0"]}]), "has the filter sex", False),
    (sets(description="Other"), "description is not", False),
    (sets(submissions_config={"max_submissions_per_participant": -1}), "take part again", False),
]


@pytest.mark.slow
def test_each_difference_is_named_and_only_those_that_stop_entry_or_pay_are_fatal(lite, mock, monkeypatch):
    draft(lite, mock, signed_link=True, workspace=WORKSPACE, **SCREENS)
    for name, value in mock.env.items():
        monkeypatch.setenv(name, value)
    api, made = ProlificApi("GBP"), deepcopy(mock.study)
    account = Account(lite.store, registered(lite.store, "study", "prolific"), api)
    settings = account.study.recruiter()
    wanted, _ = wanted_draft(account, f"{URL}/s/study{QUERY}", 3)

    def found(change):
        mock.studies[made["id"]] = deepcopy(made)
        change(mock.study)
        return differences(settings, wanted, api.listing(made["id"]), "study")

    assert found(lambda study: study["completion_codes"].reverse()) == []
    for change, words, fatal in CHANGES:
        (only,) = found(change)
        assert words in only.said and only.fatal == fatal, only


@pytest.mark.slow
def test_a_draft_that_cannot_admit_anyone_is_refused_until_it_is_updated(lite, mock):
    site = draft(lite, mock)
    mock.study.update(peripheral_requirements=["audio"], external_study_url="https://forms.example.org/x")
    assert "--update --url" in site.run("publish", "--yes", ok=False)
    site = Market(
        lite, mock, post=False, signed_link=True, workspace=WORKSPACE, finished_code="NEW", reward=2
    )
    mend = ("publish", "--url", URL)
    assert "nothing was spent. Run this again with --update" in site.run(*mend, "--yes", ok=False)
    site.run(*mend, input="n\ny\n", ok=False)
    assert "3 places at £2.00" in site.run(*mend, "--update", "--dry-run")
    assert not mock.calls("PATCH|transition") and site.ledger("places") == []
    assert "Updated the draft" in site.run(*mend, input="y\ny\n")
    study = mock.study
    assert (study["status"], study["reward"], study["peripheral_requirements"]) == ("ACTIVE", 200, ["audio"])
    assert study["is_external_study_url_secure"] and study["completion_codes"][0]["code"] == "NEW"
    assert study["external_study_url"] == f"{URL}/s/study{QUERY}"
    Market(lite, mock, post=False)
    assert "does not know the study file's finished_code" in site.run("status")
    assert "cannot be changed" in site.run("publish", "--places", 9, "--update", "--yes", ok=False)
    assert study["total_available_places"] == 3


def test_yes_alone_keeps_what_was_set_on_the_site_and_a_closed_study_is_not_published(lite, mock):
    site = draft(lite, mock)
    mock.study["filters"] = [{"filter_id": "sex", "selected_values": ["0"]}]
    lite.run("study", "close", "study")
    assert "perceptlab study open study" in site.run("publish", "--yes", ok=False)
    lite.run("study", "open", "study")
    assert "The draft stays as it is" in site.run("publish", "--yes")
    assert mock.study["status"] == "ACTIVE" and mock.study["filters"]


class Elsewhere(Loopback):
    def answer(self, request):
        return 200, b"<p>It works!</p>"


@pytest.mark.slow
def test_the_entry_link_must_lead_to_this_very_study_and_opening_it_stores_nothing(lite, mock, tmp_path):
    site = draft(lite, mock)

    def publish(root, *flags, ok=False):
        mock.study["external_study_url"] = f"{root}/s/study{QUERY}"
        return site.run("publish", "--yes", *flags, ok=ok)

    with Elsewhere() as wrong:
        wrong.fail("GET", DROP_REQUEST, (502, b""), (302, b"", {"Location": f"{wrong.url}/sign-in"}))
        for words in (
            "does not answer",
            "answers 502",
            f"redirects to {wrong.url}/sign-in",
            "not this study's",
        ):
            assert words in publish(wrong.url)
        assert not any(request.headers["Authorization"] for request in wrong.requests)
        publish(wrong.url, "--no-link-check", "--dry-run", ok=True)
        assert len(wrong.requests) == 4
    (folder := tmp_path / "twin").mkdir()
    twin = Lab(folder)
    try:
        assert "answers 404" in publish(twin.host())
        twin.build(recruiter={"name": "prolific"})
        assert "another installation" in publish(twin.host())
    finally:
        twin.close()
    assert mock.study["status"] == "UNPUBLISHED"
    before = lite.dump()
    assert "The entry link answers" in publish(lite.host(), "--dry-run", ok=True)
    assert lite.dump() == before
    publish(lite.host(), ok=True)
    assert mock.study["status"] == "ACTIVE" and not lite.dump()["participants"]


@pytest.mark.parametrize(("currency", "low", "least"), [("GBP", 0.09, "£0.10"), ("USD", 0.13, "$0.14")])
@pytest.mark.slow
def test_a_screen_out_reward_under_the_minimum_is_not_posted(lite, mock, currency, low, least):
    mock.currency = currency
    site = Market(lite, mock, post=False, currency=currency, screen_out_reward=low, screen_out_places=2)
    assert f"minimum of {least}" in site.run("create", "--url", URL, "--places", 3, ok=False)
    assert not mock.studies
    draft(lite, mock, currency=currency, screen_out_reward=float(least[1:]), screen_out_places=2)


@pytest.mark.slow
def test_a_study_that_awaits_review_is_started_again_to_refill_returned_places(lite, mock):
    site = draft(lite, mock)
    site.run("publish", "--yes")
    people = site.finish("a", "b", "c")
    mock.study["status"] = "AWAITING REVIEW"
    assert "already AWAITING REVIEW" in site.run("publish", "--yes")
    people[0].row["status"] = "RETURNED"
    assert "Empty places: 1." in site.run("status")
    assert "left 1 place empty" in site.run("publish", input="n\n", ok=False)
    assert mock.study["status"] == "AWAITING REVIEW"
    site.run("publish", "--yes")
    assert (mock.study["status"], mock.study["total_available_places"]) == ("ACTIVE", 3)
    site.finish("d")
    mock.study["status"] = "AWAITING REVIEW"
    site.run("publish", "--places", 4, "--yes")
    assert (mock.study["status"], mock.study["total_available_places"]) == ("ACTIVE", 4)


@pytest.mark.slow
def test_screen_out_places_that_have_run_out_are_raised_before_the_study_resumes(lite, mock):
    site = Market(lite, mock, **SCREENS)
    for name in "ab":
        mock.submit(name, "SCREENED OUT", "OUT")
    mock.study["status"] = "PAUSED"
    for command in (site.run("status"), site.run("publish", "--yes", ok=False)):
        assert "All 2 screen-out places" in command and "--screen-out-places N" in command
    more = ("publish", "--screen-out-places", 7, "--yes")
    assert "on Prolific's site, then run publish again" in site.run(*more, ok=False)
    mock.fail("PATCH", (200, mock.study))
    assert "left the screen-out places as they were" in site.run(*more, ok=False)
    assert len(mock.calls("transition")) == 1
    mock.raises_slots = True
    assert "up to £1.00 (5 more places at £0.20)" in site.run(*more)
    assert (mock.study["status"], mock.study["completion_codes"][1]["actions"][0]["slots"]) == ("ACTIVE", 7)
    assert "Warning" not in site.run("status")
    Market(lite, mock, post=False, **SCREENS | {"screen_out_places": 9})
    site.run("pause")
    assert "Screen-outs" not in site.run("publish", "--yes")
    site.run("pause")
    for number in range(5):
        mock.submit(f"later{number}", "SCREENED OUT", "OUT")
    assert "It now has 9 screen-out places" in site.run("publish", "--yes")


@pytest.mark.slow
def test_barred_studies_become_a_blocklist(lite, mock):
    Market(lite, mock, name="posted").finish("a")
    posted = mock.study["id"]
    Market(lite, mock, name="pasted", post=False)
    mock.submit("b")
    lite.arrive("PROLIFIC_PID=b&STUDY_ID=byhand", "pasted")
    mock.submit("c")
    own = [{"filter_id": "custom_blocklist", "selected_values": ["c"]}]
    barring = {"exclude_studies": ["posted", "pasted", "psoted"]}
    site = Market(lite, mock, post=False, filters=own, recruitment=barring)
    assert "no study here has that name" in site.run("create", "--url", URL, "--places", 3)
    assert {one["filter_id"]: one["selected_values"] for one in mock.study["filters"]} == {
        "previous_studies_blocklist": [posted],
        "custom_blocklist": ["b", "c"],
    }
    assert "differs" not in site.run("publish", "--yes")


@pytest.mark.slow
def test_a_later_part_invites_the_finishers_who_have_not_returned(lite, mock):
    first = Market(lite, mock, probe(trials=1), name="first")
    second = Market(lite, mock, post=False, recruitment={"follows": "first"})
    create = ("create", "--url", URL, "--places", 3)
    assert "nobody to invite yet" in second.run(*create, ok=False)
    _, returned = first.finish("a", "returned")
    returned.row["status"] = "RETURNED"
    late = first.begin("late")
    lite.arrive("PROLIFIC_PID=invented", "first").finish()
    assert "the allowlist holds only 1" in second.run(*create)
    assert mock.study["filters"] == [{"filter_id": "custom_allowlist", "selected_values": ["a"]}]
    late.finish()
    mock.study["filters"] = []
    refusal = second.run("publish", "--yes", ok=False)
    assert "MUST BE CORRECTED: It lacks the filter custom_allowlist" in refusal
    second.run("publish", "--update", "--yes")
    assert mock.study["filters"][0]["selected_values"] == ["a", "late"]
