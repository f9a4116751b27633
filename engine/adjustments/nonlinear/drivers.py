"""What the regression knows of a path: the clean value, the factors that explain most of it, and any intensity."""

from collections.abc import Sequence

import numpy as np

from engine.adjustments.nonlinear.regression import Drivers
from engine.numerics import Floats, Integers, ratio_or_zero
from engine.simulation.paths import Paths, StateReader

_MOST_FACTORS, _ROWS_COMPARED = 4, 8
NO_HEDGE = np.empty((0, 0, 0))


class DriverReader:
    def __init__(self, paths: Paths, factors: Sequence[str], days: Integers) -> None:
        self._factors = factors
        self._readers = [StateReader(paths.of_factor(factor), 2 * days) for factor in factors]

    def of(self, batch: int, values: Floats, deltas: Floats | None, others: Sequence[Floats]) -> Drivers:
        """`deltas` is S d/dS of `values`, if a hedge is funded."""
        chosen = list(range(len(self._factors)))
        if len(chosen) > 1:
            chosen = sorted(chosen, key=lambda number: -self._share_explained(number, batch, values))[:_MOST_FACTORS]
        drivers = np.array([values, *(self._readers[number].gather(batch) for number in chosen), *others], np.float64)
        if deltas is None:
            return Drivers(drivers, NO_HEDGE)
        on_states = (np.full(values.shape, float(self._factors[number].startswith("equity:"))) for number in chosen)
        return Drivers(drivers, np.array([deltas, *on_states, *map(np.zeros_like, others)]))

    def _share_explained(self, number: int, batch: int, values: Floats) -> float:
        rows = slice(None, None, max(len(values) // _ROWS_COMPARED, 1))
        states, some = self._readers[number].gather(batch)[rows].astype(np.float64), values[rows]
        share = 0.0
        for line in (states, states * states):
            centred = line - line.mean(axis=1, keepdims=True)
            share += ratio_or_zero(np.vecdot(centred, some) ** 2, np.vecdot(centred, centred)).sum()
        return float(share)
