"""Initial margin on the paths: a quantile of the move over the margin period, given the value at its start.

With V the value on the margin date s, and M the value at t with the period's flows, less V and its interest,

    margin = z sqrt(E[M^2 | V])

where z is the standard normal quantile at the confidence level. So M is taken as normal given V. The mean is a kernel
regression over all paths: each path is shared between the two nearest of a few nodes of V, and reads from the same two.
While s is on or before `as_of`, the margin is that for the full period from today. What was in fact posted today was
posted for the book, so the book alone sets the scale. Arrays are [row, path]: today, and then the exposure dates.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtri

from engine.exposure.cubes.group import Group
from engine.exposure.cubes.slices import CubeSlice
from engine.numerics import Floats, Integers, inlined, kernel, ratio_or_zero
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.exponentials import Exponentials
from engine.simulation.paths import Paths

_CELLS, _DEVIATIONS = 10, 2.5


class InitialMargins:
    """`held` and `posted` turn a deviation into each side's margin. `spot` is the price of the CSA's currency."""

    def __init__(self, group: Group, model: CrossAssetModel, paths: Paths, days: Integers, spot: float) -> None:
        assert group.csa and group.csa.initial_margin
        terms = group.csa.initial_margin
        self._roles, period = group.roles, group.csa.margin_period_days
        self._early = 1 + int(days.searchsorted(period, side="right"))
        ends = np.concatenate([np.full(self._early, period), days[self._early - 1 :]])
        base, batches = model.market.base_currency, paths.batches.count
        self._growth = Exponentials(
            paths, model.log_bank_account(base, ends) - model.log_bank_account(base, ends - period)
        )
        self._latest, of_book = (-1, np.empty(0)), np.zeros(batches)
        sums, by_batch = np.zeros((len(ends), _CELLS + 1, 2)), np.empty((batches, len(ends)))
        for batch in range(batches):
            values = group.values(batch, len(days))
            starts, squares = values[self._roles.margined], self.moves(values, batch) ** 2
            for first in group.book[self._roles.first_moved][batch]:
                of_book[batch] = np.mean((first - self._interest(batch)[0] * group.book_npv) ** 2)
            if not batch:
                widths = 2 * _DEVIATIONS * starts.std(axis=1) / _CELLS
                # Where all paths agree, the spread is rounding error.
                densities = ratio_or_zero(np.ones(len(ends)), widths * (widths > 1e-9 * abs(starts[:, 0])))
                self._nodes = starts.mean(axis=1) - widths * _CELLS / 2, densities
            _share_out(starts, *self._nodes, squares, sums)
            by_batch[batch] = squares.mean(axis=1)
        self._variances = ratio_or_zero(sums[:, :, 1], sums[:, :, 0])

        # A batch's margins all come from one fit, so they hide its error. This is each batch's part in that error.
        self.fit_errors = ratio_or_zero(by_batch - by_batch.mean(axis=0), 2 * by_batch.mean(axis=0))
        if terms.posted_today is not None:
            self.fit_errors -= ratio_or_zero(of_book - of_book.mean(), 2 * of_book.mean(keepdims=True))[:, None]

        today, quantile = float(np.sqrt(of_book.mean())), float(ndtri(terms.confidence))

        def multiple(posts: bool, actual: float | None) -> float:
            # A book that does not move gives nothing to scale by.
            if actual is None or today <= 1e-6 * abs(group.book_npv):
                return quantile * posts
            return spot * actual / today

        self.held = multiple(terms.posted_by != "bank", terms.held_today)
        self.posted = multiple(terms.posted_by != "counterparty", terms.posted_today)

    def _interest(self, batch: int) -> Floats:
        if self._latest[0] != batch:
            self._latest = batch, self._growth.values(batch)
        return self._latest[1]

    def moves(self, values: Mapping[CubeSlice, Floats], batch: int) -> Floats:
        ends = values[self._roles.moved].copy()
        ends[: self._early] = values[self._roles.first_moved][1]
        moves: Floats = ends - self._interest(batch) * values[self._roles.margined]
        return moves

    def deviations(self, values: Mapping[CubeSlice, Floats]) -> Floats:
        return _read_deviations(values[self._roles.margined], *self._nodes, self._variances)

    def pull_back(self, on_moves: Floats, batch: int) -> list[tuple[CubeSlice, Floats]]:
        """Weights on the moves, as weights on the views that they are made from."""
        late, first = on_moves.copy(), np.zeros((2, on_moves.shape[1]))
        late[: self._early], first[1] = 0.0, on_moves[: self._early].sum(axis=0)
        roles = self._roles
        return [(roles.moved, late), (roles.first_moved, first), (roles.margined, -self._interest(batch) * on_moves)]


@inlined
def _cell(value: float, first_node: float, density: float, cells: int) -> tuple[int, float]:
    position = min(max((value - first_node) * density, 0.0), cells - 1e-9)
    return int(position), position - int(position)


@kernel
def _share_out(starts: Floats, first_nodes: Floats, densities: Floats, squares: Floats, sums: Floats) -> None:
    """Add to `sums` [row, node, (weight, weighted square)]."""
    for row in range(len(starts)):
        for path in range(starts.shape[1]):
            cell, upper = _cell(starts[row, path], first_nodes[row], densities[row], sums.shape[1] - 1)
            sums[row, cell, 0] += 1 - upper
            sums[row, cell, 1] += (1 - upper) * squares[row, path]
            sums[row, cell + 1, 0] += upper
            sums[row, cell + 1, 1] += upper * squares[row, path]


@kernel
def _read_deviations(starts: Floats, first_nodes: Floats, densities: Floats, variances: Floats) -> Floats:
    found = np.empty(starts.shape)
    for row in range(len(starts)):
        for path in range(starts.shape[1]):
            cell, upper = _cell(starts[row, path], first_nodes[row], densities[row], variances.shape[1] - 1)
            found[row, path] = (1 - upper) * variances[row, cell] + upper * variances[row, cell + 1]
    return np.sqrt(found)
