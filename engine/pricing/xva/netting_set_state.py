"""A netting set as it stands, or as it would stand after a change."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.exposure import proxies
from engine.exposure.cubes.netting import Position
from engine.exposure.measures import RequestedMeasures
from engine.numerics import Floats, Integers
from engine.pricing.stages.book import Book
from engine.pricing.stages.trade_valuations import payment_days
from engine.pricing.xva.parties import Parties, parties_of
from engine.pricing.xva.wrong_way import WrongWayModel
from engine.products.resolved import OUTSIDE, ResolvedTrade
from engine.simulation.exposure_dates import ExposureDates
from engine.spec import Credit, Trade
from engine.spec.agreements.netting_set import NettingTerms
from engine.spec.digests import digest, netting_set_digest, trades_digest
from engine.spec.errors import Path
from engine.spec.market.factors import FUNDING_FACTOR

TradeAndResolved = tuple[Trade, ResolvedTrade]


@dataclass(eq=False)
class NettingSetState:
    """A book under some terms, with any trades that come or go. None of its values takes longer for a larger book.

    `unwound` is by position in the book, `credit` replaces the market's curves, and `pointer` is where the change is
    in the request. The other values follow from these, so a variant is made with `dataclasses.replace`.
    """

    book: Book
    terms: NettingTerms
    added: Sequence[TradeAndResolved] = ()
    unwound: Mapping[int, TradeAndResolved] = field(default_factory=dict)
    credit: Mapping[str, Credit] = field(default_factory=dict)
    pointer: Path = ()

    def __post_init__(self) -> None:
        self.simulation = simulation = self.book.simulation
        market, csas = simulation.market.spec, self.terms.csas()
        self.parties = parties_of(simulation, self.terms.counterparty, self.book.source.pointer)
        if self.credit:
            self.parties = Parties(simulation, self.terms.counterparty, self.credit, self.pointer)

        held = self.book.valuations
        coming, going = ([resolved for _, resolved in trades] for trades in (self.added, self.unwound.values()))
        self.change = Position(coming, going) if coming or going else None
        self.factors = sorted(held.factors(going).union(*(resolved.factors for resolved in coming)))
        self.longest = max([held.longest(self.unwound), *((new.last_day, trade.id) for trade, new in self.added)])
        self.proxies = held.proxies(self.unwound) | {trade.id: new.proxy for trade, new in self.added if new.proxy}
        self.group_npvs = _group_npvs(self.book, [*csas, OUTSIDE] if self.proxies else [*csas], self.change)
        self.npv = math.fsum(net for net, _ in self.group_npvs.values())

        self.reference_names = [name.removeprefix("credit:") for name in self.factors if name.startswith("credit:")]
        self.wrong_way = WrongWayModel(simulation, self.parties, self.factors, any(csas.values()))
        may_depend = market.credit_models or market.jumps_at_default or self.reference_names
        self.events = self.wrong_way.weighted_events if may_depend else []  # the linear method weighs them one by one
        self.wanted = RequestedMeasures(  # what the adjustments alone need
            simulation.integration_dates,
            at_defaults=True,
            funding=bool(market.funding or any(csa and csa.has_spreads for csa in csas.values())),
            capital=market.capital is not None,
            recovery_maps=(self.parties.counterparty.recovery_map, self.parties.bank.recovery_map),
        )


def _group_npvs(book: Book, groups: Sequence[str], change: Position | None) -> dict[str, tuple[float, float]]:
    """By collateral group: today's value, and that of the trades that are assets."""
    kept, signed = book.valuations.group_npvs(), change.signed_trades() if change else []
    if change and len(change.unwound) == len(book.valuations):
        kept, signed = {}, [(sign, trade) for sign, trade in signed if sign > 0]
    npvs = {}
    for name in groups:
        (net, gross), own = kept.get(name, (0.0, 0.0)), [(sign, t.npv) for sign, t in signed if t.group == name]
        npvs[name] = (
            math.fsum([net, *(sign * npv for sign, npv in own)]),
            math.fsum([gross, *(sign * max(npv, 0.0) for sign, npv in own)]),
        )
    return npvs


def proxy_exposures(state: NettingSetState, dates: ExposureDates) -> Floats:
    """[date, proxy]"""
    if not state.proxies:
        return np.empty((len(dates.days), 0))
    return proxies.exposures(list(state.proxies.values()), state.terms.csas(), state.simulation.model, dates)


def all_payment_days(state: NettingSetState) -> Integers:
    of_book: Integers = state.book.valuations.arrays["payment_days"]
    return np.union1d(of_book, payment_days(state.change)) if state.change else of_book


def all_trades(state: NettingSetState) -> list[TradeAndResolved]:
    """For this, the book is read."""
    held = enumerate(zip(state.book.trades, state.book.resolved, strict=True))
    return [*(pair for position, pair in held if position not in state.unwound), *state.added]


def replicated_trades(state: NettingSetState) -> dict[str, int | None]:
    """By id, each one's position in the book, if it is there."""
    added = dict.fromkeys(trade.id for trade, _ in state.added if trade.type == "replicated")
    return {**state.book.valuations.replicated(state.unwound), **added}


def underlyings_of_terms(terms: NettingTerms) -> list[str]:
    """What exposure rests on beside the trades: the currencies of collateral, and the spread that funds the rest."""
    return [FUNDING_FACTOR, *(f"rates:{csa.currency}" for csa in terms.csas().values() if csa and csa.currency)]


def state_digest(state: NettingSetState) -> str:
    of_trades = state.book.source.trades_digest
    if state.unwound:
        of_trades = digest(of_trades, *(trade.id for trade, _ in state.unwound.values()))
    of_trades = trades_digest((trade.canonical_json() for trade, _ in state.added), of_trades)
    return netting_set_digest(state.terms.canonical_json(), of_trades)
