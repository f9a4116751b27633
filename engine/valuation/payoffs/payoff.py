"""The parts of trades that are not plain flows, and how options of one kind net."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from engine.numerics import Integers
from engine.simulation.paths import Paths
from engine.simulation.rate_model import RateModel
from engine.spec import InputError
from engine.valuation.projection import Bonds
from engine.valuation.rows import PathPricer, PathValues, Rows

_MOST_AT_ONCE = 500
"""It bounds the memory that is needed for what they pay once they have fixed or been exercised."""


class Payoff(ABC):
    @property
    @abstractmethod
    def npv(self) -> float: ...

    @abstractmethod
    def pricer(self, rows: Rows, amount: float) -> PathPricer:
        """The value of `amount` units."""

    @abstractmethod
    def payment_days(self) -> Integers:
        """Every day after `as_of` on which it might pay."""

    def scheduled_days(self) -> Integers:
        """Those of them that its terms name, on which exposure jumps. A default is paid for on any day."""
        return self.payment_days()

    def next_payments(self, rows: Rows, amount: float) -> PathValues:
        """The value of what falls due on the day after each row's `unpaid_after`: that with it, less that without."""
        both = rows.chosen(np.tile(np.arange(len(rows.days)), 2))
        both.unpaid_after[len(rows.days) :] += 1
        values = both.values_by(self.pricer(both, amount))
        return lambda batch: np.subtract(*np.split(values(batch), 2))

    def payments(self, model: RateModel, paths: Paths, days: Integers) -> PathValues:
        """The net amount that falls due on each of `days`."""
        return self.next_payments(Rows(model, paths, days, days - 1), 1.0)

    def equivalent_bonds(self, day: int) -> Iterator[Bonds]:
        """Bonds with about the rate risk that it is expected to have after `day`."""
        detail = 'A portfolio calibration is for interest-rate trades alone. Use "global".'
        raise InputError(detail, "settings", "calibration")


class RateOption(Payoff):
    """Until it fixes or is exercised, its value is a function of the day's x. So many are summed as one table."""

    @classmethod
    @abstractmethod
    def net_pricer(cls, held: Sequence[tuple[float, Self]], rows: Rows) -> PathPricer:
        """Of so much of each. It keeps to the rows' `window`."""

    def pricer(self, rows: Rows, amount: float) -> PathPricer:
        return self.net_pricer([(amount, self)], rows)


@dataclass(frozen=True)
class _NettedOptions(Payoff):
    held: Sequence[tuple[float, RateOption]]

    @property
    def npv(self) -> float:
        return sum(amount * option.npv for amount, option in self.held)

    def payment_days(self) -> Integers:
        return np.unique(np.concatenate([option.payment_days() for _, option in self.held]))

    def pricer(self, rows: Rows, amount: float) -> PathPricer:
        return self.held[0][1].net_pricer([(amount * units, option) for units, option in self.held], rows)

    def next_payments(self, rows: Rows, amount: float) -> PathValues:
        return rows.values_by(self.pricer(rows._replace(window=1), amount))


def netted(payoffs: Iterable[tuple[float, Payoff]]) -> list[tuple[float, Payoff]]:
    """With the rate options of each kind taken together."""
    by_kind, apart = defaultdict(list), list[tuple[float, Payoff]]()
    for amount, payoff in payoffs:
        if isinstance(payoff, RateOption):
            by_kind[type(payoff)].append((amount, payoff))
        else:
            apart.append((amount, payoff))
    for held in by_kind.values():
        apart += [(1.0, _NettedOptions(held[at : at + _MOST_AT_ONCE])) for at in range(0, len(held), _MOST_AT_ONCE)]
    return apart
