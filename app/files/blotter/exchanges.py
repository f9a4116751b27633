"""FX trades in a desk's words: a pair, a side, an amount and a rate; a value date; or a row for each payment."""

import math
import re
from typing import NamedTuple

from app.files.blotter.drafts import Draft, Given, is_zero
from app.files.blotter.fields import BY_TYPE, Field, choices_of
from app.files.headers import squashed
from app.files.table import Row

_SIDES = choices_of(["buy", "sell"]) | {
    word: "buy" if side == "receive" else "sell" for word, side in choices_of(["pay", "receive"]).items()
}
_SWAP_SIDES = {
    "buysell": "buy",
    "bs": "buy",
    "buyandsell": "buy",
    "sellbuy": "sell",
    "sb": "sell",
    "sellandbuy": "sell",
}
_OPTION_SIDES = {word: "buy" if side == "call" else "sell" for word, side in choices_of(["call", "put"]).items()}
_OTHER = {"buy": "sell", "sell": "buy"}
_DATE, _AMOUNT, _CURRENCY = Field(("date",), "date"), Field(("amount",), "number"), Field(("currency",), "text")
_ROUNDING = 5e-4
"""How far a rate that is given beside both amounts may be from their ratio."""


class _Payment(NamedTuple):
    side: str
    currency: Given | None
    amount: Given | None


def put_exchanges(draft: Draft, kind: str, *, is_non_deliverable: bool) -> None:
    first = draft.rows[0]
    if kind == "fx_swap" and len(draft.rows) == 1:
        dated = _near_and_far(draft, first)
    else:
        dated = [
            (None if kind == "fx_option" else _date(draft, row), _payments(draft, row, kind)) for row in draft.rows
        ]
    if kind == "fx_swap" and len(draft.rows) > 1:
        days = sorted({str(day.value) for day, _ in dated if day})
        if len(days) != 2 or not all(day and str(day.value)[4:5] == "-" for day, _ in dated):
            draft.refuse(None, "An fx_swap's rows need two value dates. Give each row one of them.", "near", "far")
            return
        roots = [("near" if day and day.value == days[0] else "far",) for day, _ in dated]
    else:
        roots = [("near",), ("far",)] if kind == "fx_swap" else [()] * len(dated)  # type: ignore[list-item]
    seen = set()
    for root, (day, payments) in zip(roots, dated, strict=False):
        draft.put((*root, "date" if root else "maturity"), day)
        for side, currency, amount in payments:
            if (root, side) in seen and len(payments) == 1:
                draft.refuse(amount, f"Another row is the {side} side too. Correct one.", "buy", "sell")
            seen.add((root, side))
            draft.put((*root, side, "currency"), currency)
            draft.put((*root, side, "amount"), amount)
    if kind == "fx_forward":
        for row in draft.rows:
            _put_settlement(draft, row, is_non_deliverable)


def _first(draft: Draft, row: Row, field: Field, *columns: str) -> Given | None:
    """Columns that mean the same here. The first that is filled counts, and the rest are left to be refused."""
    for column in columns:
        if column in row.cells and is_zero(row.cells[column]):
            del row.cells[column]
    return next((draft.take(row, column, field) for column in columns if column in row.cells), None)


def _date(draft: Draft, row: Row) -> Given | None:
    """An export of several products has a start too, which for an exchange is no term."""
    is_value_date = "start" in row.cells and row.section.columns["start"].word == "valuedate"
    start = _first(draft, row, _DATE, "start", "leg.start")
    settled = _first(draft, row, _DATE, "value_date", "settlement_date") or (start if is_value_date else None)
    maturity = _first(draft, row, _DATE, "maturity", "leg.maturity")
    if settled and maturity and settled.value != maturity.value:
        if row.section.columns.get("maturity") and row.section.columns["maturity"].word in ("tenor", "term"):
            return settled
        if settled is not start or str(settled.value) > str(maturity.value):
            draft.refuse(settled, f'"{maturity.heading}" has another date. Keep the one on which it is paid.')
        else:
            detail = f'The exchange is taken to be on "{maturity.heading}", and not on "{settled.heading}".'
            draft.warnings.add("default_used", row.number, detail)
    if "date" in draft.unread:
        draft.unread.add("maturity")
    return maturity or settled


