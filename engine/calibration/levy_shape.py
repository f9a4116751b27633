"""The inverse Gaussian model's shape: as given, from a volatility, or from the price of a cap."""

import numpy as np
from scipy.optimize import brentq

from engine.market.snapshot import Snapshot
from engine.numerics import Arrays
from engine.products.rates import cap
from engine.simulation.cross_asset import Rates
from engine.simulation.levy import LevyParameters
from engine.spec import Cap, InputError, LevyHullWhite
from engine.spec.errors import within
from engine.spec.market.levy import SHAPES


def parameters_of(market: Snapshot, given: LevyHullWhite) -> LevyParameters:
    shape = given.volatility ** (-2 / 3) if given.volatility else given.shape
    shape = shape or market.calibrated(lambda: _calibrate(market, given))["shape"][0]
    return LevyParameters.of(given.mean_reversion, float(shape))


def _calibrate(market: Snapshot, given: LevyHullWhite) -> Arrays:
    assert given.cap
    terms, price = given.cap.model_dump(exclude={"price"}), given.cap.price
    quoted = Cap(id="quote", type="cap", position="long", **terms)

    def value(log_shape: float) -> float:
        model = LevyParameters.of(given.mean_reversion, np.exp(log_shape)).fit(market.discount)
        return cap.npv(quoted, Rates(market, model))

    with within("market", "models", market.currency, "cap"):
        highest, lowest = map(value, np.log(SHAPES))
        if not lowest < price < highest:
            detail = f"The model's prices for this cap run from {lowest:.6g} to {highest:.6g}. Check its terms."
            raise InputError(detail, "price")
    return {"shape": np.exp([brentq(lambda log_shape: value(log_shape) - price, *np.log(SHAPES), xtol=1e-10)])}
