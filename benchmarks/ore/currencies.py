"""ORE's valuation of a netting set in several currencies by American Monte Carlo, from cold."""

from benchmarks.books import Json
from benchmarks.ore.engine import run
from benchmarks.ore.market import translate_market
from benchmarks.ore.portfolio import translate_trades


def value_in_currencies(request: Json) -> dict[str, float]:
    """The plain AMC engine, regressing on each date's state alone.

    Regressing on the states at past fixings too ("Lagged") would capture the interest that an overnight coupon has
    accrued, but is slower. ORE is timed on the faster choice, so its adjustments are approximate.
    """
    portfolio = translate_trades(request, request["netting_set"]["trades"])
    result = run(translate_market(request, "Exact"), portfolio, "Disabled", ("NPV", "EXPOSURE", "XVA"))
    return {
        "npv": sum(result.numbers("npv", "NPV(Base)")),
        "cva": result.numbers("xva", "CVA")[0],
        "dva": result.numbers("xva", "DVA")[0],
        "seconds": result.seconds,
    }
