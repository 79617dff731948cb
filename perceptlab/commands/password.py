"""`perceptlab password`."""

import os
import sys

import click

from perceptlab.commands._shared import open_store


@click.command()
@click.option("--stdin", "piped", is_flag=True, help="Read the password from standard input, for scripts.")
@click.option("--link", is_flag=True, help="Leave the password alone, and print a one-time sign-in link.")
@click.option("--url", help="The server, for --link. By default PERCEPTLAB_PUBLIC_URL, or this computer.")
def command(piped: bool, link: bool, url: str | None) -> None:
    """Set the dashboard's password, or print a one-time sign-in link."""
    from analysis.decoding import decode
    from server.accounts import audit
    from server.address import public_url
    from server.dashboard import access
    from server.storage.store import Store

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
