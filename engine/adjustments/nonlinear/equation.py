"""The equation of the total valuation adjustment U (Crepey, Gerboud, Grbac and Ngor), on one batch of paths.

    U(t) = E_t[integral from t of D(t, s) (cva' - dva' + lva' + rc')(s) ds]

    cva' = sum over k of weight[k] (claim[k] - feedback U)+      dva' likewise, with + feedback U
    lva' = carry + carry_slope U + borrowing F+ - lending F-     F = requirement - U + S dU/dS
    rc'  = -killing U

D discounts at the short rate. `feedback` is 1 if a default settles at the all-in value V - U, and 0 if at the clean V.
Each k is a kind of default event or a layer of a recovery map. `requirement` is V less the collateral that may be
reused, and less S dV/dS if the treasury funds the hedge in stocks S; the last part of F counts only then.

Arrays are [row, path], or [row, 1] where paths agree. Row 0 is today, and the others are exposure dates.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from engine.adjustments.sums import Quadrature, on_dates
from engine.exposure.measures import Layers, loss_steps
from engine.numerics import Floats, positive_part, ratio_or_zero
from engine.spec.dates import DAYS_PER_YEAR

TERMS = "cva", "dva", "lva", "rc"


class Clock:
    """Integrals over the grid. Each row stands for the years `before` and `after` it, which together are its span."""

    def __init__(self, quadrature: Quadrature) -> None:
        self.quadrature = quadrature
        on_starts, on_ends = self._years = quadrature.split(np.diff(quadrature.times) / DAYS_PER_YEAR)
        self.before, self.after = np.pad(on_ends, (1, 0)), np.pad(on_starts, (0, 1))
        self.spans = self.before + self.after

    def rates(self, accrued: Floats) -> Floats:
        """[row, 1], from what accrues in each of the quadrature's intervals."""
        amounts = self.quadrature.split(accrued)
        nearest = np.pad(amounts.sum(axis=0) / self._years.sum(axis=0), (1, 0), "edge")
        return np.where(self.spans > 0, ratio_or_zero(on_dates(amounts), self.spans), nearest)[:, None]


class PiecewiseLinearLoss(NamedTuple):
    """The sum over k of weight (claim - shift)+. Both arrays are [k, row, path or 1]."""

    weights: Floats
    claims: Floats

    @classmethod
    def of(cls, pairs: Sequence[tuple[Floats, Floats]]) -> Self:
        weights, claims = zip(*pairs, strict=True)
        return cls(np.array(np.broadcast_arrays(*weights)), np.array(claims))

    def at_zero(self) -> Floats:
        losses: Floats = (self.weights * positive_part(self.claims)).sum(axis=0)
        return losses


class Equation(NamedTuple):
    losses: PiecewiseLinearLoss
    gains: PiecewiseLinearLoss
    feedback: float
    carry: Floats
    carry_slope: Floats
    borrowing: Floats
    lending: Floats
    requirement: Floats
    killing: Floats


class Default(NamedTuple):
    """One kind of event at which a party defaults, and the netting set as it then stands."""

    intensity: Floats
    exposure: Floats  # what the defaulter owes beyond all collateral; it may be negative
    counterclaim: Floats  # the defaulter's own claim, after variation margin


class Hazards(NamedTuple):
    counterparty: Floats
    bank: Floats
    first: Floats  # of either


def default_losses(defaults: Sequence[Default], layers: Layers, *, sets_off: bool) -> PiecewiseLinearLoss:
    """The survivor's. Under a set-off it pays what it owes in the defaulter's bonds, and gains what they lost."""
    pairs = []
    for intensity, exposure, counterclaim in defaults:
        pairs += [(intensity * step, exposure - start) for start, step in loss_steps(layers)]
        if sets_off:
            pairs.append((intensity * (layers[0][1] - 1), counterclaim))
    return PiecewiseLinearLoss.of(pairs)
