"""What trades come to in one currency: flows, and payoffs such as options."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from engine.cashflows.flows import Flows
from engine.numerics import Floats, Integers
from engine.simulation.cross_asset import Rates
from engine.valuation.flow_valuer import FlowValuer
from engine.valuation.payoffs.payoff import Payoff
from engine.valuation.projection import Bonds, ProjectedFlows, project
from engine.valuation.rows import PathPricer, Rows, together
from engine.valuation.series import expand


@dataclass(frozen=True)
class CurrencyPosition(Payoff):
    """`payoffs` pairs each with the amount held. The flows hold nothing of the market, and are projected on `rates`."""

    rates: Rates
    flows: Flows = field(default_factory=Flows)
    payoffs: Sequence[tuple[float, Payoff]] = ()

    @property
    def currency(self) -> str:
        return self.rates.market.currency

    @cached_property
    def projected(self) -> ProjectedFlows:
        return project(self.flows, self.rates.market)

    @cached_property
    def npv(self) -> float:
        of_flows = math.fsum(self.projected.npvs(self.rates.model).tolist())
        return of_flows + sum(amount * payoff.npv for amount, payoff in self.payoffs)

    @cached_property
    def last_day(self) -> int:
        return max([self.flows.last_day, *(int(payoff.payment_days().max(initial=0)) for _, payoff in self.payoffs)])

    def times(self, factor: float) -> "CurrencyPosition":
        payoffs = [(factor * amount, payoff) for amount, payoff in self.payoffs]
        return self if factor == 1 else CurrencyPosition(self.rates, self.flows.times(factor), payoffs)

    def plus(self, *others: "CurrencyPosition") -> "CurrencyPosition":
        flows, payoffs = zip(*((part.flows, part.payoffs) for part in (self, *others)), strict=True)
        return CurrencyPosition(self.rates, Flows.joined(flows), [held for some in payoffs for held in some])

    def payment_days(self) -> Integers:
        of_payoffs = (payoff.payment_days() for _, payoff in self.payoffs)
        return np.unique(np.concatenate([self.projected.payment_days(), *of_payoffs]))

    def scheduled_days(self) -> Integers:
        return np.concatenate([self.projected.payment_days(), *(payoff.scheduled_days() for _, payoff in self.payoffs)])

    def pricer(self, rows: Rows, amount: float) -> PathPricer:
        flows = FlowValuer(expand(self.projected.netted(amount), rows), rows.paths)

        def add_flows(batch: int, out: Floats) -> None:
            out += flows.values(batch)

        return together(add_flows, *(payoff.pricer(rows, amount * held) for held, payoff in self.payoffs))

    def equivalent_bonds(self, day: int) -> Iterator[Bonds]:
        yield self.projected.equivalent_bonds(self.rates.model).after(day)
        for amount, payoff in self.payoffs:
            yield from (bonds.after(day, amount) for bonds in payoff.equivalent_bonds(day))


def by_currency(positions: Iterable[CurrencyPosition]) -> dict[str, CurrencyPosition]:
    sums: dict[str, CurrencyPosition] = {}
    for position in positions:
        sums[position.currency] = sums[position.currency].plus(position) if position.currency in sums else position
    return sums
