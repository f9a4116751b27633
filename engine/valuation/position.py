"""What a trade comes to in one currency: flows, which net across a book, and claims, which do not."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, Self

import numpy as np

from engine.cashflows.flows import Bonds, Flows
from engine.market.curves import LogLinearCurve
from engine.numerics import Floats, Integers
from engine.simulation.hull_white import HullWhiteGrid
from engine.simulation.jumps import Jump
from engine.simulation.paths import Paths
from engine.spec import Notice
from engine.valuation.flow_valuer import FlowValuer
from engine.valuation.series import expand

PathPricer = Callable[[int, Floats], None]
"""Adds one batch's values to an array [row, path]."""


class Rows(NamedTuple):
    """Each row is the value, on its day, of the flows that are paid after its `unpaid_after`.

    That may be before the day, and flows that have since fallen due then count at face value. It may also be later.
    """

    days: Integers
    unpaid_after: Integers
    jump: Jump | None = None
    defaults_after: Integers | None = None  # the same for what a name's default pays, if that differs

    @property
    def unpaid_defaults_after(self) -> Integers:
        return self.unpaid_after if self.defaults_after is None else self.defaults_after

    def chosen(self, rows: Integers) -> "Rows":
        return Rows(self.days[rows], self.unpaid_after[rows], self.jump, self.unpaid_defaults_after[rows])


class Payoff(Protocol):
    """A part of a trade that is valued by itself, such as an option."""

    @property
    def npv(self) -> float: ...

    def payment_days(self) -> Integers:
        """Every day after `as_of` on which it might pay."""

    def scheduled_days(self) -> Integers:
        """Those of them that its terms name, on which exposure jumps. A default is paid for on any day."""

    def adder(self, model: HullWhiteGrid, paths: Paths, rows: Rows, amount: float) -> PathPricer:
        """The value of `amount` units, in rows of any order."""

    def equivalent_bonds(self, model: HullWhiteGrid, day: int) -> Iterator[Bonds]:
        """Bonds with about the rate risk that it is expected to have after `day`."""


@dataclass(frozen=True)
class CurrencyPosition:
    """`claims` pairs each with the amount held. The last two fields are only reported."""

    flows: Flows
    claims: tuple[tuple[float, Payoff], ...]
    npv: float
    last_day: int
    par_rate: float | None = None
    par_spread: float | None = None
    projected_by: str = ""  # an index whose curve sets its coupons' growth, if it rests on no other part of any curve
    warnings: tuple[Notice, ...] = ()

    @classmethod
    def of(cls, flows: Flows, discount: LogLinearCurve, claims: Sequence[tuple[float, Payoff]] = ()) -> Self:
        npv = flows.npv(discount) + sum(amount * claim.npv for amount, claim in claims)
        last_day = max([flows.last_day(), *(int(claim.payment_days().max(initial=0)) for _, claim in claims)])
        return cls(flows, tuple(claims), npv, last_day)

    def times(self, factor: float) -> "CurrencyPosition":
        if factor == 1:
            return self
        claims = tuple((factor * amount, claim) for amount, claim in self.claims)
        return replace(self, flows=self.flows.times(factor), claims=claims, npv=factor * self.npv)

    def plus(self, other: "CurrencyPosition", projected_by: str = "") -> "CurrencyPosition":
        flows, last_day = Flows.joined([self.flows, other.flows]), max(self.last_day, other.last_day)
        return CurrencyPosition(
            flows,
            self.claims + other.claims,
            self.npv + other.npv,
            last_day,
            self.par_rate,
            self.par_spread,
            projected_by,
            self.warnings + other.warnings,
        )

    def claims_alone(self) -> "CurrencyPosition":
        return CurrencyPosition(
            Flows(), self.claims, sum(amount * claim.npv for amount, claim in self.claims), self.last_day
        )

    def payment_days(self) -> Integers:
        return np.unique(
            np.concatenate([self.flows.payment_days(), *(claim.payment_days() for _, claim in self.claims)])
        )

    def scheduled_days(self) -> Integers:
        return np.concatenate([self.flows.payment_days(), *(claim.scheduled_days() for _, claim in self.claims)])

    def adder(self, model: HullWhiteGrid, paths: Paths, rows: Rows, amount: float) -> PathPricer:
        """The whole trade as one claim."""
        flows = FlowValuer(expand(self.flows.times(amount), model, rows.days, rows.unpaid_after), paths, rows.days)
        claims = [claim.adder(model, paths, rows, amount * held) for held, claim in self.claims]

        def add(batch: int, out: Floats) -> None:
            out += flows.values(batch)
            for add_claim in claims:
                add_claim(batch, out)

        return add

    def equivalent_bonds(self, model: HullWhiteGrid, day: int) -> Iterator[Bonds]:
        yield self.flows.as_bonds(model).after(day)
        for amount, claim in self.claims:
            for bonds in claim.equivalent_bonds(model, day):
                yield bonds.after(day, amount)

    def payments(self, model: HullWhiteGrid, paths: Paths, days: Integers) -> Callable[[int], Floats]:
        """For a batch, the net amount [day, path] that falls due on each of `days`: the value with it, less without."""
        add = self.adder(model, paths, Rows(np.concatenate([days, days]), np.concatenate([days - 1, days])), 1.0)

        def paid(batch: int) -> Floats:
            values = np.zeros((2 * len(days), paths.batches.size))
            add(batch, values)
            return values[: len(days)] - values[len(days) :]

        return paid
