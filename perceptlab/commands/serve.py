"""`perceptlab serve`."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from perceptlab.commands._shared import FILE, REPLACE, announce, build_files

if TYPE_CHECKING:
    from server.storage.store import Store

_PILOTS_ONLY = """
These public links are for pilots only. The address changes each time that you start, it works only while
this computer is awake, and Cloudflare allows 200 requests at once. It may take a minute to begin working."""


@click.command()
@click.argument("files", metavar="[FILE]...", nargs=-1, type=FILE)
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8000,
    envvar="PORT",
    show_default=True,
    show_envvar=True,
    help="0 picks a free one.",
)
@click.option("--workers", type=click.IntRange(1, 64), default=1, show_default=True, help="Server processes.")
@click.option(
    "--no-links", is_flag=True, help="Print no links, as some hold keys. For output that is logged."
)
@click.option("--share", is_flag=True, help="Get a temporary public link from cloudflared. For pilots only.")
@REPLACE
def command(
    files: tuple[Path, ...], host: str, port: int, workers: int, no_links: bool, replace: bool, share: bool
) -> None:
    """Build what is missing, and serve every registered study."""
    from server import address, serving, tunnel
    from server.storage.store import Store

    address.proxy_count()
    public = address.public_url()
    if share:
        tunnel.program()
    host, port = serving.claim(host, port)
    store = build_files(Store.from_environment, files, replace=replace, serving=True)
    local = serving.base_url(host, port)
    with ExitStack() as stack:
        if share:
            click.echo("Asking cloudflared for a public address...")
            public = stack.enter_context(tunnel.quick_tunnel(local, _warn))
            os.environ.update({address.PUBLIC_URL: public, address.PROXIES: "1"})  # for the workers
        _print_links(store, public or local, no_links)
        store.db.close()
        if share:
            click.echo(_PILOTS_ONLY)
        click.echo(f"\nServing on {local}" + (f", for {public}" if public else "") + ". Ctrl+C stops.")
        serving.serve(host, port, workers)


def _warn(trouble: str) -> None:
    click.echo(f"Warning: {trouble}", err=True)


def _print_links(store: "Store", url: str, no_links: bool) -> None:
    from server.dashboard import access

    if not no_links:
        announce(store, url)
    if access.has_password(store):
        click.echo(f"\nDashboard: {url}/admin")
    elif no_links:
        click.echo(f"\nDashboard: {url}/admin. To set its password: perceptlab password")
    else:
        click.echo(f"\nDashboard: {url}{access.link_path(store)}")
        click.echo("  The link signs one browser in, within an hour. To set a password: perceptlab password")
