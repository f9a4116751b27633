"""The central random number generator: standard normals that depend on no model and no trade.

They come in independent batches, so that the spread of the batches gives an honest standard error. Each independent
source has its own stream, and a factor's numbers are a weighted sum of sources. Both have:

    steps  [batch, gap, path]  A Brownian motion's move over each gap between the grid's nodes, over its deviation.
    pool   [batch, position]   Pseudo-random antithetic pairs, for all else. Path p's draw number k is at
                               `POOL_STRIDE * k + p`, and each day owns two draws. No path meets a pair twice, so its
                               draws are independent, yet the pool grows with days plus paths, not with their product.
"""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from engine.numerics import Arrays, Flags, Floats, Integers, Singles, kernel
from engine.simulation.grid import Grid
from engine.spec.sizes import LARGEST_BATCH

FEWEST_BATCHES = 16
POOL_STRIDE = 2
"""How far apart in the pool two consecutive draws of one path lie. Even, so that they are in different pairs."""

_LEADING = sorted(
    [*product([0], range(64)), *product(range(1, 10), range(8))],
    key=lambda slot: (slot[1] + 1) * (math.sqrt(slot[0] + 1) if slot[0] else 0.25),
)
"""The (source, place in the bridge's order) that get the best Sobol dimensions: roughly, by the variance they carry."""


