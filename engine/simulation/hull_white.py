"""The one-factor Hull-White model, under the bank-account measure, in the symbols of `rate_model`.

    dx = -a x dt + sigma(t) dW

sigma is constant over each day. (x, y) is a Gaussian Markov process with mean 0. It has v = Var x(t),
c = Cov(x(t), y(t)), K = 0 and m = w / 2, where w = Var y(t).

Moments are accumulated from the exact moments of one day. That has no discretisation error, and, unlike the closed
forms, nothing in it cancels as a or sigma goes to 0.

Paths are sampled from the exact law. Over a gap between nodes, x gains e and y gains f beyond what their start
explains. e + a f is the integral of the volatility against the factor's Brownian motion, so the gap's Brownian step
drives it, and a second normal drives what is left of f. Both are correlated across factors. That makes the factors'
joint law exact too, but for terms of the second order in how far their volatilities and mean reversions differ within
a gap. Other days come from `bridge`.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from engine.market.curves import LogLinearCurve
from engine.numerics import Floats, Integers, Singles, aligned, inlined, kernel, ratio_or_zero
from engine.simulation.bridge import Bridge, Step
from engine.simulation.paths import PathInputs, Paths
from engine.simulation.random_numbers import POOL_STRIDE
from engine.simulation.rate_model import EVERY_DAY, ModelTables, RateModel, decayed_years
from engine.spec import InputError
from engine.spec.dates import DAYS_PER_YEAR

_Moments = tuple[float, float, float]
"""(v, c, w)"""


@dataclass(frozen=True)
class Parameters:
    """Each volatility holds up to its day in `ends`, and the last goes on."""

    mean_reversion: float
    ends: tuple[int, ...]
    volatilities: tuple[float, ...]

    def by_date(self, as_of: date) -> dict[date, float]:
        return {as_of + timedelta(end): value for end, value in zip(self.ends, self.volatilities, strict=True)}

    def by_day(self) -> Floats:
        """The volatility over the day that starts then."""
        return np.repeat(self.volatilities, np.diff([0, *self.ends[:-1], len(EVERY_DAY)]))

    def fit(self, discount: LogLinearCurve) -> RateModel:
        return HullWhite(self, discount)


class _OneDay(NamedTuple):
    decay: float
    duration: float
    moments: _Moments  # at a volatility of 1


class HullWhite(RateModel):
    def __init__(self, parameters: Parameters, discount: LogLinearCurve) -> None:
        reversion, years, self._volatility = parameters.mean_reversion, EVERY_DAY / DAYS_PER_YEAR, parameters.by_day()
        decay, duration = np.exp(-reversion * years), decayed_years(reversion, years)
        day, pull = years[1], reversion * years[1]
        squared_duration = day**3 * (1 / 3 - pull / 4 + 7 * pull**2 / 60 - pull**3 / 24 + 31 * pull**4 / 2520)
        daily = decayed_years(2 * reversion, years[:2])[1], duration[1] ** 2 / 2, squared_duration
        self._one_day = _OneDay(decay[1], duration[1], daily)
        v, c, w = _moments_from_today(self._volatility, self._one_day)
        deviations = np.sqrt(v), np.sqrt(np.maximum.accumulate(v))
        super().__init__(ModelTables(discount.log(EVERY_DAY), decay, duration, v, c, 0 * v, w / 2, c, *deviations))

    def bond_constants(self, days: Integers, maturities: Floats | Integers, durations: Floats) -> Floats:
        return durations * (self.tables.covariance[days] + durations * self.tables.variance[days] / 2)

    def step(self, starts: Integers, ends: Integers) -> Step:
        moments = _moments_between(self._volatility, self._one_day, starts, ends)
        return Step(self.tables.decay[ends - starts], self.tables.duration[ends - starts], *moments)

    def quick_step(self, starts: Integers, ends: Integers) -> Step:
        """As `step`, in constant time and for arrays that broadcast. Its errors are 1e-16 of the moments from today."""
        tables = self.tables
        decay, duration = tables.decay[ends - starts], tables.duration[ends - starts]
        v, c, w = tables.variance[starts], tables.covariance[starts], 2 * tables.convexity[starts]
        return Step(
            decay,
            duration,
            np.maximum(tables.variance[ends] - decay * decay * v, 0.0),
            tables.covariance[ends] - decay * (c + duration * v),
            np.maximum(2 * tables.convexity[ends] - w - duration * (2 * c + duration * v), 0.0),
        )

    def simulate(self, inputs: PathInputs) -> Paths:
        normals, days = inputs.normals(), inputs.grid.nodes
        steps, pool, weights = normals["steps"], normals["pool"], self._step_weights(days)
        node_means = np.zeros(2 * len(days)) if inputs.means is None else inputs.means[days].T.ravel()
        nodes, offsets = aligned((len(steps), 2 * len(days), steps.shape[2]), np.float32), POOL_STRIDE * (2 * days + 1)
        for batch in range(len(steps)):
            _lay_nodes(steps[batch], pool[batch], offsets, weights, node_means, nodes[batch])
        bridge = Bridge(self.step, days, pool, inputs.means)
        return Paths.of(nodes, inputs, self.tables.convexity, bridge)

    def _step_weights(self, days: Integers) -> Floats:
        """[gap, (x, y), 3]: what each gains for a unit of x at the gap's start, of its step and of its other normal."""
        law = self.step(days[:-1].copy(), days[1:].copy())
        reversion = (1 - self._one_day.decay) / self._one_day.duration
        with_driver = law.covariance + reversion * law.integral_variance
        driver = np.sqrt(np.maximum(law.variance + reversion * (law.covariance + with_driver), 0.0))
        on_step = ratio_or_zero(with_driver, driver)
        on_second = np.sqrt(np.maximum(law.integral_variance - on_step**2, 0.0))
        of_x = law.decay, driver - reversion * on_step, -reversion * on_second
        return np.array([of_x, (law.duration, on_step, on_second)]).transpose(2, 0, 1).copy()


