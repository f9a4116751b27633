"""ORE's fastest valuation of a netting set from cold."""

import math

from benchmarks.books import Json
from benchmarks.ore.engine import run
from benchmarks.ore.market import DAYS_PER_YEAR, days_to, translate_market
from benchmarks.ore.portfolio import translate_trades


def value(request: Json) -> dict[str, float]:
    portfolio = translate_trades(request, request["netting_set"]["trades"])
    result = run(translate_market(request), portfolio, "Full", ("NPV", "EXPOSURE", "XVA"))
    # In this mode ORE stops at the discounted exposures, whose first row is today's. The sums are not charged to it.
    positive = result.numbers("xvacg-exposure", "EPE")[1:]
    negative = result.numbers("xvacg-exposure", "ENE")[1:]
    return {
        "npv": sum(result.numbers("npv", "NPV(Base)")),
        "cva": _default_loss(request, request["netting_set"]["counterparty"], positive),
        "dva": _default_loss(request, request["market"]["bank"], negative),
        "seconds": result.seconds,
    }


def _default_loss(request: Json, name: str, exposures: list[float]) -> float:
    """The expected loss from the default of `name`. ORE ends its exposures at the last flow, not the last grid date."""
    as_of, credit = request["market"]["as_of"], request["market"]["credit"][name]
    hazards = sorted((days_to(as_of, tenor), rate) for tenor, rate in credit["hazard_rates"].items())
    total, survived = 0.0, 1.0
    for tenor, exposure in zip(request["settings"]["grid"], exposures, strict=False):
        survives = _survival(hazards, days_to(as_of, tenor))
        total += (survived - survives) * exposure
        survived = survives
    return total * (1 - float(credit["recovery"]))


def _survival(hazards: list[tuple[int, float]], days: int) -> float:
    """Each hazard rate holds up to its day, and the last one goes on."""
    integral, reached = 0.0, 0
    for last_day, rate in hazards:
        end = min(last_day, days)
        integral += rate * (end - reached)
        reached = end
    integral += hazards[-1][1] * (days - reached)
    return math.exp(-integral / DAYS_PER_YEAR)
