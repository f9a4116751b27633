"""A market made ready to price from."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace

from engine.market import calendars, cds_bootstrap, swap_bootstrap
from engine.market.curves import CreditCurve, LogLinearCurve
from engine.market.rate_index import RateIndex
from engine.numerics import Arrays, Remember
from engine.spec import Credit, InputError, Market
from engine.spec.dates import term_structure
from engine.spec.errors import within
from engine.spec.market.defaults import check_covers_shocks
from engine.spec.market.inputs import inputs_digest


class Snapshot:
    """One currency's curves, and credit curves as they are asked for. What is bootstrapped goes through `remember`."""

    def __init__(self, market: Market, remember: Remember, currency: str | None = None) -> None:
        self.spec, self.as_of, self.currency = market, market.as_of, currency or market.base_currency
        self._remember = remember
        self._conventions = market.conventions()
        self._indices: dict[str, RateIndex] = {}
        self._credit: dict[str, CreditCurve] = {}
        self.fitted_rates: dict[str, Sequence[float]] = {}
        discounting = market.discounting[self.currency]
        self.discount = self._build_curve(discounting, None)
        self._market_discount = self.discount
        self.curves = {
            name: self.discount if name == discounting else self._build_curve(name, self.discount)
            for name in market.curves
            if market.currency_of(name) == self.currency
        }

    def _build_curve(self, name: str, discount: LogLinearCurve | None) -> LogLinearCurve:
        quotes = self.spec.curves[name]
        if (rates := quotes.swap_rates) is None:
            return LogLinearCurve.through(quotes.log_discounts(self.as_of))
        index = calendars.DatedIndex(name, self._conventions[name], calendars.to_serial(self.as_of))
        fixing = self.spec.fixings.get(name, {}).get(self.as_of)
        with within("market", "curves", name, "swap_rates"):
            fit = self._remember(
                "curve",
                lambda: swap_bootstrap.bootstrap(index, rates, fixing, discount),
                as_of=self.as_of,
                conventions=index.conventions,
                quotes=quotes.canonical_json(),
                fixing=fixing,
                discount_curve=discount and discount.key,
            )
        self.fitted_rates[name] = fit["fitted"].tolist()
        return LogLinearCurve.through(list(zip(fit["days"].tolist(), fit["logs"].tolist(), strict=True)))

    @property
    def nbytes(self) -> int:
        return sum(10 * curve.logs.nbytes for curve in self.curves.values())

    def calibrated(self, calibrate: Callable[[], Arrays]) -> Arrays:
        """The currency's rate model is fitted again only if its quotes or their curves have changed."""
        inputs = inputs_digest(self.spec, [f"rates:{self.currency}"])
        return self._remember("calibration", calibrate, currency=self.currency, rate_inputs=inputs)

    def discounted_by(self, extra: LogLinearCurve) -> "Snapshot":
        """Projection curves and credit stay as they are."""
        market = copy(self)
        market.discount = self.discount.times(extra)
        return market

    def index(self, name: str) -> RateIndex:
        if name not in self._indices:
            self._indices[name] = self._build_index(name)
        return self._indices[name]

    def _build_index(self, name: str) -> RateIndex:
        conventions = self._conventions.get(name)
        if conventions is None or name not in self.spec.curves:
            usable = ", ".join(curve for curve in self.spec.curves if curve in self._conventions) or "none"
            fault = "is not a known index" if conventions is None else "has no curve in the market"
            cure = "Define it under /indices" if conventions is None else "Add one under /curves"
            raise InputError(f"{name} {fault}. {cure}, or use an index that has a curve: {usable}.", "index")
        if conventions.currency != self.currency:
            raise InputError(
                f"{name} is a {conventions.currency} index, and a {self.currency} one is needed here. "
                "For legs in two currencies, use a cross_currency_swap.",
                "index",
            )
        fixings = {(day - self.as_of).days: rate for day, rate in self.spec.fixings.get(name, {}).items()}
        return RateIndex(name, conventions, calendars.to_serial(self.as_of), self.curves[name], fixings)

    def check_has_credit(self, name: str) -> None:
        if name not in self.spec.credit:
            raise InputError(f"{name} has no credit curve in the market. Add one under /credit, or correct the name.")

    def credit(self, name: str) -> CreditCurve:
        if name not in self._credit:
            with within("market", "credit", name):
                self._credit[name] = self.build_credit(name, self.spec.credit[name])
        return self._credit[name]

    def build_credit(self, name: str, quotes: Credit) -> CreditCurve:
        curve = self._credit_curve(name, quotes)
        check_covers_shocks(name, curve.hazards.values(), self.spec.common_shocks)
        self.spec.check_rating(quotes)
        return replace(curve, rating=quotes.rating)

    def _credit_curve(self, name: str, quotes: Credit) -> CreditCurve:
        quotes.check_pillars(self.as_of)
        layers = tuple((layer.above, layer.recovery) for layer in quotes.recovery_map or ())
        if (spreads := quotes.cds_spreads) is None:
            days, hazards = term_structure(self.as_of, quotes.hazard_rates or {})
            return CreditCurve(name, quotes.recovery, dict(zip(days, hazards, strict=True)), (), layers)
        with within("cds_spreads"):
            fit = self._remember(
                "hazards",
                lambda: cds_bootstrap.bootstrap(self.as_of, spreads, quotes.recovery, self._market_discount),
                as_of=self.as_of,
                quotes=quotes.canonical_json(),
                discount_curve=self._market_discount.key,
            )
        by_day = dict(zip(fit["days"].tolist(), fit["hazards"].tolist(), strict=True))
        return CreditCurve(name, quotes.recovery, by_day, fit["fitted"].tolist(), layers)