def _side(draft: Draft, row: Row, words: dict[str, str], *columns: str) -> Given | None:
    given = next((draft.text(row, column) for column in columns if column in row.cells), None)
    if given and squashed(given.value) not in words:
        cure = (
            "buy/sell or sell/buy"
            if words is _SWAP_SIDES
            else "call or put"
            if words is _OPTION_SIDES
            else "buy or sell"
        )
        draft.refuse(
            given, f'"{given.value[:40]}" does not say which way it goes. Write {cure}.', "buy", "sell", "side"
        )
        return None
    return given and given.but(words[squashed(given.value)])


def _rate(draft: Draft, row: Row, *columns: str) -> Given | None:
    """A heading's unit is for the interest rates that share the column."""
    for column in (column for column in columns if column in row.cells):
        if not is_zero(cell := row.cells.pop(column)):
            given = Given(None, row.number, row.heading(column))
            try:
                if (rate := draft.reader.price(column, cell)) > 0:
                    return given.but(rate)
                raise ValueError("An exchange rate is positive. Correct it.")
            except ValueError as error:
                draft.refuse(given, str(error), "buy", "sell", "rate")
    return None


def _pair(draft: Draft, row: Row) -> tuple[Given, Given] | None:
    given = draft.text(row, "pair")
    if not given and re.fullmatch(r"[A-Za-z]{3}\W?[A-Za-z]{3}", str(row.cells.get("currency", ""))):
        given = draft.text(row, "currency")
    if given and len(letters := squashed(given.value).upper()) != 6:
        draft.refuse(given, f'"{given.value[:40]}" is no pair. Write one such as EURUSD.', "buy", "sell", "pair")
        return None
    return given and (given.but(letters[:3]), given.but(letters[3:]))


def _positive(amount: Given | None, side: str | None) -> Given | None:
    """What is paid is often shown with a minus."""
    is_negative = amount and isinstance(amount.value, float) and amount.value < 0
    return amount.but(-amount.value) if amount and is_negative and side == "sell" else amount


def _payments(draft: Draft, row: Row, kind: str) -> list[_Payment]:
    stated = [
        _Payment(
            side,
            _first(draft, row, _CURRENCY, f"{side}.currency", f"{leg}.currency"),
            _positive(_first(draft, row, _AMOUNT, f"{side}.amount", f"{leg}.notional"), side),
        )
        for side, leg in (("buy", "receive"), ("sell", "pay"))
    ]
    is_stated = any(payment.currency or payment.amount for payment in stated)
    if kind == "fx_option":
        side = None if is_stated else _side(draft, row, _OPTION_SIDES, "option")
    else:
        side = _side(draft, row, _SIDES, "leg.side", "position", "direction")
    pair, rate = _pair(draft, row), _rate(draft, row, "fx_rate", "fixed_rate", "strike")
    currency = _first(draft, row, _CURRENCY, "leg.currency", "currency")
    amount = _positive(_first(draft, row, _AMOUNT, "leg.notional", "notional"), side and side.value)
    if is_stated:
        _check_repeats(draft, stated, side, currency or (pair and pair[0]), amount, rate)
        if pair and {str(each.value) for each in pair} != {
            str(each.currency and each.currency.value) for each in stated
        }:
            draft.refuse(pair[0], "The two amounts are not in these currencies. Correct one.")
        return stated
    if not (side or pair or amount):
        return []
    if not side:
        draft.miss("side", row.number, "It does not say which currency is bought. Give the side.")
        draft.unread.update(_OTHER)
        return []
    other_currency = _first(draft, row, _CURRENCY, "counter_currency")
    other_amount = _positive(_first(draft, row, _AMOUNT, "counter_amount"), _OTHER[side.value])
    if len(draft.rows) == (4 if kind == "fx_swap" else 2) and not (other_currency or other_amount):
        return [_Payment(side.value, currency, amount)]
    if kind == "fx_option" and pair and currency and currency.value != pair[0].value:
        draft.refuse(side, "This could be on either currency. Give the amounts that are bought and sold.")
    if other_currency and other_amount:
        payments = [_Payment(side.value, currency, amount), _Payment(_OTHER[side.value], other_currency, other_amount)]
        _check_repeats(draft, payments, None, None, None, rate)
        return payments
    if other_currency and currency and not pair and squashed(other_currency.heading or "").startswith("quote"):
        pair = currency, other_currency
    if other_currency and pair and other_currency.value not in (pair[0].value, pair[1].value):
        draft.refuse(other_currency, "The pair does not have this currency. Correct one.")
    return _by_rate(draft, row, side.value, pair, currency, amount, rate, other_amount)


