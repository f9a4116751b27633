"""The Hull-White model with an inverse Gaussian driver (Crepey, Gerboud, Grbac and Ngor).

    r(t) = x(t) + a deterministic shift that fits today's curve
    dx   = -a x dt + dZ - dt / s,   y(t) = the integral of x

Z only rises, by jumps: Z(t) is inverse Gaussian with mean t / s and variance t / s^3, where s is the shape. Less its
drift, its cumulant is psi(z) = s - sqrt(s^2 - 2 z) - z / s. With B as in `hull_white`, and K(t) the integral of
psi(-B(u)) up to t:

    D(t)    = P(0, t) exp(-y(t) - K(t))
    P(t, T) = P(0, T) / P(0, t) exp(-B x(t) - K(T) + K(T - t) + K(t))

Z is drawn for every day. A long block's rise is split in halves again and again, each by one normal and from its exact
law, and the coarsest splits take Sobol numbers. A day's rise is spread evenly over the day.
"""

from functools import lru_cache

import numpy as np
from scipy.special import log_ndtr, ndtr

from engine.numerics import Arrays, Floats, Integers, Singles, aligned, frozen, kernel
from engine.simulation import random_numbers
from engine.simulation.bridge import BridgeTree
from engine.simulation.grid import Grid
from engine.simulation.hull_white import HullWhiteGrid
from engine.simulation.paths import Follower, Paths, alone
from engine.spec.dates import DAYS_PER_YEAR

_BLOCK_DAYS, _LEADING = 4096, 64
"""A block has one draw for its whole rise, and then one for each split. The first few are `_LEADING`."""
_WIDEST_NORMAL = 7.5


def draw(seed: int, sampling: str, batches: random_numbers.Batches, grid: Grid) -> Arrays:
    """`leading` is [batch, block, draw, path], and `pool` is as in `random_numbers`, with one draw for each day."""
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


def simulate(model: HullWhiteGrid, shape: float, grid: Grid, normals: Arrays) -> Paths:
    leading, pool, days = normals["leading"], normals["pool"], grid.nodes
    rises = np.exp(np.interp(leading[:, :, 0], *_log_quantiles(shape)))
    day = 1 / DAYS_PER_YEAR
    steps = np.array([model.decay[1], model.duration[1], model.duration[1] / day, day / 2, day / shape, day])

    def follower(codes: Integers) -> Follower:
        order = np.argsort(codes)
        return lambda batch, out: _follow(rises[batch], leading[batch], pool[batch], steps, codes[order], order, out)

    codes = np.concatenate([2 * days, 2 * days + 1])
    node_row = np.full(2 * (days[-1] + 1), -1, np.int64)
    node_row[codes] = np.arange(len(codes))
    nodes, follow = aligned((len(pool), len(codes), leading.shape[3]), np.float32), follower(codes)
    for batch, out in enumerate(nodes):
        follow(batch, out)
    drift = (model.integral_variance[grid.days, None] / 2).astype(np.float32)
    deflators = np.exp(-drift - nodes[:, node_row[2 * grid.days + 1]])
    no_tree = BridgeTree(node_row[:0], node_row[:0], np.empty(0))
    return Paths(frozen(nodes), frozen(deflators), pool, node_row, no_tree, None, alone, follower)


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


@kernel
def _follow(
    rises: Floats, leading: Singles, pool: Singles, steps: Floats, codes: Integers, rows: Integers, out: Singles
) -> None:
    """Fill `out[rows]` with the states that the rising `codes` name. `rises` is [block, path].

    Given its rise z over t years, the first half of a span has z (1 + n / sqrt(t^2 / z + n^2)) / 2, for a normal n.
    """
    paths, done, day = out.shape[1], 0, 0
    decay, duration, on_x, on_y, drift, years_a_day = steps[0], steps[1], steps[2], steps[3], steps[4], steps[5]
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
            squared = (years_a_day * _BLOCK_DAYS / 2.0 ** int(np.log2(place + 0.5))) ** 2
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
