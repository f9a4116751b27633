"""Our exposure combined with another system's. On each date both values are taken as normal.

A value with mean m and deviation s has EPE = m N(m / s) + s n(m / s) and ENE = EPE - m, which give m and s. The sum of
two with the correlation p is normal too. If the counterparty's default rate is lognormal with volatility v, and has the
correlation q with the external value, that value's mean at a default is higher by q v sqrt(t) s.
"""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr, ndtri

from engine.exposure.events import given_default
from engine.exposure.kernels.capital import ALPHA
from engine.exposure.measures import Exposure, Layers, RequestedMeasures, loss_steps
from engine.numerics import Floats, positive_part, ratio_or_zero


def _excess(scores: Floats) -> Floats:
    """E (Z - score)+"""
    excess: Floats = np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi) - scores * ndtr(-scores)
    return excess


_ONE_SIDED = 1e-3
_SCORES = np.geomspace(12, 1e-8, 20_000)
_LOG_RATIOS = np.log(_excess(_SCORES) / (_excess(_SCORES) + _SCORES))
"""For each |m| / s, the log of the smaller of EPE and ENE over the larger."""


class Normal(NamedTuple):
    """Arrays are [date], or [batch, date]."""

    mean: Floats
    deviation: Floats

    @classmethod
    def with_exposures(cls, positive: Floats, negative: Floats, known: Floats | None = None) -> Self:
        """A `known` deviation is used where the value nearly always has one sign, so that these two tell little."""
        ratios = ratio_or_zero(np.minimum(positive, negative), np.maximum(positive, negative))
        scores = np.interp(np.log(np.maximum(ratios, 1e-300)), _LOG_RATIOS, _SCORES)
        implied = (ratios > 0) * (positive + negative) / (2 * _excess(scores) + scores)
        return cls(positive - negative, implied if known is None else np.where(ratios < _ONE_SIDED, known, implied))

    def plus(self, other: "Normal", correlation: float) -> "Normal":
        variance = self.deviation**2 + other.deviation**2 + 2 * correlation * self.deviation * other.deviation
        return Normal(self.mean + other.mean, np.sqrt(positive_part(variance)))

    def times(self, sign: float) -> "Normal":
        return Normal(sign * self.mean, self.deviation)

    def loss(self, layers: Layers) -> Floats:
        """The expected loss on its positive part."""
        total = np.zeros(self.mean.shape)
        for start, step in loss_steps(layers):
            scores = np.minimum(ratio_or_zero(abs(self.mean - start), self.deviation), _SCORES[0])
            total += step * (positive_part(self.mean - start) + self.deviation * _excess(scores))
        return total


def combined(
    exposure: Exposure, wanted: RequestedMeasures, theirs: Normal, correlation: float, drifts: Floats | None
) -> Exposure:
    """Each measure moves by as much as it does in the normal model. `drifts` [date] is q v sqrt(t)."""
    given, expected, potential = exposure.expected, dict(exposure.expected), dict(exposure.potential)
    deviations = np.sqrt(positive_part(given["square"] - (given["positive"] - given["negative"]) ** 2))
    ours = Normal.with_exposures(given["positive"], given["negative"], deviations)
    both, whole = ours.plus(theirs, correlation), ((0.0, 0.0),)
    for claim, sign, layers in zip(("positive", "negative"), (1, -1), wanted.recovery_maps, strict=True):
        drifted = (
            Normal(both.mean + drifts * theirs.deviation, both.deviation) if sign > 0 and drifts is not None else both
        )
        for name, recoveries in ((claim, whole), (f"{claim}_loss", layers))[: 1 + bool(layers)]:
            alone = ours.times(sign).loss(recoveries)
            expected[name] = positive_part(given[name] + both.times(sign).loss(recoveries) - alone)
            if drifted is not both or given_default(name) in given:
                at_default = given.get(given_default(name), given[name])
                expected[given_default(name)] = positive_part(at_default + drifted.times(sign).loss(recoveries) - alone)
        if claim in potential:
            score = ndtri(wanted.pfe_quantile or 0.5)
            before, after = (
                positive_part(sign * normal.mean + score * normal.deviation).mean(axis=0) for normal in (ours, both)
            )
            potential[claim] = positive_part(potential[claim] + after - before)
    if "funding_requirement" in given:
        needs = Normal.with_exposures(given["funding_requirement"], given["funding_benefit"], deviations).plus(
            theirs, correlation
        )
        expected["funding_requirement"], expected["funding_benefit"] = needs.loss(whole), needs.times(-1).loss(whole)
    if "at_default" in given:
        expected["at_default"] = given["at_default"] + ALPHA * positive_part(expected["positive"] - given["positive"])
    return replace(exposure, expected=expected, potential=potential)
