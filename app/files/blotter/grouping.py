"""Which rows are totals, and which are the legs of one trade."""

import math
import re
from collections import defaultdict
from contextlib import suppress
from itertools import pairwise

from app.files.blotter.columns import LEG_COLUMNS
from app.files.blotter.drafts import is_zero
from app.files.blotter.fields import LEG_TYPES, TYPES
from app.files.cells import CellReader, text_of
from app.files.headers import squashed
from app.files.reports import MOST_FAULTS, Faults, LeftOut
from app.files.table import Row, Table
from engine.spec.trades.legs import MOST_LEGS

_TOTAL = re.compile(
    r"\W*(?:(?:grand|sub|net)[- ]?)?(?:totals?|sum|summe|gesamt|count|trailer|records?|(?:number|no\.?) of)\b.*"
    r"|.* (?:sub-?)?total:?|[0-9]+ (?:trades|deals|rows|records)",
    re.IGNORECASE,
)
_OF_A_TRADE = "start", "maturity", "expiry", "date", "dates", "index", "direction", "side", "position", "leg"
_OWNERS = {"counterparty", "counterparty_code", "netting_set"}
_OF_THE_TRADE = "id", "counterparty", "counterparty_code", "netting_set", "status"


def leave_out_totals(table: Table, reader: CellReader) -> None:
    """A total has none of a trade's dates or sides. It says that it is one, or it adds up the amounts above it."""
    rows, since, searches = list[Row](), 0, MOST_FAULTS
    for row in table.rows:
        is_trade = any(column.endswith(_OF_A_TRADE) and not is_zero(cell) for column, cell in row.cells.items())
        texts = [] if is_trade else [text_of(cell)[:80] for cell in (*row.cells.values(), *dict(row.ignored).values())]
        has_id = "id" in row.cells and not _TOTAL.fullmatch(text_of(row.cells["id"])[:80])
        is_candidate = bool(texts) and (not has_id or _is_count(row))
        is_total = is_candidate and any(map(_TOTAL.fullmatch, texts))
        # Each search that fails reads the whole table, so there are only so many.
        if is_candidate and not is_total and searches and not (is_total := _is_sum(row, rows[since:], reader)):
            is_total, searches = _is_sum(row, rows, reader), searches - 1
        if is_total:
            table.left_out.append(LeftOut(row=row.number, reason=f'A total: "{" ".join(texts)[:80]}"'))
            since = len(rows)
        else:
            rows.append(row)
    table.rows = rows


def _is_count(row: Row) -> bool:
    """A label in the first column may be followed by the number of trades, under the ids."""
    return text_of(row.cells["id"]).isdecimal() and "type" not in row.cells and "fixed_rate" not in row.cells


def _is_sum(row: Row, above: list[Row], reader: CellReader) -> bool:
    columns = [column for column in row.cells if column.endswith(("notional", "amount"))]
    if len(above) < 2 or not columns or row.cells.keys() - {*columns, "currency", "counterparty", "netting_set"}:
        return False
    alike = [each for each in above if all(each.cells.get(key) == row.cells[key] for key in row.cells.keys() - columns)]
    with suppress(ValueError):
        return all(
            math.isclose(
                reader.number(row, column, row.cells[column]),
                math.fsum(reader.number(each, column, each.cells[column]) for each in alike if column in each.cells),
                rel_tol=1e-6,
            )
            for column in columns
        )
    return False


def id_of(row: Row) -> str:
    return text_of(row.cells.get("id", ""))


def names_a_leg(row: Row) -> bool:
    return (
        ("leg" in row.cells and not is_zero(row.cells["leg"]))
        or "leg.type" in row.cells
        or "leg.side" in row.cells
        or any(squashed(text_of(row.cells[name])) in LEG_TYPES for name in ("type", "subtype") if name in row.cells)
    )


def carry_down(rows: list[Row]) -> None:
    """A later leg may leave blank what is the trade's: its id, its owner and its status."""
    for above, row in pairwise(rows):
        if row.section is above.section and "id" in above.cells:
            is_same = id_of(row) == id_of(above) and not (row.cells.keys() & _OWNERS or _is_whole(row))
            is_next_leg = "id" not in row.cells and names_a_leg(above) and names_a_leg(row)
            if is_same or (is_next_leg and text_of(row.cells.get("leg", "")) != "1"):
                for column in _OF_THE_TRADE:
                    if column in above.cells:
                        row.cells.setdefault(column, above.cells[column])


def by_trade(rows: list[Row], faults: Faults) -> list[tuple[list[Row], bool]]:
    """Each trade's rows, and whether each of those is a leg."""
    groups = defaultdict[str | int, list[Row]](list)
    for row in rows:
        groups[id_of(row) or row.number].append(row)
    trades = []
    for name, own in groups.items():
        if len(own) == 1:
            trades.append((own, names_a_leg(own[0]) and not _is_whole(own[0])))
        elif len(own) > MOST_LEGS:
            faults.add(
                own[0].number, own[0].heading("id"), f"Over {MOST_LEGS} rows have this id. Give each trade its own."
            )
        elif repeat := _repeat_in(own):
            faults.add(
                repeat.number, repeat.heading("id"), f"{str(name)[:128]} is in row {own[0].number} too. Keep one."
            )
        else:
            trades.append((own, True))
    return trades


def _is_whole(row: Row) -> bool:
    """Whether the row has both legs of a swap."""
    if squashed(text_of(row.cells.get("leg.type", ""))) in LEG_TYPES:
        return False
    filled = {column for column, cell in row.cells.items() if not is_zero(cell)}
    groups = {LEG_COLUMNS[column][0] for column in filled if column in LEG_COLUMNS}
    has_an_index = "index" in filled and squashed(text_of(row.cells["index"])) not in LEG_TYPES
    return (has_an_index and "fixed_rate" in filled) or {"pay", "receive"} <= groups or {"leg1", "leg2"} <= groups


def _repeat_in(rows: list[Row]) -> Row | None:
    """A row that is not a further leg. Rows that repeat a trade must not double it."""
    kinds = {TYPES.get(squashed(text_of(row.cells.get("type", "")))) for row in rows}
    numbers = [text_of(row.cells.get("leg", "")) for row in rows]
    if all(numbers):
        return next(
            (row for at, row in enumerate(rows) if numbers[at] in numbers[:at] and "fx_swap" not in kinds), None
        )
    if len(rows) > (4 if "fx_swap" in kinds else 2):
        return rows[2]
    is_exchange = "fx_swap" not in kinds and all(
        {"buy.amount", "sell.amount"} <= row.cells.keys() and not is_zero(row.cells["buy.amount"]) for row in rows
    )
    is_whole = any(_is_whole(row) and not names_a_leg(row) for row in rows)
    return rows[1] if is_exchange or is_whole or rows[0].cells == rows[1].cells else None
