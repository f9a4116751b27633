"""`xva import` and `xva export`."""

import json
from pathlib import Path
from typing import Annotated, Any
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
    whole_book: Annotated[bool, typer.Option("--whole-book", help="Book each trade in its own netting set.")] = False,
    market: Annotated[str | None, _option("Write its quotes here; with trades, check that they price here.")] = None,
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
    mapping: Annotated[str | None, _option("The id of a stored column mapping.")] = None,
    status: Annotated[list[str] | None, _option("Take only the trades with this status.")] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Its trades take the place of those stored.")] = False,
    as_of: Annotated[str | None, _option("Moves the market to this day.")] = None,
    row_name: Annotated[str | None, typer.Option("--name", help="For quotes that give none.")] = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Import a blotter, quotes or fixings into a running service: all of the file, or none."""
    has_trades = bool(netting_set or whole_book)
    if (netting_set and whole_book) or not (has_trades or market):
        raise CommandError("Give --netting-set or --whole-book for a file of trades, or --market for one of quotes.")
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
        "name": row_name,
        "mapping": mapping,
        "status": status,
        "replace": replace,
        "market": has_trades and market,
    }
    query = urlencode({name: value for name, value in options.items() if value}, doseq=True)
    kind, name = ("netting-sets", netting_set) if netting_set else ("markets", market or "")
    path = f"/v1/imports?{query}" if whole_book else f"/v1/{kind}/{quote(name, safe='')}/imports?{query}"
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
    if not has_trades:
        typer.echo(f"Stored {len(answer['values'])} values in {market}.")
        return
    for part in answer["netting_sets"] if whole_book else [answer]:
        _print_set(part)
    if whole_book:
        _print_unsupported(answer)
        if others := answer.get("not_in_file"):
            typer.echo(f"Not in the file, and left as they are: {', '.join(others)}.")
    if not market:
        typer.echo("They were not priced. With --market, a trade that cannot be priced there is refused.")


def _print_set(part: dict[str, Any]) -> None:
    stored = part["netting_set"]
    now = f"{stored['id']} now has {stored['trade_count']}, and {'a' if stored['has_csa'] else 'no'} CSA."
    if changes := part.get("changes"):
        counts = ", ".join(f"{len(changes[name])} {name}" for name in ("added", "changed", "gone"))
        typer.echo(f"Trades: {counts}. {now}")
        lines = [
            *(f"Added {name}" for name in changes["added"]),
            *(f"Changed {name}: {', '.join(fields)}" for name, fields in changes["changed"].items()),
            *(f"Gone {name}" for name in changes["gone"]),
        ]
        for line in lines:
            typer.echo(printable(line))
    else:
        typer.echo(f"Booked {part['count']} trades. {now}")
    _print_unsupported(part)


def _print_unsupported(part: dict[str, Any]) -> None:
    for trade_id, reason in part["unsupported"].items():
        typer.echo(printable(f"Left out {trade_id}: {reason}"))


def export_file(
    file: Annotated[Path, typer.Argument(help="Where to write it: a name that ends in .csv or .xlsx.")],
    netting_set: Annotated[str, _option("The id of a stored netting set.")],
    url: Url = DEFAULT_URL,
) -> None:
    """Write a netting set's trades as a blotter, which `xva import` reads back."""
    if (kind := file.suffix.lower().removeprefix(".")) not in ("csv", "xlsx"):
        raise CommandError("Give the file a name that ends in .csv or .xlsx.")
    content = Service(url).download(f"/v1/netting-sets/{quote(netting_set, safe='')}/export?format={kind}")
    try:
        file.write_bytes(content)
    except OSError as error:
        raise CommandError(f"Cannot write {file}: {error.strerror}.") from None
