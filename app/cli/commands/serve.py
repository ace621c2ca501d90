"""`groundtruth serve`"""

from typing import Annotated

import typer

from app.cli.listening import LOOPBACK, USUAL_PORT, Host, Port


def register(cli: typer.Typer) -> None:
    cli.command()(serve)


def serve(
    host: Host = LOOPBACK,
    port: Port = USUAL_PORT,
    gateway: Annotated[
        bool, typer.Option(help="Run the links too, or leave them to groundtruth gateway.")
    ] = True,
) -> None:
    """Run the service: its pages, API, background jobs and links."""
    from app.accounts.service import has_users
    from app.database.migration import describe
    from app.database.store import open_store
    from app.server import serving
    from app.settings import read_settings

    with serving.listen(host, port) as listener, open_store(read_settings()) as store:
        typer.echo(f"Serving {describe(store.engine)} at {serving.address_of(listener)} (Ctrl-C stops it)")
        with store.read() as tx:
            if not has_users(tx):
                typer.echo(
                    "Nobody can log in yet. Make the first user: groundtruth user add NAME --role admin"
                )
        serving.serve(store, listener, gateway=gateway)
