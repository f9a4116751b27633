"""ORE's funding adjustments of one netting set, by its classic engine, which reprices each trade on each path."""

import re
from dataclasses import replace
from typing import Any

from benchmarks.books import Json
from benchmarks.ore.engine import run
from benchmarks.ore.market import BORROWING, LENDING, translate_market
from benchmarks.ore.portfolio import translate_trades

_REGRESSION_ORDER = 2
_CURVE_TENORS = ",".join(["2W", *(f"{months}M" for months in range(3, 127, 3))])
"""The classic engine keeps each simulated curve at these tenors, and interpolates between them."""


def value_funding(request: Json, confidence: float, margin_period_days: int) -> dict[str, float]:
    """CVA, DVA, FCA and FBA are those with no collateral. MVA is on ORE's regressed initial margin.

    ORE takes the move from one grid date to the next, so the grid's step should be the margin period.
    """

    def configure(inputs: Any) -> None:
        inputs.setAmc(False)
        inputs.setStoreFlows(True)  # a payment is no move in value, and only the classic engine records payments
        inputs.setFvaAnalytic(True)
        inputs.setFvaBorrowingCurve(BORROWING)
        inputs.setFvaLendingCurve(LENDING)
        inputs.setMvaAnalytic(True)
        inputs.setDimAnalytic(True)
        inputs.setParameter("xva", "dimScaling", "1")
        inputs.setDimQuantile(confidence)
        inputs.setDimHorizonCalendarDays(margin_period_days)
        inputs.setDimRegressionOrder(_REGRESSION_ORDER)

    portfolio = translate_trades(request, request["netting_set"]["trades"])
    market = translate_market(request, "Exact")
    # The template simulates survival, for AMC-CG. The classic engine would then look for a credit model.
    simulation = market.simulation.replace("Probabilities>true", "Probabilities>false")
    market = replace(market, simulation=re.sub("(?<=<Tenors>)[^<]*", _CURVE_TENORS, simulation, count=1))
    result = run(market, portfolio, "Disabled", ("EXPOSURE", "XVA"), configure=configure)
    return {name: result.numbers("xva", name.upper())[0] for name in ("cva", "dva", "fca", "fba", "mva")}
