"""`perceptlab simulate`."""

import click

from analysis.plurals import counted
from perceptlab.commands._shared import open_store, progress_bar, study_name, warn_of_errors


@click.command()
@click.argument("study")
@click.option("--participants", type=click.IntRange(1, 100_000), required=True, help="How many go through.")
@click.option("--url", help="A running server that uses this data directory. By default none is needed.")
@click.option("--seed", type=int, default=0, show_default=True)
@click.option(
    "--concurrency",
    type=click.IntRange(1, 2000),
    default=1,
    show_default=True,
    help="How many at once. Only 1 gives the same cells from the same seed.",
)
@click.option("--think-ms", type=click.FloatRange(0, 600_000), default=0, help="A pause before each answer.")
@click.option(
    "--dropout",
    type=click.FloatRange(0, 0.9),
    default=0,
    help="The share who stop part-way and are replaced.",
)
def command(
    study: str,
    participants: int,
    url: str | None,
    seed: int,
    concurrency: int,
    think_ms: float,
    dropout: float,
) -> None:
    """Send simulated participants through a study. They count toward nothing real."""
    import itertools

    from server.simulation import Options, client_for, simulate

    store, name, done = open_store(), study_name(study), itertools.count(1)
    options = Options(seed, think_ms, dropout)
    with client_for(store, url) as client, progress_bar(f"Simulating {name}") as progress:
        endings = simulate(
            store,
            name,
            participants,
            client,
            options,
            concurrency,
            lambda: progress(next(done), participants),
        )
    others = "".join(
        f", {number:,} {ending.replace('_', ' ')}"
        for ending, number in endings.items()
        if ending != "finished"
    )
    click.echo(f"{counted(endings['finished'], 'simulated participant')} finished {name}{others}.")
    warn_of_errors(store, name, ("simulated",))
    click.echo("To see them, give export or analyze the flag --include-simulated.")
