"""The expected largest of some normal variables, which prices a choice of the cheapest to deliver.

Variable j is m_j + s_j (sqrt(p) Z + sqrt(1 - p) e_j), so any two have the correlation p. Given Z they are independent:

    E max = low + the integral from low to high of (1 - the product of their distribution functions)
"""

import numpy as np
from scipy.special import ndtr

from engine.numerics import Floats

_REACH, _NODES = 7.0, 64


def expected_maximum(means: Floats, deviations: Floats, correlation: float = 0.0) -> Floats:
    """[item], from two arrays [item, variable]."""
    # Even steps converge very fast, once they are no wider than what the variables have of their own.
    steps = int(_REACH / min(np.sqrt(1 - correlation), 0.7)) if correlation else 0
    chances = np.exp(-((common := np.arange(-steps, steps + 1) * _REACH / max(steps, 1)) ** 2) / 2)
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    own, total = deviations * np.sqrt(1 - correlation) + 1e-14, np.zeros(len(means))
    for state, chance in zip(common, chances / chances.sum(), strict=True):
        given = means + deviations * np.sqrt(correlation) * state
        low, high = ((given + side * _REACH * own).max(axis=1) for side in (-1, 1))
        levels = low[:, None] + (high - low)[:, None] * (nodes + 1) / 2
        below = ndtr((levels[:, None] - given[..., None]) / own[..., None]).prod(axis=1)
        total += chance * (low + (high - low) * ((1 - below) @ weights) / 2)
    return total
