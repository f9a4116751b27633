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

import numpy as np

from engine.market.curves import LogLinearCurve
from engine.market.snapshot import Snapshot
from engine.numerics import Arrays, Floats, Integers, Remember, kernel
from engine.simulation import hull_white
from engine.simulation.affine import AffineFunction, State
from engine.simulation.correlations import Correlations
from engine.simulation.hull_white import HullWhiteGrid, Parameters
from engine.spec import InputError, Market
from engine.spec.dates import DAYS_PER_YEAR

_NO_CURVE = LogLinearCurve.through([(0, 0.0), (1, 0.0)])


@dataclass(frozen=True)
class CrossAssetModel:
    """Nothing is fitted until it is asked for, so factors that a netting set does not use cost it nothing."""

    market: Market
    correlations: Correlations
    snapshot: Callable[[str], Snapshot]
    parameters: Callable[[str], Parameters]
    remember: Remember
    _grids: dict[str, HullWhiteGrid] = field(default_factory=dict)
    counterparty: str = ""
    collateral_discount: LogLinearCurve | None = None  # what each snapshot's discount has over the market's

    def facing(self, counterparty: str) -> "CrossAssetModel":
        """Credit derivatives are valued on paths on which neither it nor the bank defaults."""
        return replace(self, counterparty=counterparty)

    def discounted_by(self, extra: LogLinearCurve) -> "CrossAssetModel":
        """Every currency is discounted by this much more, and every forward stays as it is."""
        snapshot = cache(lambda currency: self.snapshot(currency).discounted_by(extra))
        return replace(self, snapshot=snapshot, _grids={}, collateral_discount=extra)

    def log_growth(self, currency: str, days: Integers) -> AffineFunction:
        """Of an asset with no yield."""
        grown = self.log_bank_account(currency, days)
        return grown + self.collateral_discount.log(days) if self.collateral_discount else grown

    def rates(self, currency: str, *path: str) -> tuple[Snapshot, HullWhiteGrid]:
        """A currency that trades can be in. `path` is where a trade names it."""
        if currency not in self.market.models:
            raise InputError(
                f"{currency} has no rate model in the market. Add it under /discounting and /models.", *path
            )
        if currency not in self.correlations.factors.routes:
            base = self.market.base_currency
            raise InputError(f"The market has no FX rate for {currency}. Add {base}{currency} under /fx.", *path)
        return self.snapshot(currency), self.grid(f"rates:{currency}")

    def rates_of_index(self, index: str) -> tuple[Snapshot, HullWhiteGrid]:
        """Those of the index's currency. The base's own, for an index that its `index` then refuses by name."""
        is_known = index in self.market.curves
        return self.rates(self.market.currency_of(index) if is_known else self.market.base_currency, "index")

    def grid(self, factor: str) -> HullWhiteGrid:
        if factor not in self._grids:
            (kind, _, name), parameters = factor.partition(":"), self.parameters(factor)
            discount = self.snapshot(name).discount if kind == "rates" else _NO_CURVE
            arrays = self.remember(
                "model",
                lambda: hull_white.fit(discount, parameters)._asdict(),
                parameters=parameters,
                discount_curve=discount.key,
            )
            self._grids[factor] = HullWhiteGrid(**arrays)
        return self._grids[factor]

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

    def mean(self, form: AffineFunction) -> Floats:
        drifting = (state for state in form.states if self.quanto_terms(state.factor))
        return sum(
            (
                state.weights * self.state_means(state.factor, state.days)[:, int(state.is_integral)]
                for state in drifting
            ),
            form.constant,
        )

    def variance(self, form: AffineFunction) -> Floats:
        total = np.zeros(len(form.constant))
        for number, first in enumerate(form.states):
            for second in form.states[: number + 1]:
                if correlation := self.correlations.between(first.factor, second.factor):
                    moments, count = self._moments(first.factor, second.factor), 1.0 if second is first else 2.0
                    _add_covariance(total, count * correlation, moments, self._loadings(first), self._loadings(second))
        return np.maximum(total, 0.0)

    def given(self, form: AffineFunction, days: Integers) -> AffineFunction:
        """The form's expectation under the base currency's measure, as it is known on `days`."""
        known = AffineFunction(np.zeros(len(days)))
        for state in form.states:
            grid, seen = self.grid(state.factor), np.minimum(state.days, days)
            if state.is_integral:
                known += AffineFunction.of(state.factor, seen, is_integral=True) * state.weights
            on_x = (grid.duration if state.is_integral else grid.decay)[state.days - seen]
            known += AffineFunction.of(state.factor, seen) * (state.weights * on_x)
        return known + (self.mean(form) - self.mean(known))

    def log_martingale(self, form: AffineFunction) -> AffineFunction:
        """For a form in x of factors with no drift at home: its exponential then has mean 1 there."""
        return form - self.variance(form) / 2

    def log_bank_account(self, currency: str, days: Integers) -> AffineFunction:
        grid = self.grid(f"rates:{currency}")
        return AffineFunction.of(f"rates:{currency}", days, is_integral=True) + (
            grid.integral_variance[days] / 2 - grid.log_discount[days]
        )

    def log_bond(self, currency: str, days: Integers, maturities: Integers) -> AffineFunction:
        grid = self.grid(f"rates:{currency}")
        value, duration = hull_white.bonds_at_zero(grid, days, maturities, np.exp(grid.log_discount[maturities]))
        return AffineFunction.of(f"rates:{currency}", days) * -duration + np.log(value)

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

    def _loadings(self, state: State) -> tuple[Floats, Floats, bool, Integers, Floats]:
        grid = self.grid(state.factor)
        return grid.decay, grid.duration, state.is_integral, np.ascontiguousarray(state.days), state.weights

    def _moments(self, first: str, second: str) -> Floats:
        """[day, first's (x, y), second's (x, y)]: their covariances if the correlation were 1."""
        both = self.parameters(first), self.parameters(second)

        def build() -> Arrays:
            grids = self.grid(first), self.grid(second)
            nodes, weights = np.polynomial.legendre.leggauss(4)
            years = (nodes + 1) / 2 / DAYS_PER_YEAR
            reversions = (parameters.mean_reversion for parameters in both)
            kernels = [np.array([np.exp(-a * years), hull_white.decayed_years(a, years)]) for a in reversions]
            daily = kernels[0] * weights / 2 / DAYS_PER_YEAR @ kernels[1].T
            steps = np.array([(grid.decay[1], grid.duration[1]) for grid in grids])
            return {"moments": _accumulate(grids[0].volatility * grids[1].volatility, steps, daily)}

        return self.remember("cross-moments", build, parameters=both)["moments"]


