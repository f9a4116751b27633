"""Checks that need the market and the netting set together: what is refused, and what earns a warning."""

from collections.abc import Collection, Mapping
from datetime import timedelta

from engine.pricing.stages.simulation import Simulation
from engine.pricing.xva.parties import Parties
from engine.simulation.grid import DEFAULT_GRID_YEARS
from engine.spec import Csa, InputError, Market, Notice, Settings
from engine.spec.agreements.netting_set import NettingTerms, csa_place
from engine.spec.dates import pillar_date
from engine.spec.errors import Path, within

_SLOW_EXPANSION = 0.02
_NOISY_DISCOUNTING = 4.0
"""The variance of the log discount factor past which a few paths carry an average, and its error is understated."""


def check_csas(simulation: Simulation, csas: Mapping[str, Csa | None], *place: str | int) -> None:
    for group, csa in csas.items():
        if csa and csa.currency:
            with within(*place, *csa_place(group)):
                simulation.model.rates(csa.currency, "currency")


def check_method(settings: Settings, terms: NettingTerms, place: Path) -> None:
    if settings.method == "nonlinear":
        check_is_on_paths(terms, place, "The nonlinear method")
    is_clean = terms.close_out in ("clean", "isda_1992")
    asked: list[tuple[str, Path]] = [] if is_clean else [(terms.close_out, ("close_out",))]
    for group, csa in terms.csas().items():
        if csa and csa.follows != "clean":
            asked.append((csa.follows, (*csa_place(group), "follows")))
    for word, path in asked:
        with within(*place, *path):
            if settings.method == "linear":
                raise InputError(f'{word} needs the method "nonlinear". Set that under settings, or use "clean".')
            if terms.netting != "enforceable":
                raise InputError(f'{word} is not supported where netting is {terms.netting}. Use "clean".')
            if path[-1] == "follows" and terms.collateral_groups:
                raise InputError('The all-in value does not split between collateral groups. Use "clean".')
            if word == "pre_default" and settings.funding_strategy:
                raise InputError('A funding strategy is for the clean value. Leave it out, or use "clean".')


def check_is_on_paths(terms: NettingTerms, place: Path, asked: str) -> None:
    """Ratings and another system's profile are applied to means, after the paths."""
    if named := terms.ratings_named("counterparty") or terms.ratings_named("bank"):
        what, path = "terms that depend on ratings", named[0][0]
    elif terms.external_exposure:
        what, path = "an external exposure", ("external_exposure",)
    else:
        return
    raise InputError(f"{asked} is not supported with {what}. Leave one of the two out.", *place, *path)


def check_reach(simulation: Simulation, last_day: int, trade_id: str) -> None:
    if simulation.grid.is_default and last_day > simulation.grid.days[-1]:
        raise InputError(
            f"Trade {trade_id} runs past the default grid's {DEFAULT_GRID_YEARS} years. Give a grid that covers it.",
            "settings",
            "grid",
        )


def warnings(
    simulation: Simulation, parties: Parties, currencies: set[str], last_day: int, trade_id: str
) -> list[Notice]:
    found = simulation.fitted.warnings(currencies)
    as_of, grid_end = simulation.market.as_of, int(simulation.grid.days[-1])
    if last_day > grid_end:
        detail = (
            f"The grid ends on {as_of + timedelta(grid_end)} and trade {trade_id} on {as_of + timedelta(last_day)}. "
            "Exposure after the grid's end is not counted."
        )
        found.append(Notice(code="grid_ends_early", detail=detail))
    if simulation.model.grid(simulation.base_factor).integral_variance[min(last_day, grid_end)] > _NOISY_DISCOUNTING:
        detail = "Discount factors spread so widely over the trades' life that standard errors may be understated."
        found.append(Notice(code="noisy_discounting", detail=detail))
    for curve in (parties.counterparty, parties.bank):
        if not curve.fitted_spreads and (highest := max(curve.hazards.values())) >= 1:
            detail = f"{curve.name} has a hazard rate of {highest:.0%} a year. Hazard rates are decimals."
            found.append(Notice(code="high_hazard", detail=detail))
    funding, settings = simulation.market.spec.funding, simulation.settings
    is_used = settings.method == "nonlinear" and not settings.funding_strategy
    if funding and not is_used and (funding.recovery_to_funder, funding.hedge) != (1.0, "repo"):
        user = "A funding strategy" if settings.funding_strategy else "The linear method"
        detail = f"{user} does not use the market's recovery_to_funder or hedge."
        found.append(Notice(code="funding_terms_unused", detail=detail))
    return found


def own_name(market: Market, counterparty: str, factors: Collection[str]) -> list[Notice]:
    for factor in factors:
        kind, _, name = factor.partition(":")
        if counterparty == ((market.equities[name].issuer or name) if kind == "equity" else kind == "credit" and name):
            detail = f"A trade refers to {factor}, which is the counterparty itself."
            jumps = market.jumps_at_default.get(counterparty)
            if kind == "equity" and not (jumps and factor in jumps.spots):
                detail += " Its fall at the default is not counted until it is under jumps_at_default."
            return [Notice(code="specific_wrong_way", detail=detail)]
    return []


def beyond_the_model(simulation: Simulation, terms: NettingTerms, parties: Parties, stand_ins: int) -> list[Notice]:
    found, market = [], simulation.market.spec
    if stand_ins:
        detail = f"Trades that are priced by a proxy or by replication: {stand_ins}. Their CVA is an approximation."
        found.append(Notice(code="unmodelled_trades", detail=detail))
    if (
        terms.external_exposure
        and (end := pillar_date(market.as_of, terms.external_exposure.dates[-1])) > simulation.dates[-1]
    ):
        detail = f"The external exposure runs to {end}, past the grid. Exposure after the grid's end is not counted."
        found.append(Notice(code="grid_ends_early", detail=detail))
    scale = market.ratings.scale if market.ratings else []
    for side, trigger in terms.termination_triggers or ():
        curve = getattr(parties, side)
        if trigger and scale.index(curve.rating) >= scale.index(trigger):
            detail = f"{curve.name} is rated {curve.rating}, so the trades are taken to be terminated today."
            found.append(Notice(code="termination_triggered", detail=detail))
    return found


def slow_expansion(third_order: float, first_order: float) -> list[Notice]:
    if abs(third_order) <= _SLOW_EXPANSION * abs(first_order):
        return []
    detail = 'The third order is over 2% of the first, so later ones may matter. Try the solver "regression".'
    return [Notice(code="slow_expansion", detail=detail)]


def unsettled_margin(last_move: float) -> Notice:
    detail = (
        f"Margin on the pre_default value did not settle: its last round still moved the paths' adjustments by up to "
        f"{last_move:.1%}. Minimum transfers can keep it from settling, so compare with the figures without them."
    )
    return Notice(code="margin_not_settled", detail=detail)


def matured(trade_id: str) -> Notice:
    return Notice(code="trade_matured", detail=f"The added trade {trade_id} has no flow after as_of. Check its dates.")
