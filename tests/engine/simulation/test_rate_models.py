"""What every rate model owes the engine: bond prices that are martingales on its own paths."""

import numpy as np
import pytest
import QuantLib as ql

from engine.simulation.paths import StateReader
from engine.simulation.random_numbers import standard_errors
from tests.builders.inputs import hull_white, single_curve_market
from tests.builders.resolved import resolved

MODELS = [hull_white(0.05, {"2Y": 0.015, "9Y": 0.008}), hull_white(0.05, 0.012) | {"type": "levy_hull_white"}]


@pytest.mark.parametrize("given", MODELS, ids=lambda given: given["type"])
def test_discounted_bonds_are_martingales_on_and_between_the_nodes(given):
    simulation, _ = resolved([], single_curve_market(given, 0.03), paths=32_768, grid=["1Y", "8Y"])
    model, days = simulation.model.of_factor("rates:EUR"), np.array([100, 365, 1500, 2900])
    maturities = days + 3650.5
    prices = np.exp(-0.03 * maturities / 365)
    values, durations = model.bonds(days, maturities, prices)
    states, by_batch = StateReader(simulation.paths, np.concatenate([2 * days, 2 * days + 1])), []
    for batch in range(simulation.batches.count):
        x, y = states.gather(batch).astype(float).reshape(2, len(days), -1)
        discounts = np.exp(-(0.03 * days / 365 + model.tables.convexity[days])[:, None] - y)
        by_batch.append((discounts * values[:, None] * np.exp(-durations[:, None] * x)).mean(axis=1))
    assert (abs(np.mean(by_batch, axis=0) - prices) < 5 * standard_errors(np.array(by_batch))).all()


def test_hull_white_bonds_are_quantlibs(quantlib_today):
    simulation, _ = resolved([], single_curve_market(hull_white(0.05, 0.012), 0.03))
    model, curve = simulation.model.of_factor("rates:EUR"), ql.FlatForward(quantlib_today, 0.03, ql.Actual365Fixed())
    theirs, day, maturity, x = ql.HullWhite(ql.YieldTermStructureHandle(curve), 0.05, 0.012), 1825, 7300, 0.02
    (value,), (duration,) = model.bonds(np.array([day]), np.array([maturity]), np.array([curve.discount(20.0)]))
    rate = 0.03 + model.tables.rate_convexity[day] + x
    assert value * np.exp(-duration * x) == pytest.approx(theirs.discountBond(5.0, 20.0, rate), rel=1e-9)
