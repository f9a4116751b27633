"""Writes random trades in ORE's XML, which between them have each term that an import reads.

    python -m benchmarks.ore.variations FOLDER [--count N] [--seed N]
    python -m benchmarks.ore.trade_files FOLDER --as-of 2026-06-30

Each file is named after the kind of term that it varies. Some combine terms that an import refuses, and some have
one of the differences from ORE that docs/reference/ore-files.md lists.
"""

import argparse
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path
from random import Random
from typing import Any

from app.files.ore.date_rules import month_end, moved

Terms = dict[str, Any]
_AS_OF = date(2026, 6, 30)
_CONVENTIONS = "MF", "MF", "F", "P", "MP", "U"
_CALENDARS = "TARGET", "UK", "US", "US-FED", "TARGET,UK", "JP", "SEK", "WeekendsOnly", "NullCalendar"
_RULES = "Forward", "Backward", "Zero", "ThirdWednesday", "Twentieth", "TwentiethIMM", "OldCDS", "CDS", "CDS2015"
_DAY_COUNTS = [
    "A360",
    "A365F",
    "30/360",
    "30E/360",
    "30E/360.ISDA",
    "ACT/ACT",
    "ACT/ACT.ICMA",
    "ACT/ACT.AFB",
    "NL/365",
    "BUS/252",
    "1/1",
]
_TERM_RATES = [
    "EUR-EURIBOR-3M",
    "EUR-EURIBOR-6M",
    "USD-LIBOR-3M",
    "GBP-LIBOR-6M",
    "USD-SOFR-3M",
    "AUD-BBSW-3M",
    "SEK-STIBOR-3M",
]
_OVERNIGHT_RATES = {"EUR-ESTER": "TARGET", "USD-SOFR": "US-SOFR", "GBP-SONIA": "UK", "USD-FedFunds": "US-FED"}


def xml(terms: Any) -> str:
    """A list repeats its element, None leaves it out, and a pair is a text and its attribute."""
    if not isinstance(terms, dict):
        return str(terms)
    parts = []
    for tag, given in terms.items():
        for each in given if isinstance(given, list) else [] if given is None else [given]:
            inner, attribute = each if isinstance(each, tuple) else (each, "")
            parts.append(f"<{tag}{attribute}>{xml(inner)}</{tag}>")
    return "".join(parts)


