"""A netting set's valuation, with the parts that a request includes."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from engine import __version__
from engine.exposure import diagnostics
from engine.exposure.cubes.netting import NetValuer
from engine.exposure.cubes.slices import PLAIN
from engine.pricing.reports import exposure_tables
from engine.pricing.reports.allocation import allocation_of, unallocated
from engine.pricing.reports.unmodelled import unmodelled
from engine.pricing.reports.warnings import of_the_allocation, warnings
from engine.pricing.stages.discounting import Collateral
from engine.pricing.stages.trade_valuations import npv_adjustment, trade_value
from engine.pricing.xva.changes import carried_to
from engine.pricing.xva.figures import XvaResult
from engine.pricing.xva.netting_set_state import NettingSetState, all_trades, state_digest
from engine.products.cash_flows import cash_flows
from engine.products.resolved import OUTSIDE
from engine.spec import CashFlow, Diagnostics, InputError, Notice, Provenance, TradeValue, Valuation
from engine.spec.results.valuation import Discounting

_MOST_CASH_FLOWS = 200_000


def price(state: NettingSetState, include: Collection[str], keeps: tuple[str, ...] = ()) -> XvaResult:
    """Quantiles cost more than all the rest, so they are found only if something shows them."""
    wanted, has_tables = state.wanted, "summary" in include or "periods" in include
    if has_tables or "profile" in include or state.terms.pfe_limits:
        wanted = replace(wanted, tables=has_tables, pfe_quantile=state.simulation.settings.pfe_quantile)
    return XvaResult.of(state, replace(wanted, keeps=keeps) if keeps else wanted)


def valuation(priced: XvaResult, include: Collection[str], more_warnings: Iterable[Notice] = ()) -> Valuation:
    state, simulation = priced.state, priced.state.simulation
    exposures = exposure_tables.expected_exposures(priced) if "summary" in include or "periods" in include else {}
    added, unwound = ([resolved for _, resolved in trades] for trades in (state.added, state.unwound.values()))
    fields = priced.sample.fields()
    if priced.total and "profile" in include:
        fields["nonlinear"] = fields["nonlinear"].model_copy(update={"profile": priced.total.profile(simulation)})
    allocation = allocation_of(priced) if "allocation" in include else None
    unexplained = None if allocation is None else unallocated(priced, allocation)
    has_profile = not {"profile", "summary", "periods"}.isdisjoint(include)
    return Valuation(
        **fields,
        currency=simulation.market.currency,
        charge_terms=priced.charge_terms,
        limits=exposure_tables.limits(priced),
        profile=exposure_tables.profile(simulation, priced.on_dates)
        if priced.on_dates and "profile" in include
        else None,
        summary=exposure_tables.summary(priced, exposures) if "summary" in include else None,
        periods=exposure_tables.periods(priced, exposures) if "periods" in include else None,
        trades=_trade_values(state) if "trades" in include else None,
        cash_flows=_cash_flows(state) if "cash_flows" in include else None,
        allocation=allocation,
        unallocated=unexplained,
        diagnostics=_diagnostics(state) if "diagnostics" in include else None,
        discounting=_discounting(state) if "discounting" in include else None,
        unmodelled=unmodelled(priced),
        npv_adjustment=state.book.valuations.npv_adjustment(unwound) + npv_adjustment(added) or None,
        timing_corrections=(priced.timing_corrections() or None) if has_profile else None,
        warnings=[*warnings(priced), *of_the_allocation(priced, unexplained or {}), *more_warnings],
        provenance=Provenance(
            engine_version=__version__,
            market=state.parties.market_digest,
            netting_set=state_digest(state),
            settings=simulation.settings,
        ),
    )


def _trade_values(state: NettingSetState) -> list[TradeValue]:
    added = (trade_value(trade.id, resolved) for trade, resolved in state.added)
    return [*state.book.valuations.trade_values(state.unwound), *added]


def _cash_flows(state: NettingSetState) -> list[CashFlow]:
    flows = list[CashFlow]()
    for trade, resolved in all_trades(state):
        state.simulation.progress(1.0)
        flows += cash_flows(trade, resolved, state.book.model)
        if len(flows) > _MOST_CASH_FLOWS:
            raise InputError(f"There are over {_MOST_CASH_FLOWS:,} cash flows. Ask for fewer trades'.", "include")
    return flows


def _discounting(state: NettingSetState) -> Discounting:
    def npv(collateral: Collateral) -> float:
        return carried_to(state, state.book.under(collateral, state.terms)).npv

    chosen, csa = state.simulation.collateral, state.terms.csa
    by_currency = {currency: npv(Collateral((currency,))) for currency in chosen.currencies}
    own = by_currency.get((csa and csa.currency) or state.simulation.market.currency, state.npv)
    return Discounting(
        npv_on_market_curves=npv(Collateral()),
        npv_by_currency=by_currency,
        choice_value=state.npv - own,
        time_value=state.npv - npv(chosen._replace(is_random=False)) if len(by_currency) > 1 else 0.0,
    )


def _diagnostics(state: NettingSetState) -> Diagnostics:
    book, simulation = state.book, state.simulation
    on_paths, forward_values = (simulation.model, simulation.paths, simulation.grid.days), book.payments().copy()
    for group in state.terms.csas():
        forward_values += diagnostics.discounted_values(book.values(group, PLAIN, simulation.grid_dates), *on_paths)
    if change := state.change:
        forward_values += diagnostics.discounted_values(
            NetValuer(change, [PLAIN], simulation.model, simulation.paths, simulation.grid_dates).all_batches(),
            *on_paths,
        )
        forward_values += diagnostics.discounted_payments(change, *on_paths)
    simulated = state.npv - state.group_npvs.get(OUTSIDE, (0.0,))[0]
    return diagnostics.diagnose(simulated, forward_values, simulation.factor_tests, *on_paths)
