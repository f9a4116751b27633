"""Initial margin on the paths: a quantile of the move over the margin period, given the value at its start.

With V the value on the margin date s, and M the value at t with the period's flows, less V and its interest,

    margin = z sqrt(E[M^2 | V])

where z is the standard normal quantile at the confidence level. So M is taken as normal given V (Andersen, Pykhtin and
Sokol, Credit exposure in the presence of initial margin). The mean is a kernel regression over all paths. Each path is
shared between the two nearest of a few knots, which are quantiles of V, so that they are dense where an option's
values are. A knot's deviation stands at the mean V of its paths, and the deviation is linear in between.
While s is on or before `as_of`, the margin is that for the full period from today.
Arrays are [row, path]: today, and then the exposure dates.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr, ndtri

from engine.exposure.cubes.group import Change, Cube, Group
from engine.exposure.cubes.netting_set import NettingSetCubes
from engine.exposure.cubes.slices import CubeSlice
from engine.exposure.kernels.forward import interpolate
from engine.exposure.measures import MarginSums
from engine.numerics import Floats, Integers, Singles, frozen, ratio_or_zero, summing_kernel
from engine.simulation.exponentials import Exponentials
from engine.simulation.exposure_dates import ExposureDates
from engine.spec import Notice

NODES = 11
_LEVELS = ndtr(np.linspace(-2.5, 2.5, NODES))
_KNOTS, _WEIGHTS, _VALUES, _SQUARES = range(4)
_PLAUSIBLE_SCALES = 0.5, 2.0
_ROUNDING = 1e-6


class MarginRegression:
    """`fit` is [row, (value, deviation), node], and `multiples` [(held, posted), row] turn a deviation into margin.

    The sums of `unchanged`, the book's own, serve from the row `settled_from` on.
    """

    def __init__(self, group: Group, cubes: NettingSetCubes, unchanged: MarginSums | None, settled_from: int) -> None:
        start, end, first_end = group.slices.move_start, group.slices.move_end, group.slices.first_move_end
        assert group.csa and group.csa.initial_margin and start and end and first_end
        self._group, self._terms, self._slices = group, group.csa.initial_margin, (start, end, first_end)
        self._batches, days = cubes.paths.batches, cubes.dates.days[: cubes.rows]
        self._early, self._rows = int(days.searchsorted(start.lag, side="right")), cubes.rows
        self._work, base = np.empty((2, cubes.rows + 1, self._batches.size)), cubes.model.market.base_currency
        self._growth = unchanged.growth if unchanged else _growth(cubes, start.lag)
        self.sums = self._summed(self._cubes(), min(settled_from, cubes.rows) if unchanged else cubes.rows, unchanged)
        self.fit, self._sources = _fit(self.sums.at_knots)
        # All batches' margins come from one fit, so they hide its error. This is each batch's part in that error.
        self.errors = np.array([_relative_errors(self.sums.squares)] * 2)
        self.warnings: list[Notice] = []
        quantile, spot = float(ndtri(self._terms.confidence)), cubes.model.spot(group.csa.currency or base)
        self.multiples = np.outer([self._terms.posted_by != side for side in ("bank", "counterparty")], [quantile])
        self.multiples = self.multiples.repeat(cubes.rows, axis=1)
        for side, field in enumerate(("held_today", "posted_today")):
            if (actual := getattr(self._terms, field)) is not None:
                self._start_at(spot * actual, quantile, side, field)

    def _cubes(self) -> list[Cube]:
        return [self._group.cubes[cube_slice] for cube_slice in self._slices]

    def _start_at(self, actual: float, quantile: float, side: int, field: str) -> None:
        """What is posted today was posted for the book, so the book alone sets the scale.

        Far from 1, a scale tells of risk that the regression cannot see, or of a threshold, and says nothing of new
        trades. The difference from the model then stays with the book: it runs off as the book's risk does.
        """
        npv = self._group.book_npv
        book = [cube._replace(change=Change(), today=npv, rows=cube.book.shape[1]) for cube in self._cubes()]
        squares = self._summed(book, 1, None).squares
        today = float(np.sqrt(squares.mean()))
        has_risk = today > _ROUNDING * max(abs(npv), actual)
        if has_risk and _PLAUSIBLE_SCALES[0] * quantile * today <= actual <= _PLAUSIBLE_SCALES[1] * quantile * today:
            self.multiples[side] = actual / today
            self.errors[side] -= _relative_errors(squares)
            return
        if has_risk:
            own = _mean_deviations(self.sums.at_knots)
            of_book = _mean_deviations(self._summed(book, self._rows, None).at_knots) if self._group.change else own
            excess = (actual / today - quantile) * (
                np.minimum(of_book, today) if actual > quantile * today else of_book
            )
            self.multiples[side] = np.maximum(quantile + ratio_or_zero(excess, own * (own > _ROUNDING * of_book)), 0.0)
        elif not actual:
            return
        effect = "The book's margin starts at that amount" if has_risk else "The book has no risk, so it is not counted"
        detail = (
            f"{field} is {actual:,.0f} in the base currency, and the model's margin for the book is "
            f"{quantile * today:,.0f}. That is too far apart to scale new risk by. {effect}, and a change of trades "
            "adds or releases the model's own margin, down to none."
        )
        self.warnings.append(Notice(code="margin_scale_implausible", detail=detail))

    def _moves(self, cubes: list[Cube], batch: int, rows: int) -> tuple[Floats, Floats]:
        """V and M on the first `rows`. The next call overwrites them."""
        starts, moves = self._work[0, :rows], self._work[1, :rows]
        if cubes[0].change.rows or cubes[1].change.rows:
            self._group.value_change(batch)
        first_end = cubes[2].load(batch, self._work[1, :2])[1].copy()
        cubes[0].load(batch, starts)
        cubes[1].load(batch, moves)[: self._early] = first_end
        _take_off_starts(moves, starts, self._growth[batch])
        return starts, moves

    def _summed(self, cubes: list[Cube], rows: int, later: MarginSums | None) -> MarginSums:
        at_knots = later.at_knots.copy() if later else np.zeros((rows, 4, NODES))
        squares = later.squares.copy() if later else np.empty((self._batches.count, rows))
        at_knots[:rows] = 0.0
        for batch, out in enumerate(squares):
            starts, moves = self._moves(cubes, batch, rows)
            if not batch:
                at_knots[:rows, _KNOTS] = _knots(starts)
            _share_out(starts, moves, True, at_knots, out)
        return MarginSums(at_knots, squares, self._growth)

    def slopes_in_nodes(self, batch: int, on_deviations: Floats) -> Floats:
        """[row, node]: a batch's slopes in each path's deviation, as slopes in the nodes' deviations."""
        sums = np.zeros((self._rows, 4, NODES))
        sums[:, _KNOTS] = self.fit[:, 0]
        _share_out(self._moves(self._cubes(), batch, self._rows)[0], on_deviations, False, sums, np.empty(self._rows))
        slopes = np.zeros((self._rows, NODES))
        np.add.at(slopes, (np.arange(self._rows)[:, None], self._sources), sums[:, _SQUARES])
        return slopes

    def pull_back(self, batch: int, on_nodes: Floats) -> Iterator[tuple[CubeSlice, Floats]]:
        """All batches' slopes in the nodes, as slopes in this batch's cubes. Where V puts a path is held fixed."""
        sums, (start, end, first_end) = self.sums.at_knots, self._slices
        levels = ratio_or_zero(on_nodes, self.fit[:, 1] * sums[:, _WEIGHTS])
        starts, moves = self._moves(self._cubes(), batch, self._rows)
        on_moves = np.empty(moves.shape)
        for row, out in enumerate(on_moves):
            interpolate(sums[row, _KNOTS], levels[row], starts[row], out)
        on_moves *= moves
        yield start, -self._growth[batch] * on_moves
        yield first_end, np.stack([0 * on_moves[0], on_moves[: self._early].sum(axis=0)])
        on_moves[: self._early] = 0.0
        yield end, on_moves


