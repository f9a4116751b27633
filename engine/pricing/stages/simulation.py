"""The stages that depend on a market and the settings, but not on trades: random numbers and paths."""

import gc
from collections.abc import Callable, Iterator, Mapping
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from engine.calibration.rate_model import RateModel
from engine.exposure.factor_tests import FactorTests
from engine.numerics import Arrays, Singles
from engine.pricing.stages.cache import StageCache
from engine.pricing.stages.discounting import Collateral
from engine.pricing.stages.fitted_market import NONE_REFITTED, FittedMarket
from engine.pricing.stages.sources import MarketSource
from engine.simulation import levy, random_numbers
from engine.simulation.exposure_dates import grid_dates
from engine.simulation.grid import exposure_grid
from engine.simulation.paths import Paths, StateReader, simulate
from engine.spec import Market, Settings
from engine.spec.errors import within
from engine.spec.market.factors import FUNDING_FACTOR
from engine.spec.sizes import MOST_PATH_DATES_AT_ONCE, PATH_DATES_IN_A_BLOCK

_MARKETS_OWN = Collateral()
Progress = Callable[[float], None]
"""Hears now and then what share of the work is done, and may raise to stop it."""


class Simulation:
    """One market simulated with one request's settings. A factor is simulated only when a trade first needs it."""

    def __init__(
        self,
        cache: StageCache,
        market: MarketSource,
        settings: Settings,
        progress: Progress = lambda _: None,
        refitted: Mapping[str, RateModel] = NONE_REFITTED,
        block: random_numbers.Batches | None = None,
        collateral: Collateral = _MARKETS_OWN,
    ) -> None:
        self.progress, self._refitted, self.collateral = progress, refitted, collateral
        self.cache, self.source, self.market_digest = cache, market, market.digest
        self.fitted = FittedMarket(cache, market, refitted)
        self.market = self.fitted.base
        self.model = self.fitted.model_under(collateral) if collateral.currencies else self.fitted.model
        self.base_factor = f"rates:{self.market.currency}"
        with within("settings", "grid"):
            self.grid = exposure_grid(self.market.as_of, tuple(settings.grid) if settings.grid else None)
        self.grid_dates = grid_dates(self.market.as_of, tuple(settings.grid) if settings.grid else None)
        self.batches = random_numbers.Batches.holding(settings.paths)
        self.settings = settings.model_copy(update={"paths": self.batches.paths})
        self.batches = block or self.batches
        self._random_key = settings.seed, settings.sampling, self.batches, self.grid.digest
        self.key = self.model.key, self._random_key
        self.profile_days = self.grid_dates.days

    def with_model(self, rate_model: RateModel | None) -> "Simulation":
        """On the same random numbers. None is the market's own model."""
        refitted = {self.market.currency: rate_model} if rate_model else NONE_REFITTED
        return Simulation(self.cache, self.source, self.settings, self.progress, refitted, None, self.collateral)

    def under(self, collateral: Collateral) -> "Simulation":
        """The same paths, on which trades are discounted at what that collateral earns."""
        if collateral == self.collateral:
            return self
        return Simulation(self.cache, self.source, self.settings, self.progress, self._refitted, None, collateral)

    def on_market(
        self, market: Market, refitted: Mapping[str, RateModel] = NONE_REFITTED, *, keeps: bool = True
    ) -> "Simulation":
        """Another market on the same random numbers. Unless it `keeps`, what it builds goes when it does."""
        return Simulation(
            self.cache if keeps else self.cache.scratch(),
            MarketSource.inline(market),
            self.settings,
            self.progress,
            refitted,
            collateral=self.collateral,
        )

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
            # A simulation refers to itself, so the block before would otherwise linger.
            gc.collect()
            yield self._block(first, min(step, self.batches.count - first))

    def _block(self, first: int, count: int) -> "Simulation":
        whole = self.batches

        def progress(done: float) -> None:
            self.progress((first + done * count) / whole.count)

        block = random_numbers.Batches(count, whole.size, first)
        return Simulation(
            self.cache.scratch(), self.source, self.settings, progress, self._refitted, block, self.collateral
        )

    def prepare(self) -> None:
        """Simulate the base currency's rates, unless that is done in blocks."""
        if not self.goes_in_blocks:
            _ = self.paths

    @cached_property
    def in_passing(self) -> "Simulation":
        """For one of many valuations: it caches nothing beyond this request, and is too small a step to count."""
        return Simulation(self.cache.scratch(), self.source, self.settings, lambda _: self.progress(0.0))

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
        return FactorTests.of(self.fitted.model, self.paths, self.profile_days)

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
            if shape := model.parameters(factor).shape:
                numbers = self.settings.seed, self.settings.sampling, self.batches, self.grid
                normals = self.cache.arrays("levy-numbers", self._random_key, lambda: levy.draw(*numbers))
                return levy.simulate(model.grid(factor), shape, self.grid, normals)
            means = model.state_means(factor, np.arange(self.grid.nodes[-1] + 1)) if quanto_terms else None
            return simulate(model.grid(factor), self.grid, self._normals(sources), means, is_numeraire=is_numeraire)

        drift = tuple((correlation, model.parameters(pair)) for pair, correlation in quanto_terms)
        key = self._random_key, sources, model.parameters(factor), drift, is_numeraire
        return self.cache.in_memory("paths", key, build, lambda paths: paths.nbytes)

    def _normals(self, sources: tuple[tuple[int, float], ...]) -> Arrays:
        def build() -> Arrays:
            (source, weight), *others = sources
            if weight == 1 and not others:
                return random_numbers.draw(source, self.settings.seed, self.settings.sampling, self.batches, self.grid)
            return random_numbers.correlate((self._normals(((source, 1.0),)), weight) for source, weight in sources)

        return self.cache.arrays("random-numbers", (self._random_key, sources), build, is_scaffolding=True)
