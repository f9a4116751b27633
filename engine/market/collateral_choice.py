"""What collateral does to discounting, beyond the market's own curves.

Cash in currency j earns q(j) over that currency's discount curve. With FX forwards that follow from those curves, a
flow in any currency is then discounted at q(j) more. Whoever posts picks the currency that earns most, day by day:

    A(T) = E exp(-the integral to T of the largest q(j))

Each q(j) is its curve's forward, plus a Gaussian part that reverts to 0 and is independent of all else. The mean of the
integral is by quadrature. Its spread around that mean is a small correction, from a fixed set of paths.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import exprel, ndtri

from engine.market.curves import LogLinearCurve
from engine.market.maxima import expected_maximum
from engine.numerics import Floats
from engine.spec.dates import DAYS_PER_YEAR, HORIZON_DAYS

_STEPS, _PATHS = 600, 4096


class CollateralSpread(NamedTuple):
    """`curve` is the exponential of minus the integral of the forward of q."""

    curve: LogLinearCurve
    volatility: float
    mean_reversion: float

    def variance_over(self, years: Floats) -> Floats:
        return np.asarray(self.volatility**2 * years * exprel(-2 * self.mean_reversion * years))


def cheapest_to_deliver(spreads: Sequence[CollateralSpread]) -> LogLinearCurve:
    """A(T). With no choice it is the one curve, whose quotes hold any convexity already."""
    if len(spreads) == 1:
        return spreads[0].curve
    is_random = any(spread.volatility for spread in spreads)
    steps = np.rint(HORIZON_DAYS * np.linspace(0, 1, _STEPS + 1 if is_random else 2) ** 2)
    days = np.unique(np.minimum(np.concatenate([steps, *(spread.curve.days for spread in spreads)]), HORIZON_DAYS))
    lengths, middles = np.diff(days) / DAYS_PER_YEAR, (days[1:] + days[:-1]) / 2 / DAYS_PER_YEAR
    forwards = np.array([-np.diff(spread.curve.log(days)) / lengths for spread in spreads]).T
    if not is_random:
        return LogLinearCurve(days, np.pad(-np.cumsum(forwards.max(axis=1) * lengths), (1, 0)))
    best = expected_maximum(forwards, np.sqrt([spread.variance_over(middles) for spread in spreads]).T)
    logs = _convexity(spreads, forwards, middles, lengths) - np.cumsum(best * lengths)
    return LogLinearCurve(days, np.pad(logs, (1, 0)))


def _convexity(spreads: Sequence[CollateralSpread], forwards: Floats, middles: Floats, lengths: Floats) -> Floats:
    """[step]: log E exp(-(I - E I)), for the integral I of the largest spread."""
    generator, gaps = np.random.default_rng(0), np.diff(middles, prepend=0)
    normals = ndtri((np.arange(_PATHS) + 0.5) / _PATHS)
    states, integrals, logs = np.zeros((len(spreads), _PATHS)), np.zeros(_PATHS), np.empty(len(gaps))
    decays = np.exp(-np.outer(gaps, [spread.mean_reversion for spread in spreads]))
    deviations = np.sqrt([spread.variance_over(gaps) for spread in spreads]).T
    for step, length in enumerate(lengths):
        shocks = generator.permuted(np.broadcast_to(normals, states.shape), axis=1)
        states = decays[step, :, None] * states + deviations[step, :, None] * shocks
        integrals += length * (forwards[step, :, None] + states).max(axis=0)
        logs[step] = np.log(np.exp(integrals.mean() - integrals).mean())
    return logs
