"""Expected and potential exposure by date."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.exposure.collateral import collateral_rule, expose_batch, exposure_today
from engine.exposure.netting import NetValuer, View, views
from engine.numerics import Floats
from engine.simulation.grid import Grid
from engine.simulation.paths import Paths
from engine.spec import Csa


@dataclass(frozen=True)
class NetValues:
    """A netting set as a book that is already valued, plus a change to it. Both cover each of `views`."""

    npv: float
    last_day: int
    book: Sequence[Floats]  # [batch, date, path]
    change: NetValuer | None = None


@dataclass(frozen=True)
class Exposure:
    """Dates are `as_of` and then the grid's."""

    expected: Floats  # [batch, (positive, negative), date]: the discounted mean, over P(0, t)
    potential: Floats | None  # [date]

    @property
    def nbytes(self) -> int:
        return 2 * self.expected.nbytes


def expose(values: NetValues, csa: Csa | None, paths: Paths, grid: Grid, pfe_quantile: float | None) -> Exposure:
    batches, rule = paths.batches, collateral_rule(csa, values.npv)
    # Cutting at the set's own last flow leaves exact zeros where removed trades would leave rounding error.
    alive = [view.dates_alive(grid.days, values.last_day) for view in views(csa)]
    dates = _dates_exposed(csa, grid, values.last_day)
    first_call = int(grid.days.searchsorted(csa.margin_period_days, side="right")) if csa else dates
    change = np.empty((values.change.row_count if values.change else 0, batches.size))
    changes = [change[rows] for rows in values.change.rows] if values.change else [change]
    owed_change, margined_change = changes[0][: alive[0]], changes[-1][: alive[-1]]
    expected = np.zeros((batches.count, 2, 1 + len(grid.days)))
    expected[:, :, 0] = today = exposure_today(rule, values.npv)
    positives = np.empty((batches.count, dates if pfe_quantile else 0, batches.size))
    for batch in range(batches.count):
        if values.change:
            values.change.write(batch, change)
        owed = values.book[0][batch, : alive[0]], owed_change
        margined = values.book[-1][batch, : alive[-1]], margined_change
        expose_batch(
            rule, first_call, *owed, *margined, paths.deflators[batch, :dates], expected[batch], positives[batch]
        )

    if not pfe_quantile:
        return Exposure(expected, None)
    potential = np.zeros(len(grid.days) + 1)
    potential[: dates + 1] = today[0], *(_quantile(positives[:, date], pfe_quantile) for date in range(dates))
    return Exposure(expected, potential)


def _dates_exposed(csa: Csa | None, grid: Grid, last_day: int) -> int:
    """A balance below the minimum transfer outlives the trades, for as long as a caller's own grid runs.

    The default grid runs for decades whatever the trades, so there the balance is returned after the last flow.
    """
    if csa is None:
        return View().dates_alive(grid.days, last_day)
    if grid.is_default:
        return View(lag=csa.margin_period_days).dates_alive(grid.days, max(last_day, 1))
    return len(grid.days)


def _quantile(sample: Floats, level: float) -> float:
    """As `np.quantile`, which is several times slower: it partitions twice, and slows down on many equal zeros."""
    position = level * (sample.size - 1)
    below = int(position)
    ordered = np.sort(sample, axis=None)
    return float(ordered[below] + (position - below) * (ordered[min(below + 1, sample.size - 1)] - ordered[below]))
