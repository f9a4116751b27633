"""The one-factor Gaussian copula of default times.

A name with the loading a has defaulted by t if a Z + sqrt(1 - a^2) e is below c(t), the normal quantile of its chance
of default by then. Z is common to all names, and e is its own. Integrals over Z are sums over `STATES`, the last axis.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri

from engine.market.curves import LogLinearCurve
from engine.numerics import Floats, Integers

STATES = np.linspace(-8.5, 8.5, 681)
_PRIOR = np.exp(-(STATES**2) / 2) / np.exp(-(STATES**2) / 2).sum()


@dataclass(frozen=True)
class Member:
    survival: LogLinearCurve
    loading: float

    @property
    def own_loading(self) -> float:
        return float(np.sqrt(1 - self.loading**2))

    def thresholds(self, days: Floats | Integers) -> Floats:
        return np.asarray(ndtri(np.clip(-np.expm1(self.survival.log(days)), 1e-15, 1 - 1e-15)))

    def log_survival(self, days: Floats | Integers) -> Floats:
        return np.asarray(log_ndtr(self._distances(days)))

    def log_density(self, days: Floats | Integers) -> Floats:
        """Of a default on each day, up to a factor that does not depend on Z."""
        return -(self._distances(np.maximum(days, 0.5)) ** 2) / 2

    def _distances(self, days: Floats | Integers) -> Floats:
        return (self.loading * STATES - self.thresholds(days)[..., None]) / self.own_loading


def posterior(log_likelihoods: Floats) -> Floats:
    logs = log_likelihoods - STATES**2 / 2
    weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def first_defaults(one: Member, other: Member, days: Floats) -> tuple[Floats, Floats]:
    """Between each two days, the chance that each defaults while the other survives."""
    first, second = np.exp(one.log_survival(days)), np.exp(other.log_survival(days))
    return (
        -np.diff(first, axis=0) * (second[:-1] + second[1:]) / 2 @ _PRIOR,
        -np.diff(second, axis=0) * (first[:-1] + first[1:]) / 2 @ _PRIOR,
    )
