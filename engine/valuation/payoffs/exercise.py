"""The right to enter a swap, on the paths: each path exercises on the first day on which entering beats waiting.

After a physical exercise the swap lives on exactly the paths that exercised, with the fixings of those paths. The swap
is cut into segments: segment k holds the periods that start from exercise day k until the next one. A path holds
segment k if it has exercised by day k.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import Self

import numpy as np

from engine.cashflows.flows import FIXING, Flows
from engine.market.snapshot import Snapshot
from engine.numerics import Flags, Floats, Integers, kernel
from engine.simulation.hull_white import HullWhite
from engine.valuation.flow_valuer import FlowValuer
from engine.valuation.payoffs.induction import Opportunity, table_before
from engine.valuation.payoffs.payoff import RateOption
from engine.valuation.projection import Bonds, ProjectedFlows, is_convex, project
from engine.valuation.rows import PathPricer, Rows, pairs
from engine.valuation.series import Series, coupon_terms, expand
from engine.valuation.state_tables import CELLS, OptionTable, TableValuer, net_tables
from engine.valuation.table_kernels import Placement, add_weighted

_UNEXERCISED, _EXERCISED, _JUST_EXERCISED = range(1, 4)
"""Exercise day j of a book has the paths' weights 3 j + these: 1 where that holds on the day. Weight 0 is all ones."""