class _Maker(Random):
    def maybe(self, *choices: Any) -> Any:
        return self.choice([None, self.choice(choices)])

    def flag(self) -> str | None:
        return self.choice([None, "true", "false"])

    def day(self) -> date:
        day = _AS_OF + timedelta(self.randint(-400, 400))
        return self.choice([day, month_end(day) - timedelta(self.randint(0, 3))])

    def rules(self, tenor: str, calendar: str, **terms: Any) -> Terms:
        start = terms.pop("start", None) or self.day()
        span = {"StartDate": start, "EndDate": moved(start, "1Y", self.randint(3, 6))}
        return {"Rules": span | {"Tenor": tenor, "Calendar": calendar, "Convention": "MF"} | terms}

    def leg(self, kind: str, data: Terms, schedule: Terms, currency: str = "EUR", **terms: Any) -> Terms:
        shared: Terms = {
            "LegType": kind,
            "Payer": self.choice(["true", "false"]),
            "Currency": currency,
            "DayCounter": "A360",
        }
        shared |= {"PaymentConvention": "MF", "Notionals": {"Notional": 1e7}, "ScheduleData": schedule}
        return shared | terms | {f"{kind}LegData": data}

    def fixed(self, schedule: Terms, **terms: Any) -> Terms:
        return self.leg("Fixed", {"Rates": {"Rate": 0.03}}, schedule, **terms)

    def floating(self, index: str, schedule: Terms | None = None, data: Terms | None = None, **terms: Any) -> Terms:
        calendar = _OVERNIGHT_RATES.get(index, index[:3])
        schedule = schedule or self.rules("3M" if index in _OVERNIGHT_RATES else index.rpartition("-")[2], calendar)
        return self.leg("Floating", {"Index": index} | (data or {}), schedule, index[:3], **terms)

    def steps(self, name: str, *values: float) -> Terms:
        dates = sorted(_AS_OF + timedelta(days) for days in self.sample(range(-100, 900), len(values) - 1))
        dated = [values[0], *((value, f' startDate="{day}"') for value, day in zip(values[1:], dates, strict=True))]
        return {name: self.choice([values[0], list(values), dated])}

    def options(self) -> Terms:
        strikes = {
            "Caps": self.maybe(self.steps("Cap", 0.012, 0.02)),
            "Floors": self.maybe(self.steps("Floor", 0.011, 0.008)),
        }
        return strikes | {"NakedOption": self.flag()}

    def coupon(self) -> Terms:
        gearings = self.maybe(self.steps("Gearing", 1.5, 0.5), {"Gearing": -1})
        return {"Spreads": self.maybe(self.steps("Spread", 0.002, -0.001, 0.004)), "Gearings": gearings}

    def payments(self) -> Terms:
        terms = {"PaymentLag": self.maybe(2, "5D"), "PaymentCalendar": self.maybe(*_CALENDARS)}
        return terms | {"PaymentConvention": self.choice(_CONVENTIONS)}

    def exchanges(self) -> Terms:
        return {"Exchanges": {f"Notional{when}Exchange": self.flag() for when in ("Initial", "Final", "Amortizing")}}

    def schedule(self, rules: tuple[str, ...] = _RULES) -> Terms:
        rule, start = self.choice(rules), self.day()
        end = moved(start, "1Y", 3) + timedelta(self.choice([0, 0, self.randint(-3, 3), self.randint(-170, 170)]))
        terms = {"Convention": self.choice(_CONVENTIONS), "TermConvention": self.maybe(*_CONVENTIONS), "Rule": rule}
        if rule in ("Forward", "Backward"):
            first, last = (day + timedelta(way * self.randint(10, 250)) for day, way in ((start, 1), (end, -1)))
            terms |= {"FirstDate": self.maybe(first, month_end(first)), "LastDate": self.maybe(last, month_end(last))}
        tenor = self.choice(["1M", "3M", "6M", "1Y"])
        return self.rules(tenor, self.choice(_CALENDARS), start=start, EndDate=end, **terms)

    def right(self, start: date) -> Terms:
        dates = [moved(start, "1Y", years) - timedelta(self.choice([0, 2, 5])) for years in (1, 2)]
        style, notice = self.choice(["European", "Bermudan"]), self.maybe("2D", "10D", "1W")
        terms = {"LongShort": self.choice(["Long", "Short"]), "OptionType": "Call", "Style": style}
        premiums = [{"Amount": amount, "Currency": "EUR", "PayDate": dates[0]} for amount in (3e4, 2e4)]
        return terms | {
            "Settlement": "Physical",
            "ExerciseDates": {"ExerciseDate": dates[: 1 + (style == "Bermudan")]},
            "NoticePeriod": notice,
            "NoticeCalendar": self.maybe("TARGET"),
            "NoticeConvention": self.maybe("P", "F"),
            "Premiums": self.maybe({"Premium": premiums}, {"Premium": premiums[0]}),
        }


def _swap(*legs: Terms) -> tuple[str, Terms]:
    return "Swap", {"LegData": list(legs)}


def _rules(make: _Maker) -> tuple[str, Terms]:
    schedule = make.schedule()
    schedule["Rules"] |= {name: make.maybe(None, None, "true") for name in ("RemoveFirstDate", "RemoveLastDate")}
    if make.random() < 0.2:
        schedule = make.rules("3M", "UK", start=(start := make.day()), EndDate=moved(start, "1Y", 1))
        schedule["Rules"] = [schedule["Rules"], make.rules("6M", "UK", start=moved(start, "1Y", 1))["Rules"]]
    return _swap(make.fixed(schedule))


def _stubs(make: _Maker) -> tuple[str, Terms]:
    schedule = make.schedule(("Forward", "Backward", "ThirdWednesday"))
    schedule["Rules"] |= {"Tenor": "3M"}
    return _swap(make.floating(make.choice(["EUR-EURIBOR-3M", "USD-LIBOR-3M", "EUR-ESTER"]), schedule))


