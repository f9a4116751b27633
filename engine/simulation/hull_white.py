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

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from engine.market.curves import LogLinearCurve
from engine.numerics import Floats, Integers, inlined, kernel
from engine.spec import InputError
from engine.spec.dates import DAYS_PER_YEAR, HORIZON_DAYS

_JUMP_ALLOWANCE = 4.0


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
    shape: Floats  # [1] for the driver of `levy`, whose K is then w / 2 and has the slope c; otherwise empty


class Step(NamedTuple):
    """The law of a step: x' = decay x + e, y' = y + duration x + f. Every array is [step]."""

    decay: Floats
    duration: Floats
    variance: Floats  # of e
    covariance: Floats  # of e and f
    integral_variance: Floats  # of f


class Parameters(NamedTuple):
    """Each volatility holds up to its day in `ends`, and the last goes on. A `shape` is for the driver of `levy`."""

    mean_reversion: float
    ends: tuple[int, ...]
    volatilities: tuple[float, ...]
    shape: float = 0.0

    def by_date(self, as_of: date) -> dict[date, float]:
        return {as_of + timedelta(end): value for end, value in zip(self.ends, self.volatilities, strict=True)}


def fit(discount: LogLinearCurve, parameters: Parameters) -> HullWhiteGrid:
    days = np.arange(HORIZON_DAYS + 1)
    reversion, ends, values, shape = parameters
    years = days / DAYS_PER_YEAR
    volatility = np.array(values)[np.searchsorted(ends[:-1], days, side="right")]
    decay, duration = np.exp(-reversion * years), decayed_years(reversion, years)
    day, pull = years[1], reversion * years[1]
    squared_duration = day**3 * (1 / 3 - pull / 4 + 7 * pull**2 / 60 - pull**3 / 24 + 31 * pull**4 / 2520)
    daily = np.array([decayed_years(2 * reversion, years[:2])[1], duration[1] ** 2 / 2, squared_duration])
    variance, covariance, integral_variance = _moments_from_today(volatility, decay[1], duration[1], daily)
    widest = np.sqrt(np.maximum.accumulate(variance))
    if shape:
        covariance, halfway = (
            _cumulant(shape, -decayed_years(reversion, each)) for each in (years, years[1:] - day / 2)
        )
        integral_variance = np.pad(np.cumsum(covariance[:-1] + 4 * halfway + covariance[1:]) * day / 3, (1, 0))
        # Its tail falls off as exp(-x shape^2 / 2) however short the time.
        widest += (days > 0) * _JUMP_ALLOWANCE / shape**2
    moments = variance, covariance, integral_variance, widest, daily
    return HullWhiteGrid(discount.log(days), volatility, decay, duration, *moments, np.array([shape] if shape else []))


def _cumulant(shape: float, powers: Floats) -> Floats:
    """The psi of `levy`, in a form in which nothing cancels."""
    found: Floats = 2 * powers**2 / (shape * (shape + np.sqrt(shape**2 - 2 * powers)) ** 2)
    return found


def check_is_gaussian(model: HullWhiteGrid, what: str, *path: str) -> None:
    if len(model.shape):
        raise InputError(f'{what} is not supported under levy_hull_white. Use the model "hull_white".', *path)


def step(model: HullWhiteGrid, starts: Integers, ends: Integers) -> Step:
    moments = _moments_between(model.volatility, model.decay[1], model.duration[1], model.daily_moments, starts, ends)
    return Step(model.decay[ends - starts], model.duration[ends - starts], *moments)


def quick_step(model: HullWhiteGrid, starts: Integers, ends: Integers) -> Step:
    """As `step`, in constant time and for arrays that broadcast. Its errors are 1e-16 of the moments from today."""
    decay, duration = model.decay[ends - starts], model.duration[ends - starts]
    v, c, w = model.variance[starts], model.covariance[starts], model.integral_variance[starts]
    return Step(
        decay,
        duration,
        np.maximum(model.variance[ends] - decay * decay * v, 0.0),
        model.covariance[ends] - decay * (c + duration * v),
        np.maximum(model.integral_variance[ends] - w - duration * (2 * c + duration * v), 0.0),
    )


def duration_over(model: HullWhiteGrid, days: Floats | Integers) -> Floats:
    """B, for days that need not be whole, nor positive."""
    if days.min(initial=0) < 0:
        back = duration_over(model, np.fabs(days))
        return np.where(days < 0, -back / model.decay[1] ** abs(days), back)
    whole = np.minimum(days, HORIZON_DAYS - 1).astype(np.int64)
    shorter = model.duration[whole]
    return shorter + (days - whole) * (model.duration[whole + 1] - shorter)


def bonds_at_zero(
    model: HullWhiteGrid, days: Integers, maturities: Floats | Integers, npvs: Floats
) -> tuple[Floats, Floats]:
    """Bonds that are worth `npvs` today are worth value exp(-duration x) on `days`. This gives (value, duration)."""
    duration = duration_over(model, maturities - days)
    if len(model.shape):
        ends = (
            np.interp(each, np.arange(HORIZON_DAYS + 1), model.integral_variance)
            for each in (maturities, maturities - days)
        )
        drift = (next(ends) - next(ends) - model.integral_variance[days]) / 2
    else:
        drift = duration * (model.covariance[days] + duration * model.variance[days] / 2)
    return npvs * np.exp(-model.log_discount[days] - drift), duration


def decayed_years(reversion: float, years: Floats) -> Floats:
    """The integral of exp(-reversion t): B at the mean reversion, and v for a volatility of 1 at twice that."""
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
