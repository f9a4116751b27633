"""One trade from its rows, with every reason if it cannot be read."""

import re
from collections.abc import Sequence

from app.files.blotter.columns import LEG_COLUMNS, currency_in
from app.files.blotter.drafts import Draft, Given, is_zero, period_of
from app.files.blotter.exchanges import put_exchanges
from app.files.blotter.fields import BY_TYPE, LEG_TERMS, LEG_TYPES, TYPES, Field
from app.files.blotter.leg_cells import SIDES, is_described, read_legs
from app.files.blotter.leg_trades import is_tenor_of, is_usual, put_legs, usual_terms
from app.files.cells import text_of
from app.files.headers import squashed
from app.files.reports import Warnings
from app.files.table import Row
from engine.spec import Trade
from engine.spec.market.indices import BUILT_IN_INDICES
from workers.store.versions import underlyings

_OF_LEGS = "swap", "basis_swap", "cross_currency_swap", "swaption", "multi_leg"
_OF_EXCHANGES = "fx_forward", "fx_swap", "fx_option"
_PLAIN = {"vanilla", "plainvanilla", "standard", "plain"}
_FAMILIES = {"capfloor": ("cap", "floor"), "swap": (*_OF_LEGS[1:3], "multi_leg"), "fx": _OF_EXCHANGES}
_NON_DELIVERABLE = {"ndf", "fxndf", "nondeliverableforward"}
_NO_DATE = re.compile(r"0+|0+[-/.]0+[-/.]0+|00?[-/.]0?1[-/.]1900|0?1/00?/1900|1900-01-00|1899-12-3[01]|00:00:00")
_NONE_IS_A_VALUE = "exchanges", "convention", "calendar"
_SIGNS = {
    "\u20ac": {"EUR"},
    "\u00a3": {"GBP"},
    "$": {"USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN", "CLP", "BRL"},
}
_SIGN = re.compile(f"[{''.join(_SIGNS)}]")
_DATED_START = re.compile(r'"start":"[0-9]{4}-')


def read_trade(draft: Draft, default_type: str | None, dated: set[str], *, has_a_row_each: bool) -> Trade | None:
    """`dated` are the columns that hold dates. It uses up the rows' cells."""
    for row in draft.rows:
        _clear_blanks(draft, row, dated)
    written = [dict(row.cells) for row in draft.rows]
    kind, words = _kind(draft, default_type, has_a_row_each)
    if kind is None:
        return None
    first = draft.rows[0]
    _reword_options(draft, first, kind)
    if kind in _OF_EXCHANGES:
        put_exchanges(draft, kind, is_non_deliverable=bool(words & _NON_DELIVERABLE))
    elif kind in _OF_LEGS and (has_a_row_each or _has_terms_of_legs(first, kind)):
        is_literal = kind == "multi_leg" or any("underlying.type" in row.cells for row in draft.rows)
        for row in draft.rows if kind == "swaption" else ():
            row.cells.pop("underlying.type", None)
            if "strike" in row.cells and is_zero(row.cells.get("fixed_rate", "0")):
                _move(row, "strike", "fixed_rate")
        kind = put_legs(draft, read_legs(draft, has_a_row_each=has_a_row_each), kind, is_literal=is_literal)
    elif len(draft.rows) > 1:
        draft.refuse(
            Given(None, draft.rows[1].number), f"A {kind} has one row, and row {first.number} is it. Keep one."
        )
        return None
    draft.fields["type"] = kind
    stated = [given for row in draft.rows for given in _put_cells(draft, row, kind)]
    if trade := draft.trade():
        for row, cells in zip(draft.rows, written, strict=True):
            row.cells.update(cells)
            _check_currency(draft, row, trade, stated)
            _warn_of_defaults(row, trade, draft.warnings, is_leg=has_a_row_each)
    return None if draft.faults else trade


def _move(row: Row, column: str, to: str) -> None:
    """The row then reads that cell, under its own heading, as another column's."""
    row.cells[to], row.moved[to] = row.cells.pop(column), row.moved.get(column, column)


def _clear_blanks(draft: Draft, row: Row, dated: set[str]) -> None:
    for column, detail in list(row.marked_cells()):
        about = column.split(".")
        about += ["rate", "exercise_dates", "strike", "position"] if column in ("fixed_rate", "expiry") else []
        draft.refuse(draft.text(row, column), detail, *about, "side" if column == "direction" else column)
    for column in [column for column in row.cells if column in dated]:
        if _NO_DATE.fullmatch(text_of(row.cells[column])):
            row.placeholders[column] = text_of(row.cells.pop(column))
    for column, text in list(row.placeholders.items()):
        if text.lower() == "none" and column.endswith(_NONE_IS_A_VALUE):
            row.cells[column] = row.placeholders.pop(column).lower()
    if "tenor" in row.cells and "maturity" not in row.cells:
        _move(row, "tenor", "maturity")
    row.cells.pop("tenor", None)
    for owner in ("fees", "premium"):
        if is_zero(row.cells.get(f"{owner}.amount", row.cells.get(owner, ""))) and f"{owner}.date" not in row.cells:
            for column in (owner, f"{owner}.amount", f"{owner}.currency"):
                row.cells.pop(column, None)


