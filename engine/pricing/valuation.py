"""A netting set's valuation, with the parts that a request includes."""

from collections.abc import Collection
from dataclasses import replace

from engine import __version__
from engine.exposure import diagnostics
from engine.exposure.netting import NetValuer
from engine.exposure.views import PLAIN
from engine.pricing import checks, tables
from engine.pricing.discounting import Collateral
from engine.pricing.figures import Priced
from engine.pricing.ledger import npv_adjustment, trade_value
from engine.pricing.shares import allocation_of
from engine.pricing.standing import Standing
from engine.pricing.unmodelled import unmodelled
from engine.products.resolved import OUTSIDE
from engine.spec import Diagnostics, Notice, Provenance, TradeValue, Valuation
from engine.spec.results import Discounting


def price(standing: Standing, include: Collection[str], keeps: tuple[str, ...] = ()) -> Priced:
    """Quantiles cost more than all the rest, so they are found only if something shows them."""
    wanted, has_tables = standing.wanted, "summary" in include or "periods" in include
    if has_tables or "profile" in include or standing.terms.pfe_limits:
        wanted = replace(wanted, tables=has_tables, pfe_quantile=standing.simulation.settings.pfe_quantile)
    return Priced.of(standing, replace(wanted, keeps=keeps) if keeps else wanted)


def valuation(priced: Priced, include: Collection[str]) -> Valuation:
    standing, simulation = priced.standing, priced.standing.simulation
    exposures = tables.expected_exposures(priced) if "summary" in include or "periods" in include else {}
    given_up = [each for _, each in standing.given_up]
    fields = priced.sample.fields()
    if priced.total and "profile" in include:
        fields["nonlinear"] = fields["nonlinear"].model_copy(update={"profile": priced.total.profile(simulation)})
    return Valuation(
        **fields,
        currency=simulation.market.currency,
        charge_terms=priced.charge_terms,
        limits=tables.limits(priced),
        profile=tables.profile(simulation, priced.exposure) if "profile" in include else None,
        summary=tables.summary(priced, exposures) if "summary" in include else None,
        periods=tables.periods(priced, exposures) if "periods" in include else None,
        trades=_trade_values(standing) if "trades" in include else None,
        allocation=allocation_of(priced) if "allocation" in include else None,
        diagnostics=_diagnostics(standing) if "diagnostics" in include else None,
        discounting=_discounting(standing) if "discounting" in include else None,
        unmodelled=unmodelled(priced),
        npv_adjustment=standing.book.ledger.npv_adjustment(given_up) + npv_adjustment(standing.added) or None,
        timing_corrections=priced.timing_corrections() or None,
        warnings=warnings(priced),
        provenance=Provenance(
            engine_version=__version__,
            market=standing.parties.market_digest,
            netting_set=standing.digest,
            settings=simulation.settings,
        ),
    )


def warnings(priced: Priced) -> list[Notice]:
    standing = priced.standing
    currencies = {factor.removeprefix("rates:") for factor in standing.factors if factor.startswith("rates:")}
    currencies.update(csa.currency for csa in standing.terms.csas().values() if csa and csa.currency)
    found = checks.warnings(standing.simulation, standing.parties, currencies, *standing.longest)
    found += checks.own_name(standing.simulation.market.spec, standing.terms.counterparty, standing.factors)
    found += checks.beyond_the_model(
        standing.simulation, standing.terms, standing.parties, len(standing.proxies) + len(standing.replicated)
    )
    if last := priced.sample.means.get("nonlinear.third_order"):
        found += checks.slow_expansion(last, priced.sample.means["nonlinear.first_order"])
    found += [
        checks.matured(trade.id) for trade, each in zip(standing.add, standing.added, strict=True) if not each.last_day
    ]
    return found


def _trade_values(standing: Standing) -> list[TradeValue]:
    added = (trade_value(trade.id, each) for trade, each in zip(standing.add, standing.added, strict=True))
    return [*standing.book.ledger.trade_values(set(standing.removed)), *added]


def _discounting(standing: Standing) -> Discounting:
    def npv(collateral: Collateral) -> float:
        return standing.in_book(standing.book_under(collateral, standing.terms)).npv

    chosen, csa = standing.simulation.collateral, standing.terms.csa
    by_currency = {currency: npv(Collateral((currency,))) for currency in chosen.currencies}
    own = by_currency.get((csa and csa.currency) or standing.simulation.market.currency, standing.npv)
    return Discounting(
        npv_on_market_curves=npv(Collateral()),
        npv_by_currency=by_currency,
        choice_value=standing.npv - own,
        time_value=standing.npv - npv(chosen._replace(is_random=False)) if len(by_currency) > 1 else 0.0,
    )


def _diagnostics(standing: Standing) -> Diagnostics:
    book, simulation = standing.book, standing.simulation
    on_paths, forward_values = (simulation.model, simulation.paths, simulation.grid.days), book.payments().copy()
    for group in standing.terms.csas():
        forward_values += diagnostics.discounted_values(book.values(group, PLAIN), *on_paths)
    if change := standing.change:
        forward_values += diagnostics.discounted_values(NetValuer(change, [PLAIN], *on_paths).all_batches(), *on_paths)
        forward_values += diagnostics.discounted_payments(change, *on_paths)
    simulated = standing.npv - standing.group_npvs.get(OUTSIDE, (0.0,))[0]
    return diagnostics.diagnose(simulated, forward_values, simulation.factor_tests, *on_paths)