@kernel
def _accumulate(volatilities: Floats, steps: Floats, daily: Floats) -> Floats:
    moments = np.zeros((len(volatilities), 2, 2))
    decay, duration, other_decay, other_duration = steps[0, 0], steps[0, 1], steps[1, 0], steps[1, 1]
    for day in range(len(volatilities) - 1):
        xx, xy, yx, yy = moments[day, 0, 0], moments[day, 0, 1], moments[day, 1, 0], moments[day, 1, 1]
        product = volatilities[day]
        moments[day + 1, 0, 0] = decay * other_decay * xx + product * daily[0, 0]
        moments[day + 1, 0, 1] = decay * (xy + other_duration * xx) + product * daily[0, 1]
        moments[day + 1, 1, 0] = other_decay * (yx + duration * xx) + product * daily[1, 0]
        moments[day + 1, 1, 1] = yy + duration * xy + other_duration * (yx + duration * xx) + product * daily[1, 1]
    return moments


@kernel
def _add_covariance(
    total: Floats,
    scale: float,
    moments: Floats,
    first: tuple[Floats, Floats, bool, Integers, Floats],
    second: tuple[Floats, Floats, bool, Integers, Floats],
) -> None:
    """The later state is carried back to the earlier one's day, since what it gains after that is independent."""
    decay, duration, is_integral, days, weights = first
    other_decay, other_duration, other_is_integral, other_days, other_weights = second
    for item in range(len(total)):
        day = min(days[item], other_days[item])
        on_x = duration[days[item] - day] if is_integral else decay[days[item] - day]
        other_on_x = (
            other_duration[other_days[item] - day] if other_is_integral else other_decay[other_days[item] - day]
        )
        with_x = on_x * moments[day, 0, 0] + is_integral * moments[day, 1, 0]
        with_y = on_x * moments[day, 0, 1] + is_integral * moments[day, 1, 1]
        total[item] += scale * weights[item] * other_weights[item] * (other_on_x * with_x + other_is_integral * with_y)
