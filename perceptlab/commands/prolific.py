"""Commands that recruit and pay on Prolific."""

import functools
import json
from collections.abc import Callable
from typing import Any

import click

from analysis.plurals import counted
from perceptlab.commands import _paying, _publishing
from perceptlab.commands._paying import PLACES, agreed, asks_first, people, posting_options
from perceptlab.commands._shared import open_store, study_name, warn
from server.payments.account import entry_link, places_wanted, registered
from server.payments.prolific_api import ProlificApi
from server.payments.publishing import ProlificAccount, wanted_draft
from server.payments.roster import Case, Roster, gather
from server.payments.roster_mismatches import is_here
from server.payments.service import Refused, Unknown

MAX_TEXT = 10_000


@click.group()
def prolific_group() -> None:
    """Recruit and pay on Prolific.

    Set PROLIFIC_TOKEN to your API token. These commands are tested against a mock, and have not been tried
    against Prolific itself.
    """


def _with_account(action: Callable[..., Any]) -> Callable[..., Any]:
    @click.argument("study")
    @functools.wraps(action)
    def opened(study: str, **options: Any) -> None:
        store = open_store()
        found = registered(store, study_name(study), "prolific")
        api = ProlificApi(found.recruiter_settings["prolific"]["currency"])
        action(ProlificAccount(store, found, api), **options)

    return opened


@prolific_group.command()
@posting_options
@click.option("--dry-run", is_flag=True, help="Print the draft, and stop.")
@_with_account
def create(
    account: ProlificAccount,
    url: str | None,
    places: int | None,
    again: bool,
    existing: str | None,
    dry_run: bool,
) -> None:
    """Make a draft on Prolific. Nothing is spent until you publish it."""
    if existing:
        return _paying.adopt(account, existing, dry_run)
    settings, study = account.settings, account.study
    account.require_current()
    link, places = entry_link(study, url), places_wanted(study, places)
    settings.refuse_small_screen_out(settings.currency)
    draft, notes = wanted_draft(account, link, places)
    known = account.refuse_repeat(again)
    if dry_run:
        click.echo(json.dumps(draft, indent=2, ensure_ascii=False))
        warn([*settings.warnings(), *notes])
        return click.echo("Dry run: nothing was sent.")
    token = account.begin(known)
    try:
        listing = account.service.create(draft)
    except Unknown as error:
        raise Unknown(
            f"{error} Whether the draft was made is unknown. If Prolific's site shows it, run this again "
            "with --existing ID; if not, as it was."
        ) from None
    account.attach(token, listing.id)
    click.echo(f"Made the draft {listing.id}, with {counted(places, 'place')}, for {link}")
    warn(notes)
    _paying.warn_of_listing(account, listing)
    click.echo(f"Look it over on Prolific, then: perceptlab prolific publish {study.name}")


@prolific_group.command()
@click.option("--places", type=PLACES, help="Raise the number of places to this total.")
@click.option("--screen-out-places", type=PLACES, help="Raise the paid screen-outs to this total.")
@click.option("--update", is_flag=True, help="Make the draft match the study file, without asking.")
@click.option("--url", help="Your server's public address, if it is not the one in the draft.")
@click.option("--no-link-check", is_flag=True, help="Do not open the entry link first.")
@asks_first
@_with_account
def publish(account: ProlificAccount, **options: Any) -> None:
    """Publish the draft, resume the study, refill returned places, or add places.

    It first compares Prolific's settings with the study file, and checks that the entry link answers.
    """
    _publishing.publish(account, **options)


@prolific_group.command()
@_with_account
def pause(account: ProlificAccount) -> None:
    """Stop new arrivals. Those who have begun may finish."""
    for listing in account.posted():
        if listing.status == "ACTIVE":
            account.service.transition(listing, "PAUSE")
            click.echo(f"Paused {listing.id}. To resume: perceptlab prolific publish {account.study.name}")
        else:
            click.echo(f"{listing.id} is {listing.status}, so there is nothing to pause.")


@prolific_group.command()
@asks_first
@_with_account
def stop(account: ProlificAccount, dry_run: bool, yes: bool) -> None:
    """End recruiting. Those who have begun may finish, and you can still approve and pay."""
    listings = account.posted()
    running = [listing for listing in listings if listing.status in ("ACTIVE", "PAUSED")]
    for listing in listings:
        places = counted(listing.places, "place")
        rest = f"with {places}" if listing in running else "so there is nothing to stop"
        click.echo(f"{listing.id} is {listing.status}, {rest}.")
    if running and agreed("Stop recruiting? Only adding places will reopen the study.", dry_run, yes):
        for listing in running:
            account.service.transition(listing, "STOP")
            click.echo(f"Stopped {listing.id}.")