def _by_rate(
    draft: Draft,
    row: Row,
    side: str,
    pair: tuple[Given, Given] | None,
    currency: Given | None,
    amount: Given | None,
    rate: Given | None,
    other_amount: Given | None = None,
) -> list[_Payment]:
    """`side` is what the bank does with the amount, which is in the pair's first currency unless the row says."""
    if not (pair and amount and isinstance(amount.value, float) and (rate or other_amount)):
        if not draft.unread & {"pair", "amount", "rate"}:
            draft.refuse(Given(None, row.number), "Give both amounts, or a pair, an amount and a rate.")
        draft.unread.update(("buy", "sell", "near", "far"))
        return []
    if currency and currency.value not in (pair[0].value, pair[1].value):
        draft.refuse(currency, "The pair does not have this currency. Correct one.")
    is_second = bool(currency and currency.value == pair[1].value)
    if is_second:
        draft.warnings.add("default_used", row.number, "The side is taken to be the amount's, not the pair's.")
    if rate and not other_amount:
        other_amount = rate.but(float(f"{amount.value / rate.value if is_second else amount.value * rate.value:.15g}"))
    payments = [_Payment(side, pair[is_second], amount), _Payment(_OTHER[side], pair[not is_second], other_amount)]
    _check_repeats(draft, payments, None, None, None, rate)
    return payments


def _check_repeats(
    draft: Draft,
    payments: list[_Payment],
    side: Given | None,
    currency: Given | None,
    amount: Given | None,
    rate: Given | None,
) -> None:
    """Columns that say again what the two payments do."""
    amounts = [each.amount.value for each in payments if each.amount and isinstance(each.amount.value, float)]
    if len(amounts) < 2 or min(amounts) <= 0:
        return
    named = [each.side for each in payments if currency and each.currency and each.currency.value == currency.value]
    if currency and not named:
        draft.refuse(currency, "Neither amount is in this currency. Correct one.")
    elif side and named and side.value not in named:
        draft.refuse(side, f"The amounts have it as a {named[0]} of {currency and currency.value}. Correct one.")
    if amount and amount.value not in amounts:
        draft.refuse(amount, "This is neither the amount bought nor that sold. Correct it, or leave it blank.")
    ratios = amounts[0] / amounts[1], amounts[1] / amounts[0]
    if rate and not any(math.isclose(rate.value, ratio, rel_tol=_ROUNDING) for ratio in ratios):
        draft.refuse(rate, f"The amounts are at {max(ratios):.6g}. Correct one.")


def _near_and_far(draft: Draft, row: Row) -> list[tuple[Given | None, list[_Payment]]]:
    days = [
        _first(draft, row, _DATE, f"{name}.date", other) for name, other in (("near", "start"), ("far", "maturity"))
    ]
    if not (pair := _pair(draft, row)):
        return [(day, []) for day in days]
    if not (side := _side(draft, row, _SWAP_SIDES, "position", "direction")):
        draft.miss("side", row.number, "It does not say which way it goes. Give the side as buy/sell or sell/buy.")
    currency, near = _first(draft, row, _CURRENCY, "currency"), _first(draft, row, _AMOUNT, "notional")
    amounts = near, _first(draft, row, _AMOUNT, "far_amount") or near
    rates = _rate(draft, row, "near_rate"), _rate(draft, row, "far_rate")
    sides = (side.value, _OTHER[side.value]) if side else tuple(_OTHER)
    return [
        (day, _by_rate(draft, row, own, pair, currency, amount, rate))
        for day, own, amount, rate in zip(days, sides, amounts, rates, strict=True)
    ]


def _put_settlement(draft: Draft, row: Row, is_non_deliverable: bool) -> None:
    fields = BY_TYPE["fx_forward"]
    fixing = _first(draft, row, fields["non_deliverable.fixing_dates"], "fx_fixing_date")
    currency = _first(draft, row, _CURRENCY, "settlement_currency", "non_deliverable.currency")
    is_named = currency and currency.heading == row.heading("non_deliverable.currency")
    if currency and not (is_non_deliverable or fixing or is_named):
        draft.refuse(currency, "If it is settled in this currency alone, make the type NDF. If not, leave this blank.")
    elif not currency and (is_non_deliverable or fixing) and row is draft.rows[0]:
        draft.miss("currency", row.number, "A non-deliverable forward needs its settlement currency. Add it.")
    draft.put(("non_deliverable", "currency"), currency)
    draft.put(("non_deliverable", "fixing_dates"), fixing)
