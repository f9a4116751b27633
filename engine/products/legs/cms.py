"""Constant-maturity swap coupons.

On its fixing day f, a swap rate S is a function of the state x, and nearly a straight line. It is written as

    S = c + w1 (G1 - 1) + w2 (G2 - 1),      Gj = P(f, f) / P(f, ej)

through three points: x at its mean under the payment's forward measure, and root 3 deviations either side. Those are
the nodes of Gauss-Hermite quadrature, so the mean of S is right to the fifth order, with all of the model's convexity.
The G are term coupons, so a CMS leg nets with all other flows. An option on S is a sum of options on the G, each struck
where S meets the strike, as in Jamshidian (1989).
"""

from dataclasses import dataclass

import numpy as np

from engine.cashflows.flows import END, FIXING, FloatingRate, Method
from engine.cashflows.legs import Periods, standard_swap
from engine.cashflows.schedules import span
from engine.market.fixings import missing_fixing
from engine.market.rate_index import RateIndex
from engine.numerics import Floats, Integers
from engine.products.legs.caps import CouponTerms, Options, growth_options
from engine.products.legs.observations import IndexRates, Observation, fixing_days
from engine.products.legs.streams import Accrual, Stream
from engine.simulation.cross_asset import Rates
from engine.simulation.hull_white import gaussian
from engine.spec import CmsLeg, InputError
from engine.spec.dates import HORIZON_DAYS, LONGEST_YEARS
from engine.valuation.projection import forwards, project

_DAYS_PAST_PAYMENT = 91, 365
"""The two ends. They are near, so that the G bend little, and far enough for both to be convex coupons."""
_NODES, _LEAST_DEVIATION, _WIDEST_STATE = np.sqrt(3) * np.array([-1.0, 0.0, 1.0]), 1e-3, 1.0


def coupons(given: CmsLeg, accrual: Accrual, index: RateIndex) -> list[Stream]:
    gaussian(accrual.rates.model, "A CMS leg", "type")
    every, rate = accrual.periods, _SwapRate(accrual.rates, index, given.tenor)
    every = every.fixing_on(fixing_days(given, every, index))
    return CouponTerms.of(given, accrual).streams("cms", every, accrual.rates, rate.index_rates, rate.options)


@dataclass(frozen=True)
class _SwapRate:
    rates: Rates
    index: RateIndex
    tenor: str

    def index_rates(self, periods: Periods) -> IndexRates:
        constants, unfixed = np.zeros(len(periods)), np.flatnonzero(periods.fixings > 0)
        for number in np.flatnonzero(periods.fixings <= 0):
            constants[number] = self._fixing(int(periods.fixings[number]))
        if not len(unfixed):
            return IndexRates(constants, [])
        fixings, payments, tables = periods.fixings[unfixed], periods.payments[unfixed], self.rates.model.tables
        if payments.max() + _DAYS_PAST_PAYMENT[-1] > HORIZON_DAYS:
            raise InputError(f"Its last swap would end over {LONGEST_YEARS} years after as_of. End it sooner.")
        means = -tables.covariance[fixings] - tables.duration[payments - fixings] * tables.variance[fixings]
        states = means[:, None] + np.maximum(tables.deviation[fixings], _LEAST_DEVIATION)[:, None] * _NODES
        both = [np.array([fixings, fixings, payments + days, payments]).T for days in _DAYS_PAST_PAYMENT]
        columns = np.stack([np.ones(states.shape), *(self._growths(days, states) - 1 for days in both)], axis=2)
        levels = np.array([self._par_rates(day, own) for day, own in zip(fixings.tolist(), states, strict=True)])
        constants[unfixed], *weights = np.linalg.solve(columns, levels[:, :, None])[:, :, 0].T
        rate = FloatingRate(self.index.name, Method.TERM)
        return IndexRates(
            constants, [Observation(rate, *part) for part in zip(both, [unfixed] * 2, weights, strict=True)]
        )

    def options(self, rates: Rates, index: IndexRates, strikes: Floats, sides: Floats, amounts: Floats) -> Options:
        if not index.observations:
            return []
        owners, parts, step = index.observations[0].owners, index.observations, 1e-6
        states = np.zeros((len(owners), 1))
        for _ in range(30):  # Newton's steps, to where the rate meets the strike
            near = states + np.array([0.0, step])
            levels = sum(part.weights[:, None] * (self._growths(part.days, near) - 1) for part in parts)
            at, beside = (levels + (index.constants - strikes)[owners, None]).T
            states = np.clip(states - (at * step / (beside - at))[:, None], -_WIDEST_STATE, _WIDEST_STATE)
        held = Options()
        for rate, days, _, weights in parts:
            (growths, projected, _), struck = forwards(rate, days, rates.market), self._growths(days, states)[:, 0]
            held += growth_options(rates, projected, growths, struck, sides[owners], amounts[owners] * weights)
        return held

    def _growths(self, days: Integers, states: Floats) -> Floats:
        """[coupon, state]"""
        model, fixings, ends = self.rates.model, days[:, FIXING], days[:, END]
        values, durations = model.bonds(fixings, ends, model.discount(fixings))
        return (self.index.growths(fixings, ends) / values)[:, None] * np.exp(durations[:, None] * states)

    def _par_rates(self, day: int, states: Floats) -> Floats:
        start = self.index.date_of(int(self.index.advance(np.array([day]), self.index.conventions.spot_lag)[0]))
        legs = []
        for flows in standard_swap(self.index, span(self.index, str(start), self.tenor, "tenor")):
            _, maturities, npvs = project(flows, self.rates.market).as_bonds(self.rates.model)
            values, durations = self.rates.model.bonds(np.array([day]), maturities, npvs)
            legs.append(np.exp(-states[:, None] * durations) @ values)
        return np.asarray(legs[1] / legs[0])

    def _fixing(self, day: int) -> float:
        """Today's is its forward, if the market does not give it."""
        name, when = f"{self.rates.market.currency}-CMS-{self.tenor}", self.index.date_of(day)
        if when in (given := self.rates.market.spec.fixings.get(name, {})):
            return given[when]
        return missing_fixing(name, when) if day else float(self._par_rates(0, np.zeros(1))[0])
