"""From a trade's legs to their streams and positions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from engine.market.calendars import DatedIndex
from engine.products.legs import cms, fixed, floating, inflation
from engine.products.legs.conversions import Resets, Settlement
from engine.products.legs.doubts import doubts
from engine.products.legs.streams import Accrual, Defaults, Stream
from engine.simulation.cross_asset import CrossAssetModel, Rates
from engine.spec import (
    Call,
    CmsLeg,
    FixedRateLeg,
    FloatingRateLeg,
    InflationLeg,
    InputError,
    Leg,
    Notice,
    YearOnYearLeg,
)
from engine.spec.errors import Path, within
from engine.spec.trades.legs import InterestRateLeg
from engine.valuation.position import CurrencyPosition


def par_field(given: Leg) -> str | None:
    field = "rate" if given.type in ("fixed", "inflation") else "spread"
    return field if given.type != "payments" and getattr(given, field) == "par" else None


class Legs(NamedTuple):
    """A trade in its general form. A fault in a leg is reported at its path, which a shorthand points at its own."""

    terms: Sequence[Leg]
    paths: Sequence[Path]
    call: Call | None = None

    def defaults(self, model: CrossAssetModel) -> Defaults:
        for given, path in zip(self.terms, self.paths, strict=True):
            if isinstance(given, InterestRateLeg):
                with within(*path):
                    return Defaults.of(model.index(given.index)[1])
        return Defaults(None, model.market.as_of)

    def at_par_of(self, rate: float) -> "Legs":
        terms = [leg.model_copy(update={field: rate}) if (field := par_field(leg)) else leg for leg in self.terms]
        return self._replace(terms=terms)

    def resolved(self, model: CrossAssetModel) -> list["ResolvedLeg"]:
        defaults = self.defaults(model)
        return [resolve_leg(*leg, model, defaults) for leg in zip(self.terms, self.paths, strict=True)]


@dataclass(frozen=True)
class ResolvedLeg:
    given: Leg
    path: Path
    rates: Rates
    streams: Sequence[Stream]
    calendar: str
    conversion: Resets | Settlement | None = None
    warnings: tuple[Notice, ...] = ()

    @property
    def is_market_free(self) -> bool:
        return not self.conversion and all(stream.is_market_free for stream in self.streams)

    def positions(self, streams: Sequence[Stream] | None = None) -> list[CurrencyPosition]:
        """Of its streams, or of some of their periods. There is one in its own currency, whatever is left."""
        chosen = [stream for stream in (self.streams if streams is None else streams) if len(stream.periods)]
        with within(*self.path):
            if self.conversion:
                return [CurrencyPosition(self.rates), *self.conversion.positions(chosen)]
            return [stream.position(stream.periods) for stream in chosen] or [CurrencyPosition(self.rates)]


def resolve_leg(given: Leg, path: Path, model: CrossAssetModel, defaults: Defaults) -> ResolvedLeg:
    conversion: Resets | Settlement | None = None
    warnings: tuple[Notice, ...] = ()
    with within(*path):
        rates = model.rates(given.currency, "currency")
        if given.type == "payments":
            streams, calendar = [fixed.payments(given, rates)], given.payment_calendar
        else:
            index = _index(given, rates) if isinstance(given, InterestRateLeg) else None
            accrual = Accrual.of(given, rates, defaults, index)
            streams, calendar = _coupons(accrual, model) + accrual.exchanges(), accrual.terms.rules.calendar
            conversion = Resets.of(accrual, model) if given.fx_reset else None
            warnings = doubts(accrual) + streams[0].warnings
        if given.non_deliverable:
            conversion = Settlement(given.non_deliverable, given.currency, given.payment_calendar or calendar, model)
    return ResolvedLeg(given, path, rates, streams, calendar, conversion, warnings)


def _index(given: InterestRateLeg, rates: Rates) -> DatedIndex:
    market = rates.market.spec
    if given.index in market.curves and (currency := market.currency_of(given.index)) != given.currency:
        detail = f"{given.index} is a {currency} index, and paying it in {given.currency} is not supported."
        raise InputError(f"{detail} Correct one of the two, or use a proxy.", "index")
    return rates.market.index(given.index)


def _coupons(accrual: Accrual, model: CrossAssetModel) -> list[Stream]:
    match given := accrual.given:
        case FixedRateLeg():
            return [fixed.coupons(given, accrual)]
        case FloatingRateLeg(sub_periods=parts) if parts and not parts.method.startswith("averaged"):
            return [floating.compounded_coupons(given, accrual, accrual.rates.market.index(given.index), model)]
        case FloatingRateLeg():
            return floating.coupons(given, accrual, accrual.rates.market.index(given.index))
        case CmsLeg():
            return cms.coupons(given, accrual, accrual.rates.market.index(given.index))
        case InflationLeg():
            return inflation.indexed(given, accrual, model)
    assert isinstance(given, YearOnYearLeg)
    return inflation.year_on_year(given, accrual, model)
