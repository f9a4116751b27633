"""What is gathered from each batch's exposures [row, path] for the PFE, without keeping all paths."""

import numpy as np

from engine.numerics import Floats, Integers, kernel, summing_kernel
from engine.simulation.exposure_dates import ExposureDates


class Tail:
    """By row, the positive amounts that a quantile can depend on. It comes out exactly as `np.quantile`'s."""

    def __init__(self, level: float, paths: int) -> None:
        below, self._rest = divmod(level * (paths - 1), 1)
        self._count, self._largest = paths - int(below), np.empty((0, 0))

    def add(self, amounts: Floats) -> None:
        if not len(self._largest):
            self._largest = np.zeros((len(amounts), self._count + amounts.shape[1] + 1))
            self._floors, self._filled = np.zeros(len(amounts)), np.zeros(len(amounts), np.int64)
        row = 0
        while (row := _gather(amounts, row, self._floors, self._filled, self._largest)) < len(amounts):
            self._trim()

    def quantiles(self, dates: int) -> Floats:
        self._trim()
        low = self._floors
        high = np.partition(self._largest[:, : self._count], 1, axis=1)[:, 1] if self._count > 1 else low
        return np.pad(low + self._rest * (high - low), (0, dates - len(low)))

    def _trim(self) -> None:
        """Keep the largest, whose least is then the floor for those to come."""
        self._largest.partition(-self._count, axis=1)
        self._largest[:, : self._count] = self._largest[:, -self._count :].copy()
        self._largest[:, self._count :] = 0.0
        self._floors = self._largest[:, 0].copy()
        self._filled[:] = self._count


@kernel
def _gather(amounts: Floats, first_row: int, floors: Floats, filled: Integers, largest: Floats) -> int:
    """Add the amounts above each row's floor. Gives the first row that has no room for its own, if any."""
    for row in range(first_row, len(amounts)):
        values, floor, kept, count, above = amounts[row], floors[row], largest[row], filled[row], 0
        for path in range(len(values)):
            above += values[path] > floor
        if count + above >= len(kept):
            return row
        for path in range(len(values) if above else 0):
            kept[np.uint64(count)] = values[path]
            count += values[path] > floor
        kept[count], filled[row] = 0.0, count
    return len(amounts)


class DailyMoments:
    """On stratified dates each path has its own time, so the paths of a row tell which of its days are the worst."""

    def __init__(self) -> None:
        self._sums, self._batches = np.empty((0, 0, 0)), 0

    def add(self, amounts: Floats) -> None:
        if not self._batches:
            self._sums = np.zeros((2, *amounts.shape))
        _add_powers(amounts, self._sums)
        self._batches += 1

    def integrals(self, dates: ExposureDates) -> Floats:
        """[(of the exposure, of its square), day], from today."""
        _, rows, paths = self._sums.shape
        steps = np.repeat(np.diff(dates.edges[: rows + 1]) / paths, paths)
        times = np.pad(np.cumsum(steps), (1, 0))
        totals = np.pad(np.cumsum(self._sums.reshape(2, -1) * steps, axis=1), [(0, 0), (1, 0)]) / self._batches
        return np.array([np.interp(np.arange(int(times[-1]) + 2), times, total) for total in totals])


@summing_kernel
def _add_powers(amounts: Floats, sums: Floats) -> None:
    for row in range(len(amounts)):
        values, first, second = amounts[row], sums[0, row], sums[1, row]
        for path in range(len(values)):
            first[path] += max(values[path], 0.0)
            second[path] += max(values[path], 0.0) ** 2
