"""The inverse Gaussian model's shape: as given, from a volatility, or from the price of a cap."""

import numpy as np
from scipy.optimize import brentq

from engine.market.snapshot import Snapshot
from engine.numerics import Arrays
from engine.products.rates import cap
from engine.simulation.hull_white import Parameters, fit
from engine.spec import Cap, InputError, LevyHullWhite
from engine.spec.dates import HORIZON_DAYS
from engine.spec.errors import within
from engine.spec.market.levy import SHAPES


def parameters_of(market: Snapshot, given: LevyHullWhite) -> Parameters:
    if given.volatility:
        return _with_shape(given, given.volatility ** (-2 / 3))
    found = given.shape or market.calibrated(lambda: _calibrate(market, given))["shape"][0]
    return _with_shape(given, float(found))


def _with_shape(given: LevyHullWhite, shape: float) -> Parameters:
    return Parameters(given.mean_reversion, (HORIZON_DAYS,), (shape**-1.5,), shape)


def _calibrate(market: Snapshot, given: LevyHullWhite) -> Arrays:
    assert given.cap
    terms, price = given.cap.model_dump(exclude={"price"}), given.cap.price
    quoted = Cap(id="quote", type="cap", position="long", **terms)

    def value(log_shape: float) -> float:
        return cap.holding(quoted, market, fit(market.discount, _with_shape(given, np.exp(log_shape)))).npv

    with within("market", "models", market.currency, "cap"):
        highest, lowest = map(value, np.log(SHAPES))
        if not lowest < price < highest:
            detail = f"The model's prices for this cap run from {lowest:.6g} to {highest:.6g}. Check its terms."
            raise InputError(detail, "price")
    return {"shape": np.exp([brentq(lambda each: value(each) - price, *np.log(SHAPES), xtol=1e-10)])}
