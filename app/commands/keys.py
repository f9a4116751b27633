"""`xva keys`. It speaks to the state server itself, so whoever runs the service can always make a key."""

import re
import time
from enum import StrEnum
from typing import Annotated

import typer

from app.commands import CommandError
from app.commands.options import DEFAULT_DATA, DataDir, read_config
from app.commands.servers import state_server
from engine.spec.base import NAME_PATTERN
from workers.store import keys

commands = typer.Typer(
    no_args_is_help=True, help="Make, list and revoke API keys. Once there is one, all calls need one."
)


class _Scope(StrEnum):
    price = "price"
    book = "book"
    market_data = "market_data"
    admin = "admin"


@commands.command()
def create(
    name: Annotated[str, typer.Argument(help="Whom or what it is for. It appears in logs and audit records.")],
    scope: Annotated[list[_Scope], typer.Option(help="What it may do. Repeat it for several.")],
    data_dir: DataDir = DEFAULT_DATA,
) -> None:
    """Make a key and print it. It cannot be shown again."""
    if not re.fullmatch(NAME_PATTERN, name):
        raise CommandError("Name the key with 1 to 64 letters, digits, dots, dashes or underscores.")
    with state_server(read_config(), data_dir, may_create=True) as server:
        key, token = keys.create(server, name, [granted.value for granted in scope])
    _let_gateways_catch_up()
    typer.echo(f"Made the key {key.id}. Keep it now, as only its hash is stored.", err=True)
    typer.echo(token)


@commands.command("list")
def list_keys(data_dir: DataDir = DEFAULT_DATA) -> None:
    """List each key's id, name, scopes and dates."""
    with state_server(read_config(), data_dir, may_create=False) as server:
        for key in keys.listed(server):
            revoked = f"  revoked {key.revoked_at:%Y-%m-%d}" if key.revoked_at else ""
            typer.echo(f"{key.id}  {key.name}  {','.join(key.scopes)}  made {key.created_at:%Y-%m-%d}{revoked}")


@commands.command()
def revoke(key: Annotated[str, typer.Argument(help="Its id or its name.")], data_dir: DataDir = DEFAULT_DATA) -> None:
    """Revoke a key. When this returns, no gateway accepts it."""
    with state_server(read_config(), data_dir, may_create=False) as server:
        matches = [
            candidate
            for candidate in keys.listed(server)
            if key in (candidate.id, candidate.name) and not candidate.revoked_at
        ]
        if len(matches) != 1:
            raise CommandError(
                f"{len(matches) or 'No'} keys in use have that id or name. Give an id from `xva keys list`."
            )
        keys.revoke(server, matches[0])
    _let_gateways_catch_up()
    typer.echo(f"Revoked {matches[0].id}.")


def _let_gateways_catch_up() -> None:
    time.sleep(keys.FRESH_SECONDS)
