"""Albanese and Andersen's FVA and FDA, in which variation margin is reused across a funding set.

    N(t) = (sum over netting sets of their funding requirement, while their counterparty survives)+

FVA is the sum of `sums` on N at the borrowing spread, accrued while the bank survives. FDA is the same sum at the
bank's loss rate, (1 - R) times its chance of default; the two agree if the bank borrows at its credit spread. Each path
draws each counterparty's default time, from numbers that depend only on the seed and its name.
"""

from hashlib import sha256

import numpy as np

from engine.numerics import Floats, Singles, kernel, summing_kernel
from engine.simulation.random_numbers import Batches


def default_draws(name: str, seed: int, batches: Batches) -> Floats:
    """[batch, path], stratified within each batch. A name survives while its survival curve is above its draw."""
    generator = np.random.default_rng([seed, int.from_bytes(sha256(name.encode()).digest())])
    strata = generator.permuted(np.tile(np.arange(batches.size), (batches.count, 1)), axis=1)
    draws: Floats = (strata + generator.random(strata.shape)) / batches.size
    return draws


@kernel
def add_surviving(total: Floats, requirements: Floats, draws: Floats, survival: Floats, sign: float) -> None:
    """Add to one batch's `total` [date, path]."""
    for date in range(len(requirements)):
        out, requirement, level = total[date], requirements[date], survival[date]
        for path in range(len(draws)):
            out[path] += sign * requirement[path] * (draws[path] < level)


@summing_kernel
def mean_borrowing(total: Floats, deflators: Singles, out: Floats) -> None:
    """Fill `out` [date] with the deflated mean of N. Today is the first date of `total`, and not of `deflators`."""
    out[0] = np.maximum(total[0], 0.0).mean()
    for date in range(1, len(total)):
        requirement, deflator, weighted = total[date], deflators[date - 1], 0.0
        for path in range(len(requirement)):
            weighted += deflator[path] * max(requirement[path], 0.0)
        out[date] = weighted / len(requirement)
