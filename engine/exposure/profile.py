"""Expected and potential exposure by date."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.exposure.collateral import collateral_rule, expose_batch, exposure_today
from engine.exposure.netting import NetValuer, View, views
from engine.numerics import Floats, Integers, frozen
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.exponentials import Exponentials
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


def expose(
    values: NetValues, csa: Csa | None, model: CrossAssetModel, paths: Paths, grid: Grid, pfe_quantile: float | None
) -> Exposure:
    currency = (csa and csa.currency) or model.market.base_currency
    batches, spot = paths.batches, model.spot(currency)
    rule = collateral_rule(csa, values.npv / spot)
    # Cutting at the set's own last flow leaves exact zeros where removed trades would leave rounding error.
    alive = [view.dates_alive(grid.days, values.last_day) for view in views(csa)]
    dates = _dates_exposed(csa, grid, values.last_day)
    first_call = int(grid.days.searchsorted(csa.margin_period_days, side="right")) if csa else dates
    change = np.empty((values.change.row_count if values.change else 0, batches.size))
    changes = [change[rows] for rows in values.change.rows] if values.change else [change]
    owed_change, margined_change = changes[0][: alive[0]], changes[-1][: alive[-1]]
    expected = np.zeros((batches.count, 2, 1 + len(grid.days)))
    expected[:, :, 0] = today = spot * np.array(exposure_today(rule, values.npv / spot))
    positives = np.empty((batches.count, dates if pfe_quantile else 0, batches.size))
    foreign = None
    if csa and currency != model.market.base_currency:
        foreign = _ForeignCollateral(model, paths, currency, grid.days[:dates], csa.margin_period_days)
    for batch in range(batches.count):
        if values.change:
            values.change.write(batch, change)
        owed = values.book[0][batch, : alive[0]], owed_change
        margined = values.book[-1][batch, : alive[-1]], margined_change
        deflators = paths.deflators[batch, :dates]
        if foreign:
            now, then = foreign.rates(batch)
            owed, margined = _converted(*owed, now), _converted(*margined, then)
            deflators = frozen((deflators * now).astype(np.float32))
        expose_batch(rule, first_call, *owed, *margined, deflators, expected[batch], positives[batch])
        if foreign and pfe_quantile:
            positives[batch] *= now

    if not pfe_quantile:
        return Exposure(expected, None)
    potential = np.zeros(len(grid.days) + 1)
    potential[: dates + 1] = today[0], *(_quantile(positives[:, date], pfe_quantile) for date in range(dates))
    return Exposure(expected, potential)


class _ForeignCollateral:
    """The CSA is applied in its own currency, so what is held keeps its value in that currency and not in the base."""

    def __init__(self, model: CrossAssetModel, paths: Paths, currency: str, days: Integers, margin_period: int) -> None:
        both = np.concatenate([days, np.maximum(days - margin_period, 0)])
        self._rates = Exponentials(paths, model.log_fx(currency, model.market.base_currency, both))

    def rates(self, batch: int) -> list[Floats]:
        """[date, path]: its price in the base currency on each exposure date, and then on each margin date."""
        return np.split(self._rates.values(batch), 2)


def _converted(book: Floats, change: Floats, rates: Floats) -> tuple[Floats, Floats]:
    return frozen(book[: len(rates)] / rates[: len(book)]), change[: len(rates)] / rates[: len(change)]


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
