"""Standard normals in independent batches, so that the spread of the batches gives an honest standard error."""

from dataclasses import dataclass
from zlib import crc32

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from engine.numerics import Floats, Integers, Singles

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
    cells = np.ascontiguousarray((points.T * 2**bits).astype(np.int64))
    pairs = POOL_STRIDE * (last_day + 1) + batches.size // 2 + 1
    sobol = np.empty((batches.count, dimensions, batches.size), np.float32)
    pool = np.empty((batches.count, pairs, 2), np.float32)
    for batch in range(batches.count):
        generator = np.random.default_rng([seed, crc32(factor.encode()), batch])
        sobol[batch] = ndtri(_scrambled(cells, bits, generator))
        pool[batch, :, 0] = generator.standard_normal(pairs, np.float32)
    pool[:, :, 1] = -pool[:, :, 0]
    return {"sobol": sobol, "pool": pool.reshape(batches.count, -1)}


def _scrambled(cells: Integers, bits: int, generator: np.random.Generator) -> Floats:
    """Owen's nested scrambling of points in 2^bits equal cells: each digit flips by a coin that the digits above pick.

    SciPy's own scrambling costs more per batch than the rest of a cold valuation does.
    """
    moved_to = np.zeros((len(cells), 1), np.int32)
    for _ in range(bits):
        lower = 2 * moved_to + generator.integers(0, 2, moved_to.shape, np.bool_)
        moved_to = np.stack([lower, lower ^ 1], axis=2).reshape(len(cells), -1)
    uniforms: Floats = (np.take_along_axis(moved_to, cells, axis=1) + generator.random(cells.shape)) / 2**bits
    return np.clip(uniforms, 1e-12, 1 - 1e-12, out=uniforms)
