"""Sensitivities as pathwise differences: each is what moving its input and pricing again would give, for less work.

Credit and funding inputs only weigh the exposure anew. A curve or a spot leaves the paths as they are, and changes only
the amounts in the book's formulas, so just the difference is evaluated: for one pillar, a few dates' coupons. Only a
model's parameters and correlations need new paths. Swaption quotes, and the curves that they are fitted on, reach the
model through one deviation for each expiry, so the chain rule needs one simulation for each expiry, not each quote.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from engine.calibration import swaptions
from engine.calibration.rates import RateCalibration
from engine.pricing.risk.market_inputs import Input, inputs_of, swaption_shift
from engine.pricing.stages.book import Book, BookBaselines, underlyings_of
from engine.pricing.stages.simulation import Simulation, within_a_step
from engine.pricing.stages.sources import MarketSource
from engine.pricing.xva.changes import carried_to
from engine.pricing.xva.figures import BatchEstimates, XvaResult
from engine.pricing.xva.netting_set_state import NettingSetState, underlyings_of_terms
from engine.spec import InputError, Market, Sensitivity
from engine.spec.errors import json_pointer
from engine.spec.market.moves import moved
from engine.spec.results.valuation import Risks

_Risky = TypeVar("_Risky", bound=Risks)
_ByState = list[BatchEstimates]
_GAMMA_MOVE = 0.01


@dataclass(frozen=True)
class Changes:
    """Each input as it was shifted, with the change that it makes to each state's figures."""

    first_order: list[tuple[Input, _ByState]]
    gammas: list[tuple[Input, _ByState]]
    not_shifted: list[str]

    def added_to(self, answer: _Risky, *signs: float) -> _Risky:
        """For the sum of the states with these signs."""

        def row(shifted: Input, changes: _ByState) -> Sensitivity:
            change = BatchEstimates.sum((sign, own) for sign, own in zip(signs, changes, strict=True) if sign)
            return Sensitivity(input=json_pointer(shifted.pointer), shift=shifted.shift, **change.fields())

        rows, gammas = ([row(*change) for change in changes] for changes in (self.first_order, self.gammas))
        return answer.model_copy(update={"sensitivities": rows, "fx_gammas": gammas, "not_shifted": self.not_shifted})


def sensitivities(states: Sequence[NettingSetState]) -> Changes:
    """The states share one book."""
    simulation = states[0].simulation
    if simulation.settings.calibration != "global":
        detail = 'Sensitivities under a portfolio calibration are not supported. Use "global".'
        raise InputError(detail, "settings", "calibration")
    market, underlyings = simulation.market.spec, set(states[0].book.underlyings)
    for state in states:
        underlyings.update(underlyings_of(state.added), underlyings_of_terms(state.terms))
        underlyings.update(state.simulation.collateral.underlyings)
        underlyings.update(f"credit:{name}" for name in (state.terms.counterparty, market.bank))
    inputs, not_shifted = inputs_of(market, simulation.fitted.correlations, underlyings)
    if simulation.settings.method == "linear":
        inputs = [quoted for quoted in inputs if quoted.pointer != ("funding", "recovery_to_funder")]
    repricer, first_order, gammas = _Repricer(states), [], []
    for number, quoted in enumerate(inputs):
        simulation.progress(number / len(inputs))
        first_order.append(repricer.either_way(quoted))
    for spot in (quoted for quoted in inputs if quoted.pointer[0] == "fx" and quoted.pointer[-1] == "spot"):
        up, down = (spot._replace(shift=sign * _GAMMA_MOVE * spot.value) for sign in (1, -1))
        gammas.append((up, _weighted((1.0, repricer.change_for(shifted)) for shifted in (up, down))))
    return Changes(first_order, gammas, not_shifted)


def _weighted(terms: Iterable[tuple[float, _ByState]]) -> _ByState:
    weights, by_term = zip(*terms, strict=True)
    return [BatchEstimates.sum(zip(weights, of_state, strict=True)) for of_state in zip(*by_term, strict=True)]


