"""Exposure where thresholds or a termination depend on ratings: a mixture over what the two parties' may be by then.

Each set of thresholds is applied to the same paths. Quantiles are those of today's ratings, with no termination.
"""

from collections import defaultdict
from dataclasses import replace
from itertools import product

import numpy as np

from engine.exposure.events import given_default
from engine.exposure.measures import Exposure, RequestedMeasures
from engine.market import migration
from engine.market.curves import CreditCurve
from engine.numerics import Floats
from engine.pricing.xva.netting_set_state import NettingSetState
from engine.pricing.xva.simulated_exposure import simulated_exposure
from engine.spec import Csa, CsaSide, InputError

_SIDES = "counterparty", "bank"
_CLAIMS = {"positive": 1, "positive_loss": 1, "negative": 2, "negative_loss": 2}
"""Each one's row in the weights, where row 0 is for both parties surviving."""


def rated_exposure(state: NettingSetState, wanted: RequestedMeasures) -> Exposure:
    ratings, curves = state.simulation.market.spec.ratings, (state.parties.counterparty, state.parties.bank)
    scale = ratings.scale if ratings else []
    theirs, ours = (_shares(state, *party) for party in zip(_SIDES, curves, strict=True))

    def csas_at(*ranks: int) -> tuple[Csa | None, ...]:
        return tuple(csa and _csa_at(csa, [scale[: rank + 1] for rank in ranks]) for csa in state.terms.csas().values())

    weights = defaultdict[tuple[Csa | None, ...], Floats](lambda: np.zeros((3, len(state.simulation.profile_days))))
    today = csas_at(*(scale.index(curve.rating) if curve.rating in scale else 0 for curve in curves))
    if not wanted.at_defaults:
        return simulated_exposure(_under(state, today), wanted)
    weights[today] += 0.0  # it gives the quantiles, even if a trigger leaves it no weight
    for first, second in product(range(len(theirs.surviving)), range(len(ours.surviving))):
        alive, also_alive = theirs.surviving[first], ours.surviving[second]
        if alive.any() and also_alive.any():
            shares = alive * also_alive, theirs.defaulting[first] * also_alive, alive * ours.defaulting[second]
            weights[csas_at(first, second)] += shares

    parts = {
        csas: simulated_exposure(_under(state, csas), wanted if csas == today else replace(wanted, pfe_quantile=None))
        for csas in weights
    }
    expected, kept = defaultdict[str, Floats](lambda: np.zeros(1)), dict(parts[today].kept)
    for csas, part in parts.items():
        for name, means in part.expected.items():
            if not name.endswith(given_default("")):
                expected[name] = expected[name] + weights[csas][0] * means
            if name in _CLAIMS:
                at_default = weights[csas][_CLAIMS[name]] * part.expected.get(given_default(name), means)
                expected[given_default(name)] = expected[given_default(name)] + at_default
    if "funding_requirement" in kept:
        rows = kept["funding_requirement"].shape[1]
        kept["funding_requirement"] = np.sum(
            [weights[csas][0, :rows, None] * part.kept["funding_requirement"] for csas, part in parts.items()], axis=0
        )
    return replace(parts[today], expected=dict(expected), kept=kept)


def _shares(state: NettingSetState, side: str, curve: CreditCurve) -> migration.Shares:
    simulation, named = state.simulation, state.terms.ratings_named(side)
    if not named:
        return migration.Shares(*np.ones((2, 1, len(simulation.profile_days))))
    if (ratings := simulation.market.spec.ratings) is None:
        raise InputError(
            "Terms that depend on a rating need to know how ratings change. Add this.", "market", "ratings"
        )
    if curve.rating is None:
        is_replaced = curve.name in state.credit
        pointer = (*state.pointer, "credit") if is_replaced else ("market", "credit")
        raise InputError(
            f"The netting set's terms depend on {curve.name}'s rating. Add it.", *pointer, curve.name, "rating"
        )
    stored = state.book.source.terms.ratings_named(side)
    for path, rating in named:
        ratings.check_has(rating, *(state.book.source.pointer if (path, rating) in stored else state.pointer), *path)
    today, trigger = curve.rating, getattr(state.terms.termination_triggers, side, None)
    return simulation.stage(
        "rating-shares",
        lambda: migration.shares(ratings, today, curve.survival(simulation.profile_days), trigger),
        market=state.parties.market_digest,
        name=curve.name,
        trigger=trigger,
    )


def _csa_at(csa: Csa, passed: list[list[str]]) -> Csa:
    """`passed` has, for each side, the scale down to its rating."""

    def fixed(side: CsaSide, down_to: list[str]) -> CsaSide:
        steps = {step.rating: step.threshold for step in side.rating_thresholds}
        threshold = next((steps[rating] for rating in reversed(down_to) if rating in steps), side.threshold)
        return side.model_copy(update={"threshold": threshold, "rating_thresholds": ()})

    sides = ((name, getattr(csa, name), down_to) for name, down_to in zip(_SIDES, passed, strict=True))
    return csa.model_copy(update={name: fixed(side, down_to) for name, side, down_to in sides if side})


def _under(state: NettingSetState, csas: tuple[Csa | None, ...]) -> NettingSetState:
    groups = dict(zip(state.terms.collateral_groups, csas[1:], strict=True))
    return replace(state, terms=state.terms.changed(groups, csas[0]))
