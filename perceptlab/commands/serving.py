"""Commands that run the server and set its dashboard's password."""

import os
import sys
from contextlib import ExitStack
from pathlib import Path

import click

from analysis.decoding import decode
from perceptlab.commands._options import FILE, REPLACE
from perceptlab.commands._shared import open_store, progress_bar
from perceptlab.commands.building import build_files
from server import demo, serving, tunnel
from server.accounts import audit
from server.address import PROXIES, PUBLIC_URL, proxy_count, public_url
from server.dashboard import access
from server.runs.tickets import preview_path
from server.storage.store import Store
from server.studies import lookup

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
def serve_command(
    files: tuple[Path, ...], host: str, port: int, workers: int, no_links: bool, replace: bool, share: bool
) -> None:
    """Build what is missing, and serve every registered study."""
    proxy_count()
    public = public_url()
    if share:
        tunnel.program()
    host, port = serving.claim(host, port)
    store = build_files(files, replace=replace, serving=True)
    local = serving.base_url(host, port)
    with ExitStack() as stack:
        if share:
            click.echo("Asking cloudflared for a public address...")
            public = stack.enter_context(tunnel.quick_tunnel(local, _warn))
            os.environ.update({PUBLIC_URL: public, PROXIES: "1"})  # for the workers
        _print_links(store, public or local, no_links)
        store.db.close()
        if share:
            click.echo(_PILOTS_ONLY)
        click.echo(f"\nServing on {local}" + (f", for {public}" if public else "") + ". Ctrl+C stops.")
        serving.serve(host, port, workers)


def _warn(trouble: str) -> None:
    click.echo(f"Warning: {trouble}", err=True)


def _print_links(store: Store, url: str, no_links: bool) -> None:
    if not no_links:
        with store.db.read() as connection:
            for study in lookup.every(connection):
                click.echo(f"\n{study.name}" + ("" if study.state == "open" else f" ({study.state})"))
                click.echo(f"  Participants: {url}/s/{study.name}{study.recruiter().entry_query()}")
                click.echo(f"  Preview:      {url}{preview_path(store.keys, study.name)}")
    if access.has_password(store):
        click.echo(f"\nDashboard: {url}/admin")
    elif no_links:
        click.echo(f"\nDashboard: {url}/admin. To set its password: perceptlab password")
    else:
        click.echo(f"\nDashboard: {url}{access.link_path(store)}")
        click.echo("  The link signs one browser in, within an hour. To set a password: perceptlab password")


@click.command()
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0 picks a free one."
)
def demo_command(port: int) -> None:
    """Serve a short form of each experiment, with simulated participants.

    It prints the address of a front page that shows the studies, and a link that signs you in to see their
    results. Only this computer can reach them, unless you put a proxy in front.
    """
    address, port = serving.claim("127.0.0.1", port)
    store = Store.from_environment()
    click.echo(f"Preparing {len(demo.EXPERIMENTS)} short studies with simulated participants in {store.home}")
    with progress_bar("Drawing and simulating") as progress:
        progress(0, len(demo.EXPERIMENTS))
        for done, _ in enumerate(demo.prepare_all(), 1):
            progress(done, len(demo.EXPERIMENTS))
    url = public_url() or serving.base_url(address, port)
    click.echo(
        "\nOpen this link first. It signs one browser in, within an hour, so that you can see the results:"
    )
    click.echo(f"  {url}{demo.sign_in_path(store)}")
    click.echo(f"\nThe demo's front page, where you can take each study:\n  {url}/")
    store.db.close()
    click.echo(f"\nServing on {serving.base_url(address, port)}. Ctrl+C stops.")
    serving.serve(address, port, 1, demo.create_demo_app)


@click.command()
@click.option("--stdin", "piped", is_flag=True, help="Read the password from standard input, for scripts.")
@click.option("--link", is_flag=True, help="Leave the password alone, and print a one-time sign-in link.")
@click.option("--url", help="The server, for --link. By default PERCEPTLAB_PUBLIC_URL, or this computer.")
def password_command(piped: bool, link: bool, url: str | None) -> None:
    """Set the dashboard's password, or print a one-time sign-in link."""
    if piped and link:
        raise click.UsageError("Give --stdin or --link, not both.")
    url = url or public_url() or f"http://127.0.0.1:{os.environ.get('PORT') or 8000}"
    if not url.startswith(("http://", "https://")):
        raise click.UsageError(
            f"--url is the server's address, such as https://lab.example.org, not '{url}'."
        )
    if link:
        path = access.link_path(store := open_store())
        audit.record_command(store, "made a sign-in link")
        click.echo((url if url == public_url() else url.rstrip("/").removesuffix("/admin")) + path)
        return
    if piped:
        password = decode(sys.stdin.buffer.read(4096)).strip("\r\n")  # Windows PowerShell writes UTF-16
    else:
        password = click.prompt("New password", hide_input=True, confirmation_prompt=True)
    store = Store.from_environment()
    access.set_password(store, password)
    click.echo(f"The password is set for {store.home}. Browsers that used it are signed out.")
