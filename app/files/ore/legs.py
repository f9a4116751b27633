"""A leg's terms, where they are the index's standard ones or can be said in ours."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from app.files.ore.nodes import Node, UnsupportedError
from engine.spec.dates import pillar_date
from engine.spec.market.indices import BUILT_IN_INDICES, IndexConventions

_DAY_COUNTS = {
    **dict.fromkeys(("a360", "act/360", "actual/360"), "ACT/360"),
    **dict.fromkeys(("a365", "a365f", "act/365", "actual/365 (fixed)"), "ACT/365F"),
    **dict.fromkeys(("30/360", "t360", "30/360 (bond basis)"), "30/360"),
    **dict.fromkeys(("30e/360", "30e/360 (eurobond basis)"), "30E/360"),
    **dict.fromkeys(("act/act", "actact", "actactisda", "actual/actual (isda)"), "ACT/ACT"),
}
_CALENDARS = {
    "EUR": "target tgt",
    "USD": "us us-sofr us-set nyb",
    "GBP": "uk gb lnb",
    "JPY": "jp tkb",
    "CHF": "ch zub",
    "CAD": "ca trb",
    "AUD": "au syb",
}
_INDICES = {name.lower(): name for name in BUILT_IN_INDICES} | {
    "eur-ester": "EUR-ESTR",
    "jpy-tonar": "JPY-TONA",
    "eur-euribor-1y": "EUR-EURIBOR-12M",
}
_LAST_DAY_CLEAR_OF_MONTH_END = 22
FALSE, ZERO = ("false", "n", "no", "0"), ("0", "0.0", "0.00", "0.0000", "0.000000", "0d")


@dataclass(frozen=True)
class Leg:
    """`rate` is the fixed rate, or the spread over `index`."""

    pays: bool
    currency: str
    notionals: list[float]
    start: str
    maturity: str
    frequency: str
    day_count: str
    payment_lag: int
    rate: float
    index: str | None
    is_averaged: bool

    @property
    def notional(self) -> float:
        if len(self.notionals) != 1:
            raise UnsupportedError("A notional that changes is supported on plain swaps alone.")
        return self.notionals[0]

    def averaging(self) -> dict[str, Any]:
        return {"averaging": "arithmetic"} if self.is_averaged else {}


def index_of(node: Node) -> str:
    return node.choice("Index", _INDICES)


def read_leg(node: Node, currencies: set[str]) -> Leg:
    """`currencies` are all the trade's, whose calendars it may use."""
    rules, index, is_averaged = node.one("ScheduleData/Rules"), None, False
    start, maturity, frequency = rules.date("StartDate"), rules.date("EndDate"), rules.text("Tenor").upper()
    _check_schedule(node, rules, currencies, start, maturity, frequency)
    day_count = node.choice("DayCounter", _DAY_COUNTS)
    if node.choice("LegType", {"fixed": True, "floating": False}):
        rate = node.number("FixedLegData/Rates/Rate")
    else:
        floating = node.one("FloatingLegData")
        index, rate = index_of(floating), floating.number("Spreads/Spread", "0")
        is_averaged = floating.flag("IsAveraged", "false")
        _check_floating(floating, BUILT_IN_INDICES[index], day_count)
        node.expect("Currency", [BUILT_IN_INDICES[index].currency])
    notionals = [float(each) for each in node.texts("Notionals/Notional")]
    if not notionals:
        raise UnsupportedError("Notional is missing.")
    lag = int(node.text("PaymentLag", "0").upper().removesuffix("D"))
    return Leg(
        node.flag("Payer"),
        node.text("Currency"),
        notionals,
        start,
        maturity,
        frequency,
        day_count,
        lag,
        rate,
        index,
        is_averaged,
    )


def _check_floating(node: Node, standard: IndexConventions, day_count: str) -> None:
    if day_count != standard.day_count:
        raise UnsupportedError(f"A floating leg's DayCounter must be its index's, {standard.day_count}.")
    node.expect("FixingDays", [0 if standard.overnight else standard.spot_lag])
    node.expect("IsInArrears", ["true", "y"] if standard.overnight else FALSE)
    node.expect("Gearings/Gearing", ["1", "1.0", "1.000000"])
    for path in ("Lookback", "RateCutoff"):
        node.expect(path, ZERO)
    for path in ("IncludeSpread", "HasSubPeriods", "NakedOption"):
        node.expect(path, FALSE)


def _check_schedule(leg: Node, rules: Node, currencies: set[str], start: str, maturity: str, frequency: str) -> None:
    names = {
        name: currency for currency in currencies for name in (currency.lower(), *_CALENDARS.get(currency, "").split())
    }
    for calendar in (rules.text("Calendar"), *leg.texts("PaymentCalendar")):
        if {names.get(each.strip()) for each in calendar.lower().split(",")} != currencies:
            raise UnsupportedError(f"Calendar {calendar[:40]} is not that of {' and '.join(sorted(currencies))}.")
    first, last = date.fromisoformat(start), date.fromisoformat(maturity)
    # Away from a month's end, following and modified following are the same.
    is_clear = max(first.day, last.day) <= _LAST_DAY_CLEAR_OF_MONTH_END
    conventions = ["mf", "modifiedfollowing", "modified following", *(("f", "following") if is_clear else ())]
    rules.choice("Convention", dict.fromkeys(conventions))
    rules.expect("TermConvention", conventions)
    leg.expect("PaymentConvention", [*conventions, "f", "following"])
    rules.expect("EndOfMonth", [*FALSE, *(("true", "y") if is_clear else ())])
    if rules.choice("Rule", {"forward": True, "backward": False}, "forward"):
        months = 12 * (last.year - first.year) + last.month - first.month
        step = int(frequency[:-1]) * {"M": 1, "Y": 12}.get(frequency[-1], 0)
        if not step or months % step or first.day != last.day or pillar_date(first, f"{months}M") != last:
            raise UnsupportedError("A schedule that rolls Forward to a stub at its end is not supported.")
