"""The Hull-White model with an inverse Gaussian driver (Crepey, Gerboud, Grbac and Ngor).

    dx = -a x dt + dZ - dt / s

Z only rises, by jumps: Z(t) is inverse Gaussian with mean t / s and variance t / s^3, where s is the shape. Less its
drift, its cumulant is psi(z) = s - sqrt(s^2 - 2 z) - z / s. In the symbols of `rate_model`, v = c = 0, and both
K(t) and m(t) are the integral of psi(-B(u)) up to t.

Z is drawn for every day. A long block's rise is split in halves again and again, each by one normal and from its exact
law, and the coarsest splits take Sobol numbers. A day's rise is spread evenly over the day.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy.special import log_ndtr, ndtr

from engine.market.curves import LogLinearCurve
from engine.numerics import Arrays, Floats, Integers, Singles, aligned, kernel
from engine.simulation import random_numbers
from engine.simulation.hull_white import Parameters
from engine.simulation.paths import PathInputs, Paths, States
from engine.simulation.rate_model import EVERY_DAY, ModelTables, RateModel, decayed_years
from engine.spec.dates import DAYS_PER_YEAR, HORIZON_DAYS

_BLOCK_DAYS, _LEADING = 4096, 64
"""A block has one draw for its whole rise, and then one for each split. The first few are `_LEADING`."""
_WIDEST_NORMAL, _JUMP_ALLOWANCE, _DAY = 7.5, 4.0, 1 / DAYS_PER_YEAR


@dataclass(frozen=True)
class LevyParameters(Parameters):
    """The volatility is the one that the shape gives."""

    shape: float

    @classmethod
    def of(cls, mean_reversion: float, shape: float) -> Self:
        return cls(mean_reversion, (HORIZON_DAYS,), (shape**-1.5,), shape)

    def fit(self, discount: LogLinearCurve) -> RateModel:
        return LevyModel(self, discount)


class LevyModel(RateModel):
    def __init__(self, parameters: LevyParameters, discount: LogLinearCurve) -> None:
        self.shape = shape = parameters.shape
        (decay, duration), years, zeros = parameters.loadings(EVERY_DAY), EVERY_DAY * _DAY, np.zeros(len(EVERY_DAY))
        psi, halfway = self._psi(-duration), self._psi(-parameters.loadings(EVERY_DAY[1:] - 0.5)[1])
        cumulant = np.pad(np.cumsum(psi[:-1] + 4 * halfway + psi[1:]) * _DAY / 6, (1, 0))
        # Its tail falls off as exp(-x shape^2 / 2) however short the time.
        allowance = (years > 0) * _JUMP_ALLOWANCE / shape**2
        deviation = np.sqrt(decayed_years(2 * parameters.mean_reversion, years) / shape**3) + allowance
        of_jumps = cumulant, cumulant, psi, deviation, deviation
        super().__init__(ModelTables(discount.log(EVERY_DAY), decay, duration, zeros, zeros, *of_jumps))

    def _psi(self, powers: Floats) -> Floats:
        """In a form in which nothing cancels."""
        return np.asarray(2 * powers**2 / (self.shape * (self.shape + np.sqrt(self.shape**2 - 2 * powers)) ** 2))

    def bond_constants(self, days: Integers, maturities: Floats | Integers, durations: Floats) -> Floats:
        whole, left = (np.interp(ends, EVERY_DAY, self.tables.cumulant) for ends in (maturities, maturities - days))
        return whole - left - self.tables.cumulant[days]

    def simulate(self, inputs: PathInputs) -> Paths:
        normals, days = inputs.remember("levy-numbers", lambda: _draw(inputs)), inputs.grid.nodes
        rises = np.exp(np.interp(normals["leading"][:, :, 0], *_log_quantiles(self.shape)))
        one_day = self.tables.decay[1], self.tables.duration[1]
        driver = _Driver(rises, normals["leading"], normals["pool"], *one_day, self.shape)
        nodes = aligned((inputs.batches.count, 2 * len(days), inputs.batches.size), np.float32)
        for batch, out in enumerate(nodes):
            _follow(driver, batch, np.concatenate([2 * days, 2 * days + 1]), out)
        return Paths.of(nodes, inputs, self.tables.convexity, driver)


class _Driver(NamedTuple):
    """Z on every path: each block's rise [batch, block, path], and the normals that split it."""

    rises: Floats
    leading: Singles
    pool: Singles
    decay: float  # over one day
    duration: float
    shape: float

    def filler(self, codes: Integers) -> Callable[[int, States], None]:
        return lambda batch, states: _follow(self, batch, codes, states[1])


