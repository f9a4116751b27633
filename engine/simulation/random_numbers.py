"""Standard normals in independent batches, so that the spread of the batches gives an honest standard error."""

from dataclasses import dataclass
from zlib import crc32

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from engine.numerics import Flags, Floats, Integers, Singles, kernel

FEWEST_BATCHES = 16
LARGEST_BATCH = 2048
POOL_STRIDE = 2
"""How far apart in the pool two consecutive draws of one path lie. Even, so that they are in different pairs."""


@dataclass(frozen=True)
class Batches:
    count: int
    size: int

    @classmethod
    def holding(cls, paths: int) -> "Batches":
        count = max(FEWEST_BATCHES, -(-paths // LARGEST_BATCH))
        return cls(count, -(-paths // count))

    @property
    def paths(self) -> int:
        return self.count * self.size


def draw(seed: int, factor: str, batches: Batches, dimensions: int, last_day: int) -> dict[str, Singles]:
    """One factor's random numbers, which depend on no other factor's.

    sobol  [batch, dimension, path]  Sobol points, Owen-scrambled afresh in each batch.
    pool   [batch, position]         Pseudo-random antithetic pairs. Path p's draw number k is at
                                     `POOL_STRIDE * k + p`, and each day owns two draws. No path meets a pair twice,
                                     so its draws are independent, yet the pool grows with days plus paths and not
                                     with their product.
    """
    bits = (batches.size - 1).bit_length()
    points = qmc.Sobol(dimensions, scramble=False).random_base2(bits)[: batches.size]
    cells = np.ascontiguousarray(points.T * 2**bits, np.int64)
    pairs = POOL_STRIDE * (last_day + 1) + batches.size // 2 + 1
    sobol = np.empty((batches.count, dimensions, batches.size), np.float32)
    pool = np.empty((batches.count, pairs, 2), np.float32)
    for batch in range(batches.count):
        generator = np.random.default_rng([seed, crc32(factor.encode()), batch])
        uniforms = generator.random(cells.shape)
        _scramble(cells, generator.integers(0, 2, (dimensions, 2**bits), np.bool_), uniforms)
        ndtri(uniforms, out=sobol[batch])
        pool[batch, :, 0] = generator.standard_normal(pairs, np.float32)
    pool[:, :, 1] = -pool[:, :, 0]
    return {"sobol": sobol, "pool": pool.reshape(batches.count, -1)}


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
            place = (moved_to[count + cells[dimension, point]] - count + uniforms[dimension, point]) / count
            uniforms[dimension, point] = min(max(place, 1e-12), 1 - 1e-12)
