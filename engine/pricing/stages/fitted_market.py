"""The stages that depend on the market alone: curves and models."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType

from engine.calibration import implied
from engine.calibration.rate_model import RateModel
from engine.market.collateral_choice import CollateralSpread, cheapest_to_deliver
from engine.market.curves import LogLinearCurve
from engine.market.snapshot import Snapshot
from engine.numerics import Arrays
from engine.pricing.stages.cache import StageCache
from engine.pricing.stages.discounting import Collateral
from engine.pricing.stages.sources import MarketSource
from engine.simulation.correlations import Correlations
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.hull_white import Parameters
from engine.spec import Notice
from engine.spec.dates import HORIZON_DAYS

NONE_REFITTED: Mapping[str, RateModel] = MappingProxyType({})


class FittedMarket:
    """A market's curves and models, each fetched or fitted when first used. `refitted` replaces some rate models."""

    def __init__(
        self, cache: StageCache, source: MarketSource, refitted: Mapping[str, RateModel] = NONE_REFITTED
    ) -> None:
        def build() -> tuple[Snapshot, Correlations]:
            market = source.load()
            return Snapshot(market, cache.arrays), Correlations(market.factors(), market.repair_correlations)

        self._cache, self._refitted = cache, refitted
        self.base, correlations = cache.in_memory("market", source.digest, build, lambda built: built[0].nbytes)
        self.base_rates = self.rate_model(self.base.currency)
        self.key = self.base.rates_digest, *((currency, model.parameters) for currency, model in refitted.items())
        self.model = CrossAssetModel(
            self.base.spec, correlations, self.snapshot, self._parameters, cache.arrays, self.key
        )

    def snapshot(self, currency: str) -> Snapshot:
        if currency == self.base.currency:
            return self.base
        return self._cache.in_memory(
            "currency",
            (self.base.rates_digest, currency),
            lambda: Snapshot(self.base.spec, self._cache.arrays, currency),
            lambda snapshot: snapshot.nbytes,
        )

    def rate_model(self, currency: str) -> RateModel:
        if currency in self._refitted:
            return self._refitted[currency]
        return self._cache.in_memory(
            "rate-model",
            (self.base.rates_digest, currency),
            lambda: RateModel.of(self.snapshot(currency), self._cache.arrays),
            lambda model: 500 * len(model.quotes),
        )

    def model_under(self, collateral: Collateral) -> CrossAssetModel:
        def build() -> Arrays:
            return vars(cheapest_to_deliver([self._spread(each, collateral) for each in collateral.currencies]))

        extra = self._cache.arrays("collateral-discount", (self.base.rates_digest, collateral), build)
        return self.model.discounted_by(LogLinearCurve(**extra), collateral)

    def _spread(self, currency: str, collateral: Collateral) -> CollateralSpread:
        if (given := self.base.spec.collateral_rates.get(currency)) is None:
            return CollateralSpread(LogLinearCurve.flat(0.0), 0.0, 0.0)
        market, model = self.snapshot(currency), given.model if collateral.is_random else None
        curve = market.curves[given.curve].over(market.discount)
        return CollateralSpread(curve, *((model.volatility, model.mean_reversion) if model else (0.0, 0.0)))

    def warnings(self, currencies: Iterable[str]) -> list[Notice]:
        """For an answer that rests on these currencies and the base."""
        used = dict.fromkeys([self.base.currency, *sorted(currencies)])
        return [
            notice for currency in used for notice in self.rate_model(currency).warnings
        ] + self.model.correlations.warnings()

    def _parameters(self, factor: str) -> Parameters:
        kind, _, name = factor.partition(":")
        if kind == "rates":
            return self.rate_model(name).parameters
        if kind == "funding":
            given = self.base.spec.funding and self.base.spec.funding.model
            assert given
            return Parameters(given.mean_reversion, (HORIZON_DAYS,), (given.volatility,))
        if kind == "credit":
            # Its x is then its Brownian motion.
            return Parameters(0.0, (HORIZON_DAYS,), (1.0,))
        return self._cache.in_memory(
            "volatility",
            (self.key, factor),
            lambda: implied.parameters_of(self.model, factor),
            lambda each: 100 * len(each.ends),
        )
