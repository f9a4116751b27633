"""Coupons on the arithmetic average of an overnight rate.

Such a coupon pays its notional times the sum of the daily interest. That is today's forward sum, a known flow, plus

    Y = y(end) - y(start) + (w(end) - w(start)) / 2

in the symbols of `simulation.hull_white`. Y is normal, so its value on day t is P(t, payment) times its mean under the
payment's forward measure, which is linear in x(t). For a day u from t on, that mean of y(u) is

    y(t) + B(t, u) x(t) - w(t, u) - B(u, payment) c(t, u)

with w and c those of the step from t to u. This holds the whole convexity of averaging.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from engine.cashflows import legs
from engine.cashflows.flows import Bonds, Flows
from engine.market import calendars
from engine.market.curves import LogLinearCurve
from engine.market.rate_index import RateIndex
from engine.numerics import Floats, Integers
from engine.simulation.hull_white import HullWhiteGrid, bonds_at_zero, check_is_gaussian, quick_step
from engine.simulation.paths import Paths, StateReader
from engine.spec import InputError
from engine.spec.trades.base import Averaging
from engine.valuation.flow_valuer import FlowValuer
from engine.valuation.position import CurrencyPosition, PathPricer, Rows
from engine.valuation.series import as_fixed_coupons, expand_each
from engine.valuation.state_tables import TableValuer, add_rows, nodes_on


def floating_leg(
    index: RateIndex,
    periods: legs.Periods,
    spread: float,
    averaging: Averaging | None,
    discount: LogLinearCurve,
    model: HullWhiteGrid,
) -> CurrencyPosition:
    """A received leg, averaged or not."""
    if averaging and not index.conventions.overnight:
        raise InputError(f"Averaging the term rate {index.name} is not supported. Leave it out.", "averaging")
    if averaging != "arithmetic":
        return CurrencyPosition.of(legs.floating_leg(index, periods, spread), discount)
    check_is_gaussian(model, "Arithmetic averaging", "averaging")
    starts, interest = periods.starts.copy(), np.empty(len(periods.starts))
    for number, (start, end) in enumerate(zip(starts.tolist(), periods.ends.tolist(), strict=True)):
        _, so_far, starts[number] = index.accrued_so_far(start, end)
        days = calendars.business_days_between(
            index.conventions.calendar, index.today + starts[number], index.today + end
        )
        interest[number] = so_far + np.expm1(-np.diff(index.curve.log(days - index.today))).sum()
    known = Flows(periods.payments, periods.notionals * (interest + spread * periods.accruals))
    ahead = replace(periods, starts=starts).starting_in(0, int(periods.ends.max(initial=0)))
    if not len(ahead.starts):
        return CurrencyPosition.of(known, discount)
    _, level = _mean(ahead, model, np.zeros_like(ahead.starts), np.arange(len(ahead.starts)))
    npv = float((ahead.notionals * discount(ahead.payments) * level).sum())
    return CurrencyPosition.of(known, discount, [(1.0, _Deviations(ahead, npv))])


def _mean(periods: legs.Periods, model: HullWhiteGrid, days: Integers, chosen: Integers) -> tuple[Floats, Floats]:
    """On each day, the chosen period's Y has the mean: slope x + level + what y has grown by within the period."""
    slope, level = np.zeros(len(days)), np.zeros(len(days))
    for sign, edges in ((1, periods.ends[chosen]), (-1, periods.starts[chosen])):
        law = quick_step(model, np.minimum(days, edges), edges)
        drift = law.integral_variance + model.duration[periods.payments[chosen] - edges] * law.covariance
        slope += sign * law.duration
        level += sign * (model.integral_variance[edges] / 2 - drift)
    return slope, level


@dataclass(frozen=True)
class _Deviations:
    """Each period pays its notional times Y."""

    periods: legs.Periods
    npv: float

    def payment_days(self) -> Integers:
        return self.periods.payments

    scheduled_days = payment_days

    def equivalent_bonds(self, model: HullWhiteGrid, day: int) -> Iterator[Bonds]:
        periods = self.periods
        npvs = periods.notionals * np.exp(model.log_discount[periods.payments])
        yield Bonds(periods.starts, periods.starts.astype(np.float64), npvs).after(day)
        yield Bonds(periods.starts, periods.ends.astype(np.float64), -npvs).after(day)

    def adder(self, model: HullWhiteGrid, paths: Paths, rows: Rows, amount: float) -> PathPricer:
        periods = self.periods
        early = np.flatnonzero(rows.days < periods.starts.max())
        unstarted = TableValuer(
            self._unstarted(model, rows.days[early], rows.unpaid_after[early]), model, paths, rows.days[early]
        )

        is_running = (periods.starts <= rows.days[:, None]) & (rows.unpaid_after[:, None] < periods.payments)
        late, period = map(np.ascontiguousarray, np.nonzero(is_running))
        days = rows.days[late]
        slope, level = (column[:, None] for column in _mean(periods, model, days, period))
        notionals = expand_each(as_fixed_coupons(periods.payments[period]), periods.notionals[period], model, days)
        discounted = FlowValuer(notionals, paths, days)
        codes = 2 * days, 2 * np.minimum(days, periods.ends[period]) + 1, 2 * periods.starts[period] + 1
        reader = StateReader(paths, np.concatenate(codes))

        def add(batch: int, out: Floats) -> None:
            x, latest, first = reader.gather(batch).reshape(3, len(days), out.shape[1])
            add_rows(out, early, unstarted.values(batch), amount)
            add_rows(out, late, discounted.values(batch) * (slope * x + level + (latest - first)), amount)

        return add

    def _unstarted(self, model: HullWhiteGrid, days: Integers, unpaid_after: Integers) -> Floats:
        periods, nodes = self.periods, nodes_on(model, days)
        table = np.zeros(nodes.shape)
        for period, payment in enumerate(periods.payments):
            rows = np.flatnonzero((days < periods.starts[period]) & (unpaid_after < payment))
            slope, level = _mean(periods, model, days[rows], np.full(len(rows), period))
            npv = periods.notionals[period] * np.exp(model.log_discount[payment])
            value, duration = bonds_at_zero(model, days[rows], payment, npv)
            x = nodes[rows].T
            table[rows] += (value * np.exp(-duration * x) * (slope * x + level)).T
        return table
