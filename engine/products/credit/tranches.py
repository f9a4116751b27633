"""A tranche of a pool in which each name has a notional of 1, in the model of `simulation.shocks`.

Its L(u) comes from `recursion`, given the names that a path has left, and O(u) is its width less that. With given
intensities, paths often share a state and keep it for long. So each distinct state is valued on a few knots in time,
and L at each node is linear in between. With random intensities, every row of every path is valued.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.numerics import Flags, Floats, Integers, Singles, kernel
from engine.products.credit.contracts import Contract
from engine.products.credit.legs import BondMoves
from engine.products.credit.recursion import Recursion
from engine.products.credit.removal import WholePool
from engine.simulation import shocks
from engine.valuation.rows import PathValues, Rows

_SPANS, _MOST_CURVE_KNOTS = 12, 12
_FEWEST_NODES, _MOST_NODES = 4, 12


@dataclass(frozen=True)
class Tranche(Contract):
    layer: tuple[float, float] = (0.0, 0.0)

    @cached_property
    def recursion(self) -> Recursion:
        return Recursion.of(self.loss_rates, self.pool.members[len(self.curves) :])

    def expected_today(self) -> tuple[Floats, Floats]:
        chances = -np.expm1([[shock.survival.log(self.schedule.edges) for shock in self.pool.shocks]])
        (losses,) = self.recursion.expected(self.layer, np.ones((1, len(self.curves)), bool), chances, np.zeros(1, int))
        return losses, self.layer[1] - self.layer[0] - losses

    def valuer(self, rows: Rows) -> PathValues:
        return _Valuer(self, rows).values


class _Expected(NamedTuple):
    losses: Floats  # [point, node after the first]: L
    points: Integers  # [row, path, side]: the two that each row lies between
    shares: Floats  # [row]: the second's


class _Valuer:
    def __init__(self, tranche: Tranche, rows: Rows) -> None:
        schedule, pool, end = tranche.schedule, tranche.pool, tranche.schedule.last_day
        self._tranche, self._rows, self._days = tranche, rows, np.minimum(rows.days, end)
        defaults = sum(1 - curve.survival(np.array([end]))[0] for curve in tranche.curves)
        self._nodes = min(_FEWEST_NODES + int(np.sqrt(defaults)), _MOST_NODES)
        self._weights = schedule.weights(rows, tranche.spread, self._nodes)
        self._bonds, self._paths = BondMoves(schedule, rows), shocks.PoolPaths(pool, rows.paths, self._days)
        self._defaulted = tranche.defaulted_in(rows)
        bends = np.unique(np.concatenate([curve.survival.days for curve in tranche.curves]))
        self._knots = np.union1d(np.linspace(0, end, _SPANS + 1), bends[bends < end][:_MOST_CURVE_KNOTS])
        starts = self._days if pool.is_random else self._knots
        exponents = (shock.log_survival(starts, schedule.ahead(starts, self._nodes)[:, 1:]) for shock in pool.shocks)
        self._constants, self._slopes = (np.stack(part, axis=1) for part in zip(*exponents, strict=True))

    def values(self, batch: int) -> Floats:
        tranche, legs, (times, levels) = self._tranche, self._weights, self._paths.draw(batch)
        paid = self._lost_by(times, self._rows.unpaid_defaults_after)
        owed, uncovered = paid, tranche.schedule.covered_after
        if uncovered:
            owed = self._lost_by(times, np.maximum(self._rows.unpaid_defaults_after, uncovered))
        # Past the maturity a jump defaults nothing, and only what is still owed counts.
        late = self._lost_by(times, self._days[self._rows.days > self._days])
        times[self._defaulted] = 0.0
        now = np.concatenate([self._lost_by(times, self._days[: len(self._days) - len(late)]), late])
        width = tranche.layer[1] - tranche.layer[0]
        losses = (now - owed) * ((self._days > uncovered) | (not uncovered))[:, None]
        values: Floats = losses * (1 - legs.accrued[:, None]) - legs.coupons[:, None] * (width - paid)
        expected = self._on_every_row(times, levels) if levels else self._on_knots(times)
        on_losses, constants = legs.on_losses - legs.on_outstanding, width * legs.on_outstanding.sum(axis=2)
        _add_legs(now, expected, on_losses, constants, self._bonds.on_paths(batch), values)
        return values

    def _lost_by(self, times: Floats, days: Integers) -> Floats:
        """[row, path]: the tranche's losses up to each of `days`."""
        return _tally(times, np.sort(days), np.argsort(days), self._tranche.loss_rates, self._tranche.layer)

    def _on_knots(self, times: Floats) -> _Expected:
        marks = np.random.default_rng(0).integers(0, 2**52, len(times) + len(self._knots))
        span = np.minimum(self._knots.searchsorted(self._days, side="right"), len(self._knots) - 1) - 1
        spells, (row, path, state) = _spells(times, self._days, span, marks)
        knots = np.stack([span[row], span[row] + 1], axis=1).ravel()
        _, kept, point = np.unique(state.repeat(2) + marks[len(times) + knots], return_index=True, return_inverse=True)
        # By knot and path, each state is mostly the one before with another default.
        order = np.lexsort((kept, path[kept // 2], knots[kept]))
        kept, point = kept[order], np.argsort(order)[point]
        is_alive = np.ascontiguousarray(times.T)[path[kept // 2]] > self._days[row[kept // 2], None]
        expected, points = self._in_states(is_alive, knots[kept]), point.reshape(-1, 2).take(spells, axis=0)
        return _Expected(expected, points, (self._days - self._knots[span]) / np.diff(self._knots)[span])

    @cached_property
    def _in_states(self) -> Callable[[Flags, Integers], Floats]:
        """L, for the names that are alive at each point and its knot."""
        recursion, layer, chances = self._tranche.recursion, self._tranche.layer, -np.expm1(self._constants)
        if WholePool.suits(recursion, chances):
            return WholePool(recursion, layer, chances).expected
        return lambda is_alive, knots: recursion.expected(layer, is_alive, chances, knots)

    def _on_every_row(self, times: Floats, levels: dict[int, Singles]) -> _Expected:
        every, parts = np.arange(times.shape[1]), []
        for row, day in enumerate(self._days):
            states = np.zeros((len(every), self._slopes.shape[1], 1), np.float32)
            states[:, list(levels), 0] = np.array([level[row] for level in levels.values()]).T
            chances = -np.expm1(self._constants[row] - self._slopes[row] * states)
            is_alive = np.ascontiguousarray(day < times.T)
            parts.append(self._tranche.recursion.expected(self._tranche.layer, is_alive, chances, every))
        points = np.arange(len(self._days) * len(every)).reshape(len(self._days), -1)
        return _Expected(np.concatenate(parts), np.stack([points, points], axis=2), np.zeros(len(self._days)))


@kernel
def _tally(times: Floats, in_order: Integers, order: Integers, losses: Floats, layer: tuple[float, float]) -> Floats:
    """`order` gives the row of each of the rising days."""
    (low, high), total, out = layer, np.zeros(times.shape[1]), np.zeros((len(order), times.shape[1]))
    for name in range(len(times) if len(order) else 0):
        for path in range(out.shape[1]):
            if times[name, path] <= in_order[-1]:
                out[order[np.searchsorted(in_order, times[name, path])], path] += losses[name]
    for row in order:
        lost = out[row]
        for path in range(len(lost)):
            total[path] += lost[path]
            lost[path] = min(max(total[path], low), high) - low
    return out


@kernel
def _spells(times: Floats, days: Integers, spans: Integers, marks: Integers) -> tuple[Integers, Integers]:
    """A spell is a path's rows with one state between two knots. A state is known by the sum of its defaulters' marks.

    Gives each row's spell [row, path], and each spell's first row, its path and its state.
    """
    paths, count = times.shape[1], 0
    spells, states = np.zeros((len(days), paths), np.int64), np.zeros(paths, np.int64)
    firsts = np.empty((3, spells.size), np.int64)
    for name in range(len(times)):
        for path in range(paths):
            if times[name, path] <= days[-1]:
                spells[np.searchsorted(days, times[name, path]), path] += marks[name]
    for row in range(len(days)):
        is_new_span = row == 0 or spans[row] != spans[row - 1]
        for path in range(paths):
            if is_new_span or spells[row, path]:
                states[path] += spells[row, path]
                firsts[0, count], firsts[1, count], firsts[2, count], spells[row, path] = row, path, states[path], count
                count += 1
            else:
                spells[row, path] = spells[row - 1, path]
    return spells, firsts[:, :count]


@kernel
def _add_legs(lost: Floats, ahead: _Expected, weights: Floats, constants: Floats, moves: Singles, out: Floats) -> None:
    """`weights` [row, bond, node] are on L, whose first node is what is `lost` [row, path] so far."""
    (expected, points, shares), losses = ahead, np.empty(weights.shape[2])
    for row in range(len(out)):
        for path in range(out.shape[1]):
            first, second, losses[0] = points[row, path, 0], points[row, path, 1], lost[row, path]
            for node in range(1, len(losses)):
                earlier = expected[first, node - 1]
                losses[node] = earlier + shares[row] * (expected[second, node - 1] - earlier)
            for bond in range(weights.shape[1]):
                amount = constants[row, bond]
                for node in range(len(losses)):
                    amount += weights[row, bond, node] * losses[node]
                out[row, path] += amount * moves[row, bond, path]
