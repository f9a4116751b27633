"""The cross-asset model: every factor is a Gaussian pair (x, y) as in `hull_white`, with correlated Brownian motions.

A currency's factor is its Hull-White state. An FX pair, an equity or an inflation index has no mean reversion, so its x
is the integral of its volatility against its Brownian motion. With M the signed sum of x over the pairs that lead from
currency c to the base, the price of c in the base currency is

    X(t) = X(0) bank account of the base / bank account of c  exp(M(t) - Var M(t) / 2)

A factor has mean 0 under its home currency's risk-neutral measure. Under the base currency's, in which all is
simulated, Girsanov gives it the mean -Cov(state, M of its home): the quanto drift. Arrays are [item] unless stated.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from engine.market.curves import LogLinearCurve
from engine.market.rate_index import RateIndex
from engine.market.snapshot import Snapshot
from engine.numerics import Floats, Integers, Remember, frozen, in_place_kernel
from engine.simulation.affine import AffineFunction, State
from engine.simulation.correlations import Correlations
from engine.simulation.hull_white import Parameters, covariances
from engine.simulation.rate_model import EVERY_DAY, RateModel
from engine.spec import InputError, Market

_TODAY = 0 * EVERY_DAY
_NO_CURVE = LogLinearCurve.through([(0, 0.0), (1, 0.0)])


class Rates(NamedTuple):
    """One currency's curves, and the model that moves them."""

    market: Snapshot
    model: RateModel


class _Loadings(NamedTuple):
    """A `State`, with what it holds of x so many days earlier."""

    on_x: Floats
    is_integral: bool
    days: Integers
    weights: Floats


