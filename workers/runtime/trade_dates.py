"""The dates that a trade's tenors come to on a market. Stored with them, it no longer moves with `as_of`."""

from datetime import date
from typing import Any, TypeVar

from engine.market import calendars, cds_dates
from engine.spec import BasisSwap, CommoditySwap, CrossCurrencySwap, Fra, InflationSwap, Market, MultiLegTerms, Schedule
from engine.spec.base import Spec
from engine.spec.dates import pillar_date
from engine.spec.trades.assets import CrossCurrencyLeg
from engine.spec.trades.base import Dated
from engine.spec.trades.credit import Protection
from engine.spec.trades.legs import InterestRateLeg

_Terms = TypeVar("_Terms", bound=Spec)
_FROM_AS_OF = "maturity", "expiry", "delivery", "date", "dates", "exercise_dates", "break_date", "payment_date"
_CROSS_CURRENCY_SPOT_LAG = 2


def with_dates(terms: _Terms, market: Market, spot: date | None = None) -> _Terms:
    """Of a change, a trade or a part of one, which must price on the market. Tenors give unadjusted dates.

    `spot` is that of the trade whose leg this is part of.
    """
    if isinstance(terms, Schedule):
        return terms if terms.dates else terms.model_copy(update=_span(terms, spot or market.as_of))
    spot = _spot(terms, market) if isinstance(terms, MultiLegTerms) else spot

    def from_as_of(pillar: str) -> str:
        return pillar_date(market.as_of, pillar).isoformat()

    fields: dict[str, Any] = {}
    for name, value in terms:
        if isinstance(value, Spec):
            fields[name] = with_dates(value, market, spot)
        elif name in _FROM_AS_OF and value:
            fields[name] = from_as_of(value) if isinstance(value, str) else [from_as_of(pillar) for pillar in value]
        elif name == "prepayment_rates" and isinstance(value, dict):
            fields[name] = {from_as_of(pillar): rate for pillar, rate in value.items()}
        elif isinstance(value, list) and value and isinstance(value[0], Spec):
            fields[name] = [with_dates(part, market, spot) for part in value]
    if isinstance(terms, Protection):
        if terms.start or terms.maturity:
            fields["start"] = from_as_of(terms.start or "0D")
        if terms.maturity:
            fields["maturity"] = cds_dates.maturity_of(market.as_of, terms.maturity).isoformat()
    elif isinstance(terms, Dated | Fra):
        fields |= _span(terms, _spot(terms, market))
    return terms.model_copy(update=fields)


def _span(terms: Dated | Fra | Schedule, spot: date) -> dict[str, str]:
    start = pillar_date(spot, terms.start or "0D")
    return {"start": str(start)} | ({"maturity": str(pillar_date(start, terms.maturity))} if terms.maturity else {})


def _spot(terms: Any, market: Market) -> date:
    if isinstance(terms, MultiLegTerms):
        indexed = (_spot(leg, market) for leg in terms.legs if isinstance(leg, InterestRateLeg))
        return next(indexed, market.as_of)
    if isinstance(terms, CommoditySwap | InflationSwap):
        return market.as_of
    if isinstance(terms, CrossCurrencySwap):
        joint = "+".join(sorted(_calendar_of(leg, market) for leg in (terms.receive, terms.pay)))
        return calendars.spot_date(joint, market.as_of, _CROSS_CURRENCY_SPOT_LAG)
    index = market.conventions()[terms.receive.index if isinstance(terms, BasisSwap) else terms.index]
    return calendars.spot_of(index, market.as_of)


def _calendar_of(leg: CrossCurrencyLeg, market: Market) -> str:
    return market.conventions()[leg.index].calendar if leg.index else market.calendar_of(leg.currency)
