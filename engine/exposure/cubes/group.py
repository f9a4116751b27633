"""One collateral group's NPV cubes: a book that is already valued, plus a change to it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.exposure.cubes.netting import NetValuer, Position
from engine.exposure.cubes.slices import CubeSlice, GroupSlices
from engine.exposure.kernels.forward import load_cube
from engine.exposure.kernels.records import CUBE
from engine.numerics import Floats, aligned, frozen
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.exposure_dates import ExposureDates
from engine.simulation.paths import Paths
from engine.spec import Csa

NO_VALUES = frozen(np.empty((1, 0, 0)))


class Cube(NamedTuple):
    """`book` plus `change`, each [batch, row, path] from `first_row` on. A change of one batch is the current one's.

    Both are cut after `rows`, which leaves exact zeros where removed trades would leave rounding.
    """

    book: Floats
    change: Floats
    first_row: int = 0
    today: float = 0.0
    rows: int = 1 << 30

    def record(self, line: int) -> tuple[int, int, int, int, float]:
        return (
            line,
            self.first_row,
            min(self.book.shape[1], self.rows),
            min(self.change.shape[1], self.rows),
            self.today,
        )

    def load(self, batch: int, out: Floats) -> Floats:
        """Fill `out` [row, path], whose first row is today."""
        load_cube(np.array([self.record(0)], CUBE)[0], self.book, self.change, batch, out)
        return out


def gross_values(
    position: Position,
    cube_slice: CubeSlice,
    model: CrossAssetModel,
    paths: Paths,
    dates: ExposureDates,
    progress: Callable[[float], None] = lambda _: None,
) -> Floats:
    """[batch, date, path]: the sum of each trade's positive part, for which each is valued by itself."""
    trades, net = position.signed_trades(), [cube_slice._replace(is_gross=False)]
    count = cube_slice.dates_alive(dates, max((trade.last_day for _, trade in trades), default=0))
    total = np.zeros((paths.batches.count, count, paths.batches.size))
    for number, (sign, trade) in enumerate(trades):
        progress(number / len(trades))
        values = NetValuer(Position([trade]), net, model, paths, dates).all_batches()
        total[:, : values.shape[1]] += sign * np.maximum(values, 0.0, out=values)
    return total


class ChangeValuer:
    """Slices of a few trades. `cubes` holds the batch that was last valued, or for a gross slice all of them."""

    def __init__(
        self,
        position: Position,
        slices: Sequence[CubeSlice],
        model: CrossAssetModel,
        paths: Paths,
        dates: ExposureDates,
    ) -> None:
        self._batch, self._valuers, self.cubes = -1, list[tuple[NetValuer, Floats]](), dict[CubeSlice, Floats]()
        for jump in dict.fromkeys(cube_slice.jump for cube_slice in slices if not cube_slice.is_gross):
            net = [cube_slice for cube_slice in slices if cube_slice.jump == jump and not cube_slice.is_gross]
            valuer = NetValuer(position, net, model, paths, dates)
            self._valuers.append((valuer, buffer := aligned((valuer.row_count, paths.batches.size))))
            self.cubes |= {part: frozen(buffer[None, rows]) for part, rows in zip(net, valuer.rows, strict=True)}
        for gross in (cube_slice for cube_slice in slices if cube_slice.is_gross):
            self.cubes[gross] = frozen(gross_values(position, gross, model, paths, dates))

    def value(self, batch: int) -> None:
        if batch != self._batch:
            for valuer, buffer in self._valuers:
                valuer.write(batch, buffer)
            self._batch = batch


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
