"""A slow and obvious twin of the engine: each coupon is priced on each path from the model's closed forms.

It takes nothing from the engine but the simulated states, whose law `test_paths.py` checks.
"""

from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import pairwise

import numpy as np
import QuantLib as ql
from scipy.integrate import quad

from engine.pricing.stages.cache import StageCache
from engine.pricing.stages.simulation import Simulation
from engine.pricing.stages.sources import MarketSource
from engine.simulation.paths import StateReader
from engine.spec import Market, Settings

TARGET = ql.TARGET()


def simulation_of(market, **settings):
    return Simulation(StageCache(2**30), MarketSource.inline(Market(**market)), Settings(**settings))


def read_state(paths, day, integral=False):
    reader = StateReader(paths, np.array([2 * day + integral]))
    batches = (np.concatenate(reader.states(batch))[reader.rows[0]] for batch in range(paths.batches.count))
    return np.concatenate(list(batches)).astype(float)


def ql_date(text, origin=None):
    return ql.Date.from_date(date.fromisoformat(text)) if "-" in text else origin + ql.Period(text)


def ql_curve(market, name):
    today = ql_date(market["as_of"])
    rates = {ql_date(pillar, today): rate for pillar, rate in market["curves"][name]["zero_rates"].items()}
    factors = [np.exp(-rate * (day - today) / 365) for day, rate in rates.items()]
    curve = ql.DiscountCurve([today, *rates], [1.0, *factors], ql.Actual365Fixed())
    curve.enableExtrapolation()
    return curve


class Law:
    """Hull-White moments by quadrature. Times are days."""

    def __init__(self, market):
        model, today = market["models"][market["base_currency"]], ql_date(market["as_of"])
        self.reversion, steps = model["mean_reversion"], model["volatility"]
        steps = steps if isinstance(steps, dict) else {"1Y": steps}
        self.ends = [(ql_date(pillar, today) - today) / 365 for pillar in steps][:-1]
        self.volatilities = list(steps.values())
        self.covariance = cache(self.covariance)

    def duration(self, years):
        return -np.expm1(-self.reversion * years) / self.reversion if self.reversion else years

    def covariance(self, first, second):
        """Of two state variables, each given as (day, is the integral)."""

        def loading(variable, time):
            years = variable[0] / 365 - time
            return self.duration(years) if variable[1] else np.exp(-self.reversion * years)

        last = min(first[0], second[0]) / 365
        edges = pairwise([0, *(min(end, last) for end in self.ends), last])
        return sum(
            volatility**2 * quad(lambda time: loading(first, time) * loading(second, time), *edge)[0]
            for volatility, edge in zip(self.volatilities, edges, strict=True)
        )


@dataclass
class Flow:
    """`value(day)` is its value on the paths on a day up to and including its payment."""

    trade: str
    payment: int
    value: callable
    start: int = 0