@lru_cache(maxsize=64)
def when_posted(dates: ExposureDates, margin_period: int) -> csr_array:
    """[date, date]: from the margin that covers a default on each date, to the margin that is being funded on each.

    The first was posted a margin period earlier, so funding ends with the trades. Past the last date it is flat.
    """
    edges, count = dates.edges, len(dates.days)
    points = np.union1d(edges[edges > margin_period], edges + margin_period)
    middles = (points[1:] + points[:-1]) / 2
    funded, covered = (edges + margin_period).searchsorted(middles) - 1, edges.searchsorted(middles) - 1
    shares = np.diff(points) / np.diff(edges)[funded]
    return csr_array((shares, (funded, np.minimum(covered, count - 1))), shape=(count, count))


def _growth(cubes: NettingSetCubes, margin_period: int) -> Singles:
    model, ends = cubes.model, np.maximum(cubes.dates.days[: cubes.rows], margin_period)
    before, after = (model.log_bank_account(model.market.base_currency, days) for days in (ends - margin_period, ends))
    interest = Exponentials(cubes.paths, after - before)
    return frozen(np.array([interest.values(batch).astype(np.float32) for batch in range(cubes.paths.batches.count)]))


def _knots(starts: Floats) -> Floats:
    """[row, node], strictly rising by more than the rounding error of values that all paths agree on."""
    ordered, (below, rest) = np.sort(starts, axis=1), np.divmod(_LEVELS * (starts.shape[1] - 1), 1)
    lower, upper = ordered[:, below.astype(int)], ordered[:, np.minimum(below.astype(int) + 1, starts.shape[1] - 1)]
    knots: Floats = (
        lower + rest * (upper - lower) + (1e-9 * abs(upper).max(axis=1, keepdims=True) + 1e-90) * np.arange(NODES)
    )
    return knots


