"""What is left of a trade once calendars and conventions have been applied. No forward, fixing or value is in it.

Days count from `as_of`. `valuation.projection` turns these flows into amounts on a market.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.numerics import Floats, Integers, frozen

FIXING, START, END, PAYMENT = range(4)
"""The columns of a table of periods. An overnight rate starts to fix on its FIXING, and goes on daily."""

NO_DAYS, NO_AMOUNTS = np.empty(0, np.int64), np.empty(0)
_NOTHING, _DIGITS = (NO_DAYS, NO_AMOUNTS), frozen(2 ** np.array([20, 0]))


class Method(IntEnum):
    """How a period's rates make its growth G. A coupon pays its notional times G - 1."""

    TERM = 0  # 1 + accrual L, for one fixing L
    COMPOUNDED = 1  # daily rates, compounded
    AVERAGED = 2  # 1 plus the sum of their interest
    DISCOUNTED = 3  # as TERM, but the coupon is 1 - 1 / G


class FloatingRate(NamedTuple):
    """`tenor` is the time that a fixing covers, if that is not the coupon's own period.

    The rest are for overnight rates: the business days of a lookback and a lockout, and a spread that is compounded.
    """

    index_name: str
    method: Method
    tenor: str = ""
    lookback: int = 0
    lockout: int = 0
    spread: float = 0.0


class Coupons(NamedTuple):
    periods: Integers  # [coupon, the columns above]
    notionals: Floats  # [coupon]

    def netted(self) -> "Coupons":
        first, group = distinct_rows(self.periods)
        return Coupons(self.periods[first], sums_by(group, self.notionals)[1])


@dataclass(frozen=True)
class Flows:
    """Signed, positive when due to the bank, and all paid after `as_of`: fixed `amounts` on `days`, and coupons."""

    days: Integers = field(default_factory=lambda: NO_DAYS)
    amounts: Floats = field(default_factory=lambda: NO_AMOUNTS)
    coupons: Mapping[FloatingRate, Coupons] = field(default_factory=dict)

    @classmethod
    def joined(cls, parts: Sequence["Flows"]) -> "Flows":
        by_rate = defaultdict(list)
        for part in parts:
            for rate, coupons in part.coupons.items():
                by_rate[rate].append(coupons)
        days, amounts = concatenated([(part.days, part.amounts) for part in parts if len(part.days)] or [_NOTHING])
        return cls(days, amounts, {rate: Coupons(*concatenated(tables)) for rate, tables in by_rate.items()})

    @cached_property
    def last_day(self) -> int:
        columns = self.days, *(table.periods[:, PAYMENT] for table in self.coupons.values())
        return max((day for days in columns for day in days.tolist()), default=0)

    def times(self, factor: float) -> "Flows":
        coupons = {rate: Coupons(periods, factor * notionals) for rate, (periods, notionals) in self.coupons.items()}
        return Flows(self.days, factor * self.amounts, coupons)

    def netted(self) -> "Flows":
        """Like flows added up: their number is then bounded by the calendar and not by the book."""
        return Flows(*sums_by(self.days, self.amounts), {rate: table.netted() for rate, table in self.coupons.items()})


def concatenated(tables: Sequence[Sequence[NDArray[Any]]]) -> Sequence[NDArray[Any]]:
    """The columns of several tables, end to end."""
    return tables[0] if len(tables) == 1 else [np.concatenate(column) for column in zip(*tables, strict=True)]


def sums_by(keys: NDArray[Any], amounts: Floats) -> tuple[NDArray[Any], Floats]:
    """The distinct keys, and each one's total."""
    distinct = np.unique(keys)
    return distinct, np.bincount(distinct.searchsorted(keys), amounts).astype(np.float64, copy=False)


def distinct_rows(table: Integers) -> tuple[Integers, Integers]:
    """Where each distinct row of periods first stands, in the order of their fixings; and which one each row is."""
    order = np.lexsort((*table[:, 4:].T, table[:, 2:4] @ _DIGITS, table[:, :2] @ _DIGITS))
    is_first, group = np.ones(len(order), bool), np.empty_like(order)
    is_first[1:] = np.diff(table[order], axis=0).any(axis=1)
    group[order] = np.cumsum(is_first) - 1
    return order[is_first], group