def _named(roster: Roster, names: tuple[str, ...]) -> list[Case]:
    """One name that is wrong refuses them all, before anything is sent."""
    known, cases = roster.by_name(), {}
    for name in names:
        case = known.get(name.strip())
        if case is None or case.theirs is None:
            raise click.ClickException(
                f"{name[:60]!r} is not the pseudonym or Prolific id of anyone on Prolific's list."
            )
        cases[case.person] = case
    return list(cases.values())


def _words(text: str, option: str) -> str:
    if not 0 < len(text.strip()) <= MAX_TEXT or not "".join(text.split()).isprintable():
        raise click.UsageError(f"{option} takes 1 to {MAX_TEXT:,} printable characters.")
    return text.strip()


def _send_each(sendings: dict[str, Callable[[], None]], done: str) -> None:
    """A lost reply is never followed by a second try, which could write to someone twice."""
    problems = []
    for whom, send in sendings.items():
        try:
            send()
        except Refused as refusal:
            problems.append(f"Not sent to {whom}: {refusal}")
        except Unknown as doubt:
            problems.append(f"Perhaps sent to {whom}: {doubt} Look at your messages on Prolific's site.")
        else:
            click.echo(f"{done} {whom}.")
    if problems:
        raise click.ClickException("\n".join(problems))


@prolific_group.command("request-return")
@asks_first
@click.option("--reason", required=True, help='What they are told, such as "Did not finish the study".')
@_with_account
@click.argument("persons", metavar="PERSON...", nargs=-1, required=True)
def request_return(
    account: ProlificAccount, persons: tuple[str, ...], reason: str, dry_run: bool, yes: bool
) -> None:
    """Ask people to return their submission, unpaid and without a rejection.

    PERSON is a pseudonym or a Prolific id.
    """
    reason, sendings = _words(reason, "--reason"), dict[str, Callable[[], None]]()
    for case in _named(gather(account), persons):
        theirs = next((one for one in case.submissions if one.standing in ("awaiting", "active")), None)
        if theirs is None:
            click.echo(f"{case.who} is {case.submissions[0].status}, so there is nothing to return.")
        elif theirs.return_requested:
            click.echo(f"{case.who} has been asked already.")
        else:
            click.echo(f"{case.who} is {theirs.status} on Prolific, and {is_here(case)}.")
            sendings[case.who] = functools.partial(account.service.request_return, theirs, reason)
    if sendings:
        click.echo(f"Reason: {reason}\nWhoever returns is not paid, and their answers leave the analysis.")
        if agreed(f"Ask {people(len(sendings))} to return their submission?", dry_run, yes):
            _send_each(sendings, "Asked")


@prolific_group.command()
@asks_first
@click.option("--text", required=True, help="The message.")
@click.option("--finished", is_flag=True, help="Write to everyone who finished here and has not withdrawn.")
@_with_account
@click.argument("persons", metavar="[PERSON]...", nargs=-1)
def message(
    account: ProlificAccount, persons: tuple[str, ...], text: str, finished: bool, dry_run: bool, yes: bool
) -> None:
    """Send a message through Prolific.

    PERSON is a pseudonym or a Prolific id.
    """
    if finished == bool(persons):
        raise click.UsageError("Name the people to write to, or give --finished, but not both.")
    api, text, roster = account.service, _words(text, "--text"), gather(account)
    finishers = [case for case in roster.cases if case.status == "finished" and not case.withdrawn]
    cases = [case for case in finishers if case.theirs] if finished else _named(roster, persons)
    if not cases:
        return click.echo("There is nobody to write to.")
    click.echo(f"To: {', '.join(case.who for case in cases)}\n\n{text}\n")
    sendings = dict[str, Callable[[], None]]()
    for listing in roster.listings:
        if ids := [case.person for case in cases if case.submissions[0].listing == listing]:
            sendings[f"{people(len(ids))} of {listing.id}"] = functools.partial(
                api.message, listing, ids, text
            )
    if agreed(f"Send this to {people(len(cases))}?", dry_run, yes):
        _send_each(sendings, "Sent to")


_paying.add_paying_commands(prolific_group, _with_account)
