"""The own volatility of an FX rate, an equity, a commodity or an inflation index, as given or from implied quotes.

An option to T sees the variance of the log price at T. For FX and equities that includes the bank accounts that carry
the forward, and their covariance with the asset. With the earlier steps known it is a quadratic in the latest one.
"""

import math

import numpy as np

from engine.numerics import Floats
from engine.simulation.affine import AffineFunction
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.hull_white import Parameters
from engine.simulation.rate_model import decayed_years
from engine.spec import Commodity, InputError
from engine.spec.dates import DAYS_PER_YEAR, pillar_days, term_structure
from engine.spec.market.assets import LognormalAsset
from engine.spec.market.factors import SECTIONS


def parameters_of(model: CrossAssetModel, factor: str) -> Parameters:
    kind, _, name = factor.partition(":")
    asset: LognormalAsset = getattr(model.market, SECTIONS[kind])[name]
    as_of, reversion = model.market.as_of, asset.mean_reversion if isinstance(asset, Commodity) else 0.0
    if (quotes := asset.implied_volatilities) is None:
        return Parameters(reversion, *term_structure(as_of, asset.volatility or 0.0))
    carry = {name[3:]: 1.0, name[:3]: -1.0} if kind == "fx" else {}
    if kind == "equity":
        carry = {model.market.equities[name].currency: 1.0}

    daily: list[float] = []
    ends = pillar_days(as_of, zip(quotes, quotes, strict=True))
    for end, pillar in ends.items():
        of_rates, with_rates = _rates_part(model, factor, carry, end)
        years_left = np.arange(end, -1, -1) / DAYS_PER_YEAR
        own, earlier, done = -np.diff(decayed_years(2 * reversion, years_left)), np.array(daily), len(daily)
        wanted = (
            quotes[pillar] ** 2 * end / DAYS_PER_YEAR
            - of_rates
            - earlier @ (earlier * own[:done] + 2 * with_rates[:done])
        )
        square, linear = own[done:].sum(), with_rates[done:].sum()
        discriminant = linear**2 + square * wanted
        volatility = (math.sqrt(max(discriminant, 0.0)) - linear) / square
        if discriminant < -1e-14 or volatility < -1e-7:
            raise InputError(
                "This volatility is below what earlier expiries and interest rates already give. Check it and them.",
                *("market", SECTIONS[kind], name, "implied_volatilities", pillar),
            )
        daily += [max(volatility, 0.0)] * (end - done)
    return Parameters(reversion, tuple(ends), tuple(float(daily[end - 1]) for end in ends))


def _rates_part(model: CrossAssetModel, factor: str, carry: dict[str, float], end: int) -> tuple[float, Floats]:
    """The variance that the bank accounts give, and [day] their covariance with each day of a unit own volatility."""
    accounts, covariance = AffineFunction(np.zeros(1)), np.zeros(end)
    for currency, sign in carry.items():
        rates = f"rates:{currency}"
        accounts += AffineFunction.of(rates, np.array([end]), is_integral=True) * sign
        parameters = model.parameters(rates)
        durations = parameters.loadings(np.linspace(end - 0.5, 0.5, end))[1]
        covariance += sign * model.correlations.between(factor, rates) * parameters.by_day()[:end] * durations
    return float(model.variance(accounts)[0]), covariance / DAYS_PER_YEAR