def _kind(draft: Draft, default_type: str | None, has_a_row_each: bool) -> tuple[str | None, set[str]]:
    """The type, and the words that gave it. Of a family and its member, such as Swap and Basis, the member counts."""
    stated = []
    for row in draft.rows:
        for column in ("type", "subtype"):
            word = squashed(text_of(row.cells.get(column, "")))
            if has_a_row_each and word in LEG_TYPES and "leg.type" not in row.cells:
                _move(row, column, "leg.type")
            elif word not in _PLAIN and column in row.cells:
                stated.append(Given(text_of(row.cells[column]), row.number, row.heading(column)))
            row.cells.pop(column, None)
        _read_leg_name(row)
    if not stated and (default_type or has_a_row_each):
        stated = [Given(default_type or "swap", draft.rows[0].number)]
    words = {squashed(given.value) for given in stated}
    if "capfloor" in words and "option" in draft.rows[0].cells:
        stated += filter(None, [draft.text(draft.rows[0], "option")])
    kinds = {TYPES.get(squashed(given.value)) for given in stated}
    named = [given for given in stated if not kinds & set(_FAMILIES.get(_family(given), ()))]
    for given in named:
        if squashed(given.value) not in TYPES:
            draft.refuse(given, f'"{given.value[:40]}" is not supported. Use one of {", ".join(BY_TYPE)}.')
            return None, words
        if TYPES[squashed(given.value)] != TYPES[squashed(named[0].value)]:
            draft.refuse(given, f'The trade is a "{named[0].value[:40]}" too. Give it one type.')
            return None, words
    if not named:
        detail = "It has no type. Give one, or set the option type; or remove the row if it is no trade."
        if "type" not in draft.unread:
            draft.refuse(Given(None, draft.rows[0].number, draft.rows[0].heading("type")), detail)
        return None, words
    return TYPES[squashed(named[0].value)], words


def _family(given: Given) -> str:
    return TYPES.get(word := squashed(given.value), word)


def _read_leg_name(row: Row) -> None:
    """A leg is numbered, or named after its side or its kind."""
    for column, choices in (("leg.side", SIDES), ("leg.type", LEG_TYPES)):
        word = squashed(text_of(row.cells.get("leg", "")))
        if len(word) > 1 and word in choices and column not in row.cells:
            _move(row, "leg", column)
    if squashed(text_of(row.cells.get("leg.type", ""))) in SIDES and "leg.side" not in row.cells:
        _move(row, "leg.type", "leg.side")
    row.cells.pop("leg", None)


def _reword_options(draft: Draft, row: Row, kind: str) -> None:
    """Where one product's word is in the column of another's."""

    def word(column: str) -> str:
        return squashed(text_of(row.cells.get(column, "")))

    if kind == "swaption" and word("option") in ("payer", "receiver") and "direction" not in row.cells:
        _move(row, "option", "direction")
    if kind in ("cap", "floor") and word("option") in (kind, "call" if kind == "cap" else "put"):
        del row.cells["option"]
    if kind == "fra":
        for column in ("position", "direction"):
            side = BY_TYPE["cap"]["position"].choices.get(word(column))
            if side and (column == "direction" or "direction" not in row.cells):
                _move(row, column, "direction")
                row.cells["direction"] = "pay" if side == "long" else "receive"
    if kind == "fx_option" and "delivery" not in row.cells:
        for column in [column for column in ("value_date", "settlement_date", "start") if column in row.cells][:1]:
            if column != "start" or row.section.columns[column].word == "valuedate":
                _move(row, column, "delivery")
    if style := draft.text(row, "exercise_style"):
        count = len(re.split("[;|,]", text_of(row.cells.get("exercise_dates", row.cells.get("expiry", "")))))
        if squashed(style.value) not in (("bermudan", "b") if count > 1 else ("european", "e", "0")):
            draft.refuse(style, "Only European exercise on one date, and Bermudan on several, are supported.")
    if kind != "swaption" and word("settlement") in (("physical",) if kind in _OF_EXCHANGES else ("cash",)):
        del row.cells["settlement"]


def _has_terms_of_legs(row: Row, kind: str) -> bool:
    if kind == "multi_leg":
        return "legs" not in row.cells
    own = BY_TYPE[kind]
    return is_described(row) or any(
        column in LEG_COLUMNS
        and (column not in own or (column.endswith("rate") and re.search("[a-oq-z]{3}", str(cell).lower()[:-3])))
        and column != "currency"
        for column, cell in row.cells.items()
    )


