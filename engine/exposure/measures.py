"""What can be asked of the exposure pass, and what it gives."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from engine.numerics import Floats, Singles
from engine.simulation.exposure_dates import ExposureDates
from engine.spec import Notice

Layers = tuple[tuple[float, float], ...]
"""A recovery map, as (the claim at which a layer starts, its recovery). It is empty if there is none."""
CLAIMS = "positive", "negative"
"""The exposure at the counterparty's default, and at the bank's."""


@dataclass(frozen=True)
class RequestedMeasures:
    """What to compute beside positive and negative exposure, and on which dates.

    `keeps` names amounts to keep for every path, and `daily_moments` the claims whose spikes are to be looked for.
    """

    dates: ExposureDates
    funding: bool = False
    capital: bool = False
    tables: bool = False
    at_defaults: bool = False  # exposure given each party's default, where there is wrong-way risk
    pfe_quantile: float | None = None
    recovery_maps: tuple[Layers, Layers] = ((), ())
    keeps: tuple[str, ...] = ()
    squares: bool = False
    daily_moments: tuple[str, ...] = ()

    @property
    def of_claims(self) -> "RequestedMeasures":
        return RequestedMeasures(self.dates, recovery_maps=self.recovery_maps)

    @property
    def with_quantiles(self) -> tuple[str, ...]:
        return CLAIMS[: 1 + self.tables] if self.pfe_quantile else ()


class MarginSums(NamedTuple):
    """What `initial_margin` is fitted from."""

    at_knots: Floats  # [row, (knot, weight, value, square), node]
    squares: Floats  # [batch, row]: the mean square of the move
    growth: Singles  # [batch, row, path]: of money over the margin period


class PassResults(NamedTuple):
    """As the pass left them. A what-if takes the book's for the dates on which its change has run off."""

    of_set: Floats  # [batch, measure, row]
    of_groups: Floats  # [batch, group, measure, row]
    fingerprints: Floats  # [batch, row]
    margin_sums: dict[int, MarginSums]  # by group


@dataclass(frozen=True)
class Exposure:
    """By the name of a measure. The first date is `as_of`."""

    expected: dict[str, Floats]  # [batch, date]: the discounted mean, over P(0, t)
    potential: dict[str, Floats] = field(default_factory=dict)  # [date]
    kept: dict[str, Floats] = field(default_factory=dict)  # [batch, date, path], and zero past its last date
    daily_moments: dict[str, Floats] = field(default_factory=dict)  # [power 1 and 2, day]: integrals from today
    maturities: Floats | None = None  # [date], for capital
    warnings: tuple[Notice, ...] = ()
    results: PassResults | None = None

    @property
    def nbytes(self) -> int:
        parts = self.expected, self.potential, self.kept, self.daily_moments
        own = sum(array.nbytes for part in parts for array in part.values())
        if not self.results:
            return own
        return (
            own + 2 * self.results.of_set.nbytes + sum(sums.growth.nbytes for sums in self.results.margin_sums.values())
        )


def loss_steps(layers: Layers) -> list[tuple[float, float]]:
    """Each claim at which the share that is lost changes, and by how much."""
    recoveries = [1.0, *(recovery for _, recovery in layers)]
    return [(start, earlier - recovery) for (start, recovery), earlier in zip(layers, recoveries, strict=False)]


def loss(claims: Floats, layers: Layers) -> Floats:
    return sum((step * np.maximum(claims - start, 0.0) for start, step in loss_steps(layers)), np.zeros(claims.shape))