def _month_ends(make: _Maker) -> tuple[str, Terms]:
    schedule = make.schedule(("Forward", "Backward"))
    schedule["Rules"] |= {"EndOfMonth": "true", "EndOfMonthConvention": make.maybe(None, *_CONVENTIONS)}
    return _swap(make.fixed(schedule))


def _dates(make: _Maker) -> tuple[str, Terms]:
    days = sorted(_AS_OF + timedelta(100 * number + make.randint(-30, 30)) for number in range(-1, 6))
    terms = {"Calendar": make.maybe(*_CALENDARS), "Convention": make.maybe(*_CONVENTIONS)}
    paid = [day + timedelta(make.randint(6, 12)) for day in days[1:]]
    payments: Terms = make.choice(
        [{}, {"PaymentDates": {"PaymentDate": paid}}, {"PaymentSchedule": {"Dates": terms | {"Dates": {"Date": paid}}}}]
    )
    schedule, terms = {"Dates": terms | {"Dates": {"Date": days}}}, make.payments() | payments
    index = make.maybe("EUR-EURIBOR-3M", "EUR-ESTER")
    return _swap(make.floating(index, schedule, **terms) if index else make.fixed(schedule, **terms))


def _day_counts(make: _Maker) -> tuple[str, Terms]:
    return _swap(make.fixed(make.schedule(("Forward", "Backward")), DayCounter=make.choice(_DAY_COUNTS)))


def _amortisation(make: _Maker) -> tuple[str, Terms]:
    kinds = {"FixedAmount": 1.5e6, "RelativeToInitialNotional": 0.07, "RelativeToPreviousNotional": 0.1}
    kind, value = make.choice([*kinds.items(), ("Annuity", 8e5), ("LinearToMaturity", None)])
    block = {"Type": kind, "Value": value, "StartDate": make.maybe(make.day()), "Underflow": make.maybe("false")}
    block |= {"EndDate": make.maybe(_AS_OF + timedelta(700)), "Frequency": make.maybe("6M", "1Y")}
    notionals = make.steps("Notional", 1e7, 9e6, 1.2e7) | make.exchanges()
    amortises = {"Amortizations": make.maybe({"AmortizationData": block})}
    schedule = make.rules("6M", "TARGET", Convention=make.choice(_CONVENTIONS))
    return _swap(make.fixed(schedule, Notionals=notionals, **amortises, **make.payments()))


def _term_rates(make: _Maker) -> tuple[str, Terms]:
    data = {"FixingDays": make.maybe(0, 1, 5), "IsInArrears": make.flag()} | make.coupon() | make.options()
    return _swap(make.floating(make.choice(_TERM_RATES), data=data, **make.payments()))


def _sub_periods(make: _Maker) -> tuple[str, Terms]:
    data = {"HasSubPeriods": "true", "IsAveraged": make.flag(), "IncludeSpread": make.flag()} | make.coupon()
    data |= {"FixingDays": make.maybe(None, 0, 5)}
    schedule = make.rules(make.choice(["6M", "1Y"]), "TARGET")
    return _swap(make.floating("EUR-EURIBOR-3M", schedule, data, **make.payments()))


def _overnight_rates(make: _Maker) -> tuple[str, Terms]:
    data = {"Lookback": make.maybe("2D", "5D"), "ObservationShift": make.flag(), "RateCutoff": make.maybe(1, 2, 5)}
    data |= {"IsAveraged": make.flag(), "IncludeSpread": make.flag(), "FixingDays": make.maybe(0, 0, 2)}
    data |= (
        {"IsInArrears": make.maybe("true", "true", "false")}
        | make.coupon()
        | ({"Caps": make.maybe({"Cap": 0.02}), "Floors": make.maybe({"Floor": 0.011})})
    )
    return _swap(make.floating(make.choice([*_OVERNIGHT_RATES]), data=data, **make.payments()))


def _caps(make: _Maker) -> tuple[str, Terms]:
    strikes = {"Caps": make.maybe({"Cap": 0.015}, {"Cap": [0.01, 0.02]}), "Floors": make.maybe({"Floor": 0.009})}
    leg = make.floating(make.choice(["EUR-EURIBOR-6M", "USD-SOFR"]), data=make.maybe(make.coupon()))
    premium = {"Premium": {"Amount": 5e4, "Currency": "EUR", "PayDate": make.day()}}
    return "CapFloor", {
        "LongShort": make.choice(["Long", "Short"]),
        "LegData": leg,
        **strikes,
        "Premiums": make.maybe(premium),
    }


