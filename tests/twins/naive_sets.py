"""The twin's netting sets: groups, netting rules and funding, written out trade by trade and date by date."""

from itertools import pairwise

import numpy as np
from scipy.integrate import quad

from tests.twins.naive import Twin, ql_date


def plus(values):
    return np.maximum(values, 0)


class SetTwin(Twin):
    @property
    def days(self):
        return [0, *self.simulation.grid.days.tolist()]

    def balances(self, trades, csa):
        flows, lag = self.flows(trades), csa.get("margin_period_days", 14)
        theirs, ours = (csa.get(side, {"threshold": np.inf}) for side in ("counterparty", "bank"))

        def required(day):
            value = self.value(flows, day) + csa.get("net_independent_amount", 0)
            return plus(value - theirs.get("threshold", 0)) - plus(-value - ours.get("threshold", 0))

        balance = 0 * required(0) + csa.get("balance", required(0))
        for day in self.days:
            if day - lag > 0:
                move = required(day - lag) - balance
                least = np.where(move > 0, theirs.get("minimum_transfer", 0), ours.get("minimum_transfer", 0))
                balance = balance + move * (abs(move) >= least)
            yield balance

    def amounts(self, netting_set):
        """By name, [date, path]."""
        csas = {None: netting_set.get("csa"), **netting_set.get("collateral_groups", {})}
        found = {name: np.zeros((len(self.days), len(self.state(0)))) for name in NAMES}
        ours_to_lose, theirs_to_lose, netting = found["positive"], found["negative"], netting_set.get("netting")
        for name, csa in csas.items():
            trades = [trade for trade in netting_set["trades"] if trade.get("collateral_group") == name]
            lag, csa = 0 if csa is None else csa.get("margin_period_days", 14), csa or {}
            theirs, ours = csa.get("counterparty", {}), csa.get("bank", {})
            for date, (day, balance) in enumerate(zip(self.days, self.balances(trades, csa), strict=True)):
                mode, by_trade = csa.get("flows_in_margin_period", "unpaid"), [self.flows([each]) for each in trades]
                value = sum(self.value(flows, day) for flows in by_trade)
                owed = [self.value(flows, day) + self.unpaid(flows, day - lag, day, mode) for flows in by_trade]
                held, posted = plus(balance), plus(-balance)
                at_risk = 0 if ours.get("segregated") else posted
                reusable = 0 if theirs.get("segregated") else held
                assets, liabilities = sum(map(plus, owed)), sum(plus(-each) for each in owed)
                if netting in ("unenforceable", "none"):
                    ours_to_lose[date] += plus(assets - held) + plus(at_risk - liabilities)
                else:
                    ours_to_lose[date] += sum(owed) - held + at_risk
                theirs_to_lose[date] += liabilities if netting == "none" else reusable - posted - sum(owed)
                found["need"][date] += value - reusable + posted
                found["colva"][date] += csa.get("spread_received", 0) * held - csa.get("spread_posted", 0) * posted
                found["held"][date] += held
                found["posted"][date] += posted
                found["flows_due"][date] += plus(sum(owed) - value)
            ours_to_lose -= theirs.get("independent_amount", 0)
            theirs_to_lose -= ours.get("independent_amount", 0)
        return found | {"positive": plus(ours_to_lose), "negative": plus(theirs_to_lose)}

    def discounted(self, amounts):
        return np.array([np.mean(row / self.bank_account(day)) for day, row in zip(self.days, amounts, strict=True)])

    def accrued(self, values, start, end):
        """The integral, in years, of a number or a term structure."""
        values = values if isinstance(values, dict) else {"1Y": values}
        ends, levels = [ql_date(pillar, self.today) - self.today for pillar in values][:-1], list(values.values())
        return quad(lambda day: levels[np.searchsorted(ends, day)], start, end, points=ends or None)[0] / 365

    def survival(self, name, day):
        return np.exp(-self.accrued(self.market["credit"][name]["hazard_rates"], 0, day))

    def summed(self, amounts, rate):
        means = pairwise(self.discounted(amounts))
        return sum(rate(*period) * sum(ends) / 2 for period, ends in zip(pairwise(self.days), means, strict=True))

    def default_loss(self, name, claims):
        credit = self.market["credit"][name]
        layers = credit.get("recovery_map", [{"above": 0, "recovery": credit["recovery"]}])
        tops = [layer["above"] for layer in layers[1:]] + [np.inf]
        losses = sum(
            (1 - layer["recovery"]) * (np.clip(claims, layer["above"], top) - layer["above"])
            for layer, top in zip(layers, tops, strict=True)
        )
        return self.summed(losses, lambda start, end: self.survival(name, start) - self.survival(name, end))

    def adjustments(self, netting_set):
        amounts, name, funding = self.amounts(netting_set), netting_set["counterparty"], self.market["funding"]

        def cost(each, spread):
            def rate(start, end):
                return self.accrued(spread, start, end) * self.survival(name, start) * self.survival("BANK", start)

            return self.summed(each, rate)

        return {
            "cva": self.default_loss(name, amounts["positive"]),
            "dva": self.default_loss("BANK", amounts["negative"]),
            "fca": cost(plus(amounts["need"]), funding["borrowing_spread"]),
            "fba": cost(plus(-amounts["need"]), funding["lending_spread"]),
            "colva": cost(amounts["colva"], 1.0),
        }


NAMES = "positive", "negative", "need", "colva", "held", "posted", "flows_due"
