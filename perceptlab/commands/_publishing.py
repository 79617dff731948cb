"""`perceptlab prolific publish`: every check that comes before money is spent, then the question."""

from dataclasses import replace

import click

from analysis.plurals import counted
from perceptlab.commands._paying import agreed
from perceptlab.commands._shared import warn
from server.errors import SetupError
from server.payments import publishing
from server.payments.account import entry_warnings
from server.payments.draft_differences import Difference, differences, mending
from server.payments.listings import screen_out_terms
from server.payments.prolific_api import ProlificApi
from server.payments.publishing import ProlificAccount
from server.payments.roster_mismatches import pay_warnings
from server.payments.service import Listing
from server.recruiters.money import show


def publish(
    account: ProlificAccount,
    *,
    places: int | None,
    screen_out_places: int | None,
    url: str | None,
    update: bool,
    no_link_check: bool,
    dry_run: bool,
    yes: bool,
) -> None:
    api, settings, study, listing = account.service, account.settings, account.study, account.posted()[-1]
    account.require_current()
    token = account.tokens[listing.id]
    if screen_out_places and not (listing.published and screen_out_terms(listing)):
        raise SetupError(
            "--screen-out-places raises the screen-out places of a published study that has some. For a "
            "draft, set recruiter.screen_out_places in the study file."
        )
    asked = (places, screen_out_places, settings.screen_out_places)
    opening = publishing.plan_opening(api, listing, *asked)
    recruits = bool(opening.added or opening.restarts)
    if not recruits and not opening.added_slots:
        said = f"{listing.id} is already {listing.status}, with {counted(opening.total, 'place')}."
        if listing.status != "ACTIVE":
            said += " To recruit more people, add --places with a higher total."
        return click.echo(said)
    if study.state != "open":
        raise SetupError(
            f"{study.name} is {study.state} here, so everyone would be turned away. Nothing was spent. "
            f"First run: perceptlab study open {study.name}"
        )
    listing = _matched(account, listing, opening.total, url, update, dry_run, yes)
    if not listing.published:
        opening = publishing.plan_opening(api, listing, *asked)
    click.echo(f"{listing.id} ({listing.status}) sends people to {listing.url}")
    if not no_link_check:
        click.echo(publishing.check_entry(account, listing.url))
    warn([*account.notes, *pay_warnings(settings, listing), *entry_warnings(study, opening.total)])
    cost = _show_cost(api, opening)
    question = "Publish?" if opening.added else "Resume it?" if recruits else "Raise the screen-out places?"
    if not agreed(question, dry_run, yes):
        return None
    if opening.added_slots:
        publishing.raise_slots(api, opening)
        click.echo(f"It now has {counted(opening.slots, 'screen-out place')}.")
    if opening.added:
        account.buy(token, opening.total, cost, listing.currency, lambda _: publishing.recruit(api, opening))
        click.echo(f"Published, with {counted(opening.total, 'place')}.")
    elif recruits:
        publishing.recruit(api, opening)
        click.echo("Resumed.")
    return None


def _matched(
    account: ProlificAccount,
    listing: Listing,
    total: int,
    url: str | None,
    update: bool,
    dry_run: bool,
    yes: bool,
) -> Listing:
    """The listing once it is fit to recruit, updated if the researcher agrees."""
    name, settings = account.study.name, account.settings
    wanted, notes = publishing.wanted_draft(account, publishing.wanted_link(account, listing, url), total)
    warn(notes)
    if not (found := differences(settings, wanted, listing, name)):
        return listing
    click.echo(f"{listing.id} differs from the study file:")
    for one in found:
        click.echo(f"  {'MUST BE CORRECTED: ' if one.fatal else ''}{one.said}")
    changes = {} if listing.published else mending(found, wanted)
    if changes.get("external_study_url") == "":
        raise SetupError(
            "Nothing was spent. To correct the link, add: --update --url https://lab.example.org"
        )
    # --yes alone never overwrites what someone set on Prolific's site.
    asks = not (update or yes or dry_run)
    if changes and (update or (asks and click.confirm("Update the draft to match the study file?"))):
        if "completion_codes" in changes:
            settings.refuse_small_screen_out(listing.currency)
        if dry_run:
            click.echo(f"The update would change: {', '.join(changes)}.")
            terms = {**listing.terms, **changes}
            listing = replace(listing, terms=terms, url=terms["external_study_url"], reward=wanted["reward"])
            listing = replace(listing, minutes=settings.minutes)
        else:
            listing = account.service.update(listing, changes)
            click.echo("Updated the draft.")
        found, changes = differences(settings, wanted, listing, name), {}
    _refuse_fatal(found, listing, bool(changes))
    if changes and not asks:
        click.echo("The draft stays as it is. With --update it would be made to match the file.")
    return listing


def _refuse_fatal(found: list[Difference], listing: Listing, mendable: bool) -> None:
    if not (fatal := [one for one in found if one.fatal]):
        return
    if listing.published:
        remedy = (
            "A published study cannot be changed. Make the study file match it, or stop it and post a new "
            "one with create --again."
        )
    elif mendable and all(one.field for one in fatal):
        remedy = "Run this again with --update, or change the draft on Prolific's site."
    else:
        remedy = f"{fatal[0].said} Change the study file, or the draft on Prolific's site."
    raise SetupError(f"{listing.id} cannot admit and pay people as it is, so nothing was spent. {remedy}")


def _show_cost(api: ProlificApi, opening: publishing.Opening) -> int:
    listing, added, cost = opening.listing, opening.added, 0

    def money(amount: int) -> str:
        return show(amount, listing.currency)

    reward = money(listing.reward)
    if listing.status == "AWAITING REVIEW" and opening.vacant:
        click.echo(
            f"Returns, rejections, timeouts or an early stop left {counted(opening.vacant, 'place')} empty. "
            f"Filling them at {reward} is {money(listing.reward * opening.vacant)}, before fees."
        )
    elif listing.status == "PAUSED" and not added:
        click.echo(f"Its {counted(opening.total, 'place')} at {reward} are already funded.")
    if added:
        cost = api.cost(listing.reward, added)
        click.echo(
            f"Total: {counted(added, 'place')} at {reward} is {money(listing.reward * added)}, "
            f"or {money(cost)} with fees and tax."
        )
    slots = opening.added_slots if listing.published else opening.slots
    if slots and (terms := screen_out_terms(listing)):
        more = f" ({counted(slots, 'more place')} at {money(terms[0])})" if listing.published else ""
        click.echo(f"Screen-outs may add up to {money(terms[0] * slots)}{more}, before fees.")
    return cost
