"""`python -m benchmarks.default_grid` measures how far the default grid's CVA and DVA are from the converged ones.

Each random trade is valued once on a near-daily grid. Its profile is then integrated on that grid and on the default
one, so Monte Carlo error cancels. An adjustment under a tenth of the trade's two together is left out.
"""

import random
from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

import numpy as np

from app import demo
from engine.pricing import Pricer
from engine.simulation.grid import exposure_grid
from engine.spec import Market, XvaRequest

TRADES_OF_EACH_KIND = 200
HAZARD = 0.02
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
}


def main() -> None:
    given, draw, pricer = demo.market(), random.Random(0), Pricer(memory_bytes=2**30)
    history = {str(AS_OF - timedelta(age)): 0.02 for age in range(1, 400)}
    market = Market.model_validate(given | {"fixings": dict.fromkeys(given["curves"], history)})
    default_days = np.concatenate([[0], exposure_grid(AS_OF, None).days])
    settings = {"paths": 256, "grid": [f"{day}D" for day in FINE_DAYS[1:]]}

    def errors(terms: dict[str, Any]) -> list[float]:
        trade = {
            "id": "T",
            "type": "swap",
            "index": draw.choice(list(given["curves"])),
            "direction": draw.choice(["pay_fixed", "receive_fixed"]),
            "notional": 1e7,
            "fixed_rate": draw.choice(["par", draw.uniform(0.018, 0.036)]),
        }
        netting_set = {"counterparty": "ACME", "trades": [trade | terms]}
        request = {"market": market, "netting_set": netting_set, "settings": settings, "include": ["profile"]}
        profile = pricer.value(XvaRequest.model_validate(request)).profile
        assert profile
        fine, default = (
            np.array(
                [
                    -np.trapezoid(np.interp(days, FINE_DAYS, exposure), np.exp(-HAZARD * days / 365))
                    for exposure in (profile.discounted_epe, profile.discounted_ene)
                ]
            )
            for days in (FINE_DAYS, default_days)
        )
        matters = fine > 0.1 * fine.sum()
        return list(abs(default[matters] / fine[matters] - 1))

    print(
        f"{len(default_days) - 1} dates\n\n| trades | within 1% | 90% are within | worst |\n| --- | --- | --- | --- |"
    )
    for name, terms in KINDS.items():
        found = np.array([error for _ in range(TRADES_OF_EACH_KIND) for error in errors(terms(draw))])
        print(f"| {name} | {np.mean(found <= 0.01):.0%} | {np.quantile(found, 0.9):.2%} | {found.max():.2%} |")


if __name__ == "__main__":
    main()
