"""What each party would lose at a close-out, path by path, under any terms. `collateral` is quicker for the usual ones.

For each collateral group let E be what is owed, G the same over the trades that are assets alone, and C the variation
margin held. I is the independent amounts and initial margin of the party that defaults, and x+ = max(x, 0).

    negative = (sum of (C - E) - I)+
    positive = (sum of (E - C) - I)+                             if netting is enforceable
               (sum of ((G - C+)+ + ((-C)+ - (G - E))+) - I)+    if it is not

With no netting at all, they are G - E and G. Segregated margin comes back at its holder's default, so it does not add
to its poster's loss. Arrays are [row, path], where row 0 is today and the others are exposure dates.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.exposure.collateral import balances, collateral_rule
from engine.exposure.cubes.group import Group
from engine.exposure.cubes.slices import CubeSlice, Roles
from engine.exposure.events import NO_EVENT, Event
from engine.exposure.initial_margin import InitialMargins
from engine.numerics import Floats, Integers
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.exponentials import Exponentials
from engine.simulation.paths import Paths
from engine.spec import Csa, CsaSide

_NO_SIDE = CsaSide()


def positive_part(values: Floats) -> Floats:
    return np.maximum(values, 0.0)


@dataclass(frozen=True)
class Margined:
    """One group in one batch, in the base currency. `calls` has the row on which each balance was last set."""

    batch: int
    csa: Csa | None
    roles: Roles
    values: dict[CubeSlice, Floats]
    owed: Floats
    funded: Floats
    gross: Floats
    balance: Floats
    calls: Integers
    exchange_rates: Floats | float
    deviations: Floats
    initial_held: Floats
    initial_posted: Floats
    kept: tuple[float, float]  # of the value of the collateral that each has posted

    @property
    def theirs(self) -> CsaSide:
        return (self.csa and self.csa.counterparty) or _NO_SIDE

    @property
    def ours(self) -> CsaSide:
        return (self.csa and self.csa.bank) or _NO_SIDE

    @property
    def their_cover(self) -> Floats:
        return self.kept[0] * (self.theirs.independent_amount * self.exchange_rates + self.initial_held)

    @property
    def our_cover(self) -> Floats:
        return self.kept[1] * (self.ours.independent_amount * self.exchange_rates + self.initial_posted)

    @cached_property
    def balance_at_their_default(self) -> Floats:
        return positive_part(self.balance) if self.ours.segregated else self.balance

    @cached_property
    def reusable_balance(self) -> Floats:
        """Also what counts at the bank's default."""
        return np.minimum(self.balance, 0.0) if self.theirs.segregated else self.balance

    @cached_property
    def gross_claims(self) -> tuple[Floats, Floats]:
        """The assets that the margin held does not cover, and the margin posted beyond the liabilities."""
        balance = self.balance_at_their_default
        return (
            positive_part(self.gross - positive_part(balance)),
            positive_part(positive_part(-balance) - positive_part(self.gross - self.owed)),
        )


class Margining:
    """A group's CSA, applied in its own currency: what is held keeps its value in that currency, not in the base."""

    def __init__(self, group: Group, model: CrossAssetModel, paths: Paths, days: Integers) -> None:
        csa, base = group.csa, model.market.base_currency
        currency, period = (csa and csa.currency) or base, csa.margin_period_days if csa else 0
        self.group, self._dates = group, len(days)
        self._spot = model.spot(currency)
        self._first_call = 1 + int(days.searchsorted(period, side="right"))
        self._rates, self._latest = None, (-1, dict[CubeSlice, Floats]())
        if currency != base:
            self._days = np.concatenate([[0], days, [0], np.maximum(days - period, 0)])
            self._logs = model.log_fx(currency, base, self._days)
            self._rates = Exponentials(paths, self._logs)
        self.initial = None
        if csa and csa.initial_margin:
            self.initial = InitialMargins(group, model, paths, days, model.spot(currency))

    def apply(self, batch: int, adjustments: Floats | None = None, event: Event = NO_EVENT) -> Margined:
        """Margin is called on the clean value, less any `adjustments` on the margin dates."""
        if self._latest[0] != batch:
            self._latest = batch, self.group.values(batch, self._dates)
        roles, values = event.roles(self.group.roles, self.group.csa), self._latest[1]
        now: Floats | float = 1.0
        margined = values[roles.margined] if adjustments is None else values[roles.margined] - adjustments
        rule = collateral_rule(self.group.csa, margined[0, 0] / self._spot)
        if self._rates:
            now, then = np.split(self._rates.values(batch), 2)
            if event.after and event.before:
                moved, drifted = (
                    each.log_shifts(self._logs, self._days, is_spot=True) for each in (event.after, event.before)
                )
                now, then = now * np.exp(moved[: len(then), None]), then * np.exp(drifted[len(then) :, None])
            margined = margined / then
        balance, calls = balances(rule, self._first_call, margined)
        if event.kept < 1:
            balance = balance * np.where(balance > 0, *event.kept_by_side)
        deviations = held = posted = np.zeros((len(balance), 1))
        if self.initial:
            deviations = self.initial.deviations(values)
            held, posted = self.initial.held * deviations, self.initial.posted * deviations
        views, margins = (values[roles.owed], values[roles.funded], values[roles.gross]), (deviations, held, posted)
        csa, kept = self.group.csa, event.kept_by_side
        return Margined(batch, csa, roles, values, *views, balance * now, calls, now, *margins, kept)


def total(parts: Sequence[Floats]) -> Floats:
    return sum(parts[1:], parts[0])


@dataclass(frozen=True)
class CloseOut:
    """A netting set in one batch. A claim is an exposure before independent amounts and initial margin."""

    groups: Sequence[Margined]
    netting: str

    @cached_property
    def our_claim(self) -> Floats:
        if self.netting == "enforceable":
            return total([group.owed - group.balance_at_their_default for group in self.groups])
        return total([claim for group in self.groups for claim in group.gross_claims])

    @cached_property
    def their_claim(self) -> Floats:
        if self.netting == "none":
            return total([group.gross - group.owed for group in self.groups])
        return total([group.reusable_balance - group.owed for group in self.groups])

    @cached_property
    def our_uncovered(self) -> Floats:
        return self.our_claim - total([group.their_cover for group in self.groups])

    @cached_property
    def their_uncovered(self) -> Floats:
        return self.their_claim - total([group.our_cover for group in self.groups])

    @cached_property
    def positive(self) -> Floats:
        return positive_part(self.our_uncovered)

    @cached_property
    def negative(self) -> Floats:
        return positive_part(self.their_uncovered)

    @cached_property
    def need(self) -> Floats:
        """What the bank must borrow, or if negative can lend."""
        return total([group.funded - group.reusable_balance for group in self.groups])
