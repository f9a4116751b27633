"""The stages that do not depend on trades: curves, the model, random numbers and paths."""

from functools import cached_property

import numpy as np

from engine.market.snapshot import Snapshot
from engine.pricing.cache import StageCache
from engine.pricing.sources import MarketSource
from engine.simulation import hull_white, random_numbers
from engine.simulation.grid import exposure_grid
from engine.simulation.paths import Paths, simulate
from engine.spec import InputError, Settings
from engine.spec.errors import within

MOST_PATH_DATES = 2**26
_BASE_RATE_FACTOR = "rates:base"


class Simulation:
    """One market simulated with one request's settings. Each stage is fetched or built when first used."""

    def __init__(self, cache: StageCache, market: MarketSource, settings: Settings) -> None:
        self.cache = cache
        self.market_digest = market.digest
        self.market = cache.in_memory("market", market.digest, lambda: Snapshot(market.load()), lambda s: s.nbytes)
        with within("settings", "grid"):
            self.grid = exposure_grid(self.market.as_of, tuple(settings.grid) if settings.grid else None)
        self.batches = random_numbers.Batches.holding(settings.paths)
        if settings.paths * len(self.grid.days) > MOST_PATH_DATES:
            raise InputError(
                f"{settings.paths} paths on {len(self.grid.days)} dates is over the limit of {MOST_PATH_DATES} for "
                f"their product. Use at most {MOST_PATH_DATES // len(self.grid.days)} paths, or a shorter grid.",
                "settings",
                "paths",
            )
        self.settings = settings.model_copy(update={"paths": self.batches.paths})
        self._random_key = settings.seed, self.batches.paths, self.grid.digest, _BASE_RATE_FACTOR
        self.key = self.market.rates_digest, self._random_key
        self.profile_days = np.concatenate([[0], self.grid.days])

    @cached_property
    def model(self) -> hull_white.HullWhiteGrid:
        arrays = self.cache.arrays("model", self.market.rates_digest, lambda: hull_white.fit(self.market)._asdict())
        return hull_white.HullWhiteGrid(**arrays)

    @cached_property
    def paths(self) -> Paths:
        key = self._random_key, self.market.mean_reversion, self.market.volatility
        return self.cache.in_memory("paths", key, self._simulate, lambda paths: paths.nbytes)

    def _simulate(self) -> Paths:
        nodes, seed = self.grid.nodes, self.settings.seed
        normals = self.cache.arrays(
            "random-numbers",
            self._random_key,
            lambda: random_numbers.draw(seed, _BASE_RATE_FACTOR, self.batches, len(nodes) - 1, int(nodes[-1])),
        )
        return simulate(self.model, self.grid, normals["sobol"], normals["pool"])
