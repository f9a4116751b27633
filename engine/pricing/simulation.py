"""The stages that do not depend on trades: curves, the model, random numbers and paths."""

from functools import cached_property

import numpy as np

from engine.calibration.rate_model import RateModel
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


def prepared(cache: StageCache, source: MarketSource) -> tuple[Snapshot, RateModel]:
    """The base currency's curves and model. What is bootstrapped or calibrated is in the shared cache too."""

    def build() -> tuple[Snapshot, RateModel]:
        snapshot = Snapshot(source.load(), cache.arrays)
        return snapshot, RateModel.of(snapshot, cache.arrays)

    return cache.in_memory("market", source.digest, build, lambda built: built[0].nbytes)


class Simulation:
    """One market simulated with one request's settings. Each stage is fetched or built when first used."""

    def __init__(
        self, cache: StageCache, market: MarketSource, settings: Settings, refitted: RateModel | None = None
    ) -> None:
        self.cache, self._source, self.market_digest = cache, market, market.digest
        self.market, markets_own = prepared(cache, market)
        self.rate_model = refitted or markets_own
        self.model_key = self.market.rates_digest, self.rate_model.parameters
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
        self.key = self.model_key, self._random_key
        self.profile_days = np.concatenate([[0], self.grid.days])

    def with_model(self, rate_model: RateModel | None) -> "Simulation":
        """On the same random numbers. None is the market's own model."""
        return Simulation(self.cache, self._source, self.settings, rate_model)

    @cached_property
    def model(self) -> hull_white.HullWhiteGrid:
        discount, parameters = self.market.discount, self.rate_model.parameters
        arrays = self.cache.arrays("model", self.model_key, lambda: hull_white.fit(discount, parameters)._asdict())
        return hull_white.HullWhiteGrid(**arrays)

    @cached_property
    def paths(self) -> Paths:
        key = self._random_key, self.rate_model.parameters
        return self.cache.in_memory("paths", key, self._simulate, lambda paths: paths.nbytes)

    def _simulate(self) -> Paths:
        nodes, seed = self.grid.nodes, self.settings.seed
        normals = self.cache.arrays(
            "random-numbers",
            self._random_key,
            lambda: random_numbers.draw(seed, _BASE_RATE_FACTOR, self.batches, len(nodes) - 1, int(nodes[-1])),
        )
        return simulate(self.model, self.grid, normals["sobol"], normals["pool"])