def gaussian(model: RateModel, what: str, *path: str) -> HullWhite:
    """The model, for a product whose formulas need a normal state."""
    if not isinstance(model, HullWhite):
        raise InputError(f'{what} is not supported under levy_hull_white. Use the model "hull_white".', *path)
    return model


@inlined
def _one_day_on(moments: _Moments, volatility: float, day: _OneDay) -> _Moments:
    (v, c, w), (decay, duration, added), squared = moments, day, volatility * volatility
    return (
        decay * decay * v + squared * added[0],
        decay * (c + duration * v) + squared * added[1],
        w + duration * (2 * c + duration * v) + squared * added[2],
    )


@kernel
def _moments_from_today(volatility: Floats, one_day: _OneDay) -> Floats:
    by_day, moments = np.empty((3, len(volatility))), (0.0, 0.0, 0.0)
    for day in range(len(volatility)):
        by_day[0, day], by_day[1, day], by_day[2, day] = moments
        moments = _one_day_on(moments, volatility[day], one_day)
    return by_day


@kernel
def _moments_between(volatility: Floats, one_day: _OneDay, starts: Integers, ends: Integers) -> Floats:
    by_step = np.empty((3, len(starts)))
    for step in range(len(starts)):
        moments = 0.0, 0.0, 0.0
        for day in range(starts[step], ends[step]):
            moments = _one_day_on(moments, volatility[day], one_day)
        by_step[0, step], by_step[1, step], by_step[2, step] = moments
    return by_step


@kernel
def _lay_nodes(steps: Singles, pool: Singles, offsets: Integers, weights: Floats, means: Floats, out: Singles) -> None:
    count, paths = len(steps) + 1, out.shape[1]
    x, y = np.zeros(paths), np.zeros(paths)
    out[0], out[count] = 0, 0
    for gap in range(count - 1):
        first, second, x_out, y_out = steps[gap], pool[offsets[gap + 1] :], out[gap + 1], out[count + gap + 1]
        x0, x1, x2, x_mean = weights[gap, 0, 0], weights[gap, 0, 1], weights[gap, 0, 2], means[gap + 1]
        y0, y1, y2, y_mean = weights[gap, 1, 0], weights[gap, 1, 1], weights[gap, 1, 2], means[count + gap + 1]
        for path in range(paths):
            y[path] += y0 * x[path] + y1 * first[path] + y2 * second[path]
            x[path] = x0 * x[path] + x1 * first[path] + x2 * second[path]
        for path in range(paths):
            x_out[path], y_out[path] = x[path] + x_mean, y[path] + y_mean
