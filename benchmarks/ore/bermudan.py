"""ORE's valuation of one Bermudan swaption by American Monte Carlo, in a warm process."""

import statistics

from benchmarks.books import Json
from benchmarks.ore.engine import run
from benchmarks.ore.market import translate_market
from benchmarks.ore.portfolio import translate_trades

_REPEATS = 3


def value_bermudan(request: Json, swaption: Json) -> dict[str, float]:
    """The figures of `swaption` alone with the request's counterparty, and the median time to get its CVA and DVA."""
    market = translate_market(request, "Exact")
    portfolio = translate_trades(request, [swaption])
    # The fine grid is a reference that the adjustments do not need, so ORE is not charged for it.
    today = run(market, portfolio, "Disabled", ("NPV",))
    results = [run(market, portfolio, "Disabled", ("EXPOSURE", "XVA")) for _ in range(1 + _REPEATS)]
    return {
        "npv": today.numbers("npv", "NPV(Base)")[0],
        "cva": results[-1].numbers("xva", "CVA")[0],
        "dva": results[-1].numbers("xva", "DVA")[0],
        "seconds": statistics.median(result.seconds for result in results[1:]),  # the first only warms ORE up
    }
