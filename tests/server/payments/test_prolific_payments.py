"""Approvals and bonuses. The mock's own record of payments is the judge."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from server.errors import SetupError
from server.payments import ledger as entries
from server.payments.account import Account, registered
from server.payments.bonuses import flat, pay_bonuses, plan_bonuses
from server.payments.ledger import SETTLING_MS
from server.payments.prolific_api import ProlificApi
from server.payments.roster import gather
from server.recruiters import money
from server.storage.schema import participants, payments
from server.studies import lookup
from tests.support.lab import probe
from tests.support.mocks import market
from tests.support.mocks.loopback import DROP_REPLY, DROP_REQUEST
from tests.support.mocks.market import URL, Market
from tests.support.mocks.prolific import PAY, error

mock, waits = market.mock, market.waits
HALF = ("bonus", "--amount", "0.50", "--yes")


def change(lab, statement):
    with lab.store.db.write() as connection:
        connection.execute(statement)


def an_hour_passes(lab):
    change(lab, payments.update().values(sent_ms=payments.c.sent_ms - SETTLING_MS))


def unpaid(lab):
    with lab.store.db.read() as connection:
        return entries.unpaid(connection, lookup.require(connection, "study"))


@pytest.mark.slow
def test_approval_follows_what_was_stored(lab, mock):
    site = Market(lab, mock, probe(trials=1) | {"require": {"at_least": 1}})
    _, excluded = site.finish("fine", "excluded")
    change(
        lab, participants.update().where(participants.c.pseudonym == excluded.pseudonym).values(excluded="x")
    )
    site.begin("codeless", code="NOCODE").finish()
    site.begin("screened", code="OUT").finish(1)
    site.begin("quitter")
    mock.submit("stranger")
    mock.submit("fine")
    said = site.run("approve", "--dry-run")
    assert "Total: £4.50 to 3 people" in said and f"excluded ({excluded.pseudonym})  £1.50" in said
    site.run("approve", input="n\n", ok=False)
    assert (mock.paid, site.ledger("reward")) == ([], [])
    assert "Shown as approved so far: 3." in site.run("approve", input="y\n")
    assert "nobody to approve" in site.run("approve", "--yes")
    assert mock.paid == [("reward", name, 150) for name in ("fine", "excluded", "codeless")]
    site.run("approve", "--screened-out", "--yes")
    assert mock.paid[3:] == [("reward", "screened", 150)]


def test_a_finisher_who_cannot_be_approved_is_named_and_so_is_their_pay_by_bonus(lite, mock):
    site = Market(lite, mock)
    site.begin("slow", "TIMED-OUT", None).finish()
    assert "finished here, but is TIMED-OUT there" in site.run("approve", "--yes")
    assert "Pay them there" in site.run("status")
    (file := lite.folder / "owed.csv").write_text("participant,amount\nslow,1.50\n")
    site.run("bonus", "--file", file, "--yes")
    assert "TIMED-OUT on Prolific, and has been sent £1.50 in bonuses.\n" in site.run("status")
    assert mock.paid == [("bonus", "slow", 150)]


@pytest.mark.slow
def test_an_approval_that_is_slow_to_show_does_not_let_a_second_submission_through(lite, mock):
    site = Market(lite, mock)
    mock.submit("a")
    site.finish("a")
    mock.slow = True
    assert "so far: 0. Run status later" in site.run("approve", "--yes")
    assert len(unpaid(lite)) == 1
    site.run("create", "--url", URL, "--places", 5, "--again")
    mock.submit("a")
    site.run("approve", "--yes")
    mock.catch_up()
    site.run("approve", "--yes")
    assert (mock.paid, unpaid(lite)) == ([("reward", "a", 150)], [])


def test_finishing_twice_paying_twice_and_a_lost_reply_make_one_payment(lab, mock):
    site = Market(lab, mock)
    first = site.begin("a")
    second = lab.arrive(first.query)
    with ThreadPoolExecutor(2) as pool:
        assert {tab.reply["exit"]["code"] for tab in pool.map(lambda t: t.finish(), (first, second))} == {
            "DONE"
        }
    mock.fail("bulk-approve", DROP_REPLY)
    mock.fail(PAY, DROP_REPLY)
    site.run("approve", "--yes")
    site.run("approve", "--yes")
    assert "The outcome is unknown for £0.50 to 1 person" in site.run(*HALF, ok=False)
    assert site.ledger() == [(50, "unknown")]
    assert "Paid before: 1 person" in site.run(*HALF)
    assert (mock.paid, site.ledger()) == ([("reward", "a", 150), ("bonus", "a", 50)], [(50, "paid")])


@pytest.mark.slow
@pytest.mark.parametrize("fault", [DROP_REQUEST, (500, b""), (408, b"")])
def test_a_bonus_in_doubt_is_sent_again_only_on_demand_and_after_an_hour(lite, mock, fault):
    site = Market(lite, mock)
    site.finish("a")
    mock.fail(PAY, fault)
    site.run(*HALF, ok=False)
    assert "bonus 'bonus' of £0.50 has an unknown outcome" in site.run("status")
    assert "wait, and run status" in site.run(*HALF, "--resend-unknown", ok=False)
    an_hour_passes(lite)
    assert "--resend-unknown" in site.run(*HALF, ok=False)
    site.run(*HALF, "--label", "other", "--resend-unknown", ok=False)
    assert len(mock.calls(PAY)) == 1
    for _ in range(2):
        site.run(*HALF, "--resend-unknown")
    assert mock.paid == [("bonus", "a", 50)]


@pytest.mark.slow
def test_an_earlier_bonus_that_arrives_late_is_not_taken_for_the_one_in_doubt(lite, mock):
    site = Market(lite, mock)
    site.finish("a")
    mock.slow = True
    site.run(*HALF)
    assert "Mismatches: none" in site.run("status")
    an_hour_passes(lite)
    assert "accepted over an hour ago" in site.run("status")
    site.run(*HALF)
    mock.fail(PAY, DROP_REQUEST)
    site.run(*HALF, "--label", "second", ok=False)
    mock.catch_up()
    site.run("status")
    assert (mock.paid, site.ledger()) == ([("bonus", "a", 50)], [(50, "paid"), (50, "unknown")])


@pytest.mark.slow
def test_a_refused_or_miscounted_bonus_is_unpaid_and_can_be_run_again(lite, mock):
    site = Market(lite, mock)
    site.finish("a")
    mock.fail("POST /api/v1/submissions/bonus-payments", (201, {"id": "b1", "amount": 5000}))
    assert "up to £50.00, not £0.50" in site.run(*HALF, ok=False)
    assert not mock.calls(PAY)
    for refusal in (error(400, "Not enough funds."), error(429, "Slow down.")):
        mock.fail(PAY, refusal)
        assert "Not paid by this command: 1 person" in site.run(*HALF, ok=False)
        assert (mock.paid, site.ledger()) == ([], [(50, "refused")])
    site.run(*HALF)
    assert "more needs a new --label" in site.run("bonus", "--amount", "2", "--label", " Bonus", "--yes")
    assert mock.paid == [("bonus", "a", 50)]


def account_of(lab, mock, monkeypatch):
    for name, value in mock.env.items():
        monkeypatch.setenv(name, value)
    return Account(lab.store, registered(lab.store, "study", "prolific"), ProlificApi("GBP"))


@pytest.mark.slow
def test_commands_that_run_at_once_pay_once(lab, mock, monkeypatch):
    Market(lab, mock).finish("a", "b")
    accounts, ready = [account_of(lab, mock, monkeypatch) for _ in range(4)], threading.Barrier(4)

    def pay(account):
        plan = plan_bonuses(account, flat(gather(account), 50), "bonus")
        ready.wait(30)
        return len(pay_bonuses(account, plan, "").sent)

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(pay, accounts)) == [0, 0, 0, 2]
    assert mock.paid == [("bonus", "a", 50), ("bonus", "b", 50)]


@pytest.mark.slow
def test_an_interrupt_during_the_call_leaves_the_bonus_unknown(lite, mock, monkeypatch):
    site = Market(lite, mock)
    site.finish("a")
    mock.slow, call = True, ProlificApi._call

    def interrupted(api, method, path, *rest, **request):
        response = call(api, method, path, *rest, **request)
        if path.endswith("/pay/"):
            raise KeyboardInterrupt
        return response

    with monkeypatch.context() as patch:
        patch.setattr(ProlificApi, "_call", interrupted)
        site.run(*HALF, ok=False)
    assert "unknown" in site.run(*HALF, ok=False)
    mock.catch_up()
    assert mock.paid == [("bonus", "a", 50)]


@pytest.mark.slow
def test_a_ledger_restored_from_a_backup_does_not_pay_again(lite, mock):
    site = Market(lite, mock)
    site.finish("a")
    site.run(*HALF)
    change(lite, payments.delete())
    assert "has £0.50 in bonuses that this ledger lacks" in site.run(*HALF)
    assert len(mock.paid) == 1
    site.run(*HALF, "--on-top")
    site.run(*HALF, "--on-top")
    assert len(mock.paid) == 2


@pytest.mark.slow
@pytest.mark.parametrize("whole_study", [False, True])
def test_erasure_leaves_no_id_and_no_way_to_a_second_payment(lab, mock, whole_study):
    site = Market(lab, mock)
    (person,) = site.finish("someone")
    assert unpaid(lab) == [person.pseudonym]
    site.run("approve", "--yes")
    assert unpaid(lab) == []
    site.run(*HALF)
    with lab.store.db.write() as connection:
        if whole_study:
            entries.drop_identifiers(connection, lookup.require(connection, "study"))
        else:
            entries.forget(connection, connection.scalar(participants.select()))
    assert all(row.participant_id is None for row in lab.dump()["payments"])
    change(lab, participants.delete())
    assert "Mismatches: none" in site.run("status")
    assert not any(word in str(lab.dump()) for word in ("someone", person.row["id"], person.pseudonym))
    mock.submissions.clear()  # so that only the ledger can know
    site.finish("someone")
    assert "approved before" in site.run("approve", "--yes")
    site.run(*HALF)
    assert mock.paid == [("reward", "someone", 150), ("bonus", "someone", 50)]


@pytest.mark.slow
def test_a_flat_bonus_goes_to_finishers_who_were_not_rejected(lite, mock):
    site = Market(lite, mock)
    site.finish("a")
    site.begin("rejected", "REJECTED").finish()
    site.begin("quitter")
    assert "Total: £1.15 to 1 person" in site.run("bonus", "--amount", "1.15", "--dry-run")
    assert "Give one of" in site.run("bonus", "--amount", "1", "--by-accuracy", "1", ok=False)
    assert not mock.calls("bonus")
    site.run("bonus", "--amount", "1.15", input="y\n")
    assert mock.paid == [("bonus", "a", 115)]


@pytest.mark.slow
def test_a_bonus_by_accuracy_leaves_out_practice_and_counts_lapsed_trials_as_wrong(lite, mock):
    site = Market(lite, mock, probe(trials=4, practice=1) | {"time_limit_minutes": 60})
    for name, values in {
        "all": [1, 0, 0, 0],
        "two": [0, 0, 1, 0],
        "zero": [0, 1, 1, 1],
        "cut": [0, 0],
    }.items():
        person = site.begin(name)
        while values:
            trial = person.steps[person.reply["position"]]["kind"] == "trial"
            person.answer(values.pop(0) if trial else None)
    change(lite, participants.update().where(participants.c.status == "active").values(deadline_ms=1))
    assert person.send()["ending"] == "finished"
    assert "Did you mean 'correct'" in site.run("bonus", "--by-accuracy", "1", "--column", "corect", ok=False)
    assert "true, false or 0 to 1" in site.run(
        "bonus", "--by-accuracy", "1", "--column", "response", ok=False
    )
    site.run("bonus", "--by-accuracy", "1", "--yes")
    assert mock.paid == [("bonus", "all", 100), ("bonus", "two", 67), ("bonus", "cut", 33)]


@pytest.mark.slow
def test_a_timed_block_left_wholly_unanswered_counts_against_a_bonus_by_accuracy(lite, mock):
    site = Market(lite, mock, probe(trials=1), probe(trials=3) | {"time_limit_minutes": 60})
    site.finish("all")
    idle = site.begin("idle")
    idle.answer()
    idle.answer()  # starts the clock
    change(lite, participants.update().where(participants.c.status == "active").values(deadline_ms=1))
    assert idle.send()["ending"] == "finished"
    site.run("bonus", "--by-accuracy", "1", "--yes")
    assert mock.paid == [("bonus", "all", 100), ("bonus", "idle", 25)]


@pytest.mark.slow
def test_a_bonus_file_is_paid_whole_or_not_at_all(lite, mock):
    site = Market(lite, mock)
    (person,) = site.finish("a")
    mock.submit("007", "RETURNED", None)
    file = lite.folder / "bonuses.csv"
    for rows, words in {
        "participant,amount\na,1\nnobody,1": "'nobody' is no pseudonym",
        f"participant,amount\na,1\n{person.pseudonym},1": "listed twice",
        "participant,amount\na,1.500": "for a, '1.500' is not an amount",
        "participant,amount\na,$1": "not an amount in GBP",
        "participant,amount\na,-1": "not an amount",
        "participant,amount\n007,1\na,": "not an amount",
        "participant,amount\na,1000.01": "over the limit",
        "who,amount\na,1": "It has: who, amount",
    }.items():
        file.write_text(rows)
        assert words in site.run("bonus", "--file", file, "--yes", ok=False)
    file.write_text(f"Participant;Amount\r\n{person.pseudonym};£1,15\r\n007;2\r\n", encoding="utf-8-sig")
    site.run("bonus", "--file", file, "--yes")
    assert mock.paid == [("bonus", "a", 115), ("bonus", "007", 200)]


@pytest.mark.slow
def test_a_lost_reply_stops_the_later_batches_which_a_second_run_pays(lite, mock):
    site = Market(lite, mock)
    names = [mock.submit(f"p{number}")["participant_id"] for number in range(250)]
    file = lite.folder / "bonuses.csv"
    file.write_text("participant,amount\n" + "".join(f"{name},0.07\n" for name in names))
    mock.fail(PAY, DROP_REPLY)
    said = site.run("bonus", "--file", file, "--yes", ok=False)
    assert "unknown for £14.00 to 200 people" in said and "Not paid by this command: 50 people" in said
    site.run("bonus", "--file", file, "--yes")
    assert mock.paid == [("bonus", name, 7) for name in names]


@given(st.integers(0, money.MOST))
def test_an_amount_survives_being_written_and_read(amount):
    assert money.parse(money.units(amount), "GBP") == amount


@pytest.mark.parametrize("text", ["", "1e2", "NaN", "1,000", "1 50", "１", "0x10", "1.", "50p"])
def test_what_is_not_plainly_an_amount_is_refused(text):
    with pytest.raises(SetupError, match="not an amount"):
        money.parse(text, "GBP")
