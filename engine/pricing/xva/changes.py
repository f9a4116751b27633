"""From a book and a proposed change to the netting set's state: the change is checked, resolved and applied."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from engine.pricing.stages.book import Book, open_book
from engine.pricing.stages.discounting import collateral_of
from engine.pricing.stages.sources import MarketSource, NettingSetSource
from engine.pricing.stages.trade_valuations import trade_value
from engine.pricing.xva import checks
from engine.pricing.xva.netting_set_state import NettingSetState, TradeAndResolved, all_trades
from engine.products.registry import resolve
from engine.spec import Credit, InputError
from engine.spec.agreements.netting_set import NettingTerms
from engine.spec.errors import Path, within
from engine.spec.market.moves import moved
from engine.spec.requests.pricing import Change


class ResolvedChange(NamedTuple):
    """The fields of the `NettingSetState` that it leads to."""

    book: Book
    terms: NettingTerms
    added: Sequence[TradeAndResolved]
    unwound: Mapping[int, TradeAndResolved]
    credit: Mapping[str, Credit]
    pointer: Path


def current_state(book: Book) -> NettingSetState:
    checks.check_csas(book.simulation, book.source.terms.csas(), *book.source.pointer)
    checks.check_method(book.simulation.settings, book.source.terms, book.source.pointer)
    return NettingSetState(book, book.source.terms)


def resolve_change(book: Book, change: Change, pointer: Path = ()) -> ResolvedChange:
    """Checks it, and turns the trades that come and go into flows. `pointer` is where it is in the request."""
    simulation, stored = book.simulation, book.source.terms
    terms = stored.changed(change.collateral_groups, change.csa if change.replaces_csa else stored.csa, pointer)
    if terms is not stored:
        checks.check_csas(simulation, {"": change.csa, **change.collateral_groups}, *pointer)
        checks.check_method(simulation.settings, terms, pointer)
    with within(*pointer):
        for number, trade in enumerate(change.add):
            terms.check_group(trade, "add", number)
        positions = _positions_removed(book, change)
    if terms is not stored:
        book = book.under(collateral_of(terms, simulation.market.spec, pointer), terms)
    added = [(trade, resolve(trade, book.model, *pointer, "add", number)) for number, trade in enumerate(change.add)]
    unwound = {position: book.trade_at(position) for position in positions}
    return ResolvedChange(book, terms, added, unwound, change.credit, pointer)


def _positions_removed(book: Book, change: Change) -> list[int]:
    positions, leaving = [], set(change.remove)
    for number, trade_id in enumerate(change.remove):
        if (position := book.valuations.position_of(trade_id)) is None:
            detail = f"There is no trade {trade_id} in the netting set. Name one that is there."
            raise InputError(detail, "remove", number)
        positions.append(position)
    for number, trade in enumerate(change.add):
        if trade.id not in leaving and book.valuations.position_of(trade.id) is not None:
            detail = f"{trade.id} is in the netting set already. Use another id, or remove {trade.id} to replace it."
            raise InputError(detail, "add", number, "id")
    return positions


def state_after(change: ResolvedChange) -> NettingSetState:
    state = NettingSetState(*change)
    if state.simulation.settings.calibration == "global" or not state.change:
        return _on_its_own_credit(state)
    if any(csa and csa.initial_margin and csa.initial_margin.is_scaled for csa in state.terms.csas().values()):
        detail = 'Initial margin that is scaled to today\'s needs one model before and after. Use "global".'
        raise InputError(detail, "settings", "calibration")
    # Other trades mean another model, so all of them are valued anew, on the same random numbers.
    source = NettingSetSource.of(state.terms, [trade for trade, _ in all_trades(state)], state.book.source.pointer)
    return _on_its_own_credit(replace(state, book=open_book(source, state.simulation), added=(), unwound={}))


def with_credit(state: NettingSetState, credit: Mapping[str, Credit]) -> NettingSetState:
    return _on_its_own_credit(replace(state, credit=credit)) if credit else state


def _on_its_own_credit(state: NettingSetState) -> NettingSetState:
    return carried_to(state, state.book) if state.credit and state.reference_names else state


def carried_to(state: NettingSetState, book: Book, credit: Mapping[str, Credit] | None = None) -> NettingSetState:
    """With its book in another market, where the added trades too keep their par rates.

    Credit derivatives are valued on the curves that replace that market's: `credit`, or else the state's own.
    """
    if (credit := credit or state.credit) and state.reference_names:
        market = moved(book.simulation.market.spec, {("credit", name): curve for name, curve in credit.items()})
        book = Book(book.source, replace(book.simulation, source=MarketSource.inline(market)), book)
    added = [
        (trade, resolve(trade, book.model, *state.pointer, "add", number, fixed_as=trade_value(trade.id, resolved)))
        for number, (trade, resolved) in enumerate(state.added)
    ]
    unwound = {position: book.trade_at(position) for position in state.unwound}
    return replace(state, book=book, added=added, unwound=unwound, credit=credit)
