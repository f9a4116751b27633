"""The stages that depend on a market and the settings, but not on trades: random numbers and paths."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import TypeVar

import numpy as np

from engine.adjustments.sums import quadrature_on
from engine.calibration.rates import RateCalibration
from engine.exposure.factor_tests import FactorTests
from engine.numerics import Arrays, Singles
from engine.pricing.stages.cache import StageCache
from engine.pricing.stages.discounting import Collateral
from engine.pricing.stages.fitted_market import FittedMarket
from engine.pricing.stages.sources import MarketSource
from engine.pricing.stages.table import STAGES
from engine.simulation import random_numbers
from engine.simulation.exposure_dates import grid_dates, stratified_dates
from engine.simulation.grid import exposure_grid
from engine.simulation.paths import PathInputs, Paths, StateReader
from engine.spec import Settings
from engine.spec.errors import within
from engine.spec.market.factors import FUNDING_FACTOR
from engine.spec.sizes import MOST_PATH_DATES_AT_ONCE, PATH_DATES_IN_A_BLOCK

_Value = TypeVar("_Value")
Progress = Callable[[float], None]
"""Hears now and then what share of the work is done, and may raise to stop it."""


def unheard(_done: float) -> None:
    """The progress of work that nobody follows."""


def within_a_step(progress: Progress) -> Progress:
    """For work that is one small step of the whole: it can still be stopped, and reports no share of its own."""
    return lambda _: progress(0.0)


@dataclass(eq=False)
class Simulation:
    """One market simulated with one request's settings. A factor is simulated only when a trade first needs it.

    Another simulation is derived with `dataclasses.replace`, and has the same random numbers: for a shifted `source`,
    other `collateral`, `refitted` rate models, one `block` of the paths, or a scratch `cache` that keeps nothing.
    """

    cache: StageCache
    source: MarketSource
    settings: Settings
    progress: Progress = unheard
    refitted: Mapping[str, RateCalibration] = field(default_factory=dict)
    collateral: Collateral = field(default_factory=Collateral)
    block: random_numbers.Batches | None = None

    def __post_init__(self) -> None:
        self.fitted = FittedMarket(self.cache, self.source, self.refitted)
        self.market, self.market_digest = self.fitted.base, self.source.digest
        self.model, self.base_factor = self.fitted.model(self.collateral), f"rates:{self.market.currency}"
        pillars = tuple(self.settings.grid) if self.settings.grid else None
        with within("settings", "grid"):
            self.grid = exposure_grid(self.market.as_of, pillars)
        self.grid_dates = grid_dates(self.market.as_of, pillars)
        is_stratified = self.grid.is_default and self.settings.exposure_weight == 0.5
        self.integration_dates = stratified_dates(self.market.as_of) if is_stratified else self.grid_dates
        self.quadrature = quadrature_on(self.integration_dates, self.settings.exposure_weight)
        self.profile_days = self.grid_dates.days
        whole = random_numbers.Batches.of_paths(self.settings.paths)
        self.batches, self.settings = self.block or whole, self.settings.model_copy(update={"paths": whole.paths})
        self.inputs: dict[str, Hashable] = {
            "market": self.market_digest,
            "market_structure": self.fitted.structure,
            "refitted_models": self.fitted.refitted_models,
            "settings": self.settings.canonical_json(),
            "sampling": (self.settings.seed, self.settings.sampling, self.batches, self.grid.digest),
            "grid": (self.integration_dates.digest, self.grid.is_default),
            "first_to_default": self.settings.first_to_default,
            "exposure_weight": self.settings.exposure_weight,
        }

    def stage(self, stage: str, build: Callable[[], _Value], /, **inputs: Hashable) -> _Value:
        return self.cache.stage(stage, build, **self.inputs_of(stage, **inputs))

    def inputs_of(self, stage: str, /, **inputs: Hashable) -> dict[str, Hashable]:
        """Those that are passed, and the simulation's own for the rest of what the stage reads."""
        return {name: self.inputs[name] for name in STAGES[stage].reads if name not in inputs} | inputs

    @property
    def goes_in_blocks(self) -> bool:
        return self.batches.paths * len(self.grid.days) > MOST_PATH_DATES_AT_ONCE

    @property
    def dates(self) -> list[date]:
        return [self.market.as_of + timedelta(day) for day in self.profile_days.tolist()]

    def blocks(self) -> Iterator["Simulation | None"]:
        """Just None, if all paths fit in memory. What a block builds goes when it does."""
        if not self.goes_in_blocks:
            yield None
            return
        step = max(PATH_DATES_IN_A_BLOCK // (self.batches.size * len(self.grid.days)), 1)
        for first in range(0, self.batches.count, step):
            yield self._block(first, min(step, self.batches.count - first))

    def _block(self, first: int, count: int) -> "Simulation":
        whole = self.batches

        def progress(done: float) -> None:
            self.progress((first + done * count) / whole.count)

        block = random_numbers.Batches(count, whole.size, first)
        return replace(self, cache=self.cache.scratch(), progress=progress, block=block)

    def prepare(self) -> None:
        """Simulate the base currency's rates, unless that is done in blocks."""
        if not self.goes_in_blocks:
            _ = self.paths

    @cached_property
    def _base_paths(self) -> Paths:
        return self._paths_alone(self.base_factor)

    @property
    def paths(self) -> Paths:
        """The base currency's rates, which lead to the other factors."""
        return self._paths_of(self.base_factor)

    @cached_property
    def factor_tests(self) -> FactorTests:
        """For the diagnostics of each valuation in one answer."""
        return FactorTests.of(self.fitted.model(), self.paths, self.profile_days)

    def funding_moves(self, rows: int) -> Callable[[int], Singles] | None:
        """For a batch, how far the funding spreads are from their curves [row, path], if they move."""
        if not (self.market.spec.funding and self.market.spec.funding.model):
            return None
        return StateReader(self._paths_of(FUNDING_FACTOR), 2 * self.profile_days[:rows]).gather

    def _paths_of(self, factor: str) -> Paths:
        alone = self._base_paths if factor == self.base_factor else self._paths_alone(factor)
        return alone.among(self._paths_of, (self.settings.seed, self.batches.first))

    def _paths_alone(self, factor: str) -> Paths:
        model, is_numeraire = self.model, factor == self.base_factor
        sources, quanto_terms = model.correlations.sources(factor), model.quanto_terms(factor)

        def build() -> Paths:
            self.progress(0.0)
            means = model.state_means(factor, np.arange(self.grid.nodes[-1] + 1)) if quanto_terms else None
            numbers = self.settings.seed, self.settings.sampling, self.batches, lambda: self._normals(sources)
            return model.of_factor(factor).simulate(PathInputs(self.grid, *numbers, self.stage, means, is_numeraire))

        drift = tuple((correlation, model.parameters(pair)) for pair, correlation in quanto_terms)
        law = {"parameters": model.parameters(factor), "quanto_drift": drift, "is_numeraire": is_numeraire}
        return self.stage("paths", build, sources=sources, **law)

    def _normals(self, sources: tuple[tuple[int, float], ...]) -> Arrays:
        def build() -> Arrays:
            (source, weight), *others = sources
            if weight == 1 and not others:
                return random_numbers.draw(source, self.settings.seed, self.settings.sampling, self.batches, self.grid)
            return random_numbers.correlate((self._normals(((source, 1.0),)), weight) for source, weight in sources)

        return self.stage("random-numbers", build, sources=sources)
