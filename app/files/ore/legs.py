"""A leg's terms, where they are the index's standard ones or can be said in ours."""

from dataclasses import dataclass
from typing import Any

from app.files.ore.nodes import Node, UnsupportedError
from app.files.ore.schedules import Schedule, read_adjusted_schedule
from engine.spec.market.indices import BUILT_IN_INDICES, IndexConventions

_DAY_COUNTS = {
    **dict.fromkeys(("a360", "act/360", "actual/360"), "ACT/360"),
    **dict.fromkeys(("a365", "a365f", "act/365", "act/365.fixed", "actual/365 (fixed)"), "ACT/365F"),
    **dict.fromkeys(("30/360", "t360", "30/360 us", "30/360 (us)", "30u/360", "30us/360"), "30/360 US"),
    "30/360 (bond basis)": "30/360",
    **dict.fromkeys(("30e/360", "30e/360 (eurobond basis)", "30e/360.icma", "30e/360 icma"), "30E/360"),
    **dict.fromkeys(("act/act", "actact", "actactisda", "act/act.isda", "actual/actual (isda)"), "ACT/ACT"),
}
_INDICES = {name.lower(): name for name in BUILT_IN_INDICES} | {
    "eur-ester": "EUR-ESTR",
    "jpy-tonar": "JPY-TONA",
    "eur-euribor-1y": "EUR-EURIBOR-12M",
}
LONGEST_CLOSURE_DAYS = 6
"""Dates further apart than this stay apart when they move to business days."""


@dataclass(frozen=True)
class Leg:
    """`rate` is the fixed rate, or the spread over `index`. `notionals` has one for each period."""

    pays: bool
    currency: str
    notionals: list[float]
    schedule: Schedule
    day_count: str
    payment_lag: int
    rate: float
    index: str | None
    is_averaged: bool

    @property
    def amortises(self) -> bool:
        return len(set(self.notionals)) > 1

    @property
    def notional(self) -> float:
        if self.amortises:
            raise UnsupportedError("A notional that changes is supported on plain swaps alone.")
        return self.notionals[0]

    def averaging(self) -> dict[str, Any]:
        return {"averaging": "arithmetic"} if self.is_averaged else {}


def index_of(node: Node) -> str:
    return node.choice("Index", _INDICES)


def read_legs(data: Node, count: int) -> list[Leg]:
    if len(nodes := data.all("LegData")) != count:
        raise UnsupportedError(f"It has {len(nodes)} legs, where {count} are supported.")
    currencies = {node.text("Currency") for node in nodes}
    legs = [_read_leg(node, currencies) for node in nodes]
    if any(leg.schedule.span != legs[0].schedule.span or leg.pays == legs[0].pays for leg in legs[1:]):
        raise UnsupportedError("Its legs must have the same dates, with one paid and one received.")
    return legs


def pays(leg: Node) -> bool:
    return leg.flag("Payer", "true")


def _read_leg(node: Node, currencies: set[str]) -> Leg:
    is_fixed = node.choice("LegType", {"fixed": True, "floating": False})
    index = None if is_fixed else index_of(node.one("FloatingLegData"))
    schedule, day_count = read_adjusted_schedule(node, currencies), node.choice("DayCounter", _DAY_COUNTS)
    if index:
        floating, standard = node.one("FloatingLegData"), BUILT_IN_INDICES[index]
        rate = floating.number("Spreads/Spread", "0")
        # A term rate has one fixing in a period, so there is nothing to average.
        is_averaged = floating.flag("IsAveraged", "false") and standard.overnight
        _check_floating(floating, standard, day_count, schedule.frequency)
        node.expect("Currency", [standard.currency])
    else:
        rate, is_averaged = node.number("FixedLegData/Rates/Rate"), False
    _check_exchanges(node, len(currencies) > 1)
    node.expect_flag("StrictNotionalDates", False)
    notionals, lag = _notionals(node, schedule), node.days("PaymentLag", "0")
    return Leg(pays(node), node.text("Currency"), notionals, schedule, day_count, lag, rate, index, is_averaged)


def _notionals(leg: Node, schedule: Schedule) -> list[float]:
    """The last that is listed holds for the periods after it."""
    listed, periods = leg.numbers("Notionals/Notional"), len(schedule.dates) - 1
    if not listed:
        raise UnsupportedError("Notional is missing.")
    if len(listed) > periods:
        raise UnsupportedError(f"It has {len(listed)} of Notional on a leg of {periods} periods.")
    if len(set(listed)) > 1 and (schedule.dates[1] - schedule.dates[0]).days <= LONGEST_CLOSURE_DAYS:
        raise UnsupportedError("A notional that changes is not supported after a stub of under a week.")
    return listed + listed[-1:] * (periods - len(listed))


def _check_exchanges(leg: Node, has_two_currencies: bool) -> None:
    # ORE takes an end that `Exchanges` does not mention to be exchanged.
    default = str(bool(leg.all("Notionals/Exchanges")))
    for end in ("Initial", "Final"):
        if leg.flag(f"Notionals/Exchanges/Notional{end}Exchange", default) != has_two_currencies:
            raise UnsupportedError("Notionals must be exchanged at both ends in two currencies, and never in one.")
    leg.expect_flag("Notionals/Exchanges/NotionalAmortizingExchange", False)


def _check_floating(node: Node, standard: IndexConventions, day_count: str, frequency: str) -> None:
    if day_count != standard.day_count:
        raise UnsupportedError(f"A floating leg's DayCounter must be its index's, {standard.day_count}.")
    if not standard.overnight and {"1Y": "12M"}.get(frequency, frequency) != standard.floating_frequency:
        raise UnsupportedError(f"A floating leg's Tenor must be its index's, {standard.floating_frequency}.")
    node.expect("FixingDays", [0 if standard.overnight else standard.spot_lag])
    node.expect_flag("IsInArrears", standard.overnight)
    if node.number("Gearings/Gearing", "1") != 1:
        raise UnsupportedError("A Gearing other than 1 is not supported.")
    for path in ("Lookback", "RateCutoff"):
        if node.days(path, "0"):
            raise UnsupportedError(f"{path} is not supported.")
    for path in ("IncludeSpread", "HasSubPeriods", "NakedOption", "LocalCapFloor"):
        node.expect_flag(path, False)
