"""`xva backup` and `xva restore`."""

import os
import tempfile
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from app.commands import CommandError
from app.commands.options import DEFAULT_DATA, DataDir, read_config
from app.commands.servers import state_server
from workers.problems import RefusedError
from workers.store import backup as backups
from workers.store import keys


def backup(file: Annotated[Path, typer.Argument(help="Where to write it.")], data_dir: DataDir = DEFAULT_DATA) -> None:
    """Write all that is stored, with the keys and past answers, to a file. The service may be running."""
    with state_server(read_config(), data_dir, may_create=False) as server:
        try:
            # Beside the file and then renamed, so that a failure leaves an earlier backup whole.
            with tempfile.TemporaryDirectory(dir=file.parent) as folder:
                partial = Path(folder) / "partial"
                partial.touch(0o600)
                with partial.open("wb") as output:
                    counts = backups.back_up(server, output)
                    output.flush()
                    os.fsync(output.fileno())
                partial.replace(file)
        except OSError as error:
            raise CommandError(f"Cannot write {file}: {error.strerror}.") from None
        except RefusedError as error:
            raise CommandError(error.problem.detail) from None
    typer.echo(f"Backed up {_described(counts)}.")


def restore(
    file: Annotated[typer.FileBinaryRead, typer.Argument(help="What `xva backup` wrote.")],
    data_dir: DataDir = DEFAULT_DATA,
    replace: Annotated[bool, typer.Option("--replace", help="Discard what is stored now.")] = False,
) -> None:
    """Restore a backup: all of it, or nothing."""
    with state_server(read_config(), data_dir, may_create=True) as server:
        if backups.holds_data(server) and not replace:
            raise CommandError("There is data here already. Give --replace to discard it, or pick another --data-dir.")
        try:
            counts = backups.restore(server, file)
        except backups.BadBackupError as error:
            raise CommandError(str(error)) from None
        in_use = [key.name for key in keys.listed(server) if not key.revoked_at]
    typer.echo(f"Restored {_described(counts)}.")
    if counts["api-key"]:
        typer.echo(f"Keys now in use: {', '.join(in_use) or 'none'}. Revoke any that was revoked on another server.")


def _described(counts: Counter[str]) -> str:
    kinds = (
        "market",
        "netting-set",
        "funding-set",
        *["column-mapping"] * bool(counts["column-mapping"]),
        "api-key",
        "answer",
    )
    return ", ".join(
        f"{counts[kind]} {kind.replace('-', ' ').replace('api', 'API')}{'s' * (counts[kind] != 1)}" for kind in kinds
    )
