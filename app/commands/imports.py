"""`xva import`."""

import json
from typing import Annotated
from urllib.parse import quote, urlencode

import typer

from app.commands import CommandError
from app.commands.options import DEFAULT_URL, Url
from app.commands.remote import Service
from app.commands.tables import printable


def _option(text: str) -> object:
    return typer.Option(help=text)


def import_file(
    file: Annotated[typer.FileBinaryRead, typer.Argument(help="CSV, xlsx, FpML or ORE's XML; - for standard input.")],
    netting_set: Annotated[str | None, _option("Book its trades here.")] = None,
    market: Annotated[
        str | None, _option("Write its quotes here; with --netting-set, check that its trades price here.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print how it is read, and store nothing.")] = False,
    date_order: Annotated[str | None, _option("dmy or mdy, for dates such as 03/04/2027.")] = None,
    decimal: Annotated[str | None, _option("point or comma, for numbers such as 1,234.")] = None,
    sheet: Annotated[str | None, _option("Of a workbook with several tables.")] = None,
    ignore_columns: Annotated[list[str] | None, _option("Headings to leave out.")] = None,
    row_type: Annotated[str | None, typer.Option("--type", help="For rows that give none.")] = None,
    counterparty: Annotated[str | None, _option("Makes the netting set, if there is none.")] = None,
    ore_netting_set: Annotated[str | None, _option("Which of an ORE file's netting sets to take.")] = None,
    party: Annotated[str | None, _option("The bank in an FpML file: its party's id, or a partyId.")] = None,
    skip_unsupported: Annotated[bool, typer.Option("--skip-unsupported", help="Book the other trades.")] = False,
    as_of: Annotated[str | None, _option("Moves the market to this day.")] = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Import a blotter, quotes or fixings into a running service: all of the file, or none."""
    if not (netting_set or market):
        raise CommandError("Give --netting-set for a file of trades, or --market for one of quotes.")
    options = {
        "dry_run": dry_run,
        "date_order": date_order,
        "decimal": decimal,
        "sheet": sheet,
        "ignore_columns": ignore_columns,
        "type": row_type,
        "counterparty": counterparty,
        "ore_netting_set": ore_netting_set,
        "party": party,
        "skip_unsupported": skip_unsupported,
        "as_of": as_of,
        "market": netting_set and market,
    }
    query = urlencode({name: value for name, value in options.items() if value}, doseq=True)
    kind, name = ("netting-sets", netting_set) if netting_set else ("markets", market or "")
    path = f"/v1/{kind}/{quote(name, safe='')}/imports?{query}"
    answer = Service(url).call("POST", path, file.read(), media_type="application/octet-stream")
    if not dry_run and (ignored := answer["reading"].get("ignored_columns")):
        typer.echo(printable(f"Left out the columns {', '.join(ignored)}."))
    if dry_run:
        typer.echo(json.dumps(answer, indent=2))
        return
    for part in answer["reading"].get("left_out", ()):
        names = (part.get("sheet"), f"row {part['row']}" if "row" in part else None, part.get("id"))
        typer.echo(printable(f"Left out {', '.join(filter(None, names))}: {part['reason']}"))
    for warning in answer.get("warnings", ()):
        typer.echo(printable(f"Warning: {warning['detail']}"))
    if not netting_set:
        typer.echo(f"Stored {len(answer['values'])} values in {market}.")
    else:
        count, csa = answer["netting_set"]["trade_count"], "a" if answer["netting_set"]["has_csa"] else "no"
        typer.echo(f"Booked {answer['count']} trades. {name} now has {count}, and {csa} CSA.")
        for trade_id, reason in answer["unsupported"].items():
            typer.echo(printable(f"Left out {trade_id}: {reason}"))
        if not market:
            typer.echo("They were not priced. With --market, a trade that cannot be priced there is refused.")
