"""What `prolific` and `mturk` share: asking before spending, and the commands status, approve and bonus."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from analysis.plurals import counted
from perceptlab.commands._options import EXISTING_FILE, YES, table_options
from perceptlab.commands._shared import warn
from server.payments import approvals, bonuses
from server.payments.account import Account
from server.payments.plans import Due, Outcome, Plan
from server.payments.publishing import against_file, why_idle
from server.payments.roster import Case, Roster, gather
from server.payments.roster_mismatches import here, mismatches, nearly_approved, pay_warnings, time_warnings
from server.payments.service import Listing
from server.recruiters.money import parse, show

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
PLACES = click.IntRange(1, 100_000)


def asks_first(command: Callable[..., Any]) -> Callable[..., Any]:
    return click.option("--dry-run", is_flag=True, help="Show what would be done, and stop.")(YES(command))


def posting_options(command: Callable[..., Any]) -> Callable[..., Any]:
    options: list[Decorator] = [
        click.option("--url", help="Your server's public address, such as https://lab.example.org."),
        click.option("--places", type=PLACES, help="How many people; by default recruitment.participants."),
        click.option("--again", is_flag=True, help="Post a study that has been posted before."),
        click.option(
            "--existing", metavar="ID", help="Post nothing: take on one made on the recruiter's site."
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def agreed(question: str, dry_run: bool, yes: bool) -> bool:
    if dry_run:
        click.echo("Dry run: nothing was sent.")
        return False
    return yes or click.confirm(question, abort=True)


def people(number: int) -> str:
    return counted(number, "person", "people")


def warn_of_listing(account: Account, listing: Listing) -> None:
    warn(pay_warnings(account.settings, listing))
    warn(f"{listing.id}: {difference.said}" for difference in against_file(account, listing))


def adopt(account: Account, remote_id: str, dry_run: bool) -> None:
    listing = account.adopt(remote_id, dry_run=dry_run)
    click.echo(
        f"{listing.id} ({listing.status}) {'would belong' if dry_run else 'belongs'} to {account.study.name}."
    )
    warn_of_listing(account, listing)


def add_paying_commands(group: click.Group, with_account: Decorator, *bonus_options: Decorator) -> None:
    """`with_account` adds the STUDY argument, and passes the command an Account in its place."""
    group.command("status")(with_account(_status))

    @group.command()
    @click.option("--screened-out", is_flag=True, help="Also approve those who failed a screening block.")
    @click.option(
        "--timed-out", is_flag=True, help="Also approve those who finished here but timed out there."
    )
    @asks_first
    @with_account
    def approve(account: Account, screened_out: bool, timed_out: bool, dry_run: bool, yes: bool) -> None:
        """Approve everyone who finished here and awaits review there. Nobody is ever rejected."""
        roster = gather(account)
        plan = approvals.plan_approvals(roster, screened_out=screened_out, timed_out=timed_out)
        warn([*account.notes, *time_warnings(account, roster)])
        if _show_plan(account, plan, "approve") and agreed(
            "Approve them? It cannot be undone.", dry_run, yes
        ):
            outcome, shown = approvals.approve(account, plan)
            if outcome.sent:
                later = "" if shown == len(outcome.sent) else " Run status later to see the rest."
                click.echo(f"Sent {_sum(outcome.sent)}. Shown as approved so far: {shown:,}.{later}")
            _fail_if_short(plan, outcome)

    @click.option("--amount", metavar="1.50", help="The same for everyone who finished.")
    @click.option("--by-accuracy", metavar="1.50", help="This much, times the share of right answers.")
    @click.option("--column", default="correct", show_default=True, help="The trial column that says right.")
    @click.option(
        "--file",
        type=EXISTING_FILE,
        help="A table with the columns participant (a pseudonym or recruiter's id) and amount.",
    )
    @table_options
    @click.option(
        "--label", default="bonus", show_default=True, help="A person gets one bonus of each label."
    )
    @click.option("--on-top", is_flag=True, help="Also pay those who have a bonus that the ledger lacks.")
    @click.option("--resend-unknown", is_flag=True, help="Send again what has not shown up after an hour.")
    @asks_first
    @with_account
    def bonus(account: Account, dry_run: bool, yes: bool, reason: str = "", **options: Any) -> None:
        """Pay a bonus: flat, by accuracy, or from a file. Running it again pays nobody twice."""
        plan = _plan_bonus(account, **options)
        warn(account.notes)
        if _show_plan(account, plan, "pay") and agreed("Pay them? It cannot be undone.", dry_run, yes):
            outcome = bonuses.pay_bonuses(account, plan, reason)
            if outcome.sent:
                click.echo(f"Sent {_sum(outcome.sent)}. Run status in a few minutes to see it arrive.")
            _fail_if_short(plan, outcome)
        if plan.in_doubt and not dry_run:
            raise click.ClickException(f"An earlier bonus to {people(plan.in_doubt)} has an unknown outcome.")

    for option in bonus_options:
        bonus = option(bonus)
    group.command()(bonus)


def _plan_bonus(
    account: Account,
    amount: str | None,
    by_accuracy: str | None,
    column: str,
    file: Path | None,
    reading: dict[str, Any],
    label: str,
    **guards: bool,
) -> Plan:
    if sum(rule is not None for rule in (amount, by_accuracy, file)) != 1:
        raise click.UsageError("Give one of --amount, --by-accuracy and --file.")
    # A slip of case or spacing must not make a second bonus of the first.
    label = " ".join(label.casefold().split())
    if not 0 < len(label) <= 60 or not label.isprintable():
        raise click.UsageError("--label takes 1 to 60 printable characters.")
    roster = gather(account)
    if file is not None:
        owed = bonuses.from_file(roster, file, reading)
    elif amount is not None:
        owed = bonuses.flat(roster, parse(amount, roster.currency))
    else:
        owed = bonuses.by_accuracy(account.store, roster, parse(by_accuracy or "", roster.currency), column)
    return bonuses.plan_bonuses(account, owed, label, named=file is not None, **guards)


def _table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  " + "  ".join(map(str.ljust, row, widths)).rstrip())


def _sum(dues: Sequence[Due]) -> str:
    totals = Counter[str]()
    for due in dues:
        totals[due.payment.currency] += due.payment.amount
    return f"{' and '.join(show(total, unit) for unit, total in totals.items())} to {people(len(dues))}"


def _show_plan(account: Account, plan: Plan, verb: str) -> bool:
    if plan.held:
        click.echo("Left out:")
        _table([(case.who, reason) for case, reason in plan.held])
    if plan.done:
        click.echo(f"Paid before: {people(plan.done)}.")
    if not plan.due:
        click.echo(f"There is nobody to {verb}.")
        return False
    click.echo(f"To {verb} on {account.service.title}:")
    _table([(due.case.who, show(due.payment.amount, due.payment.currency)) for due in plan.due])
    click.echo(f"Total: {_sum(plan.due)}, before fees.")
    return True


def _fail_if_short(plan: Plan, outcome: Outcome) -> None:
    if not outcome.problems:
        return
    lines = list(outcome.problems)
    if outcome.unknown:
        lines.append(f"The outcome is unknown for {_sum(outcome.unknown)}. Run status in a few minutes.")
    if left := len(plan.due) - len(outcome.sent) - len(outcome.unknown):
        lines.append(f"Not paid by this command: {people(left)}. It is safe to run it again.")
    raise click.ClickException("\n".join(lines))


def _status(account: Account) -> None:
    """Set the recruiter's list beside ours, and name every mismatch."""
    roster, title = gather(account), account.service.title
    for listing in roster.listings:
        reward = show(listing.reward, listing.currency)
        click.echo(f"{listing.id} on {title}: {listing.status}; {listing.places:,} places at {reward}.")
    rows = [_row(case) for case in roster.cases]
    if rows:
        click.echo()
        _table([("Id", "Participant", "Here", title, "Bonuses"), *rows])
        click.echo()
    for heading, states in (
        ("Here", [row[2] for row in rows if row[2] != "-"]),
        (title, [submission.status for case in roster.cases for submission in case.submissions]),
    ):
        counts = ", ".join(f"{number:,} {state}" for state, number in Counter(states).most_common())
        click.echo(f"{heading}: {counts or 'nobody'}.")
    _show_what_is_next(account, roster)
    found = mismatches(account, roster)
    click.echo(f"Mismatches: {len(found) or 'none'}.")
    for case, problem in found:
        click.echo(f"  {case.who}: {problem}.")
    warn([*account.notes, *time_warnings(account, roster)])
    warn_of_listing(account, roster.listings[-1])


def _show_what_is_next(account: Account, roster: Roster) -> None:
    service, name = account.service, account.study.name
    if soon := nearly_approved(service, roster):
        click.echo(
            f"{service.title} approves unreviewed submissions at the full reward after "
            f"{service.review_days} days. It will soon approve:"
        )
        _table([(case.who, when) for case, when in soon])
    if withdrawn := sum(case.withdrawn for case in roster.cases):
        click.echo(
            f"Withdrawn: {people(withdrawn)}, whose answers are left out of every analysis. "
            f"To erase them: perceptlab withdrawn {name} --erase"
        )
    listing = roster.listings[-1]
    theirs = [one for case in roster.cases for one in case.submissions if one.listing == listing]
    if reason := why_idle(listing, theirs, name):
        click.echo(reason)


def _row(case: Case) -> tuple[str, ...]:
    state = here(case)
    if case.ours and case.ours.excluded:
        state += " (excluded)"
    if case.withdrawn and case.status != "withdrawn":
        state += " (withdrawn)"
    return (
        case.person,
        case.ours.pseudonym if case.ours else "-",
        state,
        case.theirs.status if case.theirs else "-",
        ", ".join(f"{show(entry.amount, entry.currency)} {entry.state}" for entry in case.bonuses.values()),
    )
