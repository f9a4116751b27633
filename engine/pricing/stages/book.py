"""The stages that depend on a netting set's trades. Once they are cached, nothing here grows with the book."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property

from engine.calibration import coterminal
from engine.exposure import diagnostics, sa_ccr
from engine.exposure.cubes.currency_book import Baselines
from engine.exposure.cubes.group import gross_values
from engine.exposure.cubes.netting import NetValuer, Position
from engine.exposure.cubes.slices import CubeSlice
from engine.numerics import Arrays, Floats
from engine.pricing.stages.discounting import Collateral, collateral_of
from engine.pricing.stages.simulation import Simulation
from engine.pricing.stages.sources import NettingSetSource
from engine.pricing.stages.trade_valuations import TradeValuations, text_array
from engine.products.registry import projected_anew, resolve, risk_positions
from engine.products.resolved import ResolvedTrade
from engine.simulation.exposure_dates import ExposureDates
from engine.spec import InputError, Trade
from engine.spec.agreements.netting_set import NettingTerms
from engine.spec.digests import digest

_SHARE_OF_RESOLVING = 0.6
BookBaselines = dict[tuple[str, CubeSlice, ExposureDates], Baselines]
"""By collateral group, slice and dates."""


class Book:
    """A netting set's trades in one simulation.

    With `par_from`, they keep the par rates and adjustments that they have in that book, which is in another market.
    """

    def __init__(
        self,
        source: NettingSetSource,
        simulation: Simulation,
        par_from: "Book | None" = None,
        baselines: BookBaselines | None = None,
    ) -> None:
        self.source, self.simulation, self._par_from, self._baselines = source, simulation, par_from, baselines
        self.model = simulation.model.facing(source.terms.counterparty)

    @cached_property
    def underlyings(self) -> frozenset[str]:
        """The factors and curves that the trades rest on. They outlast a tick, so finding the key reads no trade."""

        def build() -> Arrays:
            return {"names": text_array(sorted(underlyings_of(zip(self.trades, self.resolved, strict=True))))}

        names = self.simulation.stage("underlyings", build, trades=self.source.trades_digest)["names"]
        return frozenset(map(bytes.decode, names.tolist()))

    @cached_property
    def key(self) -> str:
        """A digest of the trades, and of those inputs of the market that their values rest on."""
        simulation, parties = self.simulation, []
        if any(name.startswith("credit:") for name in self.underlyings):
            parties = [f"credit:{name}" for name in (self.model.counterparty, simulation.market.spec.bank)]
        inputs = simulation.fitted.inputs_digest([*self.underlyings, *parties, *simulation.collateral.underlyings])
        par_terms = (self._par_from.key, str(self._baselines is None)) if self._par_from else ()
        return digest(self.source.trades_digest, inputs, repr(simulation.collateral), *parties, *par_terms)

    @cached_property
    def valuations(self) -> TradeValuations:
        def build() -> Arrays:
            return TradeValuations.of(self.trades, self._position).arrays

        return TradeValuations(self.simulation.stage("trade-valuations", build, book=self.key))

    def under(self, collateral: Collateral, terms: NettingTerms) -> "Book":
        """Discounted at what other collateral earns. Its trades keep their par rates."""
        if collateral == self.simulation.collateral:
            return self
        return Book(replace(self.source, terms=terms), replace(self.simulation, collateral=collateral), self)

    def trade_at(self, position: int) -> tuple[Trade, ResolvedTrade]:
        trade = self.source.trade_at(position)
        return trade, self._resolve(position, trade)

    def values(
        self, group: str, cube_slice: CubeSlice, dates: ExposureDates, block: Simulation | None = None
    ) -> Floats:
        """[batch, date, path], on all paths or on a block of them."""
        simulation = block or self.simulation
        if cube_slice.jump:
            cube_slice = cube_slice._replace(jump=cube_slice.jump.on(self.valuations.factors()))

        def progress(done: float) -> None:
            simulation.progress(done if block else _SHARE_OF_RESOLVING + (1 - _SHARE_OF_RESOLVING) * done)

        def build() -> Arrays:
            # An empty group needs no trades read.
            position = self._position.in_group(group) if self.valuations.has_group(group) else Position([])
            on_paths = simulation.model, simulation.paths, dates
            if cube_slice.is_gross:
                return {"values": gross_values(position, cube_slice, on_paths, progress)}
            baselines = (
                None if block or self._baselines is None else self._baselines.setdefault((group, cube_slice, dates), {})
            )
            return {"values": NetValuer(position, [cube_slice], *on_paths).all_batches(progress, baselines)}

        return simulation.stage("npv-cube", build, book=self.key, dates=dates.digest, group=group, slice=cube_slice)[
            "values"
        ]

    def add_on_sums(self, group: str, dates: ExposureDates) -> Arrays:
        def build() -> Arrays:
            return sa_ccr.tally(self._risk_positions(group), dates, {})

        return self._capital_stage(self.simulation, "add-ons", build, dates=dates.digest, group=group)

    def standalone_pfe(self, dates: ExposureDates, block: Simulation | None) -> Floats:
        simulation = block or self.simulation

        def build() -> Arrays:
            return {"values": sa_ccr.standalone_pfe(self._risk_positions(), simulation.model, simulation.paths, dates)}

        return self._capital_stage(simulation, "standalone-pfe", build, dates=dates.digest)["values"]

    def _capital_stage(self, simulation: Simulation, stage: str, build: Callable[[], Arrays], **inputs: str) -> Arrays:
        capital = simulation.market.spec.capital
        assert capital
        return simulation.stage(stage, build, book=self.key, asset_classes=capital.classes_of_assets(), **inputs)

    def _risk_positions(self, group: str | None = None) -> sa_ccr.SignedPositions:
        return self.risk_positions([(1.0, *pair) for pair in zip(self.trades, self.resolved, strict=True)], group)

    def risk_positions(
        self, trades: Sequence[tuple[float, Trade, ResolvedTrade]], group: str | None = None
    ) -> sa_ccr.SignedPositions:
        """Of those signed trades that are in the group, or in any."""
        return [
            (sign, resolved, risk_positions(trade, resolved, self.simulation.model))
            for sign, trade, resolved in trades
            if not resolved.proxy and group in (None, resolved.group)
        ]

    def payments(self) -> Floats:
        """[batch, date]: today's value of what is paid up to each date, for the diagnostics."""
        simulation = self.simulation

        def build() -> Arrays:
            on_paths = simulation.model, simulation.paths, simulation.grid.days
            return {"payments": diagnostics.discounted_payments(self._position, *on_paths)}

        return simulation.stage("payments", build, book=self.key)["payments"]

    @cached_property
    def trades(self) -> list[Trade]:
        return self._par_from.trades if self._par_from else list(self.source.load_trades())

    @cached_property
    def resolved(self) -> list[ResolvedTrade]:
        resolved, share = [], 0.0 if self.simulation.goes_in_blocks else _SHARE_OF_RESOLVING
        kept = self._projected_anew()
        for position, trade in enumerate(self.trades):
            self.simulation.progress(share * position / len(self.trades))
            resolved.append(kept.get(position) or self._resolve(position, trade))
        return resolved

    def _projected_anew(self) -> dict[int, ResolvedTrade]:
        if not self._par_from:
            return {}
        markets = self.simulation.market.spec, self._par_from.simulation.market.spec
        here, there = ((market.as_of, market.fixings, market.indices) for market in markets)
        return projected_anew(self._par_from.resolved, self.model) if here == there else {}

    @cached_property
    def _position(self) -> Position:
        return Position(self.resolved)

    def _resolve(self, position: int, trade: Trade) -> ResolvedTrade:
        fixed_as = self._par_from.valuations.trade_value(position) if self._par_from else None
        return resolve(trade, self.model, *self.source.pointer, "trades", position, fixed_as=fixed_as)


