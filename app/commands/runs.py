"""`xva run`."""

import json
import sys
from typing import Annotated, Any

import typer

from app.commands import CommandError
from app.commands.options import DEFAULT_URL, Url
from app.commands.remote import Service
from app.commands.tables import run_table
from engine.spec.requests.runs import Run

_STEPS = 1000


def run(
    market: Annotated[str, typer.Argument(help="The id of a stored market.")],
    netting_set: Annotated[
        list[str] | None, typer.Option(help="Value this one. Repeat it for several.", show_default="all")
    ] = None,
    settings: Annotated[typer.FileBinaryRead | None, typer.Option(help="A file of settings, as JSON.")] = None,
    url: Url = DEFAULT_URL,
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole answer as JSON.")] = False,
) -> None:
    """Value the whole book on a running service. Ctrl-C cancels it. It exits with 1 if any netting set failed."""
    request: dict[str, Any] = {"market": market} | ({"netting_sets": netting_set} if netting_set else {})
    try:
        request |= {"settings": json.load(settings)} if settings else {}
    except ValueError as error:
        raise CommandError(f"The settings are not JSON: {error}.") from None
    with typer.progressbar(length=_STEPS, label="Valuing", file=sys.stderr) as bar:

        def show(done: float) -> None:
            bar.update(round(done * _STEPS) - bar.pos)

        answer = Service(url).call("POST", "/v1/runs", json.dumps(request).encode(), show)
    typer.echo(json.dumps(answer, indent=2) if as_json else run_table(Run.model_validate(answer)))
    if answer["failed_count"]:
        raise typer.Exit(1)
