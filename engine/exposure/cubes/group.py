"""One collateral group's values on the paths: a book that is already valued, plus a change to it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.exposure.cubes.netting import NetValuer, Position
from engine.exposure.cubes.slices import CubeSlice, Roles
from engine.numerics import Floats, aligned, kernel
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.exposure_dates import ExposureDates
from engine.simulation.paths import Paths
from engine.spec import Csa

NO_CHANGE = np.empty((0, 0))


def gross_values(
    position: Position,
    view: CubeSlice,
    model: CrossAssetModel,
    paths: Paths,
    dates: ExposureDates,
    progress: Callable[[float], None] = lambda _: None,
) -> Floats:
    """[batch, date, path]: the sum of each trade's positive part, for which each is valued by itself."""
    trades = position.signed_trades()
    count = view.dates_alive(dates, max((trade.last_day for _, trade in trades), default=0))
    total = np.zeros((paths.batches.count, count, paths.batches.size))
    for number, (sign, trade) in enumerate(trades):
        progress(number / len(trades))
        values = NetValuer(Position([trade]), [view._replace(is_gross=False)], model, paths, dates).all_batches()
        total[:, : values.shape[1]] += sign * np.maximum(values, 0.0, out=values)
    return total


class ChangeValuer:
    """Views of a few trades, a batch at a time."""

    def __init__(
        self, position: Position, views: Sequence[CubeSlice], model: CrossAssetModel, paths: Paths, dates: ExposureDates
    ) -> None:
        self._batch, self._valuers, self._values = -1, list[tuple[NetValuer, Floats]](), dict[CubeSlice, Floats]()
        for jump in dict.fromkeys(view.jump for view in views if not view.is_gross):
            net = [view for view in views if view.jump == jump and not view.is_gross]
            valuer = NetValuer(position, net, model, paths, dates)
            self._valuers.append((valuer, buffer := aligned((valuer.row_count, paths.batches.size))))
            self._values |= {view: buffer[rows] for view, rows in zip(net, valuer.rows, strict=True)}
        self._gross = {view: gross_values(position, view, model, paths, dates) for view in views if view.is_gross}

    @property
    def dates(self) -> int:
        """How many it can be worth anything on."""
        return max(map(len, self._values.values()))

    def values(self, batch: int) -> Mapping[CubeSlice, Floats]:
        """Each is [date, path], and zero past its last row. The next batch overwrites them."""
        if batch != self._batch:
            for valuer, buffer in self._valuers:
                valuer.write(batch, buffer)
            self._batch = batch
            for view, values in self._gross.items():
                self._values[view] = values[batch]
        return self._values


@dataclass(frozen=True)
class Group:
    """`gross_npv` adds up the trades' positive values. `alive` has each view's dates up to the set's last flow."""

    csa: Csa | None
    roles: Roles
    npv: float
    gross_npv: float
    book_npv: float
    alive: Mapping[CubeSlice, int]
    book: Mapping[CubeSlice, Floats]  # [batch, date, path]
    change: ChangeValuer | None = None

    def parts(self, batch: int) -> dict[CubeSlice, tuple[Floats, Floats]]:
        """The book's values and the change's. The cut leaves exact zeros where removed trades would leave rounding."""
        changes = self.change.values(batch) if self.change else {}
        return {
            view: (self.book[view][batch, :dates], changes.get(view, NO_CHANGE)[:dates])
            for view, dates in self.alive.items()
        }

    def each_batch(self, views: Sequence[CubeSlice]) -> Iterator[list[Any]]:
        """As `parts`, in one list, for views that are net. A change's arrays are the same for every batch."""
        first = self.parts(0)
        found = [each for view in views for each in first[view]]
        books = [self.book[view][:, : self.alive[view]] for view in views]
        for batch in range(len(books[0])):
            if self.change:
                self.change.values(batch)
            found[::2] = [book[batch] for book in books]
            yield found.copy()

    def values(self, batch: int, dates: int) -> dict[CubeSlice, Floats]:
        """Each is [today and then `dates` dates, path]."""
        found = {}
        for view, (book, change) in self.parts(batch).items():
            found[view] = values = np.empty((2 if view.only_day else 1 + dates, book.shape[1]))
            values[0] = self.gross_npv if view.is_gross else self.npv
            _add_up(book, change, values if view.jump else values[1:])
        return found


@kernel
def _add_up(book: Floats, change: Floats, out: Floats) -> None:
    zeros = np.zeros(out.shape[1])
    for date in range(len(out)):
        total, first, second = (
            out[date],
            book[date] if date < len(book) else zeros,
            change[date] if date < len(change) else zeros,
        )
        for path in range(len(total)):
            total[path] = first[path] + second[path]