def _cms(make: _Maker) -> tuple[str, Terms]:
    data = {
        "Index": make.choice(["EUR-CMS-2Y", "EUR-CMS-10Y"]),
        "IsInArrears": make.flag(),
        "FixingDays": make.maybe(0, 5),
    }
    return _swap(make.leg("CMS", data | make.coupon(), make.rules("1Y", "TARGET"), **make.payments()))


def _zero_coupons(make: _Maker) -> tuple[str, Terms]:
    data = {"Rates": {"Rate": 0.03}, "Compounding": make.maybe("Simple", "Compounded"), "SubtractNotional": make.flag()}
    schedule, day_count = make.rules("1Y", "TARGET", Rule="Zero"), make.choice(["Year", "30/360", "ACT/ACT"])
    return _swap(make.leg("ZeroCouponFixed", data, schedule, DayCounter=day_count, **make.payments()))


def _cpi(make: _Maker) -> tuple[str, Terms]:
    start = make.day()
    data = {"Index": "EUHICPXT", "Rates": make.steps("Rate", 0.02, 0.03), "BaseCPI": make.maybe(190.0)}
    data |= {"StartDate": make.choice([start, start - timedelta(70)]), "ObservationLag": make.maybe("3M", "8M")}
    data |= {"Interpolation": make.maybe("Flat", "Linear", "AsIndex"), "SubtractInflationNotional": make.flag()}
    data |= {"SubtractInflationNotionalAllCoupons": make.flag()}
    once = {"Dates": {"Calendar": "TARGET", "Dates": {"Date": moved(start, "1Y", 5)}}}
    schedule, notionals = (
        make.choice([once, make.rules("1Y", "TARGET", start=start)]),
        {"Notional": 1e7} | make.exchanges(),
    )
    return _swap(make.leg("CPI", data, schedule, Notionals=notionals, **make.payments()))


def _year_on_year(make: _Maker) -> tuple[str, Terms]:
    data = {"Index": "EUHICPXT", "FixingDays": make.choice([0, 2]), "ObservationLag": make.maybe("3M", "8M")}
    schedule = make.rules(make.choice(["6M", "1Y"]), "TARGET")
    return _swap(make.leg("YY", data | make.coupon(), schedule, **make.payments()))


def _resets(make: _Maker) -> tuple[str, Terms]:
    reset = {"FXReset": {"ForeignCurrency": "EUR", "ForeignAmount": 1e7, "FXIndex": "FX-ECB-EUR-USD"}}
    ends = {f"Notional{when}Exchange": make.flag() for when in ("Initial", "Final")}
    notionals = {"Notional": make.maybe(1.1e7)} | reset | {"Exchanges": make.maybe(ends)}
    schedule, index = make.rules("3M", "TARGET,US-SOFR"), make.maybe("USD-SOFR", "USD-SOFR-3M")
    terms = {"Notionals": notionals, "PaymentLag": make.maybe(2)}
    dollars = make.floating(index, schedule, **terms) if index else make.fixed(schedule, currency="USD", **terms)
    return _swap(make.fixed(schedule), dollars)


def _non_deliverable(make: _Maker) -> tuple[str, Terms]:
    if make.maybe(True):
        indexing = {"Index": "FX-ECB-EUR-KRW", "IsInArrears": "true", "FixingDays": 2, "FixingCalendar": "TARGET"}
        notionals = {"Notional": 1.5e10} | make.exchanges()
        return _swap(make.fixed(make.rules("6M", "TARGET"), Notionals=notionals, Indexings={"Indexing": indexing}))
    fixed = _AS_OF + timedelta(make.choice([-1, 1, 91, 364]))
    settled = {"Currency": make.maybe("EUR", "USD"), "FXIndex": "FX-ECB-EUR-USD"}
    settled |= make.choice([{"Date": fixed + timedelta(3)}, {"Rules": {"PaymentLag": 4, "PaymentCalendar": "UK"}}])
    amounts = {"BoughtCurrency": "EUR", "BoughtAmount": 1e7, "SoldCurrency": "USD", "SoldAmount": 1.2e7}
    return "FxForward", {"ValueDate": fixed, **amounts, "Settlement": make.maybe("Cash"), "SettlementData": settled}


