"""Sensitivities as pathwise differences: each is what moving its input and pricing again would give, for less work.

Credit and funding inputs only weigh the exposure anew. A curve or a spot leaves the paths as they are, and changes only
the amounts in the book's formulas, so just the difference is evaluated: for one pillar, a few dates' coupons. Only a
model's parameters and correlations need new paths. Swaption quotes, and the curves that they are fitted on, reach the
model through one deviation for each expiry, so the chain rule needs one simulation for each expiry, not each quote.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from engine.calibration import swaptions
from engine.calibration.rate_model import RateModel
from engine.numerics import Floats
from engine.pricing.risk.market_inputs import Input, indices_in, inputs_of, with_value
from engine.pricing.stages.book import Book, BookBaselines
from engine.pricing.stages.simulation import Simulation
from engine.pricing.xva.figures import XvaResult
from engine.pricing.xva.netting_set_state import NettingSetState
from engine.spec import InputError, Market, Sensitivity
from engine.spec.errors import json_pointer
from engine.spec.market.factors import FUNDING_FACTOR
from engine.spec.results.valuation import Adjustments, Risks

_Risky = TypeVar("_Risky", bound=Risks)
_FIGURES = list(Adjustments.model_fields)
_GAMMA_MOVE = 0.01


@dataclass(frozen=True)
class Changes:
    """Each input as it was shifted, with the changes [standing, figure] that it makes."""

    first_order: list[tuple[Input, Floats]]
    gammas: list[tuple[Input, Floats]]

    def added_to(self, answer: _Risky, *signs: float) -> _Risky:
        """For the sum of the standings with these signs."""
        shown = [name for name in _FIGURES if getattr(answer, name) is not None]

        def listed(changes: list[tuple[Input, Floats]]) -> list[Sensitivity]:
            rows = ((each, dict(zip(_FIGURES, (signs @ moves).tolist(), strict=True))) for each, moves in changes)
            return [
                Sensitivity(input=json_pointer(each.path), shift=each.shift, **{name: row[name] for name in shown})
                for each, row in rows
            ]

        return answer.model_copy(update={"sensitivities": listed(self.first_order), "fx_gammas": listed(self.gammas)})


def sensitivities(states: Sequence[NettingSetState]) -> Changes:
    """The standings share one book."""
    simulation = states[0].simulation
    if simulation.settings.calibration != "global":
        detail = 'Sensitivities under a portfolio calibration are not supported. Use "global".'
        raise InputError(detail, "settings", "calibration")
    mover = _Mover(states)
    market, first_order = simulation.market.spec, []
    indices = set[str]().union(*states[0].book.indices, *map(indices_in, states[-1].add))
    referred = (factor[7:] for each in states for factor in each.factors if factor.startswith("credit:"))
    names = dict.fromkeys([states[0].terms.counterparty, market.bank, *referred])
    inputs = inputs_of(market, names, mover.factors | {FUNDING_FACTOR, *(f"credit:{name}" for name in names)}, indices)
    for number, each in enumerate(inputs):
        simulation.progress(number / len(inputs))
        first_order.append(mover.either_way(each))
    gammas = []
    for spot in (each for each in inputs if each.path[0] == "fx" and each.path[-1] == "spot"):
        up, down = (spot._replace(shift=sign * _GAMMA_MOVE * spot.value) for sign in (1, -1))
        gammas.append((up, mover.change_for(up) + mover.change_for(down)))
    return Changes(first_order, gammas)


class _Mover:
    def __init__(self, states: Sequence[NettingSetState]) -> None:
        self._states = states
        self._baselines = {each.simulation.collateral: BookBaselines() for each in states}
        self._simulation = states[0].simulation.in_passing
        self._market = self._simulation.market.spec
        self._base = self._figures(unmoved := self._simulation.on_market(self._market))
        self.factors = unmoved.model.factors_used().union([unmoved.base_factor], *(each.factors for each in states))
        self.factors |= {f"rates:{currency}" for each in self._baselines for currency in each.currencies}
        self._vegas: dict[str, Floats] = {}
        self._expiries: dict[str, dict[str, swaptions.Expiry]] = defaultdict(dict)

    def either_way(self, moved: Input) -> tuple[Input, Floats]:
        """Down, if no market has the input any higher. If it cannot move at all, the fault says which it is."""
        try:
            return moved, self.change_for(moved)
        except InputError as error:
            if not error.is_in_market:
                raise
        moved = moved._replace(shift=-moved.shift)
        try:
            return moved, self.change_for(moved)
        except InputError as error:
            detail = (
                f"This input has no sensitivity, as it cannot move by {abs(moved.shift):g} either way: {error.detail}"
            )
            raise InputError(detail, "market", *moved.path) from None

    def change_for(self, moved: Input) -> Floats:
        section, name = map(str, moved.path[:2])
        if "swaption_volatilities" in moved.path:
            return self._through_quote(name, str(moved.path[-2]), str(moved.path[-1]), moved.shift)
        market: Market = with_value(self._market, moved.path, moved.value + moved.shift)
        currency = self._market.currency_of(name) if section == "curves" else ""
        if not (currency and self._market.models[currency].swaption_volatilities):
            return self._figures(self._simulation.on_market(market, keeps=False)) - self._base
        held = self._simulation.fitted.rate_model(currency)
        simulation = self._simulation.on_market(market, {currency: held}, keeps=False)
        moves = swaptions.calibrate(simulation.fitted.snapshot(currency))["deviations"] - held.deviations
        return self._figures(simulation) - self._base + np.tensordot(moves, self._vegas_in(currency), 1)

    def _through_quote(self, currency: str, pillar: str, tenor: str, shift: float) -> Floats:
        vegas, expiries, surface = (
            self._vegas_in(currency),
            self._expiries[currency],
            self._market.models[currency].swaption_volatilities,
        )
        assert surface
        number, shifts = (
            list(expiries).index(pillar),
            shift * np.array([each == tenor for each in surface.quotes[pillar]]),
        )
        moved = replace(expiries[pillar], quotes=expiries[pillar].quotes + shifts).best_deviation()
        change: Floats = vegas[number] * (moved - self._simulation.fitted.rate_model(currency).deviations[number])
        return change

    def _vegas_in(self, currency: str) -> Floats:
        """[expiry, standing, figure]: the slope in each expiry's deviation, over about one quote's move."""
        if currency not in self._vegas:
            fitted, slopes = self._simulation.fitted, []
            held, shift = fitted.rate_model(currency), self._quote_shift(currency)
            for number, expiry in enumerate(swaptions.expiries(fitted.snapshot(currency))):
                self._expiries[currency][expiry.pillar], deviations = expiry, list(held.deviations)
                deviations[number] = replace(expiry, quotes=expiry.quotes + shift / len(expiry.quotes)).best_deviation()
                parameters, _ = swaptions.steps_for(
                    held.parameters.mean_reversion, list(held.parameters.ends), deviations
                )
                refitted: Mapping[str, RateModel] = {currency: RateModel(parameters)}
                change = self._figures(self._simulation.on_market(self._market, refitted, keeps=False)) - self._base
                slopes.append(change / (deviations[number] - held.deviations[number] or np.inf))
            self._vegas[currency] = np.array(slopes)
        return self._vegas[currency]

    def _quote_shift(self, currency: str) -> float:
        quotes = inputs_of(self._market, (), {f"rates:{currency}"}, ())
        return next(each.shift for each in quotes if "swaption_volatilities" in each.path)

    def _figures(self, simulation: Simulation) -> Floats:
        """[standing, figure]"""
        own = self._states[0].book
        books = {each: Book(own.source, simulation.under(each), own, kept) for each, kept in self._baselines.items()}
        samples = (XvaResult.of(each.in_book(books[each.simulation.collateral])).sample for each in self._states)
        return np.array([[sample.npv, *(sample.means.get(name, 0.0) for name in _FIGURES[1:])] for sample in samples])
