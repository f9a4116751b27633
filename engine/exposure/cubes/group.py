"""One collateral group's NPV cubes: a book that is already valued, plus a change to it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.exposure.cubes.netting import NetValuer, Position
from engine.exposure.cubes.slices import CubeSlice, GroupSlices
from engine.exposure.kernels.loading import load_cube
from engine.exposure.kernels.records import CUBE
from engine.numerics import Floats, aligned, frozen
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.exposure_dates import ExposureDates
from engine.simulation.paths import Paths
from engine.spec import Csa

NO_VALUES = frozen(np.empty((1, 0, 0)))
OnPaths = tuple[CrossAssetModel, Paths, ExposureDates]
_MOST_KEPT = 3_000_000
"""Values that still fit in the processor's cache. More are quicker to work out again than to fetch."""


class Change(NamedTuple):
    """So many `rows` of `values` [batch, row, path], from `start`. A single batch is the current one."""

    values: Floats = NO_VALUES
    start: int = 0
    rows: int = 0

    @classmethod
    def whole(cls, values: Floats) -> "Change":
        return cls(values, 0, values.shape[1])


class Cube(NamedTuple):
    """`book` [batch, row, path] plus `change`, from `first_row` on.

    Both are cut after `rows`, which leaves exact zeros where removed trades would leave rounding.
    """

    book: Floats
    change: Change
    first_row: int = 0
    today: float = 0.0
    rows: int = 1 << 30

    def record(self, line: int) -> tuple[float, ...]:
        book_rows, change_rows = min(self.book.shape[1], self.rows), min(self.change.rows, self.rows)
        return line, self.first_row, book_rows, self.change.start, change_rows, self.today

    def load(self, batch: int, out: Floats) -> Floats:
        """Fill `out` [row, path], whose first row is today."""
        load_cube(np.array([self.record(0)], CUBE)[0], self.book, self.change.values, batch, out)
        return out


def gross_values(
    position: Position, cube_slice: CubeSlice, on_paths: OnPaths, progress: Callable[[float], None] = lambda _: None
) -> Floats:
    """[batch, date, path]: the sum of each trade's positive part, for which each is valued by itself."""
    (model, paths, dates), trades, net = on_paths, position.signed_trades(), [cube_slice._replace(is_gross=False)]
    count = cube_slice.dates_alive(dates, max((trade.last_day for _, trade in trades), default=0))
    total = np.zeros((paths.batches.count, count, paths.batches.size))
    for number, (sign, trade) in enumerate(trades):
        progress(number / len(trades))
        values = NetValuer(Position([trade]), net, model, paths, dates).all_batches()
        total[:, : values.shape[1]] += sign * np.maximum(values, 0.0, out=values)
    return total


class ChangeValuer:
    """Slices of a few trades, valued a batch at a time. Small ones that are to be read twice keep every batch."""

    def __init__(
        self, position: Position, slices: Sequence[CubeSlice], on_paths: OnPaths, *, is_read_twice: bool = False
    ) -> None:
        self._valuers, self.cubes = list[tuple[NetValuer, Floats, list[int]]](), dict[CubeSlice, Change]()
        for jump in dict.fromkeys(cube_slice.jump for cube_slice in slices if not cube_slice.is_gross):
            net = [cube_slice for cube_slice in slices if cube_slice.jump == jump and not cube_slice.is_gross]
            valuer, batches = NetValuer(position, net, *on_paths), on_paths[1].batches
            count = batches.count if is_read_twice and valuer.row_count * batches.paths <= _MOST_KEPT else 1
            self._valuers.append((valuer, buffer := aligned((count, valuer.row_count, batches.size)), [-1] * count))
            for cube_slice, rows in zip(net, valuer.rows, strict=True):
                self.cubes[cube_slice] = Change(frozen(buffer[:]), rows.start, rows.stop - rows.start)
        for gross in (cube_slice for cube_slice in slices if cube_slice.is_gross):
            self.cubes[gross] = Change.whole(frozen(gross_values(position, gross, on_paths)))

    def value(self, batch: int) -> None:
        for valuer, buffer, held in self._valuers:
            if held[batch % len(held)] != batch:
                valuer.write(batch, buffer[batch % len(held)])
                held[batch % len(held)] = batch


@dataclass(frozen=True)
class Group:
    """`book_npv` is today's value before the change."""

    csa: Csa | None
    slices: GroupSlices
    cubes: Mapping[CubeSlice, Cube]
    book_npv: float
    change: ChangeValuer | None = None

    def value_change(self, batch: int) -> None:
        if self.change:
            self.change.value(batch)
