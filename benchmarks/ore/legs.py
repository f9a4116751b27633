"""The legs of swaps and of cross-currency swaps, as ORE reads them."""

from datetime import date

import ORE

from benchmarks.books import Json
from benchmarks.ore.indices import INDICES, Index
from benchmarks.ore.template import elements, render


def swap_legs(swap: Json, as_of: str) -> str:
    index, pays_fixed = INDICES[swap["index"]], swap["direction"] == "pay_fixed"
    shared = {
        "currency": index.currency,
        "notional": swap["notional"],
        "exchanges": "",
        "calendar": index.calendar,
        "payment_lag": index.payment_lag,
    }
    fixed = render(
        "leg",
        kind="Fixed",
        pays=str(pays_fixed).lower(),
        day_count=index.fixed_day_count,
        dates=_live_dates(swap, "1Y", index.calendar, as_of),
        rate=render("fixed_rate", rate=swap["fixed_rate"]),
        **shared,
    )
    dates = _live_dates(swap, index.frequency, index.calendar, as_of)
    return fixed + _floating_leg(index, swap.get("spread", 0), not pays_fixed, dates=dates, **shared)


def cross_currency_legs(swap: Json, as_of: str) -> str:
    """Both legs must float, on constant notionals."""
    sides = {side: swap[side] for side in ("receive", "pay")}
    if any(leg.get("resets") for leg in sides.values()):
        raise ValueError(f"{swap['id']} resets its notional, which is not translated for ORE")
    calendar = ",".join(INDICES[leg["index"]].calendar for leg in sides.values())
    return "".join(
        _floating_leg(
            INDICES[leg["index"]],
            leg.get("spread", 0),
            pays=side == "pay",
            currency=leg["currency"],
            notional=leg["notional"],
            exchanges=render("notional_exchanges"),
            calendar=calendar,
            payment_lag=0,
            dates=_live_dates(swap, leg["frequency"], calendar, as_of),
        )
        for side, leg in sides.items()
    )


def _floating_leg(index: Index, spread: float, pays: bool, **terms: object) -> str:
    rate = render("floating_rate", index=index.name, fixing_days=index.fixing_days, spread=spread)
    return render("leg", kind="Floating", pays=str(pays).lower(), day_count=index.day_count, rate=rate, **terms)


def _live_dates(swap: Json, frequency: str, calendar: str, as_of: str) -> str:
    """A leg's accrual dates without the periods already over, which would only cost ORE time and old fixings."""
    schedule = ORE.MakeSchedule(
        effectiveDate=ORE.Date.from_date(date.fromisoformat(swap["start"])),
        terminationDate=ORE.Date.from_date(date.fromisoformat(swap["maturity"])),
        tenor=ORE.Period(frequency),
        calendar=ORE.parseCalendar(calendar),
        convention=ORE.ModifiedFollowing,
        backwards=True,
    )
    days = [day.ISO() for day in schedule]
    while days[1] <= as_of:
        del days[0]
    return elements("Date", days)