class _Repricer:
    """It keeps the unmoved market's stages until it is done, and a moved one's only while that is priced."""

    def __init__(self, states: Sequence[NettingSetState]) -> None:
        own = states[0].simulation
        self._states, self._market = states, own.market.spec
        self._baselines = {state.simulation.collateral: BookBaselines() for state in states}
        self._simulation = replace(own, cache=own.cache.scratch(), progress=within_a_step(own.progress))
        self._unmoved = self._figures(self._simulation)
        self._vegas: dict[str, list[_ByState]] = {}
        self._expiries: dict[str, dict[str, swaptions.Expiry]] = defaultdict(dict)

    def either_way(self, quoted: Input) -> tuple[Input, _ByState]:
        """Down, if no market has the input any higher. If it cannot move at all, the fault says which it is."""
        for shifted in (quoted, quoted._replace(shift=-quoted.shift)):
            try:
                return shifted, self.change_for(shifted)
            except InputError as error:
                if not error.is_in_market:
                    raise
                fault = error.detail
        detail = f"This input has no sensitivity, as it cannot move by {abs(quoted.shift):g} either way: {fault}"
        raise InputError(detail, "market", *quoted.pointer)

    def change_for(self, shifted: Input) -> _ByState:
        section, name, *steps = map(str, shifted.pointer)
        if section == "models" and steps[0] == "swaption_volatilities":
            return self._through_quote(name, steps[-2], steps[-1], shifted.shift)
        market = moved(self._market, {shifted.pointer: shifted.value + shifted.shift})
        currency = self._market.currency_of(name) if section == "curves" else ""
        if not (currency in self._market.models and self._market.models[currency].swaption_volatilities):
            return self._change(self._on(market, {}))
        held = self._simulation.fitted.rate_model(currency)
        simulation = self._on(market, {currency: held})
        moves = swaptions.calibrate(simulation.fitted.snapshot(currency))["deviations"] - held.deviations
        return _weighted([(1.0, self._change(simulation)), *zip(moves.tolist(), self._vegas_in(currency), strict=True)])

    def _through_quote(self, currency: str, pillar: str, tenor: str, shift: float) -> _ByState:
        vegas, expiries = self._vegas_in(currency), self._expiries[currency]
        surface, number = self._market.models[currency].swaption_volatilities, list(expiries).index(pillar)
        assert surface
        shifts = [shift * (quoted == tenor) for quoted in surface.quotes[pillar]]
        deviation = replace(expiries[pillar], quotes=expiries[pillar].quotes + shifts).best_deviation()
        return _weighted([(deviation - self._simulation.fitted.rate_model(currency).deviations[number], vegas[number])])

    def _vegas_in(self, currency: str) -> list[_ByState]:
        """By expiry: the slope in its deviation, over about one quote's move."""
        if currency not in self._vegas:
            fitted, slopes = self._simulation.fitted, []
            held, shift = fitted.rate_model(currency), swaption_shift(self._market, currency)
            for number, expiry in enumerate(swaptions.expiries(fitted.snapshot(currency))):
                self._expiries[currency][expiry.pillar], deviations = expiry, list(held.deviations)
                deviations[number] = replace(expiry, quotes=expiry.quotes + shift / len(expiry.quotes)).best_deviation()
                reversion, ends = held.parameters.mean_reversion, list(held.parameters.ends)
                parameters, _ = swaptions.steps_for(reversion, ends, deviations)
                change = self._change(self._on(self._market, {currency: RateCalibration(parameters)}))
                step = deviations[number] - held.deviations[number]
                slopes.append(_weighted([(1 / step if step else 0.0, change)]))
            self._vegas[currency] = slopes
        return self._vegas[currency]

    def _on(self, market: Market, refitted: dict[str, RateCalibration]) -> Simulation:
        scratch = self._simulation.cache.scratch()
        return replace(self._simulation, cache=scratch, source=MarketSource.inline(market), refitted=refitted)

    def _change(self, simulation: Simulation) -> _ByState:
        return [after - before for after, before in zip(self._figures(simulation), self._unmoved, strict=True)]

    def _figures(self, simulation: Simulation) -> _ByState:
        own = self._states[0].book
        books = {
            collateral: Book(own.source, replace(simulation, collateral=collateral), own, baselines)
            for collateral, baselines in self._baselines.items()
        }
        return [XvaResult.of(carried_to(state, books[state.simulation.collateral])).sample for state in self._states]
