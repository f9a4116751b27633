"""FCA, FBA, ColVA and MVA. Each is a sum of `sums` whose rate is

    spread x the period's length x the chance that both parties survive to its start

FCA takes the borrowing spread on the funding need, and FBA the lending spread on the surplus. ColVA takes the CSA's
spreads on the variation margin. MVA takes the borrowing spread, less what the margin earns, on the bank's own.
Where the spreads move, FCA and FBA take the move too, path by path.
"""

from collections.abc import Mapping
from datetime import date

import numpy as np

from engine.adjustments.sums import Summand
from engine.exposure.measures import times_move
from engine.numerics import Floats, Integers
from engine.spec import Funding
from engine.spec.dates import DAYS_PER_YEAR, HORIZON_DAYS, term_structure


def accrued(spreads: float | Mapping[str, float], as_of: date, days: Integers) -> Floats:
    """[period]: the spread times the length."""
    ends, values = term_structure(as_of, spreads)
    knots = np.array([0, *ends[:-1], HORIZON_DAYS + 1])
    totals = np.concatenate([[0], np.cumsum(np.diff(knots) * np.array(values))])
    found: Floats = np.diff(np.interp(days, knots, totals)) / DAYS_PER_YEAR
    return found


def funding_costs(
    funding: Funding | None, as_of: date, days: Integers, survivals: Floats, discounts: Floats
) -> dict[str, list[Summand]]:
    """`survivals` is [period]. With no funding there is only ColVA."""
    years = accrued(1.0, as_of, days) * survivals
    collateral = [Summand("collateral_cost", years, discounts)]
    if funding is None:
        return {"colva": collateral}
    borrowing, lending = (
        accrued(spreads, as_of, days) * survivals for spreads in (funding.borrowing_spread, funding.lending_spread)
    )
    return {
        "fca": [Summand("need", borrowing, discounts), Summand(times_move("need"), years, discounts)],
        "fba": [Summand("surplus", lending, discounts), Summand(times_move("surplus"), years, discounts)],
        "colva": collateral,
        "mva": [Summand("initial_posted", borrowing, discounts), Summand("initial_income", -years, discounts)],
    }
