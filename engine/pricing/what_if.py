"""A change to a netting set: only the trades that come or go are valued, on the paths that the book was valued on."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from engine.exposure.netting import NetValuer, Position, views
from engine.exposure.profile import NetValues, expose
from engine.pricing import checks
from engine.pricing.book import Book, open_book
from engine.pricing.ledger import Ledger, npv_adjustment
from engine.pricing.report import Parties, Priced, increment, priced
from engine.pricing.sources import NettingSetSource
from engine.pricing.valuation import diagnostics_of, parties_of, pfe_quantile, value
from engine.products.catalogue import resolve
from engine.products.resolved import ResolvedTrade
from engine.spec import Credit, InputError, WhatIf, WhatIfRequest
from engine.spec.digests import digest, netting_set_digest, trades_digest
from engine.spec.errors import within
from engine.spec.netting_set import NettingTerms


@dataclass(frozen=True)
class _Change:
    """What `after` and `standalone` share."""

    request: WhatIfRequest
    terms: NettingTerms
    parties: Parties
    added: list[ResolvedTrade]


def what_if(book: Book, request: WhatIfRequest) -> WhatIf:
    simulation, terms, parties = book.simulation, book.source.terms, parties_of(book)
    if request.replaces_csa:
        checks.check_csa(simulation, request.csa, "csa")
        terms = terms.model_copy(update={"csa": request.csa})
    added = [resolve(trade, simulation.model, "add", number) for number, trade in enumerate(request.add)]
    change = _Change(request, terms, _with_credit(book, parties, request.credit), added)
    removed = _positions_removed(book, request)

    before = value(book, parties, request.include)
    after = _changed(book, change, removed)
    standalone = None
    if "standalone" in request.include:
        # The opening balance was posted against the book, so the trades alone start with what they require.
        if terms.csa and terms.csa.balance is not None:
            terms = terms.model_copy(update={"csa": terms.csa.model_copy(update={"balance": None})})
        alone = _Change(request, terms, change.parties, added)
        standalone = _changed(Book(NettingSetSource.of(terms, []), simulation), alone, []).valuation
    return WhatIf(
        before=before.valuation, after=after.valuation, incremental=increment(before, after), standalone=standalone
    )


def _with_credit(book: Book, parties: Parties, credit: Mapping[str, Credit]) -> Parties:
    if not credit:
        return parties
    market, replaced = book.simulation.market, {}
    for name, quotes in credit.items():
        with within("credit", name):
            market.check_has_credit(name)
            replaced[name] = market.build_credit(name, quotes)
    counterparty, bank = (replaced.get(curve.name, curve) for curve in parties.curves)
    changed = digest(parties.market_digest, *(name + quotes.as_given() for name, quotes in credit.items()))
    return Parties(book.simulation, counterparty, bank, changed)


def _positions_removed(book: Book, request: WhatIfRequest) -> list[int]:
    positions = []
    for number, trade_id in enumerate(request.remove):
        if (position := book.ledger.position_of(trade_id)) is None:
            raise InputError(
                f"There is no trade {trade_id} in the netting set. Name one that is there.", "remove", number
            )
        positions.append(position)
    leaving = set(request.remove)
    for number, trade in enumerate(request.add):
        if trade.id not in leaving and book.ledger.position_of(trade.id) is not None:
            detail = f"{trade.id} is in the netting set already. Use another id, or remove {trade.id} to replace it."
            raise InputError(detail, "add", number, "id")
    return positions


def _changed(book: Book, change: _Change, removed: list[int]) -> Priced:
    if book.simulation.settings.calibration == "global" or not (change.added or removed):
        return _on_the_same_paths(book, change, removed)
    # Other trades mean another model, so all of them are valued anew, on the same random numbers.
    gone = set(removed)
    trades = [trade for position, trade in enumerate(book.trades) if position not in gone] + change.request.add
    changed = open_book(NettingSetSource.of(change.terms, trades), book.simulation.with_model(None))
    return value(changed, change.parties, change.request.include)


def _on_the_same_paths(book: Book, change: _Change, removed: list[int]) -> Priced:
    simulation, ledger, request, csa = book.simulation, book.ledger, change.request, change.terms.csa
    position, gone = Position(change.added, [book.resolved_at(number) for number in removed]), set(removed)
    added = list(zip(request.add, change.added, strict=True))
    longest = max([ledger.longest(gone), *((resolved.last_day, trade.id) for trade, resolved in added)])
    checks.check_reach(simulation, *longest)
    kept_npv = math.fsum([ledger.npv, *(-trade.npv for trade in position.given_up)]) if len(gone) < len(ledger) else 0.0
    npv = math.fsum([kept_npv, *(trade.npv for trade in change.added)])

    quantile = pfe_quantile(simulation, request.include)
    if added or removed:
        valuer = NetValuer(position, views(csa), simulation.model, simulation.paths, simulation.grid.days)
        values = NetValues(npv, longest[0], book.values(csa), valuer)
        exposure = expose(values, csa, simulation.model, simulation.paths, simulation.grid, quantile)
    else:
        exposure = book.exposure(csa, quantile)

    trades = None
    if "trades" in request.include:
        trades = ledger.trade_values(gone)
        trades += Ledger.of(request.add, change.added).trade_values()
    kept_digest = digest(book.source.trades_digest, *request.remove) if removed else book.source.trades_digest
    of_trades = trades_digest((trade.as_given() for trade in request.add), kept_digest)
    currencies = ledger.currencies(position.given_up).union(*(trade.holdings for trade in change.added))
    matured = [checks.matured(trade.id) for trade, resolved in added if not resolved.last_day]
    return priced(
        simulation,
        change.parties,
        exposure,
        npv=npv,
        netting_set_digest=netting_set_digest(change.terms.as_given(), of_trades),
        npv_adjustment=ledger.npv_adjustment(position.given_up) + npv_adjustment(change.added),
        trades=trades,
        diagnostics=diagnostics_of(book, npv, position) if "diagnostics" in request.include else None,
        warnings=checks.warnings(simulation, change.parties, csa, currencies, *longest) + matured,
    )
