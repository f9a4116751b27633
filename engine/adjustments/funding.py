"""FCA, FBA, ColVA and MVA. Each is a sum of `sums` whose rate is

    spread x the chance that both parties survive

FCA takes the borrowing spread on the funding requirement, and FBA the lending spread on the funding benefit. ColVA
takes the CSA's spreads on the variation margin. MVA takes the borrowing spread, less what initial margin earns, on the
bank's. Where the spreads move, FCA and FBA take the move too, path by path.
"""

from collections.abc import Mapping
from datetime import date

import numpy as np

from engine.adjustments.sums import Quadrature, Summand
from engine.market.curves import LogLinearCurve
from engine.numerics import Floats
from engine.spec import Funding
from engine.spec.dates import DAYS_PER_YEAR, HORIZON_DAYS, term_structure


def accrued(spreads: float | Mapping[str, float], as_of: date, times: Floats) -> Floats:
    """[interval]: the spread times the length."""
    ends, values = term_structure(as_of, spreads)
    knots = np.array([0, *ends[:-1], HORIZON_DAYS + 1])
    totals = np.concatenate([[0], np.cumsum(np.diff(knots) * np.array(values))])
    amounts: Floats = np.diff(np.interp(times, knots, totals)) / DAYS_PER_YEAR
    return amounts


def running_rates(
    spreads: float | Mapping[str, float], as_of: date, quadrature: Quadrature, survival: LogLinearCurve
) -> Floats:
    """A summand's rates, for a spread that is paid until a default."""
    return quadrature.split(accrued(spreads, as_of, quadrature.times) * quadrature.survivals(survival))


def funding_costs(
    funding: Funding | None, as_of: date, quadrature: Quadrature, survival: LogLinearCurve, discounts: Floats
) -> dict[str, list[Summand]]:
    """With no funding there is only ColVA."""
    years = running_rates(1.0, as_of, quadrature, survival)
    rates = {"colva": {"collateral_cost": years}}
    if funding:
        borrowing = running_rates(funding.borrowing_spread, as_of, quadrature, survival)
        lending = running_rates(funding.lending_spread, as_of, quadrature, survival)
        rates["fca"] = {"funding_requirement": borrowing, "funding_requirement_times_move": years}
        rates["fba"] = {"funding_benefit": lending, "funding_benefit_times_move": years}
        rates["mva"] = {"initial_funded": borrowing, "initial_income": -years}
    return {name: [Summand(*pair, discounts) for pair in by_measure.items()] for name, by_measure in rates.items()}
