"""`perceptlab doctor`."""

import click

from analysis.plurals import counted

_COLOURS = {"ok": "green", "note": "yellow", "problem": "red"}


@click.command()
@click.option("--url", help="The public address to check. By default PERCEPTLAB_PUBLIC_URL.")
def command(url: str | None) -> None:
    """Check this installation, and say how to fix what is wrong. It changes nothing."""
    from server.maintenance.doctor import examine

    problems = 0
    for finding in examine(url):
        problems += finding.level == "problem"
        level = click.style(f"{finding.level:<8}", fg=_COLOURS[finding.level])
        click.echo(f"{level} {finding.topic}: {finding.found}")
        if finding.fix:
            click.echo(f"{'':<8} {finding.fix}")
    if problems:
        raise click.ClickException(f"Found {counted(problems, 'problem')}.")
    click.echo("No problems were found.")
