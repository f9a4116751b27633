"""EURIBOR 6M swaps and Bermudan swaptions as an ORE portfolio."""

from datetime import date

import ORE

from benchmarks.books import Json
from benchmarks.ore.template import render

NETTING_SET_ID = "BOOK"


def translate_swaps(request: Json, swaps: list[Json]) -> str:
    """`swaps` as trades with the request's counterparty."""
    return f"<Portfolio>{''.join(_trade('swap', request, swap['id'], swap) for swap in swaps)}</Portfolio>"


def translate_bermudan(request: Json, swaption: Json) -> str:
    """A physically settled `swaption` as the only trade with the request's counterparty."""
    trade = _trade(
        "bermudan",
        request,
        swaption["id"],
        swaption["underlying"],
        position=swaption["position"].capitalize(),
        exercise_dates="".join(f"<ExerciseDate>{day}</ExerciseDate>" for day in swaption["exercise_dates"]),
    )
    return f"<Portfolio>{trade}</Portfolio>"


def _trade(template: str, request: Json, trade_id: str, swap: Json, **terms: str) -> str:
    as_of, counterparty = request["market"]["as_of"], request["netting_set"]["counterparty"]
    legs = render(
        "legs",
        notional=swap["notional"],
        fixed_rate=swap["fixed_rate"],
        pays_fixed=str(swap["direction"] == "pay_fixed").lower(),
        pays_floating=str(swap["direction"] == "receive_fixed").lower(),
        fixed_dates=_live_dates(swap, "1Y", as_of),
        floating_dates=_live_dates(swap, "6M", as_of),
    )
    return render(template, id=trade_id, counterparty=counterparty, netting_set=NETTING_SET_ID, legs=legs, **terms)


def _live_dates(swap: Json, frequency: str, as_of: str) -> str:
    """A leg's accrual dates without the periods already paid, which would only cost ORE time and old fixings."""
    schedule = ORE.MakeSchedule(
        effectiveDate=ORE.Date.from_date(date.fromisoformat(swap["start"])),
        terminationDate=ORE.Date.from_date(date.fromisoformat(swap["maturity"])),
        tenor=ORE.Period(frequency),
        calendar=ORE.TARGET(),
        convention=ORE.ModifiedFollowing,
        backwards=True,
    )
    days = [day.ISO() for day in schedule]
    while days[1] <= as_of:
        del days[0]
    return "".join(f"<Date>{day}</Date>" for day in days)