class Twin:
    def __init__(self, market, **settings):
        self.market, self.law, self.today = market, Law(market), ql_date(market["as_of"])
        self.simulation = simulation_of(market, **settings)
        self.curves = {name: ql_curve(market, name) for name in market["curves"]}
        self.state = cache(lambda day, integral=False: read_state(self.simulation.paths, day, integral))

    def discount(self, day, curve=None):
        return self.curves[curve or self.market["discounting"]["EUR"]].discount(self.today + day)

    def bond(self, day, maturity):
        return self.discount(maturity) * self.bond_over_npv(day, self.law.duration((maturity - day) / 365))

    def bond_over_npv(self, day, duration):
        x = day, False
        drift = duration * self.law.covariance(x, (day, True)) + duration**2 * self.law.covariance(x, x) / 2
        return np.exp(-duration * self.state(day) - drift) / self.discount(day)

    def bank_account(self, day):
        return np.exp(self.state(day, True) + self.law.covariance((day, True), (day, True)) / 2) / self.discount(day)

    def basis(self, index, start, end):
        return self.discount(start, index) / self.discount(end, index) / (self.discount(start) / self.discount(end))

    def advance(self, day, business_days):
        return TARGET.advance(self.today + day, business_days, ql.Days) - self.today

    def fixing(self, index, day):
        return self.market["fixings"][index][(self.today + day).ISO()]

    def term_growth(self, index, start, end, day):
        """One plus the rate times the accrual, as it has fixed or as it is projected on `day`."""
        fixing = self.advance(start, -2)
        if fixing < 0:
            return 1 + self.fixing(index, fixing) * (end - start) / 360
        seen = min(day, fixing)
        return self.basis(index, start, end) * self.bond(seen, start) / self.bond(seen, end)

    def overnight_growth(self, index, start, end, day):
        growth = 1.0
        while start < min(0, end):
            growth *= 1 + self.fixing(index, start) * (self.advance(start, 1) - start) / 360
            start = self.advance(start, 1)
        if start >= end:
            return growth
        seen = min(day, end)
        ahead = self.bond(seen, start) if seen < start else self.bank_account(seen) / self.bank_account(start)
        return growth * self.basis(index, start, end) * ahead / self.bond(seen, end)

    def floating_value(self, index, start, end, payment, day):
        """Of the growth. Before it starts to fix, a late payment is priced by the engine's stated convention."""
        is_overnight = index == "EUR-ESTR"
        if day < (start if is_overnight else self.advance(start, -2)):
            today = self.discount(start, index) / self.discount(end, index) * self.discount(payment)
            to_start, to_end, to_payment = (self.law.duration((each - day) / 365) for each in (start, end, payment))
            return today * self.bond_over_npv(day, to_start + to_payment - to_end)
        growth = self.overnight_growth if is_overnight else self.term_growth
        return growth(index, start, end, day) * self.bond(day, payment)

    def schedule(self, trade, frequency):
        start = ql_date(trade.get("start", "0D"), TARGET.advance(self.today, 2, ql.Days))
        end, rule = ql_date(trade["maturity"], start), ql.ModifiedFollowing
        days = ql.Schedule(start, end, ql.Period(frequency), TARGET, rule, rule, ql.DateGeneration.Backward, False)
        return list(pairwise(day - self.today for day in days))

    def swap_flows(self, trade):
        index, sign = trade["index"], 1 if trade["direction"] == "pay_fixed" else -1
        is_overnight = index == "EUR-ESTR"
        lag, fixed = trade.get("payment_lag", int(is_overnight)), self.schedule(trade, "1Y")
        notionals = np.broadcast_to(trade["notional"], len(fixed)) * sign
        day_count = ql.Actual360() if is_overnight else ql.Thirty360(ql.Thirty360.BondBasis)

        def fixed_coupon(start, end, notional, payment):
            amount = notional * trade["fixed_rate"] * day_count.yearFraction(self.today + start, self.today + end)
            return Flow(trade["id"], payment, lambda day: -amount * self.bond(day, payment), start)

        def floating_coupon(start, end, notional, payment):
            known = trade.get("spread", 0) * (end - start) / 360 - 1

            def value(day):
                return notional * (
                    self.floating_value(index, start, end, payment, day) + known * self.bond(day, payment)
                )

            return Flow(trade["id"], payment, value, start)

        for (start, end), notional in zip(fixed, notionals, strict=True):
            yield fixed_coupon(start, end, notional, self.advance(end, lag))
        for start, end in self.schedule(trade, "1Y" if is_overnight else index[-2:]):
            notional = next(amount for (_, until), amount in zip(fixed, notionals, strict=True) if start < until)
            yield floating_coupon(start, end, notional, self.advance(end, lag))

    def fra_flows(self, trade):
        ((start, end),) = self.schedule(trade | {"maturity": trade["index"][-2:]}, "1Y")
        notional, accrual = trade["notional"] * (1 if trade["direction"] == "pay_fixed" else -1), (end - start) / 360

        def value(day):
            rate = (self.term_growth(trade["index"], start, end, day) - 1) / accrual
            return notional * accrual * (rate - trade["fixed_rate"]) / (1 + accrual * rate) * self.bond(day, start)

        yield Flow(trade["id"], start, value)

    def flows(self, trades):
        return [flow for trade in trades for flow in getattr(self, f"{trade['type']}_flows")(trade) if flow.payment > 0]

    def value(self, flows, day):
        return sum((flow.value(day) for flow in flows if flow.payment > day), 0 * self.state(0))

    def unpaid(self, flows, since, day, mode):
        payments = {}
        for flow in flows:
            if since < flow.payment <= day:
                payments[flow.trade, flow.payment] = payments.get((flow.trade, flow.payment), 0) + flow.value(
                    flow.payment
                )
        counted = {"unpaid": lambda x: x, "paid": lambda x: 0, "bank_pays": lambda x: np.maximum(x, 0)}[mode]
        return sum(map(counted, payments.values()))

    def profile(self, trades, csa=None, quantile=0.975):
        """Discounted EPE, discounted ENE and PFE, each by date."""
        flows, lag, csa = self.flows(trades), 0 if csa is None else csa.get("margin_period_days", 14), csa or {}
        theirs, ours = (csa.get(side, {"threshold": np.inf}) for side in ("counterparty", "bank"))

        def required(day):
            value = self.value(flows, day) + csa.get("net_independent_amount", 0)
            return np.maximum(value - theirs.get("threshold", 0), 0) - np.maximum(-value - ours.get("threshold", 0), 0)

        balance, rows = csa.get("balance", required(0)), []
        for day in [0, *self.simulation.grid.days.tolist()]:
            if day - lag > 0:
                move = required(day - lag) - balance
                least = np.where(move > 0, theirs.get("minimum_transfer", 0), ours.get("minimum_transfer", 0))
                balance = balance + move * (abs(move) >= least)
            unpaid = self.unpaid(flows, day - lag, day, csa.get("flows_in_margin_period", "unpaid"))
            uncovered = self.value(flows, day) + unpaid - balance
            positive = np.maximum(uncovered - theirs.get("independent_amount", 0), 0)
            negative = np.maximum(-uncovered - ours.get("independent_amount", 0), 0)
            account = self.bank_account(day)
            rows.append([np.mean(positive / account), np.mean(negative / account), np.quantile(positive, quantile)])
        return np.array(rows).T
