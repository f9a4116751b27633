"""What an answer warns of: limits of the model that it has met, and inputs that it did not use."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from itertools import pairwise

import numpy as np

from engine.pricing.xva.checks import unused
from engine.pricing.xva.figures import XvaResult
from engine.pricing.xva.netting_set_state import NettingSetState, all_payment_days, replicated_trades
from engine.spec import LognormalDefaultRate, Notice
from engine.spec.agreements.netting_set import csa_pointer
from engine.spec.dates import pillar_date

_SLOW_EXPANSION, _MOST_UNALLOCATED, _LARGEST_HAZARD_STEP = 0.02, 0.01, 1.1
_COARSE_STEP = 0.05
"""As a share of the trades' life. A grid's error in CVA is of the order of that share."""
_NOISY_DISCOUNTING = 4.0
"""The variance of the log discount factor past which a few paths carry an average, and its error is understated."""


def warnings(priced: XvaResult) -> list[Notice]:
    state = priced.state
    currencies = {factor.removeprefix("rates:") for factor in state.factors if factor.startswith("rates:")}
    currencies.update(csa.currency for csa in state.terms.csas().values() if csa and csa.currency)
    return [
        *state.simulation.fitted.warnings(currencies),
        *_of_the_grid(state),
        *_of_the_spikes(state),
        *priced.exposure.warnings,
        *_of_the_parties(state),
        *_of_risks_left_out(priced),
        *_unused_in_market(state),
        *_unused_in_terms(state),
        *_of_the_solver(priced),
        *_of_the_trades(state),
    ]


def _of_the_grid(state: NettingSetState) -> Iterator[Notice]:
    simulation, (last_day, trade_id), external = state.simulation, state.longest, state.terms.external_exposure
    as_of, grid_end = simulation.market.as_of, int(simulation.grid.days[-1])
    uncounted = "Exposure after the grid's end is not counted."
    if last_day > grid_end:
        detail = (
            f"The grid ends on {as_of + timedelta(grid_end)} and trade {trade_id} on {as_of + timedelta(last_day)}."
        )
        yield Notice(code="grid_ends_early", detail=f"{detail} {uncounted}")
    steps = np.diff(simulation.profile_days[: simulation.profile_days.searchsorted(last_day) + 1])
    if simulation.settings.grid and (longest := steps.max(initial=0)) > max(_COARSE_STEP * last_day, 1):
        detail = f"The grid has a step of {longest} days, and the trades end in {last_day}."
        yield Notice(code="coarse_grid", detail=f"{detail} Figures may be several percent off. Add dates.")
    if external and (end := pillar_date(as_of, external.dates[-1])) > as_of + timedelta(grid_end):
        yield Notice(code="grid_ends_early", detail=f"The external exposure runs to {end}, past the grid. {uncounted}")
    if (
        2 * simulation.model.of_factor(simulation.base_factor).tables.convexity[min(last_day, grid_end)]
        > _NOISY_DISCOUNTING
    ):
        detail = "Discount factors spread so widely over the trades' life that standard errors may be understated."
        yield Notice(code="noisy_discounting", detail=detail)


def _of_the_spikes(state: NettingSetState) -> Iterator[Notice]:
    if not (periods := state.terms.spike_periods) or not state.longest[0]:
        return
    dates = state.wanted.dates
    if not dates.is_stratified:
        if np.diff(dates.days[: dates.days.searchsorted(state.longest[0]) + 2]).max() > 1:
            detail = (
                "Under this CSA a spike of exposure follows each payment, and these dates miss some and smear others. "
                "Leave grid and exposure_weight out of the settings to have them resolved."
            )
            yield Notice(code="spikes_not_resolved", detail=detail)
        return
    paid = all_payment_days(state)
    if any(csa and csa.longest_wait for csa in state.terms.csas().values()):
        detail = (
            "Collateral trails each payment until the next call. The default grid takes that wait at its mean, which "
            "can move a figure by 20% where there are few payments. A daily grid takes each wait as it is."
        )
        yield Notice(code="call_waits_averaged", detail=detail)
    if any(
        csa and csa.initial_margin and csa.flows_in_margin_period != "unpaid" for csa in state.terms.csas().values()
    ):
        detail = (
            "CVA and DVA are mostly the tips of spikes above initial margin, which the default grid sets once a date. "
            "An increment may be off by 1% of the netting set's figure. A daily grid sets the margin daily."
        )
        yield Notice(code="spikes_above_initial_margin", detail=detail)
    for curve in (state.parties.counterparty, state.parties.bank):
        for (day, earlier), (_, later) in pairwise(curve.hazards.items()):
            start, end = dates.edges.take(dates.edges.searchsorted(day) + np.array([-1, 0]), mode="clip")
            is_steep = max(earlier, later) > _LARGEST_HAZARD_STEP * min(earlier, later)
            if is_steep and start + 1 < day < end - 1 and ((start - sum(periods) < paid) & (paid < end)).any():
                detail = (
                    f"{curve.name}'s hazard rate steps on {state.simulation.market.as_of + timedelta(day)}, between "
                    "two dates of the default grid. A spike of exposure beside it is weighed by the two rates' mean."
                )
                yield Notice(code="hazard_step_beside_spike", detail=detail)
                break


def of_the_allocation(priced: XvaResult, unallocated: Mapping[str, float]) -> Iterator[Notice]:
    means = priced.sample.means
    if names := [
        name
        for name in priced.adjustments
        if abs(unallocated.get(name, 0)) > _MOST_UNALLOCATED * abs(means[name]) + 0.01
    ]:
        detail = f"Over 1% of {', '.join(names)} is no trade's, so the shares do not add up to it. See unallocated."
        yield Notice(code="allocation_incomplete", detail=detail)


def _of_the_parties(state: NettingSetState) -> Iterator[Notice]:
    market, counterparty = state.simulation.market.spec, state.terms.counterparty
    for curve in (state.parties.counterparty, state.parties.bank):
        if not curve.fitted_spreads and (highest := max(curve.hazards.values())) >= 1:
            detail = f"{curve.name} has a hazard rate of {highest:.0%} a year. Hazard rates are decimals."
            yield Notice(code="high_hazard", detail=detail)
    for factor in state.factors:
        kind, _, name = factor.partition(":")
        if counterparty == ((market.equities[name].issuer or name) if kind == "equity" else kind == "credit" and name):
            detail = f"A trade refers to {factor}, which is the counterparty itself."
            jumps = market.jumps_at_default.get(counterparty)
            if kind == "equity" and not (jumps and factor in jumps.spots):
                detail += " Its fall at the default is not counted until it is under jumps_at_default."
            yield Notice(code="specific_wrong_way", detail=detail)
            break
    scale = market.ratings.scale if market.ratings else []
    for side, trigger in state.terms.termination_triggers or ():
        curve = getattr(state.parties, side)
        if trigger and scale.index(curve.rating) >= scale.index(trigger):
            detail = f"{curve.name} is rated {curve.rating}, so the trades are taken to be terminated today."
            yield Notice(code="termination_triggered", detail=detail)


def _of_risks_left_out(priced: XvaResult) -> Iterator[Notice]:
    """Those that the inputs describe, and that some figure of the answer does not reflect."""
    state, terms, simulation = priced.state, priced.state.terms, priced.state.simulation
    if state.proxies and state.events:
        yield Notice(code="wrong_way_left_out", detail="Proxies are not simulated, so they have no wrong-way risk.")
    correlations, rates = simulation.model.correlations, [name for name in state.factors if name.startswith("rates:")]
    for factor in (name for name in state.factors if name.startswith("credit:") and name in correlations.factors.names):
        if any(correlations.between(factor, other) for other in rates):
            detail = f"The correlation of {factor} with rates moves the paths, but not the value of protection on them."
            yield Notice(code="wrong_way_left_out", detail=detail)
    if (terms.pfe_limits or priced.on_dates) and (state.events or terms.depends_on_ratings):
        detail = "PFE takes no account of wrong-way risk, downgrades or termination triggers, although CVA does."
        yield Notice(code="pfe_unconditional", detail=detail)
    currencies, given = simulation.collateral.currencies, simulation.market.spec.collateral_rates
    if len(currencies) > 1 and any(name in given and given[name].model for name in currencies):
        detail = "The choice of collateral currency is in the value, but its swings are not in the exposure."
        yield Notice(code="choice_not_simulated", detail=detail)


def _of_the_solver(priced: XvaResult) -> Iterator[Notice]:
    first, third = (priced.sample.means.get(f"nonlinear.{order}_order", 0.0) for order in ("first", "third"))
    if abs(third) > _SLOW_EXPANSION * abs(first):
        detail = 'The third order is over 2% of the first, so later ones may matter. Try the solver "regression".'
        yield Notice(code="slow_expansion", detail=detail)
    if priced.total and (last_move := priced.total.unsettled):
        detail = (
            "Margin on the pre_default value did not settle: its last round still moved the paths' adjustments by up "
            f"to {last_move:.1%}. Minimum transfers can keep it from settling, so try without them too."
        )
        yield Notice(code="margin_not_settled", detail=detail)


def _of_the_trades(state: NettingSetState) -> Iterator[Notice]:
    if count := len(state.proxies) + len(replicated_trades(state)):
        detail = f"Trades that are priced by a proxy or by replication: {count}. Their CVA is an approximation."
        yield Notice(code="unmodelled_trades", detail=detail)
    for trade_id in (trade.id for trade, resolved in state.added if not resolved.last_day):
        yield Notice(
            code="trade_matured", detail=f"The added trade {trade_id} has no flow after as_of. Check its dates."
        )
    yield from state.book.valuations.warnings(state.unwound, ((trade.id, new) for trade, new in state.added))


def _unused_in_market(state: NettingSetState) -> Iterator[Notice]:
    """A market serves many netting sets, so only what would bear on this one counts."""
    market, settings = state.simulation.market.spec, state.simulation.settings
    is_used = settings.method == "nonlinear" and not settings.funding_strategy
    if market.funding and not is_used and (market.funding.recovery_to_funder, market.funding.hedge) != (1.0, "repo"):
        user = "A funding strategy" if settings.funding_strategy else "The linear method"
        yield Notice(
            code="funding_terms_unused", detail=f"{user} does not use the market's recovery_to_funder or hedge."
        )
    for name in (name for name in state.reference_names if name not in (state.terms.counterparty, market.bank)):
        if isinstance(market.credit_models.get(name), LognormalDefaultRate):
            reason = f'A lognormal model is for the two parties. Protection on {name} needs "cir++" to be random.'
            yield unused(("market", "credit_models", name), reason)
        if (jumps := market.jumps_at_default.get(name)) and not jumps.spots.keys().isdisjoint(state.factors):
            yield unused(("market", "jumps_at_default", name), "Prices jump only at the two parties' defaults.")


def _unused_in_terms(state: NettingSetState) -> Iterator[Notice]:
    market, days = state.simulation.market.spec, state.simulation.profile_days
    for group, csa in state.terms.csas().items():
        margin = csa and csa.initial_margin
        if margin and margin.spread and not (market.funding and margin.posted_by != "counterparty"):
            reason = "The bank posts no initial margin." if market.funding else "MVA needs funding in the market."
            yield unused((*csa_pointer(group), "initial_margin", "spread"), reason)
    ends = sorted(((pillar_date(market.as_of, end) - market.as_of).days, end) for end in state.terms.pfe_limits or ())
    for (start, _), (end, pillar) in pairwise(ends[:-1]):
        if 0 <= start < min(state.longest[0], days[-1]) and days[days.searchsorted(start, "right")] > end:
            yield unused(("pfe_limits", pillar), "No date of the grid lies in this limit's band. Add one.")


def unused_in_change(before: NettingSetState, after: NettingSetState) -> Iterator[Notice]:
    for name in after.credit:
        if name not in (after.terms.counterparty, after.simulation.market.spec.bank, *after.reference_names):
            yield unused(
                (*after.pointer, "credit", name), f"{name} is no party to this set, and no trade refers to it."
            )
    if after.terms is not before.terms:
        in_use = {*after.book.valuations.group_npvs(), *(resolved.group for _, resolved in after.added)}
        in_use.update(proxy.group for proxy in after.proxies.values())
        for group, csa in after.terms.csas().items():
            if in_use and group not in in_use and csa and csa != before.terms.csas().get(group):
                yield unused(
                    (*after.pointer, *csa_pointer(group)), "No trade is under this CSA. Check the group's name."
                )
