"""`python -m benchmarks.default_grid` measures how far the default grid's CVA and DVA are from the converged ones.

Each random trade is valued on a near-daily grid. Its exposure on the default grid's dates is then summed as the engine
sums it there, so Monte Carlo error cancels. An adjustment under a tenth of the trade's two together is left out.
"""

import random
from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

import numpy as np

from app import demo
from engine.exposure.profile import Exposure
from engine.pricing.context import PricingContext
from engine.pricing.stages.cache import StageCache
from engine.pricing.stages.simulation import Simulation
from engine.pricing.stages.sources import MarketSource
from engine.pricing.xva.changes import current_state
from engine.pricing.xva.figures import XvaResult
from engine.spec import Market, NettingSet, Settings

TRADES_OF_EACH_KIND = 200
AS_OF = date(2026, 6, 30)
FINE_DAYS = np.array([*range(4000), *range(4000, 9000, 2), *range(9000, 19_000, 3)])
TENORS = (1, 2, 3, 4, 5, 7, 10, 15, 20, 30, 40, 50)

KINDS: dict[str, Callable[[random.Random], dict[str, Any]]] = {
    "swaps from spot, 1Y to 50Y": lambda draw: {"maturity": f"{draw.choice(TENORS)}Y"},
    "swaps of 5Y to 50Y, starting within a year": lambda draw: {
        "start": f"{draw.randint(0, 365)}D",
        "maturity": f"{draw.randint(5, 50)}Y",
    },
    "seasoned swaps, 1Y to 50Y": lambda draw: {
        "start": str(AS_OF - timedelta(draw.randint(1, 200))),
        "maturity": f"{draw.choice(TENORS)}Y",
    },
    "swaps of 1Y to 20Y, starting within ten years": lambda draw: {
        "start": f"{draw.randint(30, 3650)}D",
        "maturity": f"{draw.choice([1, 2, 5, 10, 20])}Y",
    },
    "FRAs, 1M to 2Y out": lambda draw: {"type": "fra", "index": "EUR-EURIBOR-3M", "start": f"{draw.randint(30, 730)}D"},
    "swaps of 3M to 18M, starting within 40 years": lambda draw: {
        "start": f"{draw.randint(0, 14_600)}D",
        "maturity": f"{draw.randint(3, 18)}M",
    },
    "caps and floors, 1Y to 10Y": lambda draw: {
        "type": draw.choice(["cap", "floor"]),
        "start": f"{draw.randint(0, 730)}D",
        "maturity": f"{draw.randint(1, 10)}Y",
    },
}


class GridCheck:
    def __init__(self, market: dict[str, Any], paths: int = 256) -> None:
        source, cache = MarketSource.inline(Market.model_validate(market)), StageCache(2**29)
        self._default, self._fine = (
            PricingContext(Simulation(cache, source, Settings(paths=paths, grid=grid)))
            for grid in (None, [f"{day}D" for day in FINE_DAYS[1:]])
        )

    def errors(self, netting_set: dict[str, Any]) -> list[float]:
        given = NettingSet.model_validate(netting_set)
        fine, days = XvaResult.of(current_state(self._fine.book(given, ()))), self._default.simulation.profile_days
        on_default = {
            name: np.interp(days, FINE_DAYS, means.mean(axis=0))[None] for name, means in fine.exposure.expected.items()
        }
        coarse = XvaResult(current_state(self._default.book(given, ())), Exposure(on_default), None)
        exact, found = (np.array([each.sample.means[name] for name in ("cva", "dva")]) for each in (fine, coarse))
        sizes = np.array([fine.exposure.expected[name].sum() for name in ("positive", "negative")])
        matters = sizes > 0.1 * sizes.sum()
        return list(abs(found[matters] / exact[matters] - 1))


def random_trade(draw: random.Random, kind: str, indices: list[str]) -> dict[str, Any]:
    terms, rate = KINDS[kind](draw), draw.uniform(0.018, 0.036)
    if terms.get("type") in ("cap", "floor"):
        terms |= {"position": draw.choice(["long", "short"]), "strike": rate}
    else:
        terms |= {"direction": draw.choice(["pay_fixed", "receive_fixed"]), "fixed_rate": draw.choice(["par", rate])}
    return {"id": "T", "type": "swap", "index": draw.choice(indices), "notional": 1e7} | terms


def main() -> None:
    given, draw = demo.market(), random.Random(0)
    history = {str(AS_OF - timedelta(age)): 0.02 for age in range(1, 400)}
    check = GridCheck(given | {"fixings": dict.fromkeys(given["curves"], history)})
    print("| trades | within 1% | 90% are within | worst |\n| --- | --- | --- | --- |")
    for kind in KINDS:
        trades = [random_trade(draw, kind, list(given["curves"])) for _ in range(TRADES_OF_EACH_KIND)]
        found = np.concatenate([check.errors({"counterparty": "ACME", "trades": [trade]}) for trade in trades])
        print(f"| {kind} | {np.mean(found <= 0.01):.1%} | {np.quantile(found, 0.9):.2%} | {found.max():.2%} |")


if __name__ == "__main__":
    main()
