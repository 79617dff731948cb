"""The command that estimates statistical power by simulation."""

import math
import re
import textwrap
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Any

import click

from perceptlab.commands._options import OUT_FOLDER

if TYPE_CHECKING:
    import pandas as pd

    from analysis.report.power import Outcome
    from analysis.report.records import Estimate
    from experiments.study.power import Simulation
    from experiments.study.study import Study

MAX_SIZES = 30
MAX_SIMULATED = 10_000_000
HOURLY_RATE = 12.0
MONEY = click.FloatRange(0, 1e7)


def _sizes(_context: click.Context, _option: click.Parameter, text: str) -> list[int]:
    from experiments.study.rehearsal import MAX_PARTICIPANTS

    parts = re.split(r"[,;\s]+", text.strip(", "))
    if not all(re.fullmatch(r"[1-9][0-9]{0,8}", part) for part in parts):
        raise click.BadParameter(f"'{text}' is not a list of sample sizes such as 20,50,100.")
    sizes = sorted(set(map(int, parts)))
    if sizes[-1] > MAX_PARTICIPANTS or len(sizes) > MAX_SIZES:
        raise click.BadParameter(
            f"the limit is {MAX_SIZES} sizes of up to {MAX_PARTICIPANTS:,} participants."
        )
    return sizes


