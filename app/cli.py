"""The `xva` command."""

import json
import sys
from typing import Annotated

import typer

from app.commands import CommandError, backups, imports, keys, runs, serving
from app.commands.options import DEFAULT_DATA, DEFAULT_URL, DataDir, Url, read_config
from app.commands.processes import default_worker_count
from app.commands.remote import Service, run_demo
from app.commands.tables import what_if_table
from app.gateway import create_gateway
from engine import __version__
from engine.spec import WhatIf
from workers.jobs.queues import QUEUES, Queue

xva = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

Port = Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")]
Workers = Annotated[
    int | None, typer.Option(min=1, help="Processes for each queue.", show_default="the cores less one, at most 4")
]


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(__version__)
        raise typer.Exit


@xva.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Pre-deal what-if XVA over HTTP."""


@xva.command()
def serve(
    port: Port = 8000,
    data_dir: DataDir = DEFAULT_DATA,
    workers: Workers = None,
    demo: Annotated[bool, typer.Option("--demo", help="Once ready, do as `xva demo` does.")] = False,
) -> None:
    """Run the whole service on loopback: Redis servers (unless XVA_REDIS_URL is set), workers and gateway."""

    def when_ready(service: Service) -> None:
        if demo:
            try:
                typer.echo(run_demo(service))
            except CommandError as error:
                typer.echo(f"The demo was not loaded. {error}", err=True)

    serving.run_everything(read_config(), port, data_dir, workers or default_worker_count(), when_ready)


@xva.command()
def gateway(
    host: Annotated[
        str, typer.Option(help="The address to listen on. Until there is a key, it is loopback.")
    ] = "127.0.0.1",
    port: Port = 8000,
) -> None:
    """Run the gateway alone, against XVA_REDIS_URL."""
    serving.run_gateway(read_config(needs_redis=True), host, port)


@xva.command()
def worker(
    workers: Workers = None,
    queue: Annotated[Queue | None, typer.Option(help="Work on this queue only.", show_default="both")] = None,
) -> None:
    """Run workers alone, against XVA_REDIS_URL and XVA_CACHE_URL."""
    serving.run_workers(read_config(needs_redis=True), (queue,) if queue else QUEUES, workers or default_worker_count())


@xva.command("demo")
def load_demo(url: Url = DEFAULT_URL) -> None:
    """Store an example market and netting sets in a running service, and price a what-if on them."""
    typer.echo(run_demo(Service(url)))


@xva.command("what-if")
def what_if(
    file: Annotated[
        typer.FileBinaryRead, typer.Argument(help="A /v1/what-if request as JSON; - reads standard input.")
    ],
    url: Url = DEFAULT_URL,
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole answer as JSON.")] = False,
) -> None:
    """Price a what-if on a running service, and print the answer."""
    answer = Service(url).call("POST", "/v1/what-if", file.read())
    typer.echo(json.dumps(answer, indent=2) if as_json else what_if_table(WhatIf.model_validate(answer)))


@xva.command("openapi")
def print_openapi() -> None:
    """Print the OpenAPI document."""
    typer.echo(json.dumps(create_gateway(read_config()).openapi(), indent=2))


xva.command("import")(imports.import_file)
xva.command("export")(imports.export_file)
xva.command()(runs.run)
xva.command()(backups.backup)
xva.command()(backups.restore)
xva.add_typer(keys.commands, name="keys")


def main() -> None:
    try:
        xva(prog_name="xva")
    except CommandError as error:
        sys.exit(str(error))
