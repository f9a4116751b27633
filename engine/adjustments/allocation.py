"""Euler allocation: a trade's share of an adjustment is the adjustment's slope in the size of that trade.

The reverse sweep gives the slopes in the netting set's cubes, by date and path. A trade's share is the mean of those
slopes times its own cubes. `exposure.kernels.reverse` says how a CSA's fixed amounts, which no trade scales, are
shared.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from engine.exposure.cubes.group import ChangeValuer
from engine.exposure.cubes.netting import Position
from engine.exposure.cubes.netting_set import NettingSetCubes
from engine.exposure.cubes.slices import CubeSlice
from engine.exposure.events import NO_EVENT, given_default
from engine.exposure.exposure_pass import ExposurePass, Slopes
from engine.exposure.initial_margin import NODES, when_posted
from engine.exposure.kernels.records import MEASURES
from engine.exposure.kernels.reverse import Weights
from engine.exposure.measures import RequestedMeasures
from engine.exposure.profile import margin_regressions
from engine.numerics import Floats
from engine.products.resolved import ResolvedTrade

_TRADES_AT_ONCE = 32


class Shares(NamedTuple):
    """`of_add_ons` [(margined, unmargined), row] is the part of KVA that scales with SA-CCR's add-ons."""

    of_values: Floats  # [trade, adjustment]
    of_add_ons: Floats


def allocate(
    cubes: NettingSetCubes,
    wanted: RequestedMeasures,
    trades: Sequence[tuple[int, ResolvedTrade]],
    weights: Sequence[Mapping[str, Floats]],
    progress: Callable[[float], None],
) -> Shares:
    """Each trade comes with the number of its group, and each adjustment has its `weights` [date] by measure."""
    sweeps, batches = _Sweeps(cubes, wanted, weights), cubes.paths.batches
    on_paths = cubes.model, cubes.paths, cubes.dates
    shares, of_add_ons = np.zeros((len(trades), len(weights))), np.zeros((2, cubes.rows))
    for first in range(0, len(trades), _TRADES_AT_ONCE):
        progress(first / len(trades))
        some = trades[first : first + _TRADES_AT_ONCE]
        valuers = [ChangeValuer(Position([trade]), list(cubes.groups[group].cubes), on_paths) for group, trade in some]
        for batch in range(batches.count):
            in_cubes, in_add_ons = sweeps.slopes(batch)
            of_add_ons += 0.0 if first else in_add_ons
            for share, (group, trade), valuer in zip(shares[first:], some, valuers, strict=False):
                valuer.value(batch)
                for cube_slice, (values, start, rows) in valuer.cubes.items():
                    if (slopes := in_cubes.get((group, cube_slice))) is not None:
                        share += _share(trade, cube_slice, values[batch % len(values), start : start + rows], slopes)
    return Shares(shares / batches.paths, of_add_ons / batches.paths)


def _share(trade: ResolvedTrade, cube_slice: CubeSlice, values: Floats, slopes: Floats) -> Floats:
    """[adjustment], from the trade's `values` [date, path] and the `slopes` [adjustment, row, path]."""
    today, later = max(trade.npv, 0.0) if cube_slice.is_gross else trade.npv, slopes[:, cube_slice.first_row :]
    values = values[: later.shape[1]]
    of_today = cube_slice.first_row * today * slopes[:, 0].sum(axis=1)
    share: Floats = of_today + later[:, : len(values)].reshape(len(slopes), -1) @ values.ravel()
    return share


class _Sweeps:
    """The slopes of all the adjustments, a batch at a time."""

    def __init__(
        self, cubes: NettingSetCubes, wanted: RequestedMeasures, weights: Sequence[Mapping[str, Floats]]
    ) -> None:
        self._cubes, self._weights, self._margins = cubes, weights, margin_regressions(cubes)
        self._usual = ExposurePass(cubes, wanted, self._margins, NO_EVENT, is_taped=True)
        self._at_events = [
            (event, ExposurePass(cubes, wanted.of_claims, self._margins, event.event, is_taped=True))
            for event in cubes.events
        ]
        # Initial margin is fitted on all batches, so each batch moves the margin of every other.
        self._on_nodes = defaultdict[tuple[int, int], Floats](lambda: np.zeros((cubes.rows, NODES)))
        for batch in range(cubes.paths.batches.count if self._margins else 0):
            for column, slopes in self._direct(batch):
                for group, on_deviations in slopes.in_deviations.items():
                    self._on_nodes[column, group] += self._margins[group].slopes_in_nodes(batch, on_deviations)

    def slopes(self, batch: int) -> tuple[dict[tuple[int, CubeSlice], Floats], Floats]:
        """By group and slice, [adjustment, row, path]. And as `Shares.of_add_ons`."""
        shape, in_add_ons = (self._cubes.rows, self._cubes.paths.batches.size), np.zeros((2, self._cubes.rows))
        in_cubes = defaultdict[tuple[int, CubeSlice], Floats](lambda: np.zeros((len(self._weights), *shape)))
        for column, slopes in self._direct(batch):
            in_add_ons += slopes.in_add_ons
            for key, in_cube in slopes.in_cubes.items():
                in_cubes[key][column] += in_cube
        for (column, group), on_nodes in self._on_nodes.items():
            for cube_slice, in_cube in self._margins[group].pull_back(batch, on_nodes) if on_nodes.any() else ():
                in_cubes[group, cube_slice][column, : len(in_cube)] += in_cube[: shape[0]]
        return dict(in_cubes), in_add_ons

    def _direct(self, batch: int) -> Iterator[tuple[int, Slopes]]:
        """With the fit of initial margin held fixed. An adjustment's position comes once for each kind of default."""
        for event, tape in [(None, self._usual), *self._at_events]:
            tape.run(batch, tape.blank_means())
            names = [name if event is None else given_default(name) for name in MEASURES]
            claim, deflators = event.event.claim if event else "", self._cubes.deflators_at(batch, event)
            for column, weights in enumerate(self._weights):
                own = {name: by_date for name, by_date in weights.items() if name.startswith(claim)}
                of_set = np.array(
                    [own[name] if name in own else np.zeros(len(self._cubes.dates.days)) for name in names]
                )
                if (of_margin := self._on_margin(own)).any() or of_set.any():
                    yield column, tape.sweep_back(Weights(of_set, of_margin, deflators))

    def _on_margin(self, weights: Mapping[str, Floats]) -> Floats:
        on_posted = np.zeros((len(self._cubes.groups), len(self._cubes.dates.days)))
        for number, group in enumerate(self._cubes.groups):
            if "initial_funded" in weights and group.csa and (margin := group.csa.initial_margin):
                on_funded = weights["initial_funded"] + margin.spread * weights["initial_income"]
                on_posted[number] = when_posted(self._cubes.dates, group.csa.margin_period_days).T @ on_funded
        return on_posted
