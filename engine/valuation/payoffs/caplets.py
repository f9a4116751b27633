"""Strips of caplets or floorlets, in closed form.

A caplet pays max(N G - K, 0), where G is the period's growth as in `flows` and K = N (1 + strike * accrual). G is
lognormal in Hull-White. So on any day its value is Black's formula on today's values of the two amounts, with

    variance of log G = (B(f, end) - B(f, start))^2 Var x(f) + Var(the integral of x over what is left of the period)

given that day, where f is the fixing. The second part counts only for an overnight rate, whose f is its start.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtr

from engine.cashflows.flows import END, FIXING, PAYMENT, START, Method, concatenated, distinct_rows
from engine.numerics import Floats, Integers
from engine.simulation.hull_white import HullWhite
from engine.valuation import table_kernels
from engine.valuation.flow_valuer import FlowValuer
from engine.valuation.payoffs.payoff import RateOption
from engine.valuation.projection import METHOD, Bonds, ProjectedFlows, is_convex
from engine.valuation.rows import PathPricer, Rows, pairs
from engine.valuation.series import Series, as_fixed_coupons, coupon_terms
from engine.valuation.state_tables import SMALLEST_DEVIATION, OptionTable, net_tables, nodes_on
from engine.valuation.table_kernels import BlackOptions, DigitalBonds, Placement


@dataclass(frozen=True)
class Caplets(RateOption):
    """Caplet i is the option to receive coupon i of `flows` and its known flow i, which is minus K; or to pay them."""

    model: HullWhite
    flows: ProjectedFlows
    side: float  # 1 for a cap and -1 for a floor

    @cached_property
    def _today(self) -> DigitalBonds:
        every = np.arange(len(self.flows.coupons))
        return self._unfixed(0 * every, 0 * every, every)

    @cached_property
    def npv(self) -> float:
        return float(self._today.values @ ndtr(self._today.levels))

    def payment_days(self) -> Integers:
        return self.flows.known_days

    def equivalent_bonds(self, day: int) -> Iterator[Bonds]:
        deltas = ndtr(self._today.levels[: len(self.flows.coupons)])
        yield self.flows.as_bonds(self.model).after(day, self.side * np.tile(deltas, 2))

    @classmethod
    def net_pricer(cls, held: Sequence[tuple[float, Self]], rows: Rows) -> PathPricer:
        """Caplets that have begun to fix share the legs of their period, whatever their strikes."""
        unfixed, placement = net_tables((strip._table(rows, amount) for amount, strip in held), rows)
        coupons, *terms = concatenated([strip._options(amount) for amount, strip in held])
        first, period = distinct_rows(coupons)
        order = np.argsort(period, kind="stable")
        row, running, legs = running_legs(coupons[first], rows)
        edges, ones = period[order].searchsorted(np.arange(len(first) + 1)), np.ones((1, rows.paths.batches.size))
        deviations = np.sqrt(held[0][1]._accrual_variance(coupons[first[running]], rows.days[row]))
        options = BlackOptions(row, deviations, edges[running], edges[running + 1], *np.array(terms)[:, order].copy())

        def add(batch: int, out: Floats) -> None:
            table_kernels.add_weighted(out, unfixed.values(batch), placement, ones, 0)
            for first_leg, values in legs.blocks(batch):
                table_kernels.add_black(out, values, first_leg // 2, options)

        return add

    def _options(self, amount: float) -> tuple[Integers, Floats, Floats, Floats]:
        """Each one's period, and its terms as in `BlackOptions`."""
        _, known, coupons, growths = self.flows
        return coupons, -known / growths, np.full(len(known), self.side), amount * growths

    def _table(self, rows: Rows, amount: float) -> OptionTable:
        coupons = self.flows.coupons
        is_unfixed = (rows.days[:, None] < coupons[:, FIXING]) & rows.counts(self.flows.known_days)
        early = np.flatnonzero(is_unfixed.any(axis=1))
        (row, caplet), days = pairs(is_unfixed[early]), rows.days[early]
        values = table_kernels.tabulate(self._unfixed(row, days[row], caplet), nodes_on(self.model, days))
        return OptionTable(values, Placement.of(early, amount))

    def _accrual_variance(self, coupons: Integers, days: Integers) -> Floats:
        if not (is_compounded := coupons[:, METHOD] == Method.COMPOUNDED.value).any():
            return np.zeros(len(days))
        ends = coupons[:, END]
        since = np.clip(days, coupons[:, START], ends)
        return np.where(is_compounded & (since < ends), self.model.quick_step(since, ends).integral_variance, 0.0)

    def _unfixed(self, rows: Integers, days: Integers, caplets: Integers) -> DigitalBonds:
        """Black's formula for each of `caplets` on its day, up to its fixing: all first terms, then all second."""
        model, side, coupons = self.model, self.side, self.flows.coupons[caplets]
        legs = np.array([len(self.flows.known_days) + caplets, caplets])
        (_, maturities, npvs) = self.flows.as_bonds(model)
        values, durations = model.bonds(days, maturities[legs], npvs[legs])
        if len(convex := np.flatnonzero(is_convex(coupons))):
            terms = coupon_terms(coupons[convex], self.flows.coupon_amounts[caplets[convex]], model, days[convex])
            values[0, convex], durations[0, convex] = terms.scales, -terms.slopes
        fixings, duration = coupons[:, FIXING], model.tables.duration
        loading = duration[coupons[:, END] - fixings] - duration[coupons[:, START] - fixings]
        variance = loading**2 * model.quick_step(days, fixings).variance + self._accrual_variance(coupons, days)
        deviation = np.sqrt(variance + SMALLEST_DEVIATION**2)
        moneyness, slope = np.log(-values[0] / values[1]) / deviation, side * (durations[1] - durations[0]) / deviation
        levels = side * np.concatenate([moneyness + deviation / 2, moneyness - deviation / 2])
        return DigitalBonds(np.tile(rows, 2), side * values.ravel(), durations.ravel(), levels, np.tile(slope, 2))


def running_legs(coupons: Integers, rows: Rows) -> tuple[Integers, Integers, FlowValuer]:
    """Each row and coupon that has begun to fix in it. Their values are, in turn, those of G / G0 and of 1."""
    row, running = pairs((coupons[:, FIXING] <= rows.days[:, None]) & rows.counts(coupons[:, PAYMENT]))
    legs = np.hstack([coupons, as_fixed_coupons(coupons[:, PAYMENT])])[running].reshape(-1, 5)
    days = rows.days[row].repeat(2)
    terms = coupon_terms(legs, np.ones(len(days)), rows.model, days)
    series = Series(2 * days, terms.scales[:, None].copy(), np.ones_like(days), np.arange(len(days) + 1), terms)
    return row, running, FlowValuer(series, rows.paths)
