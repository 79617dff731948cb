"""Connecting to a lab's server, for `push` and `pull`."""

from typing import TYPE_CHECKING

import click

from perceptlab.commands._shared import at_terminal

if TYPE_CHECKING:
    from server.uploads.client import Remote

TOKEN = click.option(
    "--token",
    envvar="PERCEPTLAB_TOKEN",
    help="A personal token from your account's page. Better, set PERCEPTLAB_TOKEN or paste it when asked.",
)


def connect(url: str, token: str | None) -> "Remote":
    from server.uploads.client import Remote, address_of

    address = address_of(url)
    if not token and not at_terminal():
        raise click.ClickException(
            f"Set PERCEPTLAB_TOKEN to a personal token. Make one on your account's page at {address}/admin/."
        )
    remote = Remote(url, token or click.prompt(f"Your personal token for {address}", hide_input=True))
    click.get_current_context().call_on_close(remote.client.close)
    return remote
