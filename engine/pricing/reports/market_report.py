"""What a market's quotes come to, in every currency and for every name."""

import math
from collections.abc import Mapping, Sequence
from datetime import timedelta

from engine.market.snapshot import Snapshot
from engine.pricing.stages.cache import StageCache
from engine.pricing.stages.fitted_market import FittedMarket
from engine.pricing.stages.simulation import Progress
from engine.pricing.stages.sources import MarketSource
from engine.simulation.levy import LevyParameters
from engine.spec import Calibration
from engine.spec.dates import DAYS_PER_YEAR
from engine.spec.results.calibration import CreditFit, CurveFit, ModelFit, QuoteFit


def calibration_report(cache: StageCache, source: MarketSource, progress: Progress) -> Calibration:
    fitted = FittedMarket(cache, source)
    base, given, model = fitted.base, fitted.base.spec, fitted.model()
    snapshots = map(fitted.snapshot, given.discounting)
    curves = {name: _curve_fit(market, name) for market in snapshots for name in market.curves}
    models, credit = {}, {}
    for currency in given.models:
        rates = fitted.rate_model(currency)
        parameters = rates.parameters
        models[currency] = ModelFit(
            mean_reversion=parameters.mean_reversion,
            volatility=parameters.by_date(given.as_of),
            shape=parameters.shape if isinstance(parameters, LevyParameters) else None,
            quotes=rates.quotes,
        )
    for number, (name, quotes) in enumerate(given.credit.items()):
        progress(number / len(given.credit))
        curve = base.credit(name)
        credit[name] = CreditFit(
            recovery=curve.recovery,
            hazard_rates={given.as_of + timedelta(day): hazard for day, hazard in curve.hazards.items()},
            quotes=_quote_fits(quotes.cds_spreads, curve.fitted_spreads),
        )
    assets = (factor for factor in model.correlations.factors.names if not factor.startswith(("rates:", "credit:")))
    return Calibration(
        market=source.digest,
        curves=curves,
        models=models,
        credit=credit,
        volatilities={factor: model.parameters(factor).by_date(given.as_of) for factor in assets},
        correlation_changes=model.correlations.changes,
        warnings=fitted.warnings(given.models),
    )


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
    return [QuoteFit(pillar=pillar, quoted=quoted, fitted=rate) for (pillar, quoted), rate in pairs]
