"""Values of flows on the paths. A valuer is prepared once, then run batch by batch within the processor's cache."""

import numpy as np

from engine.numerics import Floats, Integers
from engine.simulation.paths import Paths, StateReader
from engine.valuation import series_kernels
from engine.valuation.series import Expansion


class FlowValuer:
    """An expansion, whose rows are values on `days`."""

    def __init__(self, expansion: Expansion, paths: Paths, days: Integers) -> None:
        coefficients, lengths, edges, terms = expansion
        self._shape = len(days), paths.batches.size
        self._reader = StateReader(paths, np.concatenate([2 * days, terms.codes.ravel()]))
        day_rows, term_rows = self._reader.rows[: len(days)], self._reader.rows[len(days) :].reshape(-1, 2)
        self._formulas = day_rows, coefficients, lengths, edges, term_rows, *terms[1:]

    def write(self, batch: int, out: Floats) -> None:
        """Fill `out` [day, path]."""
        nodes, bridged = self._reader.states(batch)
        series_kernels.set_values(nodes, bridged, *self._formulas, out)

    def values(self, batch: int) -> Floats:
        out = np.empty(self._shape)
        self.write(batch, out)
        return out
