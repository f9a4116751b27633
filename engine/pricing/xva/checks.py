"""Checks that need the market and the netting set together: what is refused, and what is accepted but not used."""

from collections.abc import Mapping

from engine.pricing.stages.simulation import Simulation
from engine.simulation.grid import DEFAULT_GRID_YEARS
from engine.spec import Csa, InputError, Notice, Settings
from engine.spec.agreements.netting_set import NettingTerms, csa_pointer
from engine.spec.errors import Path, json_pointer, within


def check_csas(simulation: Simulation, csas: Mapping[str, Csa | None], *pointer: str | int) -> None:
    for group, csa in csas.items():
        if csa and csa.currency:
            with within(*pointer, *csa_pointer(group)):
                simulation.model.rates(csa.currency, "currency")


def check_method(settings: Settings, terms: NettingTerms, pointer: Path) -> None:
    if settings.method == "nonlinear":
        check_is_on_paths(terms, pointer, "The nonlinear method")
    is_clean = terms.close_out in ("clean", "isda_1992")
    asked: list[tuple[str, Path]] = [] if is_clean else [(terms.close_out, ("close_out",))]
    for group, csa in terms.csas().items():
        if csa and csa.follows != "clean":
            asked.append((csa.follows, (*csa_pointer(group), "follows")))
    for word, path in asked:
        with within(*pointer, *path):
            if settings.method == "linear":
                raise InputError(f'{word} needs the method "nonlinear". Set that under settings, or use "clean".')
            if terms.netting != "enforceable":
                raise InputError(f'{word} is not supported where netting is {terms.netting}. Use "clean".')
            if path[-1] == "follows" and terms.collateral_groups:
                raise InputError('The all-in value does not split between collateral groups. Use "clean".')
            if word == "pre_default" and settings.funding_strategy:
                raise InputError('A funding strategy is for the clean value. Leave it out, or use "clean".')


def check_is_on_paths(terms: NettingTerms, pointer: Path, asked: str) -> None:
    """Ratings and another system's profile are applied to means, after the paths."""
    if named := terms.ratings_named("counterparty") or terms.ratings_named("bank"):
        what, path = "terms that depend on ratings", named[0][0]
    elif terms.external_exposure:
        what, path = "an external exposure", ("external_exposure",)
    else:
        return
    raise InputError(f"{asked} is not supported with {what}. Leave one of the two out.", *pointer, *path)


def check_reach(simulation: Simulation, last_day: int, trade_id: str) -> None:
    if simulation.grid.is_default and last_day > simulation.grid.days[-1]:
        raise InputError(
            f"Trade {trade_id} runs past the default grid's {DEFAULT_GRID_YEARS} years. Give a grid that covers it.",
            "settings",
            "grid",
        )


def unused(pointer: Path, reason: str) -> Notice:
    return Notice(code="input_unused", detail=f"{json_pointer(pointer)} is not used. {reason}")
