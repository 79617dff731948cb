"""Commands that recruit and pay on MTurk."""

import functools
import time
from collections.abc import Callable
from typing import Any

import click

from analysis.plurals import counted
from perceptlab.commands import _paying
from perceptlab.commands._paying import PLACES, agreed, asks_first, posting_options
from perceptlab.commands._shared import open_store, study_name, warn
from server.errors import SetupError
from server.payments.account import Account, entry_link, entry_warnings, places_wanted, registered
from server.payments.listings import LARGE_HIT, mturk_cost, mturk_hit
from server.payments.mturk_api import MTurkApi
from server.recruiters.money import cents, show
from server.recruiters.mturk import MTurk


@click.group()
def mturk_group() -> None:
    """Recruit and pay on MTurk, whose closure Amazon announced for 30 September 2026.

    Each command uses the sandbox unless you add --live. Credentials come from the usual AWS variables or
    profile. These commands follow the API as last documented, and have not been tried against MTurk itself.
    To move a study to Prolific, set name = "prolific" under [recruiter], and remove MTurk's own keys.
    """


class MTurkAccount(Account):
    service: MTurkApi
    settings: MTurk


def _with_account(action: Callable[..., Any]) -> Callable[..., Any]:
    @click.argument("study")
    @click.option("--live", is_flag=True, help="Use the real MTurk and real money, not the sandbox.")
    @functools.wraps(action)
    def opened(study: str, live: bool, **options: Any) -> None:
        store = open_store()
        action(MTurkAccount(store, registered(store, study_name(study), "mturk"), MTurkApi(live)), **options)

    return opened


def _show_cost(account: MTurkAccount, reward: int, added: int, total: int) -> int:
    warn([*account.notes, *entry_warnings(account.study, total)])
    cost = mturk_cost(reward, added, total)
    click.echo(
        f"Total on {account.service.title}: {counted(added, 'place')} at {show(reward, 'USD')} is "
        f"{show(reward * added, 'USD')}, or about {show(cost, 'USD')} with fees."
    )
    return cost


@mturk_group.command()
@posting_options
@asks_first
@_with_account
def create(
    account: MTurkAccount,
    url: str | None,
    places: int | None,
    again: bool,
    existing: str | None,
    dry_run: bool,
    yes: bool,
) -> None:
    """Post a HIT. Workers can take it at once."""
    if existing:
        return _paying.adopt(account, existing, dry_run)
    account.require_current()
    api, settings = account.service, account.settings
    link, places = entry_link(account.study, url), places_wanted(account.study, places)
    hit = mturk_hit(settings, account.title(), link, places)
    known = account.refuse_repeat(again)
    click.echo(f"The HIT '{hit['Title']}' sends workers to {link}")
    warn(settings.warnings())
    if not api.live:
        warn(["Runs from the sandbox count as participants here. Rehearse under another study name."])
    cost = _show_cost(account, cents(settings.reward), places, places)
    if agreed("Post it?", dry_run, yes):
        token = account.begin(known)
        account.buy(token, places, cost, "USD", lambda _: account.attach(token, api.create(hit, token)))
        live = " --live" if api.live else ""
        click.echo(f"Posted. Follow it: perceptlab mturk status {account.study.name}{live}")


@mturk_group.command()
@click.option("--places", type=PLACES, help="Raise the number of places to this total.")
@click.option("--hours", type=click.IntRange(1, 8760), help="Keep the HIT on offer for this long from now.")
@asks_first
@_with_account
def extend(account: MTurkAccount, places: int | None, hours: int | None, dry_run: bool, yes: bool) -> None:
    """Give the newest HIT more places or more time."""
    if not places and not hours:
        raise click.UsageError("Give --places, --hours or both.")
    account.require_current()
    api, listing = account.service, account.posted()[-1]
    total = places or listing.places
    added = total - listing.places
    if added < 0:
        raise SetupError(f"--places is the new total, and cannot go below the present {listing.places}.")
    if listing.places < LARGE_HIT <= total:
        raise SetupError(
            f"A HIT that began with under {LARGE_HIT} places cannot reach {LARGE_HIT}. "
            "Post another with create --again."
        )
    click.echo(f"{listing.id} has {counted(listing.places, 'place')}: {listing.status}.")
    cost = _show_cost(account, listing.reward, added, total) if added else 0
    if (added or hours) and agreed("Extend it?", dry_run, yes):
        if added:
            order = functools.partial(api.add_places, listing, added)
            account.buy(account.tokens[listing.id], total, cost, "USD", order)
            click.echo(f"It now has {counted(total, 'place')}.")
        if hours:
            api.expire_at(listing, time.time() + hours * 3600)
            click.echo(f"It is on offer for {counted(hours, 'hour')} from now.")


@mturk_group.command()
@_with_account
def expire(account: MTurkAccount) -> None:
    """Take the study's HITs off offer. Those who have begun may finish."""
    for listing in account.posted():
        account.service.expire_at(listing, time.time() - 86_400)
        click.echo(f"Expired {listing.id} on {account.service.title}.")


_reason = click.option("--reason", default="Thank you for taking part.", help="What the workers are told.")
_paying.add_paying_commands(mturk_group, _with_account, _reason)
