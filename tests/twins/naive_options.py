"""The twin's options and other path-dependent trades, by brute-force quadrature on a fine grid."""

import copy
from functools import cache

import numpy as np
from scipy.stats import norm

from tests.twins.naive import Flow, Twin, ql_date

DEVIATIONS = np.linspace(-8, 8, 1601)


class OptionTwin(Twin):
    def day_of(self, pillar):
        return ql_date(pillar, self.today) - self.today

    def conditional(self, first, second, day):
        """The covariance of two later state variables, given the state on `day`."""

        def loadings(variable):
            years = (variable[0] - day) / 365
            return np.array([self.law.duration(years), 1] if variable[1] else [np.exp(-self.law.reversion * years), 0])

        now = [[self.law.covariance((day, a), (day, b)) for b in (False, True)] for a in (False, True)]
        return self.law.covariance(first, second) - loadings(first) @ now @ loadings(second)

    def on_grid(self, day):
        """A twin whose paths are a fine grid of x on `day`."""
        twin, grid = copy.copy(self), DEVIATIONS * np.sqrt(self.law.covariance((day, False), (day, False)))
        twin.state = lambda _, integral=False: 0 * grid if integral else grid
        return twin

    def discounted_mean(self, day, later, payoff):
        """The value on `day` of a payoff that is tabulated on the grid of the `later` day."""
        x, decay = (later, False), np.exp(-self.law.reversion * (later - day) / 365)
        mean = decay * self.state(day) - self.conditional(x, (later, True), day)
        weights = norm.pdf(self.on_grid(later).state(later), mean[:, None], np.sqrt(self.conditional(x, x, day)))
        return self.bond(day, later) * (weights @ payoff) / weights.sum(axis=1)

    def flows(self, trades):
        return [flow for trade in trades for flow in self.with_common_terms(trade) if flow.payment > 0]

    def with_common_terms(self, trade):
        flows = list(getattr(self, f"{trade['type']}_flows")(trade))
        fees = [(fee["date"], fee["amount"]) for fee in trade.get("fees", ())]
        if premium := trade.get("premium"):
            fees.append((premium["date"], premium["amount"] * (-1 if trade["position"] == "long" else 1)))
        for due, amount in ((self.day_of(pillar), amount) for pillar, amount in fees):
            flows.append(Flow(trade["id"], due, lambda day, due=due, amount=amount: amount * self.bond(day, due)))
        if "break_date" not in trade:
            return flows
        end = self.day_of(trade["break_date"])
        settled = Flow(trade["id"], end, lambda day: sum(flow.value(day) for flow in flows if flow.payment > end))
        return [settled, *(flow for flow in flows if flow.payment <= end)]

    def leg(self, trade, index, frequency=None):
        """(start, end, payment) of each period."""
        is_overnight = index == "EUR-ESTR"
        periods = self.schedule(trade, frequency or ("1Y" if is_overnight else index[-2:]))
        return [(start, end, self.advance(end, int(is_overnight))) for start, end in periods]

    def basis_swap_flows(self, trade):
        for leg, notional in ((trade["receive"], trade["notional"]), (trade["pay"], -trade["notional"])):
            as_swap = trade | leg | {"direction": "pay_fixed", "fixed_rate": 0, "notional": notional}
            yield from super().swap_flows(as_swap)

    def cap_flows(self, trade):
        index, side = trade["index"], 1 if trade["type"] == "cap" else -1
        notional = trade["notional"] * (1 if trade["position"] == "long" else -1)

        def caplet(start, end, payment):
            def value(day):
                growth = self.floating_value(index, start, end, payment, day)
                strike = (1 + trade["strike"] * (end - start) / 360) * self.bond(day, payment)
                if index == "EUR-ESTR" and day < end:
                    edges = [(sign, (max(edge, day), True)) for sign, edge in ((1, end), (-1, start))]
                    variance = sum(
                        a * b * self.conditional(first, second, day) for a, first in edges for b, second in edges
                    )
                elif index != "EUR-ESTR" and day < (fixing := self.advance(start, -2)):
                    loading = self.law.duration((end - fixing) / 365) - self.law.duration((start - fixing) / 365)
                    variance = loading**2 * self.conditional((fixing, False), (fixing, False), day)
                else:
                    return notional * np.maximum(side * (growth - strike), 0)
                outcomes = growth[:, None] * np.exp(np.sqrt(variance) * DEVIATIONS - variance / 2)
                return notional * np.average(
                    np.maximum(side * (outcomes - strike[:, None]), 0), 1, norm.pdf(DEVIATIONS)
                )

            return Flow(trade["id"], payment, value)

        return [caplet(*period) for period in self.leg(trade, index, trade.get("frequency"))]

    floor_flows = cap_flows

    def swaption_flows(self, trade):
        days, sign = [self.day_of(day) for day in trade["exercise_dates"]], 1 if trade["position"] == "long" else -1
        underlying, is_physical = trade["underlying"] | {"id": trade["id"]}, trade["settlement"] == "physical"

        def entering(twin, day):
            return sum(flow.value(day) for flow in Twin.swap_flows(twin, underlying) if flow.start >= day)

        def waiting(twin, day):
            later = [each for each in days if each > day]
            return twin.discounted_mean(day, later[0], best(later[0])) if later else 0

        @cache
        def best(day):
            return np.maximum(entering(self.on_grid(day), day), waiting(self.on_grid(day), day))

        exercised_on = np.full_like(self.state(0), np.inf)
        for day in reversed(days):
            exercised_on[entering(self, day) > waiting(self, day)] = day

        yield Flow(trade["id"], days[-1], lambda day: sign * (exercised_on > day) * waiting(self, day))
        for flow in Twin.swap_flows(self, underlying) if is_physical else ():
            yield Flow(
                trade["id"],
                flow.payment,
                lambda day, flow=flow: sign * (exercised_on <= min(day, flow.start)) * flow.value(day),
            )
        for due in () if is_physical else days:
            yield Flow(
                trade["id"], due, lambda day, due=due: sign * (day == due) * (exercised_on == due) * entering(self, due)
            )

    def swap_flows(self, trade):
        if trade.get("averaging") == "arithmetic":
            yield from self.averaged_swap_flows(trade)
            return
        yield from super().swap_flows(trade)
        if call := trade.get("call"):
            is_ours, pays_fixed = call["holder"] == "bank", trade["direction"] == "pay_fixed"
            underlying = trade | {"direction": "receive_fixed" if is_ours == pays_fixed else "pay_fixed"}
            right = {
                "position": "long" if is_ours else "short",
                "exercise_dates": call["dates"],
                "settlement": "physical",
            }
            yield from self.swaption_flows(trade | right | {"underlying": underlying})

    def averaged_swap_flows(self, trade):
        index, notional = trade["index"], trade["notional"] * (1 if trade["direction"] == "pay_fixed" else -1)

        def coupon(start, end, payment):
            known, day = -trade["fixed_rate"] * (end - start) / 360, start
            while day < end:
                following = self.advance(day, 1)
                forward = self.discount(max(day, 0), index) / self.discount(max(following, 0), index) - 1
                known += self.fixing(index, day) * (following - day) / 360 if day < 0 else forward
                day = following

            def integral(edge, day):
                """The mean of the short rate's integral less today's forwards', under the payment's measure."""
                y = (edge, True)
                if edge <= day:
                    return self.state(edge, True) + self.law.covariance(y, y) / 2
                ahead = self.law.duration((edge - day) / 365) * self.state(day) - self.conditional(
                    y, (payment, True), day
                )
                return self.state(day, True) + ahead + self.law.covariance(y, y) / 2

            def value(day):
                return notional * self.bond(day, payment) * (known + integral(end, day) - integral(max(start, 0), day))

            return Flow(trade["id"], payment, value)

        return [coupon(*period) for period in self.leg(trade, index) if period[2] > 0]
