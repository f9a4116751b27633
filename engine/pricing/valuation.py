"""The valuation of a netting set as it stands."""

from collections.abc import Collection

from engine.exposure import diagnostics
from engine.exposure.netting import NetValuer, Position, views
from engine.pricing import checks
from engine.pricing.book import Book
from engine.pricing.report import Parties, Priced, priced
from engine.pricing.simulation import Simulation
from engine.spec import Diagnostics, InputError
from engine.spec.digests import netting_set_digest
from engine.spec.errors import within


def parties_of(book: Book) -> Parties:
    simulation = book.simulation
    market, name = simulation.market, book.source.terms.counterparty
    with within("netting_set", "counterparty"):
        if name == market.spec.bank:
            raise InputError(f"{name} is the market's bank. Name the other party.")
        market.check_has_credit(name)
    settings = simulation.settings
    return simulation.cache.in_memory(
        "default-probabilities",
        (simulation.market_digest, name, simulation.grid.digest, settings.exposure_weight, settings.first_to_default),
        lambda: Parties(simulation, market.credit(name), market.credit(market.spec.bank), simulation.market_digest),
        lambda parties: parties.weights.nbytes,
    )


def pfe_quantile(simulation: Simulation, include: Collection[str]) -> float | None:
    """Quantiles cost more than all the rest, so they are found only for a profile."""
    return simulation.settings.pfe_quantile if "profile" in include else None


def diagnostics_of(book: Book, npv: float, change: Position | None = None) -> Diagnostics:
    simulation = book.simulation
    on_paths = simulation.model, simulation.paths, simulation.grid.days
    forward_values = diagnostics.discounted_values(book.values(None)[0], *on_paths) + book.payments()
    if change:
        forward_values += diagnostics.discounted_values(
            NetValuer(change, views(None), *on_paths).all_batches(), *on_paths
        )
        forward_values += diagnostics.discounted_payments(change, *on_paths)
    return diagnostics.diagnose(npv, forward_values, simulation.factor_tests, *on_paths)


def value(book: Book, parties: Parties, include: Collection[str]) -> Priced:
    simulation, terms = book.simulation, book.source.terms
    checks.check_csa(simulation, terms.csa, "netting_set", "csa")
    longest = book.ledger.longest()
    checks.check_reach(simulation, *longest)
    return priced(
        simulation,
        parties,
        book.exposure(terms.csa, pfe_quantile(simulation, include)),
        npv=book.ledger.npv,
        netting_set_digest=netting_set_digest(terms.as_given(), book.source.trades_digest),
        npv_adjustment=book.ledger.npv_adjustment(),
        diagnostics=diagnostics_of(book, book.ledger.npv) if "diagnostics" in include else None,
        trades=book.ledger.trade_values() if "trades" in include else None,
        warnings=checks.warnings(simulation, parties, terms.csa, book.ledger.currencies(), *longest),
    )