@dataclass(frozen=True)
class Batches:
    count: int
    size: int
    first: int = 0  # where these are a block of a larger simulation

    @classmethod
    def of_paths(cls, paths: int) -> "Batches":
        count = max(FEWEST_BATCHES, -(-paths // LARGEST_BATCH))
        return cls(count, -(-paths // count))

    @property
    def paths(self) -> int:
        return self.count * self.size


def standard_errors(by_batch: Floats) -> Floats:
    """Of the means of `by_batch` [batch, figure]."""
    count = len(by_batch)
    deviations = by_batch - by_batch.sum(axis=0) / count
    errors: Floats = np.sqrt((deviations * deviations).sum(axis=0) / (count * (count - 1)))
    return errors


def draw(source: int, seed: int, sampling: str, batches: Batches, grid: Grid) -> Arrays:
    order, gaps = _bridge_order(grid), len(grid.nodes) - 1
    dimensions, shared = _sobol_dimensions(source, gaps)
    cells = sobol_cells(dimensions, batches.size) if sampling == "sobol" else None
    pairs = POOL_STRIDE * (int(grid.nodes[-1]) + 1) + batches.size // 2 + 1
    steps = np.empty((batches.count, gaps, batches.size), np.float32)
    pool = np.empty((batches.count, 2 * pairs), np.float32)
    for batch in range(batches.count):
        generator = np.random.default_rng([seed, source, batches.first + batch])
        normals = batch_normals(cells, shared, sampling, (gaps, batches.size), generator)
        _brownian_steps(normals, grid.nodes, order, steps[batch])
        pool[batch] = antithetic((), 2 * pairs, generator)
    return {"steps": steps, "pool": pool}


def batch_normals(
    cells: Integers | None, shared: int, sampling: str, shape: tuple[int, ...], generator: np.random.Generator
) -> Floats:
    """[dimension, path]: from the Sobol `cells`, if there are any."""
    if cells is not None:
        return sobol_normals(cells, shared, generator)
    normals = antithetic(shape[:1], shape[1], generator).astype(np.float64)
    if sampling == "quadratic_resampling":
        normals = (normals - normals.mean(axis=1, keepdims=True)) / normals.std(axis=1, keepdims=True)
    return normals


def stratified(generator: np.random.Generator, count: int) -> Floats:
    """One uniform in each of `count` equal cells, in a random order."""
    return np.clip((generator.permutation(count) + generator.random(count)) / count, 1e-15, 1 - 1e-15)


def correlate(weighted_sources: Iterable[tuple[Arrays, float]]) -> Arrays:
    mixed: Arrays = {}
    for source, weight in weighted_sources:
        for name, normals in source.items():
            mixed[name] = mixed.get(name, np.float32(0)) + np.float32(weight) * normals
    return mixed


def _sobol_dimensions(source: int, count: int) -> tuple[list[int], int]:
    """A source's dimensions, and how many of the first are its alone in a Sobol set that all sources share.

    Source 0, the base currency's rates, has all of its own. The others' remaining dimensions repeat from source to
    source, and are shuffled apart. So no source's numbers depend on how many others there are.
    """
    own = [dimension for dimension, (owner, _) in enumerate(_LEADING) if owner == source][:count]
    if source == 0:
        return own + list(range(len(_LEADING), len(_LEADING) + count - len(own))), count
    return own + list(range(count - len(own))), len(own)


def sobol_cells(dimensions: list[int], points: int) -> Integers:
    """[dimension, point]: which of 2^bits equal cells each of the first Sobol points is in."""
    bits = (points - 1).bit_length()
    sobol = qmc.Sobol(max(dimensions) + 1, scramble=False).random_base2(bits)[:points, dimensions]
    return np.ascontiguousarray(sobol.T * 2**bits, np.int64)


def sobol_normals(cells: Integers, shared: int, generator: np.random.Generator) -> Floats:
    """Past the first `shared` dimensions, the points are shuffled."""
    uniforms, bits = generator.random(cells.shape), (cells.shape[1] - 1).bit_length()
    coins = generator.integers(0, 2, (len(cells), 2**bits), np.bool_)
    _scramble(cells, coins, uniforms)
    uniforms[shared:] = uniforms[shared:, generator.permutation(cells.shape[1])]
    normals: Floats = ndtri(uniforms, out=uniforms)
    return normals


def antithetic(shape: tuple[int, ...], length: int, generator: np.random.Generator) -> Singles:
    half = generator.standard_normal((*shape, (length + 1) // 2), np.float32)
    return np.stack([half, -half], axis=-1).reshape(*shape, -1)[..., :length]


def _bridge_order(grid: Grid) -> Integers:
    """[dimension, (node, left, right)], coarse scales first, so that the best Sobol dimensions carry most variance.

    Exposure dates come first, halving by position. The very first is thus the middle date and not the last, which on
    a long grid few trades reach. Other nodes follow. With nothing drawn to a node's right, right is the node itself.
    """
    dates = [0, *grid.nodes.searchsorted(grid.days).tolist()]
    order, gaps = [], deque([(0, len(dates))])
    while gaps:
        left, right = gaps.popleft()
        if right - left > 1:
            middle = (left + right) // 2
            order.append((dates[middle], dates[left], dates[right if right < len(dates) else middle]))
            gaps += [(left, middle), (middle, right)]
    order += [(node, node - 1, right) for left, right in pairwise(dates) for node in range(left + 1, right)]
    return np.array(order, np.int64)


@kernel
def _scramble(cells: Integers, coins: Flags, uniforms: Floats) -> None:
    """Owen's nested scrambling: each binary digit of a point's cell flips by a coin that the digits above it pick.

    `cells` is [dimension, point], and `coins` [dimension, cell]. `uniforms` comes in as places within the cells and
    leaves as the points. SciPy's own scrambling would cost more than all the rest of a cold valuation.
    """
    count = coins.shape[1]
    # A binary tree laid out as a heap: node n has the children 2n and 2n + 1, and the cells are its leaves.
    moved_to = np.ones(2 * count, np.int64)
    for dimension in range(len(cells)):
        for node in range(1, count):
            moved_to[2 * node] = 2 * moved_to[node] + coins[dimension, node]
            moved_to[2 * node + 1] = moved_to[2 * node] ^ 1
        for point in range(cells.shape[1]):
            cell = moved_to[count + cells[dimension, point]] - count
            uniforms[dimension, point] = min(max((cell + uniforms[dimension, point]) / count, 1e-12), 1 - 1e-12)


@kernel
def _brownian_steps(normals: Floats, days: Integers, order: Integers, out: Singles) -> None:
    paths = out.shape[1]
    motion = np.zeros((len(days), paths))
    for dimension in range(len(order)):
        node, left, right = order[dimension, 0], order[dimension, 1], order[dimension, 2]
        before, whole = days[node] - days[left], days[right] - days[left]
        on_right = before / whole if right > node else 0.0
        deviation = np.sqrt(before * (1 - on_right))
        here, earlier, later, normal = motion[node], motion[left], motion[right], normals[dimension]
        for path in range(paths):
            here[path] = earlier[path] + on_right * (later[path] - earlier[path]) + deviation * normal[path]
    for gap in range(len(out)):
        scale = 1 / np.sqrt(days[gap + 1] - days[gap])
        for path in range(paths):
            out[gap, path] = scale * (motion[gap + 1, path] - motion[gap, path])
