"""The stages that depend on a netting set's trades. Once they are cached, nothing here grows with the book."""

from functools import cached_property

from engine.calibration import portfolio
from engine.exposure import diagnostics
from engine.exposure.netting import NetValuer, Position, View, views
from engine.exposure.profile import Exposure, NetValues, expose
from engine.numerics import Arrays, Floats
from engine.pricing.ledger import Ledger
from engine.pricing.simulation import Simulation
from engine.pricing.sources import NettingSetSource
from engine.products.catalogue import resolve
from engine.products.resolved import ResolvedTrade
from engine.spec import Csa, InputError, Trade

_SHARE_OF_RESOLVING = 0.6


class Book:
    """A netting set's trades in one simulation."""

    def __init__(self, source: NettingSetSource, simulation: Simulation) -> None:
        self.source = source
        self.simulation = simulation

    @cached_property
    def ledger(self) -> Ledger:
        key = self.simulation.fitted.key, self.source.trades_digest
        return Ledger(self.simulation.cache.arrays("ledger", key, lambda: Ledger.of(self.trades, self.resolved).arrays))

    def resolved_at(self, position: int) -> ResolvedTrade:
        return self._resolve(position, self.source.trade_at(position))

    def values(self, csa: Csa | None) -> list[Floats]:
        """[batch, date, path] for each of the CSA's views."""
        return [self._values(view) for view in views(csa)]

    def exposure(self, csa: Csa | None, pfe_quantile: float | None) -> Exposure:
        """It does not depend on the question asked, so it is a stage too: a what-if computes only its `after`."""
        simulation = self.simulation

        def build() -> Exposure:
            values = NetValues(self.ledger.npv, self.ledger.longest()[0], self.values(csa))
            return expose(values, csa, simulation.model, simulation.paths, simulation.grid, pfe_quantile)

        key = simulation.key, simulation.grid.is_default, self.source.trades_digest, csa, pfe_quantile
        return simulation.cache.in_memory("exposure", key, build, lambda exposure: exposure.nbytes)

    def payments(self) -> Floats:
        """[batch, date]: today's value of what is paid up to each date, for the diagnostics."""
        simulation = self.simulation

        def build() -> Arrays:
            found = diagnostics.discounted_payments(
                self._position, simulation.model, simulation.paths, simulation.grid.days
            )
            return {"payments": found}

        return simulation.cache.arrays("payments", (simulation.key, self.source.trades_digest), build)["payments"]

    @cached_property
    def trades(self) -> list[Trade]:
        return list(self.source.load_trades())

    @cached_property
    def resolved(self) -> list[ResolvedTrade]:
        resolved = []
        for position, trade in enumerate(self.trades):
            self.simulation.progress(_SHARE_OF_RESOLVING * position / len(self.trades))
            resolved.append(self._resolve(position, trade))
        return resolved

    @cached_property
    def _position(self) -> Position:
        return Position(self.resolved)

    def _resolve(self, position: int, trade: Trade) -> ResolvedTrade:
        return resolve(trade, self.simulation.model, "netting_set", "trades", position)

    def _values(self, view: View) -> Floats:
        simulation = self.simulation

        def build() -> Arrays:
            valuer = NetValuer(self._position, [view], simulation.model, simulation.paths, simulation.grid.days)
            return {
                "values": valuer.all_batches(
                    lambda done: self.simulation.progress(_SHARE_OF_RESOLVING + (1 - _SHARE_OF_RESOLVING) * done)
                )
            }

        return simulation.cache.arrays("values", (simulation.key, self.source.trades_digest, view), build)["values"]


def open_book(source: NettingSetSource, simulation: Simulation) -> Book:
    """The book in the model that the settings ask for. `simulation` has the market's own."""
    book, market, cache = Book(source, simulation), simulation.market, simulation.cache
    if simulation.settings.calibration == "global":
        return book
    if not simulation.fitted.base_rates.quotes:
        raise InputError(
            f"A portfolio calibration needs swaption_volatilities in the {market.currency} model. "
            'Add them, or use "global".',
            "settings",
            "calibration",
        )

    def calibrate() -> Arrays:
        surface = cache.arrays("swaption-surface", market.rates_digest, lambda: portfolio.surface_of(market))
        books = Position(book.resolved).books
        if others := books.keys() - {market.currency}:
            detail = f"A portfolio calibration is for trades in the base currency alone, and some are in {min(others)}."
            raise InputError(f'{detail} Use "global".', "settings", "calibration")
        holdings = [holding for each in books.values() for _, holding in each.holdings]
        return portfolio.calibrate(market, surface, holdings, simulation.model.grid(simulation.base_factor))

    found = cache.arrays("portfolio-calibration", (market.rates_digest, source.trades_digest), calibrate)
    return Book(source, simulation.with_model(simulation.fitted.base_rates.refitted(found, market)))
