"""`groundtruth user`"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from app.callers import Role

if TYPE_CHECKING:
    from app.database.store import Transaction

user = typer.Typer(no_args_is_help=True, help="Manage the service's users, directly in its database.")


def register(cli: typer.Typer) -> None:
    cli.add_typer(user, name="user")


@user.command()
def add(name: str, role: Annotated[Role, typer.Option()] = Role.VIEWER) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    from app.accounts.service import add_user

    password_hash = _ask_password()
    with _transaction() as tx:
        added = add_user(tx, name, role, password_hash)
    typer.echo(f"Added {added.name} as {role}")


@user.command("list")
def list_users() -> None:
    """List the users and their roles."""
    from app.accounts.service import all_users

    with _transaction() as tx:
        for each in tx.session.scalars(all_users()):
            typer.echo(f"{each.name:24} {each.role}{' (disabled)' if each.disabled else ''}")


@user.command()
def password(name: str) -> None:
    """Set a user's password, and end their sessions."""
    from app.accounts.service import set_password, user_named

    password_hash = _ask_password()
    with _transaction() as tx:
        set_password(tx, user_named(tx, name), password_hash)
    typer.echo(f"Set the password of {name}")


@user.command("role")
def change_role(name: str, role: Role) -> None:
    """Change a user's role."""
    from app.accounts.service import set_role, user_named

    with _transaction() as tx:
        set_role(tx, user_named(tx, name), role)
    typer.echo(f"{name} now has the {role} role")


@user.command()
def disable(name: str, undo: Annotated[bool, typer.Option("--undo", help="Enable again.")] = False) -> None:
    """Stop a user's password, sessions and tokens from working."""
    from app.accounts.service import set_disabled, user_named

    with _transaction() as tx:
        set_disabled(tx, user_named(tx, name), not undo)
    typer.echo(f"{name} is {'enabled' if undo else 'disabled'}")


@user.command()
def token(
    name: str,
    label: Annotated[str, typer.Option(help="What the token is for.")] = "command line",
    days: Annotated[int | None, typer.Option(min=1, max=3650, help="When it expires.")] = None,
    spacecraft_id: Annotated[
        int | None,
        typer.Option(min=1, max=2**31, help="Make a station token for this spacecraft's SiDS URL."),
    ] = None,
) -> None:
    """Print a new API token. It cannot be shown again."""
    from app.accounts.credentials import issue_token
    from app.accounts.service import user_named

    with _transaction() as tx:
        _, secret = issue_token(tx, user_named(tx, name), label, days, spacecraft_id)
    typer.echo(secret)


def _ask_password() -> str:
    """Its hash. A password is never an argument, which other users of the machine could read."""
    from app.accounts.passwords import hash_password

    if sys.stdin.isatty():
        return hash_password(typer.prompt("Password", hide_input=True, confirmation_prompt=True))
    return hash_password(sys.stdin.readline().rstrip("\r\n"))


@contextmanager
def _transaction() -> Iterator["Transaction"]:
    from app.database.store import open_store
    from app.settings import read_settings

    with open_store(read_settings()) as store, store.acting_as("(command line)").write() as tx:
        yield tx