def _fit(sums: Floats) -> tuple[Floats, Integers]:
    """Also the node that each repeats: a knot with no paths takes the one before it."""
    sources = np.maximum.accumulate(np.arange(NODES) * (sums[:, _WEIGHTS] > 1e-3), axis=1)
    weights, values, squares = (np.take_along_axis(sums[:, part], sources, 1) for part in (_WEIGHTS, _VALUES, _SQUARES))
    means = np.maximum.accumulate(ratio_or_zero(values, weights) + sums[:, _KNOTS, :1], axis=1)
    return np.stack([means, np.sqrt(np.maximum(ratio_or_zero(squares, weights), 0.0))], axis=1), sources


def _mean_deviations(sums: Floats) -> Floats:
    means: Floats = np.average(_fit(sums)[0][:, 1], axis=1, weights=sums[:, _WEIGHTS])
    return means


def _relative_errors(squares: Floats) -> Floats:
    return ratio_or_zero(squares - squares.mean(axis=0), 2 * squares.mean(axis=0))


@summing_kernel
def _take_off_starts(ends: Floats, starts: Floats, growth: Singles) -> None:
    for row in range(len(ends)):
        end, start, factor = ends[row], starts[row], growth[row]
        for path in range(len(end)):
            end[path] -= factor[path] * start[path]


@summing_kernel
def _share_out(starts: Floats, amounts: Floats, is_squared: bool, sums: Floats, means: Floats) -> None:
    """Add each path's weight, value over the first knot, and amount to its two knots. `means` [row] is the amounts'.

    A knot's share is the ramp up to it less the ramp on to the next, and sums over ramps vectorise.
    """
    amount = np.empty(starts.shape[1])
    for row in range(len(starts)):
        values, given, knots, weight, value, total = starts[row], amounts[row], sums[row, _KNOTS], len(amount), 0.0, 0.0
        lowest = knots[0]
        for path in range(len(amount)):
            amount[path] = given[path] * (given[path] if is_squared else 1.0)
            value += values[path] - lowest
            total += amount[path]
        means[row], above = total / len(amount), (float(weight), value, total)
        for node in range(NODES):
            weight_on = value_on = total_on = 0.0
            if node < NODES - 1:
                low, density = knots[node], 1 / max(knots[node + 1] - knots[node], 1e-100)
                for path in range(len(amount)):
                    ramp = min(max((values[path] - low) * density, 0.0), 1.0)
                    weight_on += ramp
                    value_on += ramp * (values[path] - lowest)
                    total_on += ramp * amount[path]
            sums[row, _WEIGHTS, node] += above[0] - weight_on
            sums[row, _VALUES, node] += above[1] - value_on
            sums[row, _SQUARES, node] += above[2] - total_on
            above = weight_on, value_on, total_on
