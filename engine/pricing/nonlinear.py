"""A netting set's total valuation adjustment, from its own paths, CSAs and credit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.adjustments import funding
from engine.adjustments.nonlinear import regression
from engine.adjustments.nonlinear.drivers import Drivers
from engine.adjustments.nonlinear.equation import (
    TERMS,
    Clock,
    Default,
    Equation,
    Hazards,
    collateral_cost,
    default_hinges,
)
from engine.adjustments.nonlinear.strategies import with_strategy
from engine.exposure.close_out import CloseOut, total
from engine.exposure.measures import Wanted
from engine.exposure.views import View
from engine.numerics import Floats
from engine.pricing.simulation import Simulation
from engine.pricing.standing import Standing
from engine.simulation.jumps import Jump, Move
from engine.spec.results import NonlinearProfile

PREFIX = "nonlinear."
"""Of its figures' names in a sample."""
_HEDGE_MOVE = 5e-4
_MOST_ROUNDS, _SETTLED = 15, 1e-3


@dataclass(frozen=True)
class Total:
    """`by_batch` has each figure [batch], and `means` [(each of TERMS, then U), date] are discounted."""

    by_batch: dict[str, Floats]
    means: Floats

    def profile(self, simulation: Simulation) -> NonlinearProfile:
        return NonlinearProfile(dates=simulation.dates, **dict(zip((*TERMS, "tva"), self.means.tolist(), strict=True)))


def total_adjustment(standing: Standing, end_shares: Floats | float) -> Total:
    """With no trade changed it does not depend on the question asked, and is a stage."""
    simulation, clock = standing.simulation, Clock.of(standing.simulation.profile_days, end_shares)

    def build() -> Total:
        parts = [_Problem(standing, clock, block).solve() for block in simulation.blocks()]
        means, averaged = (np.concatenate(each) for each in zip(*parts, strict=True))
        by_batch = dict(zip(TERMS, (means[:, : len(TERMS)] @ clock.spans).T, strict=True))
        tva, with_one_spread = _tva(means, clock), _tva(averaged, clock)
        return Total({"tva": tva, **by_batch, "nva": with_one_spread - tva}, means.mean(axis=0))

    if standing.change:
        return build()
    key = standing.parties.market_digest, simulation.key, simulation.settings.as_given(), standing.book.key
    return simulation.cache.in_memory(
        "nonlinear", (key, standing.terms.as_given()), build, lambda each: each.means.nbytes
    )


def _tva(means: Floats, clock: Clock) -> Floats:
    cva, dva, lva, rc = (means[:, : len(TERMS)] @ clock.spans).T
    found: Floats = cva - dva + lva + rc
    return found


class _Problem:
    """On all paths, or on one block of them."""

    def __init__(self, standing: Standing, clock: Clock, block: Simulation | None) -> None:
        self.standing, self.clock, self._simulation = standing, clock, block or standing.simulation
        simulation, factors = self._simulation, standing.factors
        self.strategy = simulation.settings.funding_strategy
        self.funding = None if self.strategy else simulation.market.spec.funding
        stocks = tuple(Move(each, _HEDGE_MOVE) for each in factors if each.startswith("equity:"))
        self.hedged = View(jump=Jump(stocks)) if stocks and self.funding and self.funding.hedge == "treasury" else None
        self.values = standing.net_values(Wanted(funding=True), block, [self.hedged] if self.hedged else [])
        self.marginings, self.rows = self.values.marginings(), 1 + self.values.dates
        self.days = simulation.profile_days[: self.rows]
        self.drivers = Drivers(simulation.paths, factors, self.days)

    def solve(self) -> Floats:
        """[(as it is, with both spreads at their average), batch, (each of TERMS, then U), date]"""
        count, (borrowing, lending) = self._simulation.batches.count, self.spreads
        found, average = np.zeros((2, count, len(TERMS) + 1, len(self.clock.spans))), (borrowing + lending) / 2
        for batch in range(count):
            self._simulation.progress(batch / count)
            one = _Batch(self, batch)
            found[:, batch, :, : self.rows] = one.solve(borrowing, lending)
            if (borrowing != lending).any():
                found[1, batch, :, : self.rows] = one.solve(average, average)
        return found

    def _rates(self, accrued: Floats) -> Floats:
        return self.clock.rates(accrued)[: self.rows]

    @cached_property
    def spreads(self) -> list[Floats]:
        given, as_of, days = self.funding, self._simulation.market.as_of, self._simulation.profile_days
        spreads = (given.borrowing_spread, given.lending_spread) if given else (0.0, 0.0)
        return [self._rates(funding.accrued(each, as_of, days)) for each in spreads]

    @cached_property
    def hazards(self) -> Hazards:
        parties, days = self.standing.parties, self._simulation.profile_days
        curves = parties.counterparty.survival, parties.bank.survival, parties.both_survive
        return Hazards(*(self._rates(-np.diff(curve.log(days))) for curve in curves))


