"""The equation of the total valuation adjustment U (Crepey, Gerboud, Grbac and Ngor), on one batch of paths.

    U(t) = E_t[integral from t of D(t, s) (cva' - dva' + lva' + rc')(s) ds]

    cva' = sum over k of weight[k] (claim[k] - feedback U)+      dva' likewise, with + feedback U
    lva' = carry + carry_slope U + borrowing F+ - lending F-     F = need - U + S dU/dS
    rc'  = -killing U

D discounts at the short rate. `feedback` is 1 if a default settles at the all-in value V - U, and 0 if at the clean V.
Each k is a kind of default event or a layer of a recovery map. `need` is V less the collateral that may be reused, and
less S dV/dS if the treasury funds the hedge in stocks S; the last part of F counts only then.

Arrays are [row, path], or [row, 1] where paths agree. Row 0 is today, and the others are exposure dates.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from engine.exposure.close_out import CloseOut, positive_part, total
from engine.exposure.measures import Layers, collateral_spreads, loss_steps
from engine.numerics import Floats, Integers, ratio_or_zero
from engine.spec.dates import DAYS_PER_YEAR

TERMS = "cva", "dva", "lva", "rc"


@dataclass(frozen=True)
class Clock:
    """Integrals over the grid. Each row stands for the years `before` and `after` it; `shares` is [period]."""

    before: Floats
    after: Floats
    years: Floats
    shares: Floats

    @classmethod
    def of(cls, days: Integers, end_shares: Floats | float) -> Self:
        years = np.diff(days) / DAYS_PER_YEAR
        shares = np.broadcast_to(end_shares, years.shape)
        return cls(np.pad(shares * years, (1, 0)), np.pad((1 - shares) * years, (0, 1)), years, shares)

    @property
    def spans(self) -> Floats:
        return self.before + self.after

    def rates(self, accrued: Floats) -> Floats:
        """[row, 1], from what accrues in each period."""
        amounts = np.pad(self.shares * accrued, (1, 0)) + np.pad((1 - self.shares) * accrued, (0, 1))
        nearest = np.pad(accrued / self.years, (1, 0), "edge")
        return np.where(self.spans > 0, ratio_or_zero(amounts, self.spans), nearest)[:, None]


class PiecewiseLinearLoss(NamedTuple):
    """The sum over k of weight (claim - shift)+. Both arrays are [k, row, path or 1]."""

    weights: Floats
    claims: Floats

    @classmethod
    def of(cls, pairs: Sequence[tuple[Floats, Floats]]) -> Self:
        weights, claims = zip(*pairs, strict=True)
        return cls(np.array(np.broadcast_arrays(*weights)), np.array(claims))

    def at_zero(self) -> Floats:
        found: Floats = (self.weights * positive_part(self.claims)).sum(axis=0)
        return found


class Equation(NamedTuple):
    losses: PiecewiseLinearLoss
    gains: PiecewiseLinearLoss
    feedback: float
    carry: Floats
    carry_slope: Floats
    borrowing: Floats
    lending: Floats
    need: Floats
    killing: Floats


class Default(NamedTuple):
    """One kind of event at which a party defaults, and the netting set as it then stands."""

    intensity: Floats
    close_out: CloseOut


class Hazards(NamedTuple):
    counterparty: Floats
    bank: Floats
    first: Floats  # of either


def default_hinges(
    defaults: Sequence[Default], layers: Layers, *, is_ours: bool, sets_off: bool
) -> PiecewiseLinearLoss:
    """The bank's losses at the counterparty's default, or if it `is_ours`, its gains at its own.

    Under a set-off, the survivor pays what it owes in the defaulter's bonds, and so gains what they have lost.
    """
    steps, pairs = loss_steps(layers), []
    for intensity, close_out in defaults:
        claim = close_out.their_uncovered if is_ours else close_out.our_uncovered
        pairs += [(intensity * step, claim - start) for start, step in steps]
        if sets_off:
            pairs.append((intensity * (layers[0][1] - 1), close_out.our_claim if is_ours else close_out.their_claim))
    return PiecewiseLinearLoss.of(pairs)


def collateral_cost(close_out: CloseOut) -> Floats:
    costs = (
        collateral_spreads(group) * group.balance for group in close_out.groups if group.csa and group.csa.has_spreads
    )
    return total([np.zeros((len(close_out.need), 1)), *costs])