class ExerciseRight(RateOption):
    def __init__(
        self,
        days: Sequence[int],
        segments: Sequence[Flows],
        is_physical: bool,
        market: Snapshot,
        model: HullWhite,
        settled: Callable[[Opportunity], Floats] | None = None,
    ) -> None:
        """`days` rise from 0 or later, and the flows are the holder's. `settled` gives cash other than their value."""
        self._days, self._is_physical, self._model = np.array(days), is_physical, model
        self._segments = [project(segment, market) for segment in segments]
        self._swaps = [ProjectedFlows.joined(self._segments[number:]) for number in range(len(days))]
        self._opportunities: list[Opportunity] = []
        for day, swap in zip(days[::-1], self._swaps[::-1], strict=True):
            chance = Opportunity.before(self._opportunities, day, swap.plain_bonds(model), model)
            if is_convex(swap.coupons).any():
                chance = chance.entering_instead(chance.entering + _convex_values(swap, chance))
            self._opportunities.insert(0, chance.entering_instead(settled(chance)) if settled else chance)

    @cached_property
    def npv(self) -> float:
        if (first := self._opportunities[0]).day:
            return first.npv()
        entering, waiting = float(first.entering[CELLS // 2]), float(first.waiting[CELLS // 2])
        # Cash that is settled today is no longer part of the value.
        return waiting if waiting >= entering else entering * self._is_physical

    def payment_days(self) -> Integers:
        return self._swaps[0].payment_days() if self._is_physical else self._days[self._days > 0]

    def equivalent_bonds(self, day: int) -> Iterator[Bonds]:
        """The swap of the next exercise, or else of the last, times the chance that it is in the money."""
        following = int(self._days.searchsorted(day, side="right"))
        if following < len(self._days) or self._is_physical:
            number = min(following, len(self._days) - 1)
            chance = self._opportunities[number].chance_in_the_money()
            yield self._swaps[number].equivalent_bonds(self._model).after(day, chance)

    @classmethod
    def net_pricer(cls, held: Sequence[tuple[float, Self]], rows: Rows) -> PathPricer:
        reached, is_first = list[Opportunity](), list[bool]()
        tables, entered, settled = [], list[tuple[Series, Placement]](), []
        for amount, right in held:
            # The exercise days that the rows reach are numbered through the book, and `first` is the right's first.
            first, passed = len(reached), right._days.searchsorted(rows.days, side="right")
            reached += right._opportunities[: passed.max(initial=0)]
            is_first += [number == first for number in range(first, len(reached))]
            tables.append(partial(right._table, rows, passed, amount, first))
            if right._is_physical:
                entered += right._entered(rows, passed, amount, first)
            else:
                settled.append(right._settled(rows, amount, first))
        choices = np.reshape([(chance.entering, chance.waiting) for chance in reached], (-1, CELLS + 1))
        choice = TableValuer(choices, rows._replace(days=np.array([chance.day for chance in reached], int).repeat(2)))
        unexercised, of_rights = net_tables((table() for table in tables), rows)
        swaps = FlowValuer(Series.joined([series for series, _ in entered]), rows.paths) if entered else None
        of_swaps, of_cash = Placement.joined([placement for _, placement in entered]), Placement.joined(settled)
        starts = np.array(is_first, bool)

        def add(batch: int, out: Floats) -> None:
            weights = _weights(values := choice.values(batch), starts)
            add_weighted(out, unexercised.values(batch), of_rights, weights, 0)
            for first_row, block in swaps.blocks(batch) if swaps else ():
                add_weighted(out, block, of_swaps, weights, first_row)
            if settled:
                add_weighted(out, values[(of_cash.weights - _JUST_EXERCISED) // 3 * 2], of_cash, weights, 0)

        return add

    def _table(self, rows: Rows, passed: Integers, amount: float, first: int) -> OptionTable:
        """`passed` [row] is how many exercise days have come."""
        is_unpaid = rows.counts(self.payment_days().max(initial=0, keepdims=True))[:, 0]
        chosen = np.flatnonzero((passed < len(self._days)) & is_unpaid)
        weights = np.where(passed[chosen], 3 * (first + passed[chosen] - 1) + _UNEXERCISED, 0)
        return OptionTable(table_before(self._opportunities, rows.days[chosen]), Placement.of(chosen, amount, weights))

    def _entered(self, rows: Rows, passed: Integers, amount: float, first: int) -> Iterator[tuple[Series, Placement]]:
        """The latest segment to have opened brings all later ones."""
        for number in range(passed.max(initial=0)):
            later, weight = passed - number - 1, 3 * (first + number) + _EXERCISED
            for flows, is_held in (self._swaps[number], later == 0), (self._segments[number], later > 0):
                chosen = np.flatnonzero(is_held)
                if len(chosen) and len(chosen := chosen[rows.chosen(chosen).counts(flows.payment_days()).any(axis=1)]):
                    yield expand(flows, rows.chosen(chosen)), Placement.of(chosen, amount, weight)

    def _settled(self, rows: Rows, amount: float, first: int) -> Placement:
        row, number = pairs(rows.counts(self._days) & (self._days <= rows.days[:, None]))
        return Placement.of(row, amount, 3 * (first + number) + _JUST_EXERCISED)


def _convex_values(swap: ProjectedFlows, chance: Opportunity) -> Floats:
    """[node]. A coupon that has just begun to fix is valued as on the eve of that, in the state of the exercise."""
    chosen, model, x = is_convex(swap.coupons), chance.model, chance.nodes[:, None]
    days = np.clip(swap.coupons[chosen, FIXING] - 1, 0, chance.day)
    terms = coupon_terms(swap.coupons[chosen], swap.coupon_amounts[chosen], model, days)
    means = np.where(terms.is_averaged, terms.levels + terms.weights * x, 1.0)
    carried = terms.scales * model.discount(days) / model.discount(np.array(chance.day))
    return np.asarray((np.exp(terms.slopes * x) * means) @ carried)


@kernel
def _weights(choices: Floats, is_first: Flags) -> Floats:
    """[weight, path], from the values of entering and of waiting, in turn, on each exercise day."""
    weights = np.ones((1 + 3 * len(is_first), choices.shape[1]))
    for day in range(len(is_first)):
        entering, waiting, own = choices[2 * day], choices[2 * day + 1], weights[3 * day :]
        earlier = weights[0 if is_first[day] else 3 * (day - 1) + _UNEXERCISED]
        still, done, now = own[_UNEXERCISED], own[_EXERCISED], own[_JUST_EXERCISED]
        for path in range(len(entering)):
            now[path] = earlier[path] * (entering[path] > max(waiting[path], 0.0))
            still[path] = earlier[path] - now[path]
            done[path] = 1 - still[path]
    return weights
