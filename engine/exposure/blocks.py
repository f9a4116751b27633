"""Exposure over more paths than fit in memory: blocks of whole batches, one after another."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from engine.exposure.measures import RequestedMeasures
from engine.exposure.profile import Exposure, NetValues, expose
from engine.numerics import Floats


class _Tail:
    """By date, the values on the nearer side of a quantile, which are all that it can depend on."""

    def __init__(self, level: float, paths: int) -> None:
        self._sign = 1.0 if level >= 0.5 else -1.0
        below, self._rest = divmod(max(level, 1 - level) * (paths - 1), 1)
        self._count, self._rows = paths - int(below), defaultdict[int, Floats](lambda: np.empty(0))

    def add(self, amounts: Floats) -> None:
        for date in range(amounts.shape[1]):
            together = np.concatenate([self._rows[date], self._sign * amounts[:, date].ravel()])
            self._rows[date] = np.sort(together)[-self._count :].copy()

    def quantiles(self, dates: int) -> Floats:
        found = np.zeros(dates)
        for date, row in self._rows.items():
            found[date] = self._sign * (row[0] + self._rest * (row[min(1, len(row) - 1)] - row[0]))
        return abs(found)


def expose_in_blocks(blocks: Iterable[NetValues], wanted: RequestedMeasures, paths: int) -> Exposure:
    """As `expose` on all paths at once, except that initial margin is fitted block by block."""
    tails = {name: _Tail(wanted.pfe_quantile or 0, paths) for name in wanted.with_quantiles}
    parts = []
    for values in blocks:
        exposure = expose(values, replace(wanted, pfe_quantile=None, keeps=tuple(tails)))
        for name, tail in tails.items():
            tail.add(exposure.kept[name])
        parts.append(replace(exposure, kept={}))
        # Or this block would stay in memory while the next is built.
        del values, exposure
    expected = {name: np.concatenate([part.expected[name] for part in parts]) for name in parts[0].expected}
    potential = {name: tail.quantiles(expected[name].shape[1]) for name, tail in tails.items()}
    return Exposure(expected, potential, maturities=parts[0].maturities)
