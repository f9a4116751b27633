"""A market made ready to price from."""

from engine.market import calendars
from engine.market.curves import CreditCurve, LogLinearCurve
from engine.market.rate_index import RateIndex
from engine.spec import InputError, Market
from engine.spec.dates import term_structure
from engine.spec.digests import digest


class Snapshot:
    """The curves of one `Market`. `rates_digest` covers all that a trade's value depends on, so not credit."""

    def __init__(self, market: Market) -> None:
        self.spec = market
        self.as_of = market.as_of
        self.currency = market.base_currency
        rates = market.model_dump_json(exclude={"bank", "credit"})
        self.rates_digest = digest(rates)
        # An estimate: parsed, a figure takes about ten times the room of its text.
        self.nbytes = 10 * len(rates) + sum(500 + 100 * len(name.hazard_rates) for name in market.credit.values())
        self._conventions = market.conventions()
        self._curves = {
            name: LogLinearCurve.through(curve.log_discounts(self.as_of)) for name, curve in market.curves.items()
        }
        self.discount = self._curves[market.discounting[self.currency]]
        model = market.models[self.currency]
        self.mean_reversion = model.mean_reversion
        self.volatility = term_structure(self.as_of, model.volatility)
        self._indices: dict[str, RateIndex] = {}
        self._credit: dict[str, CreditCurve] = {}

    def index(self, name: str) -> RateIndex:
        if name not in self._indices:
            self._indices[name] = self._build_index(name)
        return self._indices[name]

    def _build_index(self, name: str) -> RateIndex:
        conventions = self._conventions.get(name)
        if conventions is None or name not in self._curves:
            usable = ", ".join(curve for curve in self._curves if curve in self._conventions) or "none"
            fault = "is not a known index" if conventions is None else "has no curve in the market"
            cure = "Define it under /indices" if conventions is None else "Add one under /curves"
            raise InputError(f"{name} {fault}. {cure}, or use an index that has a curve: {usable}.", "index")
        if conventions.currency != self.currency:
            raise InputError(
                f"{name} is a {conventions.currency} index, and trades outside the base currency, {self.currency}, "
                f"are not supported. Price it in a market whose base_currency is {conventions.currency}.",
                "index",
            )
        fixings = {(day - self.as_of).days: rate for day, rate in self.spec.fixings.get(name, {}).items()}
        return RateIndex(name, conventions, self._curves[name], calendars.to_serial(self.as_of), fixings)

    def credit(self, name: str) -> CreditCurve:
        if name not in self._credit:
            if name not in self.spec.credit:
                raise InputError(
                    f"{name} has no credit curve in the market. Add one under /credit, or correct the name."
                )
            self._credit[name] = CreditCurve.build(name, self.spec.credit[name], self.as_of)
        return self._credit[name]