def _finite(_context: click.Context, _option: click.Parameter, value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise click.BadParameter(f"{value} is not a finite number.")
    return value


def _number(flag: str, metavar: str, help: str, type: Any = MONEY, **rest: Any) -> Any:
    return click.option(flag, type=type, metavar=metavar, callback=_finite, help=help, **rest)


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--participants", required=True, metavar="N,N,...", callback=_sizes, help="The sample sizes.")
@click.option(
    "--runs", type=click.IntRange(1, 10_000), default=200, show_default=True, help="Runs of each size."
)
@click.option("--out", required=True, type=OUT_FOLDER, help="The folder to write.")
@click.option(
    "--term", metavar="MODEL/TERM", help="A row of estimates.csv to test, if not the primary outcome's first."
)
@_number("--null", "VALUE", "The value to test it against, if not the analysis's own.", type=float)
@_number("--hourly-rate", "AMOUNT", f"Pay for an hour, in any currency; {HOURLY_RATE:g} by default.")
@_number("--reward", "AMOUNT", "Pay for a participant, in place of an hourly rate.")
@_number("--fee", "PERCENT", "The recruiter's fee on top.", type=click.FloatRange(0, 100), default=0)
@click.option("--seed", type=click.IntRange(0, 2**63), default=0, help="The same seed gives the same result.")
@click.option("--workers", type=click.IntRange(1, 256), help="Processes to use; by default one a core.")
def power_command(
    file: Path,
    participants: list[int],
    runs: int,
    out: Path,
    term: str | None,
    null: float | None,
    hourly_rate: float | None,
    reward: float | None,
    fee: float,
    seed: int,
    workers: int | None,
) -> None:
    """Find how many participants a study needs, by simulating it many times.

    The effects to assume are the [blocks.observer] tables of the study FILE. Writes power.csv and power.png.
    """
    if hourly_rate is not None and reward is not None:
        raise click.UsageError("Give --hourly-rate or --reward, not both.")
    if runs * participants[-1] > MAX_SIMULATED:
        raise click.UsageError(f"The limit for --runs times the largest sample is {MAX_SIMULATED:,}.")

    from rich.console import Console
    from rich.progress import track

    from analysis.report.power import Pay, power_table, usual_target, write_power
    from analysis.terms import GENERAL
    from experiments.study.power import Simulation, assumptions
    from experiments.study.simulated import assumed_effect
    from server.studies.checking import load_study

    study, console = load_study(file).study, Console(stderr=True)
    out.mkdir(parents=True, exist_ok=True)  # now, so that a folder which cannot be made costs no waiting
    with console.status("Trying the analysis once"):
        simulation = Simulation(study, participants, term, seed)
    target = simulation.target
    if null is not None and target.term.startswith("test:"):
        raise click.UsageError(
            f"--null needs an interval, and {target.term} has only a p-value. Leave it out."
        )
    for line in assumptions(study):
        # No line may end between a key and its value.
        click.echo(_filled(line.replace(" = ", "\0")).replace("\0", " = ") + "\n")
    done = list(track(simulation.runs(runs, workers or -1), "Simulating", runs, console=console))
    outcomes = {size: [run[size] for run in done] for size in participants}
    target, effect = usual_target(outcomes[participants[-1]]) or target, None
    # Degrees of freedom change from run to run.
    label = re.sub(r"^F\([^)]*\) for", f"{target.model}: the F test for", target.label)
    target = replace(target, label=label or f"{target.model}: {target.term}")
    if null not in (None, target.null):
        target = replace(target, null=null, p_adjusted=None)
    elif target.tested:
        effect = assumed_effect(study, target.model.removesuffix(GENERAL), target.term)
    rate = "False-positive rate" if effect == "none" else "Power"
    pay = Pay(HOURLY_RATE if hourly_rate is None else hourly_rate, reward, fee)
    table = power_table(outcomes, target, pay)
    write_power(table, target, out, rate)

    against = "" if target.null is None else f", tested against {target.null:g}"
    click.echo(f"{target.model}/{target.term}{against}, in {runs:,} simulated runs of each size:\n")
    click.echo(_shown(table, rate) + "\n")
    for sentence in (
        _verdict(table, target, effect),
        *_what_was_tested(study, target, simulation),
        *_caveats(outcomes, target, effect),
    ):
        click.echo(_filled(sentence))
    paid = f"{pay.hourly_rate:g} an hour" if reward is None else f"{reward:g} each"
    extra = f"a fee of {fee:g}%" if fee else "no fee"
    click.echo(
        f"Cost is for {table['minutes'].iloc[-1]:.1f} simulated minutes a person, at {paid} and {extra}."
    )
    click.echo(f"Wrote {out / 'power.csv'} and {out / 'power.png'}.")


def _filled(text: str) -> str:
    return textwrap.fill(text, 90, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False)


def _verdict(table: "pd.DataFrame", target: "Estimate", effect: str | None) -> str:
    if not target.tested:
        return "This estimate has no value that means no effect, so it has no power. --null gives one."
    if effect == "none":
        return (
            "The observer assumes no such effect, so this is a false-positive rate, and not the power. For "
            "the power, state an effect under [blocks.observer.effects]."
        )
    if (enough := table["participants"][table["power"] >= 0.8]).empty:
        return "None of these sizes reached 80% power."
    return f"The smallest of these sizes to reach 80% power is {enough.iloc[0]:,}."


def _what_was_tested(study: "Study", target: "Estimate", simulation: "Simulation") -> Iterator[str]:
    from analysis.terms import GENERAL
    from server.studies.checking import planned_lines

    if simulation.planned:
        lines = dict(
            zip((outcome.name for outcome in study.plan.outcomes), planned_lines(study), strict=True)
        )
        yield lines.get(target.model) or lines[target.model.removesuffix(GENERAL)]
    elif study.plan.outcomes:
        yield "This result is not among those of the analysis plan."
    basis = f" It comes from {target.basis}." if target.basis else ""
    yield f'What was tested is "{target.label}".{basis}'
    if target.p_adjusted is not None:
        yield "A run finds the effect when the report's adjusted p is below 0.05."
    elif target.tested:
        yield f"A run finds the effect when its 95% interval leaves out {target.null:g}."
    if target.general is not None:
        yield f"The result is about {'items in general' if target.general else 'these stimuli only'}."
    if simulation.wider:
        yield f'For items in general, add --term "{simulation.wider}".'


def _caveats(outcomes: "dict[int, list[Outcome]]", target: "Estimate", effect: str | None) -> Iterator[str]:
    if effect == "default":
        yield "The effect comes from the observer's general keys, such as odds_ratio or shift, listed above."
    if target.general is False and effect == "none":
        yield "Where effects vary by item, a run's own items do differ, so the rate can be well above 5%."
    for size, runs in outcomes.items():
        if other := [run.estimate.term for run in runs if run.estimate and run.estimate.term != target.term]:
            counted = "count as not estimated" if target.p_adjusted is None else "count by their own p-value"
            yield f"With {size:,} participants, {len(other):,} runs gave {other[0]} instead. They {counted}."
    size, runs = max(outcomes.items())
    if (left := [run.analysed for run in runs if run.analysed]) and (mean := round(fmean(left))) < size:
        yield f"The sizes are before exclusions, which left {mean:,} of {size:,} participants on average."


def _shown(table: "pd.DataFrame", rate: str) -> str:
    import pandas as pd

    interval = "{0.power:.0%} ({0.power_lower:.0%} to {0.power_upper:.0%})".format
    columns = {
        "participants": table["participants"].map("{:,}".format),
        f"{rate.lower()} (95% interval)": table.apply(interval, axis=1).where(table["power"].notna()),
        "width": table["interval_width"].map("{:.3g}".format, na_action="ignore"),
        "cost": table["cost"].map("{:,.2f}".format),
        "not estimated": table["not_estimated"].map("{:,}".format),
    }
    shown = pd.DataFrame(columns).dropna(axis=1, how="all")
    return shown.to_string(index=False, na_rep="", col_space=[max(len(name), 8) + 2 for name in shown])
