"""Strips of caplets or floorlets, in closed form.

A caplet pays max(N G - K, 0), where G is the period's growth as in `flows` and K = N (1 + strike * accrual). G is
lognormal in Hull-White. So on any day its value is Black's formula on today's values of the two amounts, with

    variance of log G = (B(f, end) - B(f, start))^2 Var x(f) + Var(the integral of x over what is left of the period)

given that day, where f is the fixing. The second part counts only for an overnight rate, whose f is its start.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr

from engine.cashflows.flows import COMPOUNDED, END, FIXING, PAYMENT, START, Bonds, Flows
from engine.numerics import Floats, Integers
from engine.simulation.hull_white import HullWhiteGrid, bonds_at_zero, quick_step
from engine.simulation.paths import Paths
from engine.valuation import table_kernels
from engine.valuation.flow_valuer import FlowValuer
from engine.valuation.position import PathPricer, Rows
from engine.valuation.series import as_fixed_coupons, expand_each
from engine.valuation.state_tables import SMALLEST_DEVIATION, DigitalBonds, TableValuer, add_rows, nodes_on


@dataclass(frozen=True)
class Caplets:
    """Caplet i is the option to receive coupon i of `flows` and its known flow i, which is minus K; or to pay them."""

    flows: Flows
    side: float
    npv: float

    @classmethod
    def of(cls, flows: Flows, side: float, model: HullWhiteGrid) -> Self:
        """`side` is 1 for a cap and -1 for a floor."""
        every = np.arange(len(flows.coupons))
        return cls(flows, side, _unfixed(flows, side, model, 0 * every, 0 * every, every).at_zero())

    def payment_days(self) -> Integers:
        return self.flows.known_days

    scheduled_days = payment_days

    def equivalent_bonds(self, model: HullWhiteGrid, day: int) -> Iterator[Bonds]:
        every = np.arange(len(self.flows.coupons))
        deltas = ndtr(_unfixed(self.flows, self.side, model, 0 * every, 0 * every, every).levels[: len(every)])
        yield self.flows.as_bonds(model).after(day, self.side * np.tile(deltas, 2))

    def adder(self, model: HullWhiteGrid, paths: Paths, rows: Rows, amount: float) -> PathPricer:
        coupons, days = self.flows.coupons, rows.days
        is_unpaid = rows.unpaid_after[:, None] < coupons[:, PAYMENT]
        early = np.flatnonzero(days < coupons[:, FIXING].max())
        row, caplet = np.nonzero((days[early, None] < coupons[:, FIXING]) & is_unpaid[early])
        table = _unfixed(self.flows, self.side, model, row, days[early][row], caplet).table(
            nodes_on(model, days[early])
        )
        unfixed = TableValuer(table, model, paths, days[early], lowest=0.0)

        is_fixing = (coupons[:, FIXING] <= days[:, None]) & is_unpaid
        late, caplet = map(np.ascontiguousarray, np.nonzero(is_fixing))
        both = np.concatenate([coupons[caplet], as_fixed_coupons(coupons[caplet, PAYMENT])])
        amounts = np.concatenate([self.flows.coupon_amounts[caplet], -self.flows.known_amounts[caplet]])
        fixing = FlowValuer(expand_each(both, amounts, model, np.tile(days[late], 2)), paths, np.tile(days[late], 2))
        deviations = np.sqrt(_accrual_variance(model, coupons[caplet], days[late]))

        def add(batch: int, out: Floats) -> None:
            add_rows(out, early, unfixed.values(batch), amount)
            table_kernels.add_black(out, late, fixing.values(batch), deviations, self.side, amount)

        return add


def _accrual_variance(model: HullWhiteGrid, coupons: Integers, days: Integers) -> Floats:
    ends = coupons[:, END]
    since = np.clip(days, coupons[:, START], ends)
    return quick_step(model, since, ends).integral_variance * coupons[:, COMPOUNDED] * (since < ends)


def _unfixed(
    flows: Flows, side: float, model: HullWhiteGrid, rows: Integers, days: Integers, caplets: Integers
) -> DigitalBonds:
    """Black's formula for each of `caplets` on its day, up to its fixing: all the first terms, then all the second."""
    coupons, bonds = flows.coupons[caplets], flows.as_bonds(model)
    growths, strikes = len(flows.known_days) + caplets, caplets
    growth, growth_duration = bonds_at_zero(model, days, bonds.maturities[growths], bonds.npvs[growths])
    strike, strike_duration = bonds_at_zero(model, days, bonds.maturities[strikes], -bonds.npvs[strikes])
    fixings = coupons[:, FIXING]
    loading = model.duration[coupons[:, END] - fixings] - model.duration[coupons[:, START] - fixings]
    variance = loading**2 * quick_step(model, days, fixings).variance + _accrual_variance(model, coupons, days)
    deviation = np.sqrt(variance + SMALLEST_DEVIATION**2)
    moneyness = np.log(growth / strike) / deviation
    return DigitalBonds(
        np.tile(rows, 2),
        side * np.concatenate([growth, -strike]),
        np.concatenate([growth_duration, strike_duration]),
        side * np.concatenate([moneyness + deviation / 2, moneyness - deviation / 2]),
        side * np.tile((strike_duration - growth_duration) / deviation, 2),
    )
