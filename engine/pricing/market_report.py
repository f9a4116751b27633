"""What a market's quotes come to, in every currency and for every name."""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta

from engine.calibration.rate_model import RateModel
from engine.market.snapshot import Snapshot
from engine.pricing.cache import StageCache
from engine.pricing.simulation import prepared
from engine.pricing.sources import MarketSource
from engine.spec import Calibration
from engine.spec.calibration import CreditFit, CurveFit, ModelFit, QuoteFit
from engine.spec.dates import DAYS_PER_YEAR


def calibration_report(cache: StageCache, source: MarketSource, progress: Callable[[float], None]) -> Calibration:
    base, _ = prepared(cache, source)
    given = base.spec
    curves: dict[str, CurveFit] = {}
    models, credit, warnings = {}, {}, []
    for currency in given.discounting:
        market = base if currency == base.currency else Snapshot(given, cache.arrays, currency)
        curves |= {name: _curve_fit(market, name) for name in market.curves}
        if currency in given.models:
            model = RateModel.of(market, cache.arrays)
            volatility = model.parameters.by_date(given.as_of)
            models[currency] = ModelFit(
                mean_reversion=model.parameters.mean_reversion, volatility=volatility, quotes=model.quotes
            )
            warnings += model.warnings
    for number, (name, quotes) in enumerate(given.credit.items()):
        progress(number / len(given.credit))
        curve = base.credit(name)
        credit[name] = CreditFit(
            recovery=curve.recovery,
            hazard_rates={given.as_of + timedelta(day): hazard for day, hazard in curve.hazards.items()},
            quotes=_quote_fits(quotes.cds_spreads, curve.fitted_spreads),
        )
    return Calibration(market=source.digest, curves=curves, models=models, credit=credit, warnings=warnings)


def _curve_fit(market: Snapshot, name: str) -> CurveFit:
    knots = [(market.as_of + timedelta(day), day / DAYS_PER_YEAR, log) for day, log in market.curves[name].knots()[1:]]
    return CurveFit(
        currency=market.currency,
        discount_factors={when: math.exp(log) for when, _, log in knots},
        zero_rates={when: -log / years for when, years, log in knots},
        quotes=_quote_fits(market.spec.curves[name].swap_rates, market.fitted_rates.get(name, ())),
    )


def _quote_fits(quotes: Mapping[str, float] | None, fitted: Sequence[float]) -> list[QuoteFit]:
    pairs = zip((quotes or {}).items(), fitted, strict=True)
    return [QuoteFit(pillar=pillar, quoted=quoted, fitted=found) for (pillar, quoted), found in pairs]
