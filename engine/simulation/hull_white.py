"""The one-factor Hull-White model, under the bank-account measure.

    r(t) = x(t) + a deterministic shift that fits today's curve
    dx   = -a x dt + sigma(t) dW,   x(0) = 0,   y(t) = the integral of x from 0 to t

a is the mean reversion, and sigma is constant over each day. (x, y) is a Gaussian Markov process with mean 0. With
v = Var x(t), c = Cov(x(t), y(t)), w = Var y(t), B = (1 - exp(-a (T - t))) / a and today's discount factors P(0, .):

    discount along a path   D(t)    = P(0, t) exp(-y(t) - w / 2)
    bond                    P(t, T) = P(0, T) / P(0, t) exp(-B (x(t) + c) - B^2 v / 2)

Moments are accumulated from the exact moments of one day. That has no discretisation error, and, unlike the closed
forms, nothing in it cancels as a or sigma goes to 0. Times are whole days after `as_of`.
"""

from typing import NamedTuple

import numpy as np

from engine.market.snapshot import Snapshot
from engine.numerics import Floats, Integers, inlined, kernel
from engine.spec.dates import DAYS_PER_YEAR, HORIZON_DAYS


class HullWhiteGrid(NamedTuple):
    """The model fitted to a curve. Every array is [day], from 0 to `HORIZON_DAYS`."""

    log_discount: Floats  # log P(0, day)
    volatility: Floats  # sigma over the day that starts then
    decay: Floats  # exp(-a t) over that many days
    duration: Floats  # B over that many days
    variance: Floats  # v
    covariance: Floats  # c
    integral_variance: Floats  # w
    widest_deviation: Floats  # the largest root of v so far
    daily_moments: Floats  # [3], not [day]: (v, c, w) after one day at unit volatility


class Step(NamedTuple):
    """The law of a step: x' = decay x + e, y' = y + duration x + f. Every array is [step]."""

    decay: Floats
    duration: Floats
    variance: Floats  # of e
    covariance: Floats  # of e and f
    integral_variance: Floats  # of f


def fit(snapshot: Snapshot) -> HullWhiteGrid:
    days = np.arange(HORIZON_DAYS + 1)
    reversion, years = snapshot.mean_reversion, days / DAYS_PER_YEAR
    ends, values = snapshot.volatility
    volatility = np.array(values)[np.searchsorted(ends[:-1], days, side="right")]
    decay, duration = np.exp(-reversion * years), _duration(reversion, years)
    day, pull = years[1], reversion * years[1]
    squared_duration = day**3 * (1 / 3 - pull / 4 + 7 * pull**2 / 60 - pull**3 / 24 + 31 * pull**4 / 2520)
    daily = np.array([_duration(2 * reversion, years[:2])[1], duration[1] ** 2 / 2, squared_duration])
    variance, covariance, integral_variance = _moments_from_today(volatility, decay[1], duration[1], daily)
    widest = np.sqrt(np.maximum.accumulate(variance))
    return HullWhiteGrid(
        snapshot.discount.log(days), volatility, decay, duration, variance, covariance, integral_variance, widest, daily
    )


def step(model: HullWhiteGrid, starts: Integers, ends: Integers) -> Step:
    moments = _moments_between(model.volatility, model.decay[1], model.duration[1], model.daily_moments, starts, ends)
    return Step(model.decay[ends - starts], model.duration[ends - starts], *moments)


def _duration(reversion: float, years: Floats) -> Floats:
    return years if abs(reversion) < 1e-18 else -np.expm1(-reversion * years) / reversion


@inlined
def _one_day_on(
    moments: tuple[float, float, float], volatility: float, decay: float, duration: float, daily: Floats
) -> tuple[float, float, float]:
    v, c, w = moments
    squared = volatility * volatility
    return (
        decay * decay * v + squared * daily[0],
        decay * (c + duration * v) + squared * daily[1],
        w + duration * (2 * c + duration * v) + squared * daily[2],
    )


@kernel
def _moments_from_today(volatility: Floats, decay: float, duration: float, daily: Floats) -> Floats:
    found = np.empty((3, len(volatility)))
    moments = 0.0, 0.0, 0.0
    for day in range(len(volatility)):
        found[0, day], found[1, day], found[2, day] = moments
        moments = _one_day_on(moments, volatility[day], decay, duration, daily)
    return found


@kernel
def _moments_between(
    volatility: Floats, decay: float, duration: float, daily: Floats, starts: Integers, ends: Integers
) -> Floats:
    found = np.empty((3, len(starts)))
    for number in range(len(starts)):
        moments = 0.0, 0.0, 0.0
        for day in range(starts[number], ends[number]):
            moments = _one_day_on(moments, volatility[day], decay, duration, daily)
        found[0, number], found[1, number], found[2, number] = moments
    return found