class _Batch:
    def __init__(self, problem: _Problem, batch: int) -> None:
        self._problem, self._batch = problem, batch
        self._discounts = problem.values.deflators(batch) * problem.standing.parties.discounts[: problem.rows, None]
        self._clean = self._close_out(None)
        values = total([group.funded for group in self._clean.groups])
        self._deltas = None
        if problem.hedged:
            self._deltas = (
                total([group.values[problem.hedged] for group in self._clean.groups]) - values
            ) / _HEDGE_MOVE
        self._drivers = problem.drivers.of(batch, values, self._deltas)

    def solve(self, borrowing: Floats, lending: Floats) -> Floats:
        """Margin that follows the all-in value depends on the solution, so the two are worked out in turns."""
        problem, close_out, earlier = self._problem, self._clean, np.zeros(1)
        csa = problem.standing.terms.csa
        for _ in range(_MOST_ROUNDS):
            equation = self._equation(close_out, borrowing, lending)
            means, found = regression.solve(equation, problem.clock, self._discounts, *self._drivers)
            if not (csa and csa.follows == "pre_default") or abs(found - earlier).sum() <= _SETTLED * abs(found).sum():
                break
            places = np.interp(problem.days - csa.margin_period_days, problem.days, np.arange(len(found)))
            lower, upper = np.floor(places).astype(int), np.ceil(places).astype(int)
            lagged = found[lower] + (places - lower)[:, None] * (found[upper] - found[lower])
            close_out, earlier = self._close_out(lagged), found
        return means

    def _close_out(self, adjustments: Floats | None) -> CloseOut:
        problem = self._problem
        return CloseOut([each.apply(self._batch, adjustments) for each in problem.marginings], problem.values.netting)

    def _equation(self, close_out: CloseOut, borrowing: Floats, lending: Floats) -> Equation:
        problem = self._problem
        parties, kind, hazards = problem.standing.parties, problem.standing.terms.close_out, problem.hazards
        losses, gains = (
            default_hinges([Default(hazard, close_out)], curve.layers, is_ours=is_ours, sets_off=kind == "set_off")
            for hazard, curve, is_ours in (
                (hazards.counterparty, parties.counterparty, False),
                (hazards.bank, parties.bank, True),
            )
        )
        feedback = float(kind == "pre_default")
        unpaid = 1 - problem.funding.recovery_to_funder if problem.funding else 0.0
        equation = Equation(
            losses,
            gains,
            feedback,
            collateral_cost(close_out),
            np.zeros_like(borrowing),
            borrowing - unpaid * hazards.bank,
            lending,
            close_out.need if self._deltas is None else close_out.need - self._deltas,
            (1 - feedback) * hazards.first,
        )
        if problem.strategy:
            arguments = hazards, parties.bank.recovery, problem.clock, self._discounts
            return with_strategy(equation, problem.strategy, *arguments)
        return equation
