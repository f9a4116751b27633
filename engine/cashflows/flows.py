"""What is left of a trade once calendars and conventions have been applied: amounts on days after `as_of`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from engine.market.curves import LogLinearCurve
from engine.numerics import Floats, Integers
from engine.simulation.hull_white import HullWhiteGrid
from engine.spec.dates import HORIZON_DAYS

FIXING, START, END, PAYMENT, COMPOUNDED = range(5)
_COUPON_RANGES = (*[HORIZON_DAYS + 1] * 4, 2)


class Bonds(NamedTuple):
    """Zero-coupon bonds that stand for flows. Every array is [bond]."""

    until: Integers  # the day on which the flow is paid or starts to fix
    maturities: Floats  # in days, which need not be whole
    npvs: Floats

    def after(self, day: int, weight: float | Floats = 1.0) -> "Bonds":
        alive = self.until > day
        return Bonds(self.until[alive], self.maturities[alive], (weight * self.npvs)[alive])

    def netted(self) -> tuple[Floats, Floats]:
        """The distinct maturities and their values."""
        maturities, _, npvs = _sums_by(self.maturities, self.npvs)
        return maturities, npvs


@dataclass(frozen=True)
class Flows:
    """Signed amounts, positive when due to the bank, all paid after `as_of`.

    A known flow pays its amount. A coupon pays its amount times G / G0, where G0 = P(0, START) / P(0, END) and G is

        P(FIXING, START) / P(FIXING, END)            for a term rate, or
        the bank account's growth from START to END  if COMPOUNDED, in which case FIXING is START.

    Its amount is thus its forward, and already holds the projection curve's basis.
    """

    known_days: Integers = field(default_factory=lambda: np.empty(0, np.int64))  # [flow]
    known_amounts: Floats = field(default_factory=lambda: np.empty(0))  # [flow]
    coupons: Integers = field(default_factory=lambda: np.empty((0, 5), np.int64))  # [coupon, the columns above]
    coupon_amounts: Floats = field(default_factory=lambda: np.empty(0))  # [coupon]

    @classmethod
    def joined(cls, parts: Sequence["Flows"]) -> Self:
        if not parts:
            return cls()
        return cls(
            np.concatenate([part.known_days for part in parts]),
            np.concatenate([part.known_amounts for part in parts]),
            np.concatenate([part.coupons for part in parts]),
            np.concatenate([part.coupon_amounts for part in parts]),
        )

    def times(self, factor: float) -> "Flows":
        return Flows(self.known_days, factor * self.known_amounts, self.coupons, factor * self.coupon_amounts)

    def projected_anew(self, change: LogLinearCurve) -> "Flows":
        """`change` is the new projection curve over the old."""
        at_starts, at_ends = change.log(self.coupons[:, START : END + 1]).T
        return Flows(
            self.known_days, self.known_amounts, self.coupons, self.coupon_amounts * np.exp(at_starts - at_ends)
        )

    def netted(self) -> "Flows":
        """Like flows added up, in date order: their number is then bounded by the calendar and not by the book."""
        days, _, known_amounts = _sums_by(self.known_days, self.known_amounts)
        _, first, coupon_amounts = _sums_by(
            np.ravel_multi_index(tuple(self.coupons.T), _COUPON_RANGES), self.coupon_amounts
        )
        return Flows(days, known_amounts, self.coupons[first], coupon_amounts)

    def npv(self, discount: LogLinearCurve) -> float:
        known = self.known_amounts * discount(self.known_days)
        return float(known.sum() + (self.coupon_amounts * discount(self.coupons[:, PAYMENT])).sum())

    def payment_days(self) -> Integers:
        return np.concatenate([self.known_days, self.coupons[:, PAYMENT]])

    def as_bonds(self, model: HullWhiteGrid) -> Bonds:
        """Before it fixes, a coupon paid at its END is exactly a bond that matures at its START.

        Paid some days later, it is P(START) P(PAYMENT) / P(END), and is taken as the bond with the same duration.
        That leaves out the convexity of the lag, as today's market value does.
        """
        fixings, starts, ends, payments, _ = self.coupons.T
        # A FRA's period runs backwards, but it has no lag.
        lags = (payments - ends) * model.decay[abs(ends - starts)]
        return Bonds(
            np.concatenate([self.known_days, fixings]),
            np.concatenate([self.known_days, starts + lags]),
            np.concatenate([self.known_amounts, self.coupon_amounts]) * np.exp(model.log_discount[self.payment_days()]),
        )

    def last_day(self) -> int:
        return int(self.payment_days().max(initial=0))


def _sums_by(keys: NDArray[Any], amounts: Floats) -> tuple[NDArray[Any], Integers, Floats]:
    """The distinct keys, where each first stands, and each one's total."""
    distinct, first, group = np.unique(keys, return_index=True, return_inverse=True)
    return distinct, first, np.bincount(group, amounts, len(distinct)).astype(np.float64, copy=False)
