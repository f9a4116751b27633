"""The CIR++ intensity: a square-root process y, plus a deterministic shift that fits a survival curve.

    dy = k (m - y) dt + s sqrt(y) dW,      E[exp(-the integral of y over the next t years) | y] = exp(A(t) - B(t) y)

With f(t) = B'(t) y(0) - A'(t) the process's own forward hazard, the intensity is the curve's hazard plus the excess
y - f. Steps follow Andersen's quadratic-exponential scheme, which matches two moments and never goes below zero.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.numerics import Floats, Integers, Singles, kernel
from engine.spec.dates import DAYS_PER_YEAR


class Cir(NamedTuple):
    initial: float
    long_term: float
    mean_reversion: float
    volatility: float

    def exponents(self, days: Floats | Integers) -> tuple[Floats, Floats]:
        """A and B."""
        _, level, speed, volatility = self
        years, root = days / DAYS_PER_YEAR, math.sqrt(speed**2 + 2 * volatility**2)
        grown, gap = -np.expm1(-root * years), 2 * volatility**2 / (root + speed)
        constant = -2 * speed * level / volatility**2 * (gap * years / 2 + np.log1p(-gap * grown / (2 * root)))
        return constant, 2 * grown / (2 * root - gap * grown)

    def log_survival(self, days: Floats | Integers) -> Floats:
        constant, slope = self.exponents(days)
        return constant - slope * self.initial

    def forward(self, days: Floats | Integers) -> Floats:
        _, slope = self.exponents(days)
        growth = 1 - self.mean_reversion * slope - (self.volatility * slope) ** 2 / 2
        return np.asarray(growth * self.initial + self.mean_reversion * self.long_term * slope)

    def follow(self, days: Integers, normals: Singles) -> tuple[Floats, Floats]:
        """y and the integral of its excess, each [day, path], from `normals` [step, path]. The first day is 0."""
        levels, integrals = np.zeros((2, len(days), normals.shape[1]))
        _follow(np.array(self), np.diff(days) / DAYS_PER_YEAR, normals, levels, integrals)
        return levels, integrals + self.log_survival(days)[:, None]


@kernel
def _follow(terms: Floats, years: Floats, normals: Singles, levels: Floats, integrals: Floats) -> None:
    level, speed, variance = terms[1], terms[2], terms[3] ** 2
    levels[0].fill(terms[0])
    for step in range(len(years)):
        decay = math.exp(-speed * years[step])
        on_start, constant = variance * decay * (1 - decay) / speed, level * variance * (1 - decay) ** 2 / (2 * speed)
        for path in range(normals.shape[1]):
            start, normal = levels[step, path], normals[step, path]
            mean = level + (start - level) * decay + 1e-100
            spread = (start * on_start + constant) / (mean * mean) + 1e-100
            if spread <= 1.5:
                squared = 2 / spread - 1 + math.sqrt(2 / spread * (2 / spread - 1))
                end = mean / (1 + squared) * (math.sqrt(squared) + normal) ** 2
            else:
                above_zero, tail = 2 / (spread + 1), math.erfc(normal / math.sqrt(2)) / 2
                end = mean / above_zero * math.log(above_zero / tail) if tail < above_zero else 0.0
            levels[step + 1, path] = end
            integrals[step + 1, path] = integrals[step, path] + (start + end) * years[step] / 2
