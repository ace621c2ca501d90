"""`groundtruth db`"""

from pathlib import Path
from typing import Annotated

import typer

db = typer.Typer(no_args_is_help=True, help="Look after the service's database.")


def register(cli: typer.Typer) -> None:
    cli.add_typer(db, name="db")


@db.command()
def status() -> None:
    """Say where the database is, and whether it lacks migrations (exit status 1)."""
    from app.database.engine import connect
    from app.database.migration import describe, missing_revisions
    from app.settings import read_settings

    engine = connect(read_settings())
    missing = missing_revisions(engine)
    engine.dispose()
    state = f"lacks {', '.join(missing)}; run 'groundtruth db upgrade'" if missing else "is up to date"
    typer.echo(f"{describe(engine)} {state}")
    raise typer.Exit(1 if missing else 0)


@db.command()
def upgrade() -> None:
    """Apply the missing migrations, as `serve` does when it starts."""
    from app.database.migration import describe
    from app.database.store import open_store
    from app.settings import read_settings

    with open_store(read_settings()) as store:
        typer.echo(f"{describe(store.engine)} is up to date")


@db.command()
def backup(file: Annotated[Path, typer.Argument(help="Such as mission.jsonl.gz.")]) -> None:
    """Save one snapshot of the whole database. The service may go on running."""
    from app.atomic_files import open_output
    from app.backups.service import back_up
    from app.cli.output_files import check_output
    from app.database.engine import connect
    from app.database.migration import describe
    from app.settings import read_settings

    check_output(file, [".gz"], [])
    engine = connect(read_settings())
    try:
        with open_output(file, private=True) as output:  # It holds the hashes of passwords.
            rows = back_up(engine, output)
    finally:
        engine.dispose()
    typer.echo(f"Saved {rows:,} rows of {describe(engine)} in {file}")


@db.command()
def restore(
    file: Annotated[typer.FileBinaryRead, typer.Argument(help="A backup, or - for standard input.")],
    source_stopped: Annotated[
        bool,
        typer.Option(
            "--source-stopped",
            help="The service has not run since before the backup, so leave the uplink as it was.",
        ),
    ] = False,
) -> None:
    """Fill an empty database, SQLite or PostgreSQL, from a backup of either. The uplink is left inhibited."""
    from app.backups import service
    from app.backups.file import BackupReader
    from app.database.engine import connect
    from app.database.migration import describe
    from app.settings import read_settings

    settings, reader = read_settings(), BackupReader(file, file.name)
    engine = connect(settings)
    try:
        restored = service.restore(engine, settings, reader, source_stopped=source_stopped)
    finally:
        engine.dispose()
    made = f"{reader.header.created_at:%Y-%m-%dT%H:%M:%SZ}"
    typer.echo(
        "\n".join([f"Restored {restored.rows:,} rows of {made} to {describe(engine)}", *restored.notes])
    )
