"""A netting set on the paths: all that the exposure pass is computed from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.exposure.cubes.group import Cube, Group
from engine.exposure.cubes.slices import CubeSlice
from engine.exposure.events import WeightedDefault
from engine.exposure.sa_ccr import AddOns
from engine.numerics import Floats, Singles, frozen
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.exposure_dates import ExposureDates
from engine.simulation.grid import Grid
from engine.simulation.paths import Paths


@dataclass(frozen=True)
class NettingSetCubes:
    """`add_ons` is there if capital is wanted, and `standalone_pfe` if its trades do not net either."""

    groups: Sequence[Group]
    netting: str
    last_day: int
    model: CrossAssetModel
    paths: Paths
    grid: Grid
    dates: ExposureDates
    events: Sequence[WeightedDefault] = ()
    add_ons: AddOns | None = None
    standalone_pfe: Cube | None = None
    funding_moves: Callable[[int], Singles] | None = None  # for a batch, [row, path]

    @cached_property
    def rows(self) -> int:
        """Today, and the dates that can have exposure.

        A balance below the minimum transfer outlives the trades, for as long as a caller's own grid runs. The default
        grid runs for decades whatever the trades, so there the balance is returned after the last flow.
        """
        csas = (group.csa for group in self.groups if group.csa)
        lags = [max(csa.margin_period_days, csa.funding_lag) + csa.longest_wait for csa in csas]
        if lags and not self.grid.is_default:
            return len(self.dates.days)
        return 1 + CubeSlice(lag=max(lags, default=0)).dates_alive(self.dates, max(self.last_day, bool(lags)))

    @cached_property
    def deflators(self) -> Singles:
        """[batch, date after today, path]. A date off the grid takes the next one's, as only its quantile is used."""
        if len(self.dates.days) > len(self.grid.days):
            return self.paths.deflators
        return frozen(self.paths.deflators[:, self.grid.days.searchsorted(self.dates.days[1:])])

    def deflators_at(self, batch: int, event: WeightedDefault | None = None) -> Floats:
        """[row, path], times any event's share in its party's defaults."""
        own = np.vstack([np.ones(self.paths.batches.size), self.deflators[batch, : self.rows - 1]])
        if event is None:
            return own
        weighted: Floats = own if event.deflators is None else event.deflators[batch, : self.rows].astype(np.float64)
        return weighted * event.shares[: self.rows, None]