def _draw(inputs: PathInputs) -> Arrays:
    """`leading` is [batch, block, draw, path], and `pool` is as in `random_numbers`, with one draw for each day."""
    (grid, seed, sampling, batches, *_) = inputs
    blocks = -(-int(grid.nodes[-1]) // _BLOCK_DAYS)
    block, place = np.divmod(np.arange(blocks * _LEADING), _LEADING)
    rank = np.argsort(np.argsort((place + 1) * 8.0**block, kind="stable"))
    cells = random_numbers.sobol_cells(rank.tolist(), batches.size) if sampling == "sobol" else None
    leading, pools = np.empty((batches.count, len(rank), batches.size), np.float32), []
    for batch in range(batches.count):
        generator = np.random.default_rng([seed, 0, batches.first + batch])
        leading[batch] = random_numbers.batch_normals(cells, len(rank), sampling, leading.shape[1:], generator)
        pools.append(random_numbers.antithetic((), 2 * blocks * _BLOCK_DAYS + batches.size, generator))
    return {"leading": leading.reshape(batches.count, blocks, _LEADING, -1), "pool": np.array(pools)}


def inverse_gaussian_tail(levels: Floats, barrier: Floats | float, drift: Floats | float) -> Floats:
    """The chance that a Brownian motion with this drift takes longer than `levels` to reach the barrier."""
    roots = np.sqrt(np.maximum(levels, 1e-300))
    reflected = np.exp(2 * barrier * drift + log_ndtr(-np.minimum(drift * roots + barrier / roots, 1e150)))
    tail: Floats = ndtr(barrier / roots - drift * roots) - reflected
    return tail


@lru_cache(maxsize=64)
def _log_quantiles(shape: float) -> tuple[Floats, Floats]:
    """Normals, and the logs of a block's rise at the same quantiles. By bisection, as SciPy's loses the far tails."""
    normals, years = np.linspace(-_WIDEST_NORMAL, _WIDEST_NORMAL, 2001), _BLOCK_DAYS / DAYS_PER_YEAR
    logs, width = np.full(len(normals), np.log(years / shape)), 2.0
    for _ in range(45):
        logs += np.where(inverse_gaussian_tail(np.exp(logs), years, shape) > ndtr(-normals), width, -width)
        width /= 2
    return normals, logs


def _follow(driver: _Driver, batch: int, codes: Integers, out: Singles) -> None:
    """Fill `out` [code, path]."""
    order = np.argsort(codes)
    _follow_days(driver, batch, codes[order], order, out)


@kernel
def _follow_days(driver: _Driver, batch: int, codes: Integers, rows: Integers, out: Singles) -> None:
    """Fill `out[rows]` with the states that the rising `codes` name.

    Given its rise z over t years, the first half of a span has z (1 + n / sqrt(t^2 / z + n^2)) / 2, for a normal n.
    """
    paths, done, day = out.shape[1], 0, 0
    rises, leading, pool = driver.rises[batch], driver.leading[batch], driver.pool[batch]
    decay, duration, on_x = driver.decay, driver.duration, driver.duration / _DAY
    on_y, drift = _DAY / 2, _DAY / driver.shape
    states, waiting, places = np.zeros((2, paths)), np.empty((14, paths)), np.zeros(14, np.int64)
    x, y, top = states[0], states[1], -1
    while True:
        while done < len(codes) and codes[done] // 2 == day:
            state, copy = states[codes[done] % 2], out[rows[done]]
            for path in range(paths):
                copy[path] = state[path]
            done += 1
        if done == len(codes):
            return
        block = day // _BLOCK_DAYS
        if top < 0:
            top, places[0] = 0, 1
            for path in range(paths):
                waiting[0, path] = rises[block, path]
        # Spans are numbered as a heap: n has the halves 2 n and 2 n + 1, and the days are its leaves.
        while places[top] < _BLOCK_DAYS:
            place = places[top]
            squared = (_DAY * _BLOCK_DAYS / 2.0 ** int(np.log2(place + 0.5))) ** 2
            normals = leading[block, place] if place < _LEADING else pool[2 * (block * _BLOCK_DAYS + place) :]
            second, first = waiting[top], waiting[top + 1]
            for path in range(paths):
                rise, normal = second[path], np.float64(normals[path])
                tilt = normal * np.sqrt(rise / (squared + normal * normal * rise))
                first[path], second[path] = rise * (1 + tilt) / 2, rise * (1 - tilt) / 2
            places[top], places[top + 1], top = 2 * place + 1, 2 * place, top + 1
        today = waiting[top]
        for path in range(paths):
            y[path] += duration * x[path] + on_y * (today[path] - drift)
            x[path] = decay * x[path] + on_x * (today[path] - drift)
        top, day = top - 1, day + 1
