"""Values of flows on the paths. A valuer is prepared once, then run batch by batch within the processor's cache."""

import numpy as np

from engine.numerics import Floats, Integers
from engine.products import path_kernels
from engine.products.expansion import Expansion
from engine.simulation.paths import Observer, Paths


class FlowValuer:
    """An expansion, whose rows are values on `days`."""

    def __init__(self, expansion: Expansion, paths: Paths, days: Integers) -> None:
        coefficients, lengths, edges, terms = expansion
        self._shape = len(days), paths.batches.size
        self._observer = Observer(paths, np.concatenate([2 * days, terms.codes.ravel()]))
        day_rows, term_rows = self._observer.rows[: len(days)], self._observer.rows[len(days) :].reshape(-1, 2)
        self._formulas = day_rows, coefficients, lengths, edges, term_rows, *terms[1:]

    def write(self, batch: int, out: Floats) -> None:
        """Fill `out` [day, path]."""
        nodes, bridged = self._observer.states(batch)
        path_kernels.set_values(nodes, bridged, *self._formulas, out)

    def values(self, batch: int) -> Floats:
        out = np.empty(self._shape)
        self.write(batch, out)
        return out