def _rights(make: _Maker) -> tuple[str, Terms]:
    start, convention = _AS_OF + timedelta(make.randint(1, 300)), make.choice(["MF", "F", "U"])
    schedules = [
        make.rules(tenor, "TARGET", start=start, EndDate=moved(start, "6Y", 1), Convention=convention)
        for tenor in ("1Y", "6M")
    ]
    fixed = make.leg("Fixed", {"Rates": make.steps("Rate", 0.02, 0.022)}, schedules[0], Payer="true")
    legs = [fixed, make.floating("EUR-EURIBOR-6M", schedules[1], Payer="false")]
    return make.choice(["Swaption", "CallableSwap"]), {"OptionData": make.right(start), "LegData": legs}


def _late_options(make: _Maker) -> tuple[str, Terms]:
    expiry = _AS_OF + timedelta(make.randint(30, 700))
    rule = {"Rules": {"Lag": 20, "Calendar": "TARGET", "Convention": "F"}}
    option: Terms = {"LongShort": "Long", "OptionType": make.choice(["Call", "Put"]), "Style": "European"}
    option |= {
        "Settlement": make.choice(["Cash", "Physical"]),
        "PayOffAtExpiry": "false",
        "ExerciseDates": {"ExerciseDate": expiry},
    }
    option |= {"PaymentData": make.choice([rule, {"Dates": {"Date": expiry + timedelta(60)}}])}
    amounts = {"BoughtCurrency": "EUR", "BoughtAmount": 1e7, "SoldCurrency": "USD", "SoldAmount": 1.1e7}
    units = {"Currency": "EUR", "Strike": 100, "Quantity": 1e5}
    kinds = {"Fx": amounts, "Equity": {"Name": "SHARE"} | units, "Commodity": {"Name": "OIL"} | units}
    kind = make.choice([*kinds])
    option |= {"Settlement": "Cash"} if kind != "Fx" else {}
    return f"{kind}Option", {"OptionData": option, **kinds[kind]}


def _cds(make: _Maker) -> tuple[str, Terms]:
    start, rule = _AS_OF - timedelta(make.choice([0, 1, 40, 300])), make.choice(["CDS", "CDS2015", "Backward"])
    schedule = make.rules("3M", "WeekendsOnly", start=start, Convention="F", TermConvention="U", Rule=rule)
    terms = {"CreditCurveId": "NAME", "SettlesAccrual": make.flag(), "RebatesAccrual": make.flag()}
    terms |= {
        "ProtectionStart": make.maybe(start),
        "TradeDate": make.maybe(start),
        "FixedRecoveryRate": make.maybe(0.2),
    }
    terms |= make.maybe({"UpfrontFee": 0.02, "UpfrontDate": start + timedelta(5)}) or {}
    leg = make.fixed(schedule, PaymentConvention="F", DayCounter=make.choice(["A360", "A365F"]))
    return "CreditDefaultSwap", terms | {"LegData": leg}


_KINDS: tuple[Callable[[_Maker], tuple[str, Terms]], ...] = (
    *(
        _rules,
        _stubs,
        _month_ends,
        _dates,
        _day_counts,
        _amortisation,
        _term_rates,
        _sub_periods,
        _overnight_rates,
        _caps,
    ),
    *(_cms, _zero_coupons, _cpi, _year_on_year, _resets, _non_deliverable, _rights, _late_options, _cds),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--count", type=int, default=40, help="of each kind")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    for make_trade in _KINDS:
        for number in range(options.count):
            name = f"{make_trade.__name__[1:]}-{number}"
            kind, data = make_trade(_Maker(f"{name}-{options.seed}"))
            envelope = {"CounterParty": "CLIENT", "NettingSetId": "CLIENT"}
            trade = {"TradeType": kind, "Envelope": envelope, f"{kind}Data": data}
            (options.folder / f"{name}.xml").write_text(xml({"Portfolio": {"Trade": (trade, f' id="{name}"')}}))


if __name__ == "__main__":
    main()
