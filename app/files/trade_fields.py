"""The columns of a blotter: every field of every trade, flattened, and the words that desks use for them."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple, get_args, get_origin

from app.files.headers import squashed
from engine.spec import Replicated, Trade
from engine.spec.base import Spec
from engine.spec.errors import Path

_DATES = {"start", "maturity", "expiry", "delivery", "date", "dates", "exercise_dates", "break_date"}
_SYNONYMS = {
    "id": "trade id, trade, trade ref, trade reference, trade no, trade number, deal, deal id, "
    "deal number, ref, reference, ticket",
    "type": "trade type, product, product type, instrument, instrument type, deal type",
    "index": "floating index, float index, rate index, floating rate index, reference rate, benchmark",
    "direction": "side, pay/receive, pay/rec, pay/recv, payer/receiver, p/r",
    "position": "long/short, buy/sell, b/s",
    "notional": "notional amount, nominal, nominal amount, principal, amount, size",
    "fixed_rate": "rate, fixed, coupon, fixed coupon, swap rate",
    "spread": "margin, floating spread, float spread",
    "start": "start date, effective, effective date, value date",
    "maturity": "maturity date, end, end date, termination, termination date, tenor, term",
    "expiry": "expiry date, expiration, expiration date",
    "exercise_dates": "exercise, exercise date",
    "strike": "strike rate, strike price",
    "option": "option type, call/put, put/call",
    "quantity": "qty, units",
    "name": "reference entity, ref entity, reference name",
    "fixed_frequency": "fixed freq",
    "floating_frequency": "float frequency, float freq, floating freq",
    "fixed_day_count": "fixed dcc, fixed basis",
    "desk_npv": "desk value, desk mtm",
    "fees.date": "fee date",
    "fees.amount": "fee, fee amount",
    "fees.currency": "fee currency",
    "premium.amount": "premium",
    "buy.currency": "buy ccy, bought currency",
    "buy.amount": "bought amount",
    "sell.currency": "sell ccy, sold currency",
    "sell.amount": "sold amount",
    "currency": "currency, ccy",
    "counterparty": "counterparty, counterparty name, counterparty id, counterparty code, cpty, cpty name, cpty id, "
    "ctpy, cp, client, client name, client id, customer, customer name",
    "status": "status, trade status, deal status, state, trade state, deal state, lifecycle status, live, is live, "
    "active, is active, cancelled, canceled, is cancelled, deleted, is deleted",
    "netting_set": "netting set, netting set id",
}
_VALUES = {
    "pay_fixed": "pay, payer, p, pay fix, pays fixed, paying fixed, fixed payer",
    "receive_fixed": "receive, receiver, rec, recv, r, rec fixed, rcv, rcv fixed, receives fixed, "
    "receiving fixed, fixed receiver",
    "long": "buy, bought, b, l",
    "short": "sell, sold, s",
    "buy": "bought, b",
    "sell": "sold, s",
    "cds": "credit default swap",
    "call": "c",
    "put": "p",
    "swap": "irs, ois, interest rate swap, ir swap, vanilla swap",
    "fra": "forward rate agreement",
    "cross_currency_swap": "xccy, xccy swap, ccs, ccirs",
    "fx_forward": "fx fwd",
    "ACT/360": "actual/360, a360",
    "ACT/365F": "act/365, actual/365, actual/365 fixed, act/365 fixed, a365, a365f",
    "ACT/ACT": "actual/actual, act/act isda",
    "30/360": "30/360 bond basis, bond basis",
}
_ALIASES = {
    "strike": "fixed_rate",
    "fixed_rate": "strike",
    "expiry": "exercise_dates",
    "maturity": "expiry",
    "direction": "position",
}
"""Where a kind of trade lacks a column's field, the one that it means."""


class Field(NamedTuple):
    """`choices` gives the value for each squashed word that it takes."""

    path: Path
    kind: Literal["number", "date", "flag", "text"]
    is_list: bool
    choices: dict[str, str]


def _leaves(annotation: Any) -> Iterator[Any]:
    yield get_origin(annotation) or annotation
    for argument in get_args(annotation):
        yield from (argument,) if get_origin(annotation) is Literal else _leaves(argument)


def choices_of(values: list[str]) -> dict[str, str]:
    return {squashed(word): value for value in values for word in (value, *_VALUES.get(value, "").split(", ")) if word}


def _fields(model: type[Spec], path: Path = ()) -> Iterator[tuple[str, Field]]:
    for name, info in model.model_fields.items():
        leaves = list(_leaves(info.annotation))
        if inner := next((leaf for leaf in leaves if isinstance(leaf, type) and issubclass(leaf, Spec)), None):
            yield from _fields(inner, (*path, name, *([0] if list in leaves else ())))
            continue
        kind: Any = (
            "date"
            if name in _DATES
            else "flag"
            if bool in leaves
            else "number"
            if float in leaves or int in leaves
            else "text"
        )
        dotted = ".".join(step for step in (*path, name) if isinstance(step, str))
        yield (
            dotted,
            Field((*path, name), kind, list in leaves, choices_of([leaf for leaf in leaves if isinstance(leaf, str)])),
        )


def _by_column(model: type[Spec]) -> dict[str, Field]:
    own = dict(_fields(model))
    by_name = {name.removeprefix("underlying."): field for name, field in own.items()} | own
    return {column: by_name[field] for column, field in _ALIASES.items() if field in by_name} | by_name


BY_TYPE = {
    get_args(model.model_fields["type"].annotation)[0]: _by_column(model)
    for model in get_args(get_args(Trade)[0])
    if model is not Replicated
}
TYPES = choices_of(list(BY_TYPE))
HEADINGS = {squashed(word): field for field, words in _SYNONYMS.items() for word in words.split(", ")} | {
    squashed(name): name for fields in BY_TYPE.values() for name in fields
}


def columns_of_kind(kind: str) -> set[str]:
    return {name for fields in BY_TYPE.values() for name, field in fields.items() if field.kind == kind}
