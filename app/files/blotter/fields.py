"""Every field of every trade and leg, flattened, and the words that desks write in them."""

from collections.abc import Iterator
from datetime import date
from typing import Any, Literal, NamedTuple, get_args, get_origin

from app.files.headers import squashed
from engine.spec import Leg, Trade
from engine.spec.base import Spec
from engine.spec.errors import Path

_DATES = {"start", "maturity", "expiry", "delivery", "date", "dates"}
_FIRST_ITEM_HAS_COLUMNS = {"fees", "deliverables"}
_VALUES = {
    "pay_fixed": "pay, payer, p, pay fix, pays fixed, paying fixed, fixed payer, receive float, receive floating, "
    "rec float",
    "receive_fixed": "receive, receiver, rec, recv, r, rec fixed, rcv, rcv fixed, receives fixed, "
    "receiving fixed, fixed receiver, pay float, pay floating",
    "pay": "p, payer, pays, paying, pay leg",
    "receive": "r, rec, recv, rcv, receiver, receives, receiving, receive leg, rec leg",
    "long": "buy, bought, b, l, buyer",
    "short": "sell, sold, s, seller",
    "buy": "bought, b, buyer, buy protection",
    "sell": "sold, s, seller, sell protection",
    "call": "c",
    "put": "p",
    "physical": "swap, delivery",
    "swap": "irs, ois, interest rate swap, ir swap, vanilla swap, vanilla irs, ois swap, overnight index swap, "
    "overnight indexed swap, fixed float, fixed float swap, fix float",
    "basis_swap": "basis, tenor basis, tenor basis swap, float float",
    "fra": "forward rate agreement",
    "cap": "ir cap, interest rate cap",
    "floor": "ir floor, interest rate floor",
    "swaption": "swpt, swap option, ir swaption",
    "cross_currency_swap": "xccy, xccy swap, ccs, ccirs, cirs, xcs, cross currency, cross ccy swap, currency swap, "
    "xccy basis, xccy basis swap, cross currency basis swap",
    "fx_forward": "fx fwd, fx outright, outright, fx spot, ndf, fx ndf, non-deliverable forward",
    "fx_option": "fxo, fx opt",
    "cds": "credit default swap",
    "fixed": "fix, fxd, fixed leg, fixed rate",
    "floating": "float, flt, floating leg, float leg, floating rate, variable",
    "ACT/360": "actual/360, a360",
    "ACT/365F": "act/365, actual/365, actual/365 fixed, act/365 fixed, actual/365f, a365, a365f",
    "ACT/ACT": "actual/actual, act/act isda, actual/actual isda",
    "ACT/ACT ICMA": "act/act isma, actual/actual icma",
    "30/360": "30/360 bond basis, bond basis, 360/360",
    "30/360 US": "30u/360",
    "30E/360": "eurobond basis",
    "modified_following": "mf, mod following, mod foll, mod fol, modified foll, modified",
    "following": "f, foll, fol",
    "preceding": "p, prec, previous",
    "modified_preceding": "mp, mod preceding",
    "unadjusted": "none, u, no adjustment",
    "short_front": "short initial, short first, short start, front short",
    "long_front": "long initial, long first, long start, front long",
    "short_back": "short final, short last, short end, back short",
    "long_back": "long final, long last, long end, back long",
    "end_of_month": "eom, month end",
    "compounded": "compound, compounding",
    "arithmetic": "average, averaged, averaging, avg",
}
_ALIASES = {
    "strike": ("fixed_rate",),
    "fixed_rate": ("strike", "spread"),
    "expiry": ("exercise_dates",),
    "maturity": ("expiry",),
    "direction": ("position", "protection"),
    "position": ("protection",),
    "floating_frequency": ("frequency",),
}
"""Where a kind of trade lacks a column's field, the one that it means."""
_LEG_NAMES = {"rate": "fixed_rate", "tenor": "cms_tenor"}


class Field(NamedTuple):
    """`choices` gives the value for each squashed word that it takes. A cell of any kind may hold JSON."""

    path: Path
    kind: Literal["number", "date", "flag", "text", "json"]
    is_list: bool = False
    choices: dict[str, str] = {}  # noqa: RUF012
    is_whole: bool = False


def _leaves(annotation: Any) -> Iterator[Any]:
    yield get_origin(annotation) or annotation
    for argument in get_args(annotation):
        yield from (argument,) if get_origin(annotation) is Literal else _leaves(argument)


def choices_of(values: list[str]) -> dict[str, str]:
    synonyms = {squashed(word): value for value in values for word in _VALUES.get(value, "").split(", ") if word}
    return synonyms | {squashed(value): value for value in values}


def _fields(model: type[Spec], path: Path = ()) -> Iterator[tuple[str, Field]]:
    for name, info in model.model_fields.items():
        leaves, own = list(_leaves(info.annotation)), (*path, name)
        dotted = ".".join(step for step in own if isinstance(step, str))
        inner = next((leaf for leaf in leaves if isinstance(leaf, type) and issubclass(leaf, Spec)), None)
        if inner and float not in leaves:
            if list in leaves:
                # In an export, a portfolio is a trading book.
                yield dotted.replace("portfolio", "replicating_portfolio"), Field(own, "json")
            if list not in leaves or name in _FIRST_ITEM_HAS_COLUMNS:
                yield from _fields(inner, (*own, *([0] if list in leaves else ())))
            continue
        kind: Any = (
            "date"
            if name in _DATES or name.endswith(("_date", "_dates")) or date in leaves
            else "flag"
            if bool in leaves
            else "number"
            if float in leaves or int in leaves
            else "text"
        )
        choices = choices_of([leaf for leaf in leaves if isinstance(leaf, str)])
        yield dotted, Field(own, kind, list in leaves or tuple in leaves, choices, int in leaves)


def _by_column(model: type[Spec]) -> dict[str, Field]:
    own = dict(_fields(model))
    by_name = {name.removeprefix("underlying."): field for name, field in own.items()} | own
    meant = {column: [name for name in names if name in by_name] for column, names in _ALIASES.items()}
    aliases = {column: by_name[names[0]] for column, names in meant.items() if names}
    if "protection" not in by_name and "strike" not in by_name:
        # A bare rate is a spread only on protection.
        aliases.pop("fixed_rate", None)
    return aliases | by_name


def _by_type(union: Any) -> dict[str, type[Spec]]:
    return {get_args(model.model_fields["type"].annotation)[0]: model for model in get_args(get_args(union)[0])}


BY_TYPE = {kind: _by_column(model) for kind, model in _by_type(Trade).items()}
TYPES = choices_of(list(BY_TYPE))
BY_LEG_TYPE = {
    kind: {_LEG_NAMES.get(name, name).removeprefix("schedule."): field for name, field in _fields(model)}
    for kind, model in _by_type(Leg).items()
}
LEG_TYPES = choices_of(list(BY_LEG_TYPE))
LEG_TERMS = {name: field for fields in BY_LEG_TYPE.values() for name, field in fields.items()} | {
    "rate_or_spread": Field(("rate",), "number"),
    "index_tenor": Field(("index_tenor",), "text"),
    "reset_frequency": Field(("reset_frequency",), "text"),
    "compounding": Field(("compounding",), "text"),
    "resets": Field(("resets",), "flag"),
    "reset_lag": Field(("reset_lag",), "number", is_whole=True),
    "settlement_currency": Field(("currency",), "text"),
}
"""A leg's own fields, and the further terms from which a blotter's legs are made."""
