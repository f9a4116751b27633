"""A netting set's total valuation adjustment, from its own paths, CSAs and credit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.adjustments import funding
from engine.adjustments.nonlinear import expansion, regression
from engine.adjustments.nonlinear.drivers import Drivers
from engine.adjustments.nonlinear.equation import (
    TERMS,
    Clock,
    Default,
    Equation,
    PiecewiseLinearLoss,
    collateral_cost,
    default_hinges,
)
from engine.adjustments.nonlinear.strategies import with_strategy
from engine.exposure.close_out import CloseOut, total
from engine.exposure.cubes.slices import CubeSlice
from engine.exposure.events import NO_EVENT, Event
from engine.exposure.measures import Layers, RequestedMeasures, loss
from engine.numerics import Floats, on_days
from engine.pricing.stages.simulation import Simulation
from engine.pricing.xva.netting_set_state import NettingSetState
from engine.pricing.xva.simulated_exposure import net_values
from engine.simulation.jumps import Jump, Move
from engine.spec import InputError
from engine.spec.market.factors import FUNDING_FACTOR
from engine.spec.results.valuation import NonlinearProfile

_ORDERS = "first_order", "second_order", "third_order"
_MOST_NAMES_REGRESSED = 10
_HEDGE_MOVE = 5e-4
_MOST_ROUNDS, _SETTLED = 15, 1e-3


@dataclass(frozen=True)
class Total:
    """`by_batch` has each figure [batch], and `means` [(each of TERMS, then U), date] are discounted."""

    by_batch: dict[str, Floats]
    means: Floats
    unsettled: float  # the largest share of U that a batch's last round of margin still moved, or 0 if all settled

    def profile(self, simulation: Simulation) -> NonlinearProfile:
        return NonlinearProfile(dates=simulation.dates, **dict(zip((*TERMS, "tva"), self.means.tolist(), strict=True)))


class Solver:
    """`solve_block` lets it use the values of each block while they are there for the linear figures."""

    def __init__(self, state: NettingSetState, end_shares: Floats | float) -> None:
        self._state, self._clock = state, Clock.of(state.simulation.profile_days, end_shares)
        self._parts: list[Floats] = []
        self._unsettled = 0.0

    def solve_block(self, block: Simulation | None) -> None:
        problem = _Problem(self._state, self._clock, block)
        self._parts.append(problem.solve())
        self._unsettled = max(self._unsettled, problem.unsettled)

    def total(self) -> Total:
        """With no trade changed it does not depend on the question asked, and is a stage."""
        state, simulation = self._state, self._state.simulation
        if state.change:
            return self._build()
        market, terms = state.parties.market_digest, state.terms.canonical_json()
        return simulation.stage("nonlinear", self._build, book=state.book.key, market=market, terms=terms)

    def _build(self) -> Total:
        for block in () if self._parts else self._state.simulation.blocks():
            self.solve_block(block)
        (means, averaged), clock = np.concatenate(self._parts, axis=1), self._clock
        by_batch = dict(zip(TERMS, (means[:, : len(TERMS)] @ clock.spans).T, strict=True))
        by_batch |= zip(_ORDERS, (means[:, len(TERMS) + 1 :] @ clock.spans).T, strict=False)
        tva, with_one_spread = _tva(means, clock), _tva(averaged, clock)
        figures = {"tva": tva, **by_batch, "nva": with_one_spread - tva}
        return Total(figures, means[:, : len(TERMS) + 1].mean(axis=0), self._unsettled)


def _tva(means: Floats, clock: Clock) -> Floats:
    cva, dva, lva, rc = (means[:, : len(TERMS)] @ clock.spans).T
    found: Floats = cva - dva + lva + rc
    return found


class _Problem:
    """On all paths, or on one block of them."""

    def __init__(self, state: NettingSetState, clock: Clock, block: Simulation | None) -> None:
        self.state, self.clock, self.simulation = state, clock, block or state.simulation
        simulation, csa = self.simulation, state.terms.csa
        factors = [factor for factor in state.factors if not factor.startswith("credit:")]
        self.strategy = simulation.settings.funding_strategy
        self.funding = None if self.strategy else simulation.market.spec.funding
        stocks = tuple(Move(each, _HEDGE_MOVE) for each in factors if each.startswith("equity:"))
        self.hedged = (
            CubeSlice(jump=Jump(stocks)) if stocks and self.funding and self.funding.hedge == "treasury" else None
        )
        self.margin_lag = csa.margin_period_days if csa and csa.follows == "pre_default" else None
        self.expands, self.unsettled = self._expands(len(state.factors) - len(factors)), 0.0
        self.values = net_values(state, RequestedMeasures(funding=True), block, [self.hedged] if self.hedged else [])
        self.marginings, self.rows = self.values.marginings(), 1 + self.values.dates
        self.days = simulation.profile_days[: self.rows]
        self.drivers = Drivers(simulation.paths, factors, self.days)
        self.intensities = state.wrong_way.intensities(simulation, clock, self.rows)

    def _expands(self, names: int) -> bool:
        solver, is_able = self.simulation.settings.solver, not self.hedged and self.margin_lag is None
        if solver == "expansion" and not is_able:
            detail = "The expansion does not support a treasury hedge, or margin on the pre_default value."
            raise InputError(f'{detail} Use "regression".', "settings", "solver")
        # Settling at the all-in value puts the hazards into what is expanded, and it may then converge slowly.
        is_better = is_able and names > _MOST_NAMES_REGRESSED and self.state.terms.close_out != "pre_default"
        return solver == "expansion" if solver else is_better

    def solve(self) -> Floats:
        """[(as it is, with both spreads at their average), batch, (each of TERMS, U, then any orders), date]"""
        simulation, given = self.simulation, self.funding
        borrowing, lending = (
            self.clock.rates(funding.accrued(each, simulation.market.as_of, simulation.profile_days))[: self.rows]
            for each in ((given.borrowing_spread, given.lending_spread) if given else (0.0, 0.0))
        )
        count, figures = simulation.batches.count, len(TERMS) + 1 + len(_ORDERS) * self.expands
        found, average = np.zeros((2, count, figures, len(self.clock.spans))), (borrowing + lending) / 2
        for batch in range(count):
            simulation.progress(batch / count)
            one = _Batch(self, batch)
            found[:, batch, :, : self.rows] = one.solve(borrowing, lending)
            if (borrowing != lending).any():
                found[1, batch, :, : self.rows] = one.solve(average, average)
        return found


def _with_proxies(equation: Equation, state: NettingSetState, hazard: Floats) -> Equation:
    if equation.feedback:
        detail = 'pre_default is not supported with proxy trades, which net with nothing. Use "clean".'
        raise InputError(detail, *state.book.source.pointer, "close_out")
    amounts, shape = state.proxy_exposures[: len(hazard)], equation.losses.claims.shape[1:]
    losses = loss(amounts, state.parties.counterparty.layers).sum(axis=1, keepdims=True)
    hinges = PiecewiseLinearLoss.of([*zip(*equation.losses, strict=True), (hazard, np.broadcast_to(losses, shape))])
    return equation._replace(losses=hinges, need=equation.need + amounts.sum(axis=1, keepdims=True))


class _Batch:
    def __init__(self, problem: _Problem, batch: int) -> None:
        self._problem, self._batch, self._intensities = problem, batch, problem.intensities(batch)
        self._discounts = problem.values.deflators(batch) * problem.state.parties.discounts[: problem.rows, None]
        self._usual = problem.values.close_out(problem.marginings, batch)
        self._values, self._deltas = total([group.funded for group in self._usual.groups]), None
        if problem.hedged:
            moved = total([group.values[problem.hedged] for group in self._usual.groups])
            self._deltas = (moved - self._values) / _HEDGE_MOVE
        self._on_clean_margin, self._moves = self._without_spreads(None), list[Floats]()
        if problem.funding and problem.values.funding_moves:
            # The shift keeps the price of the bank's own bonds at their curve's.
            shift = problem.simulation.model.of_factor(FUNDING_FACTOR).tables.rate_convexity[problem.days, None]
            self._moves.append(problem.values.funding_moves(batch) + shift)

    @cached_property
    def _drivers(self) -> tuple[Floats, Floats]:
        by_event, hazards, _ = self._intensities
        random = [each for each in (hazards.first, *by_event.values()) if each.shape[1] > 1]
        return self._problem.drivers.of(self._batch, self._values, self._deltas, random[:1] + self._moves)

    def solve(self, borrowing: Floats, lending: Floats) -> Floats:
        """Margin that follows the all-in value depends on the solution, so the two are worked out in turns."""
        problem, plain, earlier = self._problem, self._on_clean_margin, np.zeros(1)
        borrowing, lending = (total([each, *self._moves]) for each in (borrowing, lending))
        for _ in range(_MOST_ROUNDS):
            equation = plain._replace(borrowing=plain.borrowing + borrowing, lending=lending)
            if problem.expands:
                generator = problem.simulation.paths.generator("times of the expansion", self._batch)
                return expansion.solve(equation, problem.clock, self._discounts, generator)
            means, found = regression.solve(equation, problem.clock, self._discounts, *self._drivers)
            if problem.margin_lag is None or (moved := abs(found - earlier).sum()) <= _SETTLED * abs(found).sum():
                return means
            on_margin_dates = on_days(found, problem.days, problem.days - problem.margin_lag)
            plain, earlier = self._without_spreads(on_margin_dates), found
        problem.unsettled = max(problem.unsettled, float(moved / max(abs(found).sum(), moved)))
        return means

    def _without_spreads(self, adjustments: Floats | None) -> Equation:
        """Margin is called on the clean value less `adjustments`."""
        problem, (by_event, hazards, _) = self._problem, self._intensities
        parties, kind = problem.state.parties, problem.state.terms.close_out

        def at(event: Event) -> CloseOut:
            return problem.values.close_out(problem.marginings, self._batch, event, adjustments)

        def hinges(claim: str, layers: Layers) -> PiecewiseLinearLoss:
            own = (event for event in by_event if event.claim == claim)
            defaults = [Default(by_event[event], usual if event == Event(claim) else at(event)) for event in own]
            return default_hinges(defaults, layers, is_ours=claim == "negative", sets_off=kind == "set_off")

        usual = self._usual if adjustments is None else at(NO_EVENT)
        feedback, none = float(kind == "pre_default"), np.zeros((problem.rows, 1))
        equation = Equation(
            losses=hinges("positive", parties.counterparty.layers),
            gains=hinges("negative", parties.bank.layers),
            feedback=feedback,
            carry=collateral_cost(usual),
            carry_slope=none,
            borrowing=(problem.funding.recovery_to_funder - 1) * hazards.bank if problem.funding else none,
            lending=none,
            need=usual.need if self._deltas is None else usual.need - self._deltas,
            killing=(1 - feedback) * hazards.first,
        )
        if problem.state.proxies:
            equation = _with_proxies(equation, problem.state, hazards.counterparty)
        if strategy := problem.strategy:
            return with_strategy(equation, strategy, hazards, parties.bank.recovery, problem.clock, self._discounts)
        return equation
