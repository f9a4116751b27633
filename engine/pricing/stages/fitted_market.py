"""The stages that depend on the market alone: curves and models."""

import weakref
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from types import MappingProxyType
from typing import NamedTuple, TypeVar

from engine.calibration import implied
from engine.calibration.rates import RateCalibration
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
from engine.spec import Market, Notice
from engine.spec.dates import HORIZON_DAYS
from engine.spec.digests import digest
from engine.spec.market.inputs import inputs_digest, structure_digest, with_drivers

NONE_REFITTED: Mapping[str, RateCalibration] = MappingProxyType({})
_Value = TypeVar("_Value")


class _LoadedMarket(NamedTuple):
    base: Snapshot
    correlations: Correlations
    structure: str
    nbytes: int


class FittedMarket:
    """A market's curves and models, each fetched or fitted when first used. `refitted` replaces some rate models."""

    def __init__(
        self, cache: StageCache, source: MarketSource, refitted: Mapping[str, RateCalibration] = NONE_REFITTED
    ) -> None:
        self._cache, self._digest, self._refitted = cache, source.digest, refitted
        self._parameters: dict[str, Parameters] = {}
        self.refitted_models = tuple((currency, model.parameters) for currency, model in refitted.items())
        loaded = cache.stage("market", lambda: self._loaded(source.load()), market=source.digest)
        self.base, self.correlations, self.structure, _ = loaded
        self.base_rates = self.rate_model(self.base.currency)

    def _loaded(self, market: Market) -> _LoadedMarket:
        # Parsed, a figure takes about ten times the room of its text.
        size = 10 * len(market.canonical_json()) + 2000 * len(market.credit)
        base, correlations = self._new_snapshot(market), Correlations(market.factors(), market.repair_correlations)
        return _LoadedMarket(base, correlations, structure_digest(market), size)

    def _new_snapshot(self, market: Market, currency: str | None = None) -> Snapshot:
        # The cache holds the snapshot, which must not hold the cache in turn.
        return Snapshot(market, partial(StageCache.stage, weakref.proxy(self._cache)), currency)

    def _of_currency(self, stage: str, build: Callable[[], _Value], currency: str) -> _Value:
        return self._cache.stage(stage, build, market=self._digest, currency=currency)

    def snapshot(self, currency: str) -> Snapshot:
        if currency == self.base.currency:
            return self.base
        return self._of_currency("currency", lambda: self._new_snapshot(self.base.spec, currency), currency)

    def rate_model(self, currency: str) -> RateCalibration:
        return self._refitted.get(currency) or self._of_currency(
            "rate-model", lambda: RateCalibration.of(self.snapshot(currency)), currency
        )

    def inputs_digest(self, underlyings: Iterable[str]) -> str:
        """Of all that the paths and values of these underlyings depend on, and of no other input."""
        market, factors, named = self.base.spec, self.correlations.factors, frozenset(underlyings)

        def build() -> str:
            used = with_drivers(market, factors, named)
            sources = [(factor, self.correlations.sources(factor)) for factor in factors.names if factor in used]
            return digest(inputs_digest(market, used), repr((sources, self.refitted_models)))

        return self._cache.stage(
            "input-digest", build, market=self._digest, refitted_models=self.refitted_models, underlyings=named
        )

    def model(self, collateral: Collateral | None = None) -> CrossAssetModel:
        """It discounts at what the collateral earns, if there is any."""
        model = CrossAssetModel(self.base.spec, self.correlations, self.snapshot, self.parameters, self._cache.stage)
        if not (collateral and collateral.currencies):
            return model

        def build() -> Arrays:
            return vars(cheapest_to_deliver([self._spread(currency, collateral) for currency in collateral.currencies]))

        inputs = self.inputs_digest(collateral.underlyings)
        extra = self._cache.stage("collateral-discount", build, collateral=collateral, collateral_inputs=inputs)
        return model.discounted_by(LogLinearCurve(**extra))

    def _spread(self, currency: str, collateral: Collateral) -> CollateralSpread:
        if (rate := self.base.spec.collateral_rates.get(currency)) is None:
            return CollateralSpread(LogLinearCurve.flat(0.0), 0.0, 0.0)
        market, model = self.snapshot(currency), rate.model if collateral.is_random else None
        curve = market.curves[rate.curve].over(market.discount)
        return CollateralSpread(curve, *((model.volatility, model.mean_reversion) if model else (0.0, 0.0)))

    def warnings(self, currencies: Iterable[str]) -> list[Notice]:
        """For an answer that rests on these currencies and the base."""
        models = map(self.rate_model, dict.fromkeys([self.base.currency, *sorted(currencies)]))
        return [notice for model in models for notice in model.warnings] + self.correlations.warnings()

    def parameters(self, factor: str) -> Parameters:
        if factor not in self._parameters:
            self._parameters[factor] = self._fitted_parameters(factor)
        return self._parameters[factor]

    def _fitted_parameters(self, factor: str) -> Parameters:
        kind, _, name = factor.partition(":")
        if kind == "rates":
            return self.rate_model(name).parameters
        if kind == "funding":
            spread = self.base.spec.funding and self.base.spec.funding.model
            assert spread
            return Parameters(spread.mean_reversion, (HORIZON_DAYS,), (spread.volatility,))
        if kind == "credit":
            # Its x is then its Brownian motion.
            return Parameters(0.0, (HORIZON_DAYS,), (1.0,))
        inputs = self.inputs_digest([factor])
        return self._cache.stage(
            "volatility", lambda: implied.parameters_of(self.model(), factor), factor=factor, factor_inputs=inputs
        )
