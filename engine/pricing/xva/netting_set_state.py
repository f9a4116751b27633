"""A netting set as it stands, or would stand: its book, and what changes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from engine.exposure import proxies
from engine.exposure.cubes.netting import Position
from engine.exposure.events import Event
from engine.exposure.measures import RequestedMeasures
from engine.numerics import Floats
from engine.pricing.stages.book import Book, open_book
from engine.pricing.stages.discounting import Collateral, collateral_of
from engine.pricing.stages.simulation import Simulation
from engine.pricing.stages.sources import NettingSetSource
from engine.pricing.stages.trade_valuations import trade_value
from engine.pricing.xva import checks
from engine.pricing.xva.parties import Parties, parties_of
from engine.pricing.xva.wrong_way import WrongWayModel
from engine.products.registry import resolve
from engine.products.resolved import OUTSIDE, ProxyTerms, ResolvedTrade
from engine.spec import Credit, InputError, Trade, TradeValue
from engine.spec.agreements.netting_set import NettingTerms
from engine.spec.digests import digest, netting_set_digest, trades_digest
from engine.spec.errors import Path, within
from engine.spec.requests.pricing import Change


@dataclass(frozen=True)
class NettingSetState:
    """`removed` has positions in the book, and `place` is where the change is in the request.

    `struck` has, for each trade of `add`, how it came out in another market.
    """

    book: Book
    terms: NettingTerms
    credit: Mapping[str, Credit] = field(default_factory=dict)
    add: Sequence[Trade] = ()
    removed: Sequence[int] = ()
    place: Path = ()
    struck: Sequence[TradeValue] = ()

    @classmethod
    def of(cls, book: Book) -> "NettingSetState":
        checks.check_csas(book.simulation, book.source.terms.csas(), *book.source.place)
        checks.check_method(book.simulation.settings, book.source.terms, book.source.place)
        return cls(book, book.source.terms)

    def changed(self, change: Change, place: Path = ()) -> "NettingSetState":
        """From a netting set as it stands."""
        terms = self.terms.changed(
            change.collateral_groups, change.csa if change.replaces_csa else self.terms.csa, place
        )
        checks.check_csas(self.simulation, {"": change.csa, **change.collateral_groups}, *place)
        if terms is not self.terms:
            checks.check_method(self.simulation.settings, terms, place)
        with within(*place):
            for number, trade in enumerate(change.add):
                terms.check_group(trade, "add", number)
            removed = self._positions_of(change)
        book = self.book
        if terms is not self.terms:
            book = self.book_under(collateral_of(terms, self.simulation.market.spec, place), terms)
        changed = NettingSetState(book, terms, change.credit, change.add, removed, place)
        if self.simulation.settings.calibration == "global" or not (change.add or change.remove):
            return changed.in_book(book) if changed._has_credit_moved else changed
        if any(csa and csa.initial_margin and csa.initial_margin.is_scaled for csa in terms.csas().values()):
            detail = 'Initial margin that is scaled to today\'s needs one model before and after. Use "global".'
            raise InputError(detail, "settings", "calibration")
        # Other trades mean another model, so all of them are valued anew, on the same random numbers.
        source = NettingSetSource.of(terms, [trade for trade, _ in changed.trades()], self.book.source.place)
        return NettingSetState(open_book(source, self.simulation.with_model(None)), terms, change.credit, place=place)

    def book_under(self, collateral: Collateral, terms: NettingTerms) -> Book:
        """Its trades keep their par rates."""
        if collateral == self.simulation.collateral:
            return self.book
        return Book(replace(self.book.source, terms=terms), self.simulation.under(collateral), self.book)

    def _positions_of(self, change: Change) -> list[int]:
        valuations, positions, leaving = self.book.valuations, [], set(change.remove)
        for number, trade_id in enumerate(change.remove):
            if (position := valuations.position_of(trade_id)) is None:
                detail = f"There is no trade {trade_id} in the netting set. Name one that is there."
                raise InputError(detail, "remove", number)
            positions.append(position)
        for number, trade in enumerate(change.add):
            if trade.id not in leaving and valuations.position_of(trade.id) is not None:
                detail = (
                    f"{trade.id} is in the netting set already. Use another id, or remove {trade.id} to replace it."
                )
                raise InputError(detail, "add", number, "id")
        return positions

    def in_book(self, book: Book) -> "NettingSetState":
        """With its book in another market. The added trades keep their terms too."""
        struck = [trade_value(trade.id, resolved) for trade, resolved in zip(self.add, self.added, strict=True)]
        if self._has_credit_moved:
            market = book.simulation.market.spec
            moved = book.simulation.on_market(market.model_copy(update={"credit": market.credit | dict(self.credit)}))
            book = Book(book.source, moved, book)
        return replace(self, book=book, struck=struck)

    def with_credit(self, credit: Mapping[str, Credit]) -> "NettingSetState":
        changed = replace(self, credit=credit)
        return changed.in_book(self.book) if changed._has_credit_moved else changed

    @property
    def _has_credit_moved(self) -> bool:
        """Whether credit derivatives must be valued anew. Asking for the parties checks the new curves first."""
        return bool(self.credit and self.parties) and self._has_protection

    @property
    def _has_protection(self) -> bool:
        return any(factor.startswith("credit:") for factor in self.factors)

    @property
    def simulation(self) -> Simulation:
        return self.book.simulation

    @cached_property
    def parties(self) -> Parties:
        found = parties_of(self.simulation, self.terms.counterparty, self.book.source.place)
        return Parties(self.simulation, self.terms.counterparty, self.credit, self.place) if self.credit else found

    @cached_property
    def wrong_way(self) -> WrongWayModel:
        return WrongWayModel(self.simulation, self.parties, self.factors, any(self.terms.csas().values()))

    @cached_property
    def events(self) -> list[Event]:
        """Those that the linear method weighs one by one."""
        market = self.simulation.market.spec
        may_depend = market.credit_models or market.jumps_at_default or self._has_protection
        return self.wrong_way.weighed_events if may_depend else []

    @cached_property
    def added(self) -> list[ResolvedTrade]:
        model, struck = self.book.model, dict(enumerate(self.struck))
        return [
            resolve(trade, model, *self.place, "add", number, struck=struck.get(number))
            for number, trade in enumerate(self.add)
        ]

    @cached_property
    def unwound(self) -> list[tuple[Trade, ResolvedTrade]]:
        return [self.book.trade_at(position) for position in self.removed]

    @cached_property
    def change(self) -> Position | None:
        return Position(self.added, [each for _, each in self.unwound]) if self.add or self.removed else None

    def trades(self) -> list[tuple[Trade, ResolvedTrade]]:
        """All of them, for which the book is read."""
        gone, held = set(self.removed), zip(self.book.trades, self.book.resolved, strict=True)
        kept = [pair for position, pair in enumerate(held) if position not in gone]
        return kept + list(zip(self.add, self.added, strict=True))

    @cached_property
    def longest(self) -> tuple[int, str]:
        added = ((resolved.last_day, trade.id) for trade, resolved in zip(self.add, self.added, strict=True))
        return max([self.book.valuations.longest(set(self.removed)), *added])

    @cached_property
    def factors(self) -> list[str]:
        """Those that its trades rest on."""
        kept = self.book.valuations.factors([each for _, each in self.unwound])
        return sorted(kept.union(*(trade.factors for trade in self.added)))

    @cached_property
    def proxies(self) -> dict[str, ProxyTerms]:
        """By id."""
        added = {trade.id: each.proxy for trade, each in zip(self.add, self.added, strict=True) if each.proxy}
        return self.book.valuations.proxies(self.removed) | added

    @cached_property
    def proxy_exposures(self) -> Floats:
        """[date, proxy]"""
        csas, simulation = self.terms.csas(), self.simulation
        return proxies.exposures(
            list(self.proxies.values()), csas, simulation.model, simulation.profile_days, self.parties.discounts
        )

    @cached_property
    def replicated(self) -> dict[str, int | None]:
        """By id, each one's position in the book, if it is there."""
        added = dict.fromkeys(trade.id for trade in self.add if trade.type == "replicated")
        return {**self.book.valuations.replicated(self.removed), **added}

    @cached_property
    def group_npvs(self) -> dict[str, tuple[float, float]]:
        """By collateral group: today's value, and that of the trades that are assets."""
        valuations, signed = self.book.valuations, self.change.signed_trades() if self.change else []
        if len(self.removed) == len(valuations):
            kept, signed = {}, [(sign, trade) for sign, trade in signed if sign > 0]
        else:
            kept = valuations.group_npvs()
        found = {}
        for name in (*self.terms.csas(), OUTSIDE) if self.proxies else self.terms.csas():
            (net, gross), own = kept.get(name, (0.0, 0.0)), [(s, each.npv) for s, each in signed if each.group == name]
            found[name] = (
                math.fsum([net, *(sign * npv for sign, npv in own)]),
                math.fsum([gross, *(sign * max(npv, 0.0) for sign, npv in own)]),
            )
        return found

    @property
    def npv(self) -> float:
        return math.fsum(net for net, _ in self.group_npvs.values())

    @property
    def digest(self) -> str:
        of_trades = self.book.source.trades_digest
        if self.removed:
            of_trades = digest(of_trades, *(trade.id for trade, _ in self.unwound))
        of_trades = trades_digest((trade.as_given() for trade in self.add), of_trades)
        return netting_set_digest(self.terms.as_given(), of_trades)

    @cached_property
    def wanted(self) -> RequestedMeasures:
        """What the adjustments alone need."""
        market, csas = self.simulation.market.spec, self.terms.csas().values()
        return RequestedMeasures(
            funding=bool(market.funding or any(csa and csa.has_spreads for csa in csas)),
            capital=market.capital is not None,
            recovery_maps=(self.parties.counterparty.recovery_map, self.parties.bank.recovery_map),
        )
