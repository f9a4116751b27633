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

import numpy as np

from engine.market.curves import LogLinearCurve
from engine.numerics import Floats, Integers, Singles, aligned, kernel, ratio_or_zero
from engine.simulation.bridge import Bridge, Step
from engine.simulation.paths import PathInputs, Paths
from engine.simulation.random_numbers import POOL_STRIDE
from engine.simulation.rate_model import EVERY_DAY, ModelTables, RateModel, decayed_years
from engine.spec import InputError
from engine.spec.dates import DAYS_PER_YEAR

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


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

    def loadings(self, days: Floats | Integers) -> Floats:
        """[(x, y), day]: what each holds of x so many days earlier."""
        years = days / DAYS_PER_YEAR
        return np.array([np.exp(-self.mean_reversion * years), decayed_years(self.mean_reversion, years)])

    def fit(self, discount: LogLinearCurve) -> RateModel:
        return HullWhite(self, discount)


class HullWhite(RateModel):
    def __init__(self, parameters: Parameters, discount: LogLinearCurve) -> None:
        self._parameters, (decay, duration) = parameters, parameters.loadings(EVERY_DAY)
        (v, c), (_, w) = covariances(parameters, parameters, 0 * EVERY_DAY, EVERY_DAY).transpose(1, 2, 0)
        deviations = np.sqrt(v), np.sqrt(np.maximum.accumulate(v))
        super().__init__(ModelTables(discount.log(EVERY_DAY), decay, duration, v, c, 0 * v, w / 2, c, *deviations))

    def bond_constants(self, days: Integers, maturities: Floats | Integers, durations: Floats) -> Floats:
        return durations * (self.tables.covariance[days] + durations * self.tables.variance[days] / 2)

    def step(self, starts: Integers, ends: Integers) -> Step:
        (v, c), (_, w) = covariances(self._parameters, self._parameters, starts, ends).transpose(1, 2, 0)
        return Step(self.tables.decay[ends - starts], self.tables.duration[ends - starts], v, c, w)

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
        law, reversion = self.step(days[:-1], days[1:]), self._parameters.mean_reversion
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


def covariances(first: Parameters, second: Parameters, starts: Integers, ends: Integers) -> Floats:
    """[step, first's (x, y), second's (x, y)]: of what two factors gain over each step, at a correlation of 1."""
    within_a_day = (_NODES + 1) / 2
    daily = first.loadings(within_a_day) * _WEIGHTS / 2 / DAYS_PER_YEAR @ second.loadings(within_a_day).T
    one_day = np.append(first.loadings(np.ones(1)), second.loadings(np.ones(1)))
    return _accumulate(first.by_day() * second.by_day(), one_day, daily, starts.copy(), ends.copy())


@kernel
def _accumulate(volatilities: Floats, one_day: Floats, daily: Floats, starts: Integers, ends: Integers) -> Floats:
    """A step that only prolongs the one before goes on from it."""
    decay, duration, other_decay, other_duration = one_day[0], one_day[1], one_day[2], one_day[3]
    moments, xx, xy, yx, yy = np.empty((len(starts), 2, 2)), 0.0, 0.0, 0.0, 0.0
    for step in range(len(starts)):
        reached = ends[step - 1]
        if not (step and starts[step] == starts[step - 1] and ends[step] >= reached):
            reached, xx, xy, yx, yy = starts[step], 0.0, 0.0, 0.0, 0.0
        for day in range(reached, ends[step]):
            yy += duration * xy + other_duration * (yx + duration * xx) + volatilities[day] * daily[1, 1]
            xy = decay * (xy + other_duration * xx) + volatilities[day] * daily[0, 1]
            yx = other_decay * (yx + duration * xx) + volatilities[day] * daily[1, 0]
            xx = decay * other_decay * xx + volatilities[day] * daily[0, 0]
        moments[step, 0, 0], moments[step, 0, 1], moments[step, 1, 0], moments[step, 1, 1] = xx, xy, yx, yy
    return moments


@kernel
def _lay_nodes(steps: Singles, pool: Singles, offsets: Integers, weights: Floats, means: Floats, out: Singles) -> None:
    count, paths = len(steps) + 1, out.shape[1]
    x, y = np.zeros(paths), np.zeros(paths)
    out[0].fill(0)
    out[count].fill(0)
    for gap in range(count - 1):
        first, second, x_out, y_out = steps[gap], pool[offsets[gap + 1] :], out[gap + 1], out[count + gap + 1]
        x0, x1, x2, x_mean = weights[gap, 0, 0], weights[gap, 0, 1], weights[gap, 0, 2], means[gap + 1]
        y0, y1, y2, y_mean = weights[gap, 1, 0], weights[gap, 1, 1], weights[gap, 1, 2], means[count + gap + 1]
        for path in range(paths):
            y[path] += y0 * x[path] + y1 * first[path] + y2 * second[path]
            x[path] = x0 * x[path] + x1 * first[path] + x2 * second[path]
        for path in range(paths):
            x_out[path], y_out[path] = x[path] + x_mean, y[path] + y_mean