def _put_cells(draft: Draft, row: Row, kind: str) -> Sequence[Given]:
    """Returns the currencies that the row states, which the trade has no field for."""
    fields, currencies = BY_TYPE[kind], list[Given]()
    index = row.cells.get("index") if "index" in fields else None
    zeros = {column for column, cell in row.cells.items() if is_zero(cell)} - {"id"}
    filled = {fields[column].path for column in row.cells.keys() - zeros if column in fields} if zeros else set()
    for column in sorted(row.cells, key="position".__eq__):
        field = fields.get(column)
        if column in zeros and (_is_filler(row, column, field) or (field and field.path in filled)):
            del row.cells[column]
        elif field:
            is_rate = field.path[-1] == "strike" and kind in ("cap", "floor")
            draft.put(field.path, draft.take(row, column, field, is_rate=is_rate))
        elif column in ("currency", "settlement_currency"):
            currencies += filter(None, [draft.text(row, column)])
        elif column == "position" and _repeats_direction(draft, row):
            del row.cells[column]
        elif column in ("cap", "floor") and column == kind:
            draft.put(("strike",), draft.take(row, column, fields["strike"], is_rate=True))
        elif not (index and _take_usual(draft, row, column, text_of(index), kind)):
            draft.refuse(draft.text(row, column), f"A {kind} has no {column}. Leave it blank.")
    return currencies


def _repeats_direction(draft: Draft, row: Row) -> bool:
    """Systems that have a buyer for every product call the payer of the fixed rate so."""
    position = BY_TYPE["cap"]["position"].choices.get(squashed(text_of(row.cells["position"])))
    return (position, draft.fields.get("direction")) in (("long", "pay_fixed"), ("short", "receive_fixed"))


def _is_filler(row: Row, column: str, field: Field | None) -> bool:
    """Systems write zeros in the columns that a product does not use."""
    if field is None or (field.kind in ("text", "json") and field.path != ("name",)):
        return True
    own = ".".join(step for step in field.path if isinstance(step, str)).removeprefix("underlying.")
    return own != column.removeprefix("underlying.") and own in row.section.columns


def _take_usual(draft: Draft, row: Row, column: str, index_text: str, kind: str) -> bool:
    """Whether the cell only repeats a convention of the index, or on a FRA or a cap says which leg is which."""
    group, term = LEG_COLUMNS.get(column, ("", ""))
    index = Given(draft.index(row, "index", index_text), row.number)
    if not term or not (standard := BUILT_IN_INDICES.get(index.value)):
        return False
    text = text_of(row.cells[column])
    if term == "type" and group in ("pay", "receive") and kind == "fra" and squashed(text) in LEG_TYPES:
        is_paid = (group == "pay") == (LEG_TYPES[squashed(text)] == "fixed")
        given = draft.text(row, column)
        draft.put(("direction",), given and given.but("pay_fixed" if is_paid else "receive_fixed"))
        return True
    if term in ("index_tenor", "reset_frequency") or (term == "frequency" and kind == "fra"):
        is_same = is_tenor_of(period_of(text), {"index": index}) or (kind == "fra" and period_of(text) == "term")
        return is_same and bool(row.cells.pop(column))
    given = draft.take(row, column, LEG_TERMS[term])
    if given and not is_usual({term: given}, term, usual_terms(standard)):
        draft.refuse(given, f"A {kind} has its index's {term}, and this differs. Correct it, or book a multi_leg.")
    return True


def _check_currency(draft: Draft, row: Row, trade: Trade, stated: Sequence[Given]) -> None:
    """A currency column, or a sign on an amount or in its heading, must agree with the trade's own fields."""
    signs = [
        (column, symbol)
        for column, cell in row.cells.items()
        if column.endswith(("notional", "amount"))
        and (
            symbol := ((sign := _SIGN.search(f"{cell}{row.heading(column)}")) and sign[0])
            or currency_in(row.heading(column) or "")
        )
    ]
    if not (signs or stated):
        return
    own = underlyings([trade.canonical_json()])
    for given in stated:
        if given.value.upper() not in own:
            detail = (
                "The trade's own fields do not show this currency. Correct one, or name the column in ignore_columns."
            )
            draft.refuse(given, detail)
    for column, symbol in signs:
        beside = row.cells.get(column.rpartition(".")[0] + ".currency") or row.cells.get("currency")
        currencies = {text_of(beside).upper()} if beside else {name for name in own if ":" not in name}
        if currencies and not currencies & _SIGNS.get(symbol, {symbol}):
            detail = f"This is in {symbol}, and the trade has it in {' or '.join(sorted(currencies))}. Correct one."
            draft.refuse(Given(None, row.number, row.heading(column)), detail)


def _warn_of_defaults(row: Row, trade: Trade, warnings: Warnings, *, is_leg: bool) -> None:
    """Where the file hints that a default is not what was traded."""
    columns = BY_TYPE["swap" if trade.type == "multi_leg" else trade.type]
    given = {columns[column].path for column in row.cells if column in columns} if row.placeholders else set()
    for column, text in row.placeholders.items():
        if column in columns and columns[column].path not in given and (column == "start" or not is_leg):
            detail = f'"{row.heading(column)}" says {text}, which is taken as blank, so its default holds.'
            warnings.add("default_used", row.number, detail)
    traded = next((column for column, _ in row.ignored if column.word in ("tradedate", "dealdate")), None)
    if traded and "start" in columns and not _DATED_START.search(trade.canonical_json()):
        detail = f'With no start date, the trade starts from each market\'s as_of, and not from "{traded.heading}".'
        warnings.add("default_used", row.number, detail)