def underlyings_of(trades: Iterable[tuple[Trade, ResolvedTrade]]) -> set[str]:
    return set[str]().union(*(resolved.underlyings for _, resolved in trades))


def open_book(source: NettingSetSource, simulation: Simulation, par_from: Book | None = None) -> Book:
    """The book in the model that the settings ask for, and discounted as its CSA asks."""
    collateral = collateral_of(source.terms, simulation.market.spec, source.pointer)
    if collateral != simulation.collateral or simulation.refitted:
        simulation = replace(simulation, collateral=collateral, refitted={})
    book, market = Book(source, simulation, par_from), simulation.market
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
        inputs = simulation.fitted.inputs_digest([simulation.base_factor])
        surface = simulation.stage("swaption-surface", lambda: coterminal.surface_of(market), rate_inputs=inputs)
        books = Position(book.resolved).books
        if others := books.keys() - {market.currency}:
            detail = f"A portfolio calibration is for trades in the base currency alone, and some are in {min(others)}."
            raise InputError(f'{detail} Use "global".', "settings", "calibration")
        positions = [position for in_currency in books.values() for _, position in in_currency.positions]
        return coterminal.calibrate(market, surface, positions, simulation.model.of_factor(simulation.base_factor))

    model = simulation.fitted.base_rates.refitted(
        simulation.stage("portfolio-calibration", calibrate, book=book.key), market
    )
    return Book(source, replace(simulation, refitted={market.currency: model}), par_from) if model else book
