"""The stages that depend on a netting set's trades. Once they are cached, nothing here grows with the book."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from engine.calibration import coterminal
from engine.exposure import diagnostics, sa_ccr
from engine.exposure.cubes.currency_book import Baselines
from engine.exposure.cubes.group import gross_values
from engine.exposure.cubes.netting import NetValuer, Position
from engine.exposure.cubes.slices import CubeSlice
from engine.market.curves import LogLinearCurve
from engine.numerics import Arrays, Floats
from engine.pricing.risk.market_inputs import indices_in
from engine.pricing.stages.discounting import collateral_of
from engine.pricing.stages.simulation import Simulation
from engine.pricing.stages.sources import NettingSetSource
from engine.pricing.stages.trade_valuations import TradeValuations
from engine.products.registry import resolve, risk_positions
from engine.products.resolved import ResolvedTrade
from engine.spec import InputError, Trade
from engine.spec.digests import digest

_SHARE_OF_RESOLVING = 0.6
BookBaselines = dict[tuple[str, CubeSlice], Baselines]
"""By collateral group and view."""


class Book:
    """A netting set's trades in one simulation.

    With `struck`, they keep the par rates and adjustments that they have in that book, which is in another market.
    """

    def __init__(
        self,
        source: NettingSetSource,
        simulation: Simulation,
        struck: "Book | None" = None,
        baselines: BookBaselines | None = None,
    ) -> None:
        self.source, self.simulation, self._struck, self._baselines = source, simulation, struck, baselines
        self.model = simulation.model.facing(source.terms.counterparty)

    @property
    def key(self) -> str:
        return self._keyed_valuations[0]

    @property
    def valuations(self) -> TradeValuations:
        return self._keyed_valuations[1]

    @cached_property
    def _keyed_valuations(self) -> tuple[str, TradeValuations]:
        """Only a ledger tells whether the trades rest on credit too, and so what the book's key must cover."""
        key, simulation = self.source.trades_digest, self.simulation
        if self._struck:
            key = digest(key, self._struck.key, repr(self._struck.simulation.model.key), str(self._baselines is None))

        def under(key: str) -> tuple[str, TradeValuations]:
            def build() -> Arrays:
                return TradeValuations.of(self.trades, self._position, simulation.model).arrays

            return key, TradeValuations(simulation.cache.arrays("ledger", (simulation.model.key, key), build))

        found = under(key)
        return under(digest(key, simulation.market_digest, self.model.counterparty)) if found[1].has_credit else found

    def trade_at(self, position: int) -> tuple[Trade, ResolvedTrade]:
        trade = self.source.trade_at(position)
        return trade, self._resolve(position, trade)

    def values(self, group: str, view: CubeSlice, block: Simulation | None = None) -> Floats:
        """[batch, date, path], on all paths or on a block of them."""
        simulation = block or self.simulation
        if view.jump:
            view = view._replace(jump=view.jump.on(self.valuations.factors()))

        def progress(done: float) -> None:
            simulation.progress(done if block else _SHARE_OF_RESOLVING + (1 - _SHARE_OF_RESOLVING) * done)

        def build() -> Arrays:
            # An empty group needs no trades read.
            position = self._position.in_group(group) if self.valuations.has_group(group) else Position([])
            on_paths = simulation.model, simulation.paths, simulation.grid_dates
            if view.is_gross:
                return {"values": gross_values(position, view, *on_paths, progress)}
            baselines = None if block or self._baselines is None else self._baselines.setdefault((group, view), {})
            return {"values": NetValuer(position, [view], *on_paths).all_batches(progress, baselines)}

        return simulation.cache.arrays("values", (simulation.key, self.key, group, view), build)["values"]

    def add_on_sums(self, group: str) -> Arrays:
        simulation = self.simulation

        def build() -> Arrays:
            trades = [(1.0, *pair) for pair in zip(self.trades, self.resolved, strict=True)]
            return self.tally(trades, group, {})

        capital = simulation.market.spec.capital
        assert capital
        key = simulation.model.key, simulation.grid.digest, self.key, group, capital.classes_of_assets()
        return simulation.cache.arrays("add-ons", key, build)

    def tally(self, trades: Sequence[tuple[float, Trade, ResolvedTrade]], group: str, earlier: Arrays) -> Arrays:
        """SA-CCR's sums, with those of the signed trades that are in the group added."""
        model = self.simulation.model
        positions = ((sign, risk_positions(trade, each, model)) for sign, trade, each in trades if each.group == group)
        return sa_ccr.tally(positions, self.simulation.profile_days, earlier)

    def payments(self) -> Floats:
        """[batch, date]: today's value of what is paid up to each date, for the diagnostics."""
        simulation = self.simulation

        def build() -> Arrays:
            found = diagnostics.discounted_payments(
                self._position, simulation.model, simulation.paths, simulation.grid.days
            )
            return {"payments": found}

        return simulation.cache.arrays("payments", (simulation.key, self.key), build)["payments"]

    @cached_property
    def trades(self) -> list[Trade]:
        return self._struck.trades if self._struck else list(self.source.load_trades())

    @cached_property
    def resolved(self) -> list[ResolvedTrade]:
        resolved, share = [], 0.0 if self.simulation.goes_in_blocks else _SHARE_OF_RESOLVING
        for position, trade in enumerate(self.trades):
            self.simulation.progress(share * position / len(self.trades))
            resolved.append(self._from_struck(position) or self._resolve(position, trade))
        return resolved

    @cached_property
    def indices(self) -> list[set[str]]:
        """The rates that each trade refers to."""
        return [set(indices_in(trade)) for trade in self.trades]

    @cached_property
    def _curve_changes(self) -> dict[str, LogLinearCurve] | None:
        """Each projection curve that has moved, over the struck book's. None if schedules may differ too."""
        if not self._struck:
            return None
        markets = self.simulation.fitted, self._struck.simulation.fitted
        here, there = ((each.base.spec.as_of, each.base.spec.fixings, each.base.spec.indices) for each in markets)
        if here != there:
            return None
        changes = {}
        for name in set().union(*self._struck.indices):
            new, old = (each.snapshot(each.base.spec.currency_of(name)).curves[name] for each in markets)
            if new.knots() != old.knots():
                changes[name] = new.over(old)
        return changes

    def _from_struck(self, position: int) -> ResolvedTrade | None:
        """A plain swap's flows depend on no part of the market but their projection curves."""
        if self._curve_changes is None or self.trades[position].type not in ("swap", "fra", "basis_swap"):
            return None
        assert self._struck
        earlier, model = self._struck.resolved[position], self.simulation.model
        if len(earlier.holdings) != 1 or earlier.adjustment:
            return None
        ((currency, holding),) = earlier.holdings.items()
        moved, flows = self._struck.indices[position] & self._curve_changes.keys(), holding.flows
        if holding.claims or (moved and not holding.projected_by):
            return None
        if moved:
            flows = flows.projected_anew(self._curve_changes[holding.projected_by])
        npv = flows.npv(model.snapshot(currency).discount)
        holdings = {currency: replace(holding, flows=flows, npv=npv)}
        return replace(earlier, holdings=holdings, npv=npv * model.spot(currency))

    @cached_property
    def _position(self) -> Position:
        return Position(self.resolved)

    def _resolve(self, position: int, trade: Trade) -> ResolvedTrade:
        struck = self._struck.valuations.trade_value(position) if self._struck else None
        return resolve(trade, self.model, *self.source.place, "trades", position, struck=struck)


def open_book(source: NettingSetSource, simulation: Simulation, struck: Book | None = None) -> Book:
    """The book in the model that the settings ask for, and discounted as its CSA asks."""
    simulation = simulation.under(collateral_of(source.terms, simulation.market.spec, source.place))
    book, market, cache = Book(source, simulation, struck), simulation.market, simulation.cache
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
        surface = cache.arrays("swaption-surface", market.rates_digest, lambda: coterminal.surface_of(market))
        books = Position(book.resolved).books
        if others := books.keys() - {market.currency}:
            detail = f"A portfolio calibration is for trades in the base currency alone, and some are in {min(others)}."
            raise InputError(f'{detail} Use "global".', "settings", "calibration")
        holdings = [holding for each in books.values() for _, holding in each.holdings]
        return coterminal.calibrate(market, surface, holdings, simulation.model.grid(simulation.base_factor))

    found = cache.arrays("portfolio-calibration", (market.rates_digest, book.key), calibrate)
    return Book(source, simulation.with_model(simulation.fitted.base_rates.refitted(found, market)), struck)
