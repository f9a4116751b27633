"""The right to enter a swap, on the paths: each path exercises on the first day on which entering beats waiting.

After a physical exercise the swap lives on exactly the paths that exercised, with the fixings of those paths. The swap
is cut into tranches: tranche k holds the periods that start from exercise day k until the next one. A path holds
tranche k if it has exercised by day k.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from engine.cashflows.flows import Bonds, Flows
from engine.numerics import Floats, Integers
from engine.simulation.hull_white import HullWhiteGrid
from engine.simulation.paths import Paths
from engine.valuation import table_kernels
from engine.valuation.flow_valuer import FlowValuer
from engine.valuation.payoffs.induction import Opportunity
from engine.valuation.position import PathPricer, Rows
from engine.valuation.series import Expansion, expand
from engine.valuation.state_tables import CELLS, TableValuer


@dataclass(frozen=True)
class ExerciseRight:
    opportunities: Sequence[Opportunity]
    tranches: Sequence[Flows]
    is_physical: bool
    npv: float

    @classmethod
    def of(cls, days: Sequence[int], tranches: Sequence[Flows], is_physical: bool, model: HullWhiteGrid) -> Self:
        """`days` rise from 0 or later, and the flows are the holder's."""
        opportunities: list[Opportunity] = []
        for number in reversed(range(len(days))):
            following = opportunities[0] if opportunities else None
            opportunities.insert(0, Opportunity.before(following, days[number], Flows.joined(tranches[number:]), model))
        first = opportunities[0]
        if first.day:
            return cls(opportunities, tranches, is_physical, first.npv(model))
        entering, waiting = float(first.entering[CELLS // 2]), float(first.waiting[CELLS // 2])
        # Cash that is settled today is no longer part of the value.
        return cls(opportunities, tranches, is_physical, waiting if waiting >= entering else entering * is_physical)

    @property
    def _days(self) -> Integers:
        return np.array([opportunity.day for opportunity in self.opportunities])

    @cached_property
    def _last_day(self) -> int:
        return int(self.payment_days().max(initial=0))

    def payment_days(self) -> Integers:
        return Flows.joined(self.tranches).payment_days() if self.is_physical else self._days[self._days > 0]

    scheduled_days = payment_days

    def equivalent_bonds(self, model: HullWhiteGrid, day: int) -> Iterator[Bonds]:
        """The swap of the next exercise, or else of the last, times the chance that it is in the money."""
        following = int(self._days.searchsorted(day, side="right"))
        if following < len(self.tranches) or self.is_physical:
            number = min(following, len(self.tranches) - 1)
            bonds = Flows.joined(self.tranches[number:]).as_bonds(model)
            yield bonds.after(day, self.opportunities[number].chance_in_the_money(model))

    def adder(self, model: HullWhiteGrid, paths: Paths, rows: Rows, amount: float) -> PathPricer:
        passed = self._days.searchsorted(rows.days, side="right")  # [row]: how many exercise days have come
        reached = self.opportunities[: passed.max(initial=0)]
        choices = np.array([[each.entering for each in reached], [each.waiting for each in reached]])
        choice = TableValuer(choices.reshape(-1, CELLS + 1), model, paths, np.tile(self._days[: len(reached)], 2))

        open_rows = np.flatnonzero((passed < len(self.opportunities)) & (rows.unpaid_after < self._last_day))
        table = np.empty((len(open_rows), CELLS + 1))
        for number in np.unique(passed[open_rows]):
            chosen = passed[open_rows] == number
            table[chosen] = self.opportunities[number].table(model, rows.days[open_rows][chosen])
        unexercised = TableValuer(table, model, paths, rows.days[open_rows], lowest=0.0)

        swap_rows, swap_tranches, swaps = self._swaps(model, paths, rows, passed)
        is_settled = (rows.unpaid_after[:, None] < self._days) & (self._days <= rows.days[:, None])
        cash_rows, cash_days = map(np.ascontiguousarray, np.nonzero(is_settled & (not self.is_physical)))

        def add(batch: int, out: Floats) -> None:
            entering, waiting = choice.values(batch).reshape(2, len(reached), out.shape[1])
            # [k, path]: the amount on paths that have exercised on one of the first k days.
            exercised = np.zeros((len(reached) + 1, out.shape[1]))
            exercised[1:] = amount * np.logical_or.accumulate(entering > np.maximum(waiting, 0.0))
            table_kernels.add_weighted(out, open_rows, unexercised.values(batch), passed[open_rows], amount - exercised)
            if swaps:
                table_kernels.add_weighted(out, swap_rows, swaps.values(batch), swap_tranches + 1, exercised)
            if len(cash_rows):
                table_kernels.add_weighted(out, cash_rows, entering[cash_days], cash_days, np.diff(exercised, axis=0))

        return add

    def _swaps(
        self, model: HullWhiteGrid, paths: Paths, rows: Rows, passed: Integers
    ) -> tuple[Integers, Integers, FlowValuer | None]:
        """Each piece's row and tranche, and their values. The latest tranche to have opened brings all later ones."""
        pieces: list[tuple[Integers, int, Expansion]] = []
        for number, tranche in enumerate(self.tranches if self.is_physical else ()):
            for flows, is_held in (
                (Flows.joined(self.tranches[number:]), passed == number + 1),
                (tranche, passed > number + 1),
            ):
                chosen = np.flatnonzero(is_held & (rows.unpaid_after < flows.last_day()))
                if len(chosen):
                    pieces.append((chosen, number, expand(flows, model, rows.days[chosen], rows.unpaid_after[chosen])))
        if not pieces:
            return passed[:0], passed[:0], None
        chosen = np.concatenate([piece[0] for piece in pieces])
        tranches = np.concatenate([np.full(len(piece[0]), piece[1]) for piece in pieces])
        return chosen, tranches, FlowValuer(Expansion.joined([piece[2] for piece in pieces]), paths, rows.days[chosen])