@dataclass(frozen=True)
class CrossAssetModel:
    """Nothing is fitted until it is asked for, so factors that a netting set does not use cost it nothing."""

    market: Market
    correlations: Correlations
    snapshot: Callable[[str], Snapshot]
    parameters: Callable[[str], Parameters]
    remember: Remember
    _models: dict[str, RateModel] = field(default_factory=dict)
    counterparty: str = ""
    collateral_discount: LogLinearCurve | None = None  # what each snapshot's discount has over the market's

    def facing(self, counterparty: str) -> "CrossAssetModel":
        """Credit derivatives are valued on paths on which neither it nor the bank defaults."""
        return replace(self, counterparty=counterparty)

    def discounted_by(self, extra: LogLinearCurve) -> "CrossAssetModel":
        """Every currency is discounted by this much more, and every forward stays as it is."""
        snapshot = cache(lambda currency: self.snapshot(currency).discounted_by(extra))
        return replace(self, snapshot=snapshot, _models={}, collateral_discount=extra)

    def log_growth(self, currency: str, days: Integers) -> AffineFunction:
        """Of an asset with no yield."""
        grown = self.log_bank_account(currency, days)
        return grown + self.collateral_discount.log(days) if self.collateral_discount else grown

    def rates(self, currency: str, *path: str) -> Rates:
        """A currency that trades can be in. `path` is where a trade names it."""
        if currency not in self.market.models:
            raise InputError(
                f"{currency} has no rate model in the market. Add it under /discounting and /models.", *path
            )
        if currency not in self.correlations.factors.routes:
            base = self.market.base_currency
            raise InputError(f"The market has no FX rate for {currency}. Add {base}{currency} under /fx.", *path)
        return Rates(self.snapshot(currency), self.of_factor(f"rates:{currency}"))

    def index(self, name: str) -> tuple[Rates, RateIndex]:
        """With the rates of its currency. One that has no curve is refused by name, by the base currency's snapshot."""
        currency = self.market.currency_of(name) if name in self.market.curves else self.market.base_currency
        rates = self.rates(currency, "index")
        return rates, rates.market.index(name)

    def factors_of(self, currency: str) -> list[str]:
        """Its rates, and the pairs that lead from it to the base currency."""
        return [f"rates:{currency}", *(pair for pair, _ in self.correlations.factors.routes[currency])]

    def of_factor(self, factor: str) -> RateModel:
        if factor not in self._models:
            (kind, _, name), parameters = factor.partition(":"), self.parameters(factor)
            curve = self.snapshot(name).discount if kind == "rates" else _NO_CURVE
            self._models[factor] = self.remember(
                "model", lambda: parameters.fit(curve), parameters=parameters, discount_curve=curve.key
            )
        return self._models[factor]

    def spot(self, currency: str) -> float:
        """Its price in the base currency."""
        price = 1.0
        for pair, sign in self.correlations.factors.routes[currency]:
            price *= self.market.fx[pair.removeprefix("fx:")].spot ** sign
        return price

    def quanto_terms(self, factor: str) -> list[tuple[str, float]]:
        """The pairs that give the factor a drift, each with its signed correlation."""
        factors = self.correlations.factors
        route = factors.routes[factors.homes[factor]] if factor in factors.homes else ()
        return [(pair, sign * value) for pair, sign in route if (value := self.correlations.between(factor, pair))]

    def state_means(self, factor: str, days: Integers) -> Floats:
        """[item, (x, y)]"""
        means = np.zeros((len(days), 2))
        for pair, correlation in self.quanto_terms(factor):
            means -= correlation * self._moments(factor, pair)[days, :, 0]
        return means

    def mean(self, function: AffineFunction) -> Floats:
        mean = function.constant
        for state in function.states:
            if self.quanto_terms(state.factor):
                mean = mean + state.weights * self.state_means(state.factor, state.days)[:, int(state.is_integral)]
        return mean

    def variance(self, function: AffineFunction) -> Floats:
        total = np.zeros(len(function.constant))
        for number, first in enumerate(function.states):
            for second in function.states[: number + 1]:
                if correlation := self.correlations.between(first.factor, second.factor):
                    moments, count = self._moments(first.factor, second.factor), 1.0 if second is first else 2.0
                    _add_covariance(total, count * correlation, moments, self._loadings(first), self._loadings(second))
        return np.maximum(total, 0.0)

    def given(self, function: AffineFunction, days: Integers) -> AffineFunction:
        """Its expectation under the base currency's measure, as it is known on `days`."""
        known = AffineFunction(np.zeros(len(days)))
        for state in function.states:
            seen = np.minimum(state.days, days)
            if state.is_integral:
                known += AffineFunction.of(state.factor, seen, is_integral=True) * state.weights
            on_x = self._loadings(state).on_x[state.days - seen]
            known += AffineFunction.of(state.factor, seen) * (state.weights * on_x)
        return known + (self.mean(function) - self.mean(known))

    def log_martingale(self, function: AffineFunction) -> AffineFunction:
        """For a function of x of factors with no drift at home: its exponential then has mean 1 there."""
        return function - self.variance(function) / 2

    def log_bank_account(self, currency: str, days: Integers) -> AffineFunction:
        tables = self.of_factor(factor := f"rates:{currency}").tables
        return AffineFunction.of(factor, days, is_integral=True) + (tables.convexity[days] - tables.log_discount[days])

    def log_bond(self, currency: str, days: Integers, maturities: Integers) -> AffineFunction:
        model = self.of_factor(factor := f"rates:{currency}")
        value, duration = model.bonds(days, maturities, model.discount(maturities))
        return AffineFunction.of(factor, days) * -duration + np.log(value)

    def log_growth_over_forward(
        self, currency: str, days: Integers, starts: Integers, ends: Integers
    ) -> AffineFunction:
        """Of P(day, start) / P(day, end), less today's."""
        today = self.of_factor(f"rates:{currency}").tables.log_discount
        growth = self.log_bond(currency, days, starts) - self.log_bond(currency, days, ends)
        return growth + (today[ends] - today[starts])

    def log_deflator(self, currency: str, days: Integers) -> AffineFunction:
        """A payment's value today, in its own currency, is the mean of the payment times this exponential."""
        moves = AffineFunction(np.zeros(len(days)))
        for pair, sign in self.correlations.factors.routes[currency]:
            moves += AffineFunction.of(pair, days) * float(sign)
        return self.log_martingale(moves) - self.log_bank_account(currency, days)

    def log_fx(self, unit: str, price: str, days: Integers) -> AffineFunction:
        """The price of one currency in another."""
        today = float(np.log(self.spot(unit) / self.spot(price)))
        return self.log_deflator(unit, days) - self.log_deflator(price, days) + today

    def _loadings(self, state: State) -> _Loadings:
        tables = self.of_factor(state.factor).tables
        on_x = tables.duration if state.is_integral else tables.decay
        return _Loadings(on_x, state.is_integral, state.days.copy(), state.weights)

    def _moments(self, first: str, second: str) -> Floats:
        """[day, first's (x, y), second's (x, y)]: their covariances if the correlation were 1."""
        both = self.parameters(first), self.parameters(second)
        return self.remember("cross-moments", lambda: frozen(covariances(*both, _TODAY, EVERY_DAY)), parameters=both)


@in_place_kernel
def _add_covariance(total: Floats, scale: float, moments: Floats, first: _Loadings, second: _Loadings) -> None:
    """The later state is carried back to the earlier one's day, since what it gains after that is independent."""
    for item in range(len(total)):
        day = min(first.days[item], second.days[item])
        on_x, other_on_x = first.on_x[first.days[item] - day], second.on_x[second.days[item] - day]
        with_x = on_x * moments[day, 0, 0] + first.is_integral * moments[day, 1, 0]
        with_y = on_x * moments[day, 0, 1] + first.is_integral * moments[day, 1, 1]
        weight = scale * first.weights[item] * second.weights[item]
        total[item] += weight * (other_on_x * with_x + second.is_integral * with_y)
