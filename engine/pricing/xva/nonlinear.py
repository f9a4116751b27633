"""A netting set's total valuation adjustment, from its own paths, CSAs and credit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engine.adjustments import funding
from engine.adjustments.nonlinear import expansion, regression
from engine.adjustments.nonlinear.drivers import DriverReader
from engine.adjustments.nonlinear.equation import (
    TERMS,
    Clock,
    Default,
    Equation,
    PiecewiseLinearLoss,
    default_losses,
)
from engine.adjustments.nonlinear.strategies import with_strategy
from engine.exposure.cubes.slices import PLAIN, CubeSlice
from engine.exposure.events import NO_EVENT, Event
from engine.exposure.exposure_pass import ExposurePass
from engine.exposure.kernels import records as r
from engine.exposure.measures import CLAIMS, Layers, RequestedMeasures, loss
from engine.exposure.profile import margin_regressions
from engine.numerics import Floats, on_days, total
from engine.pricing.stages.simulation import Simulation
from engine.pricing.xva.netting_set_state import NettingSetState, proxy_exposures
from engine.pricing.xva.simulated_exposure import netting_set_cubes
from engine.simulation.jumps import Jump, Move
from engine.spec import InputError
from engine.spec.market.factors import FUNDING_FACTOR
from engine.spec.results.valuation import NonlinearProfile

_ORDERS = "first_order", "second_order", "third_order"
_MOST_NAMES_REGRESSED = 10
_HEDGE_MOVE = 5e-4
_LINES = r.OUR_CLAIM, r.THEIR_CLAIM, r.OUR_EXPOSURE, r.THEIR_EXPOSURE, r.REQUIREMENT, r.COLLATERAL_COST
_MOST_ROUNDS, _SETTLED = 15, 1e-3


@dataclass(frozen=True)
class Total:
    """`by_batch` has each figure [batch], and `means` [(each of TERMS, then U), date] are discounted."""

    by_batch: dict[str, Floats]
    means: Floats
    unsettled: float  # the largest share of U that a batch's last round of margin still moved, or 0 if all settled

    def profile(self, simulation: Simulation) -> NonlinearProfile:
        return NonlinearProfile(dates=simulation.dates, **dict(zip((*TERMS, "tva"), self.means.tolist(), strict=True)))


def total_adjustment(state: NettingSetState) -> Total:
    """With no trade changed it does not depend on the question asked, and is a stage."""
    if state.change:
        return _solved(state)
    market, terms = state.parties.market_digest, state.terms.canonical_json()
    return state.simulation.stage("nonlinear", lambda: _solved(state), book=state.book.key, market=market, terms=terms)


def _solved(state: NettingSetState) -> Total:
    clock = Clock(state.simulation.quadrature)
    parts, unsettled = zip(*(_Problem(state, clock, block).solve() for block in state.simulation.blocks()), strict=True)
    means, averaged = np.concatenate(parts, axis=1)
    by_batch = dict(zip(TERMS, (means[:, : len(TERMS)] @ clock.spans).T, strict=True))
    by_batch |= zip(_ORDERS, (means[:, len(TERMS) + 1 :] @ clock.spans).T, strict=False)
    tva, with_one_spread = _tva(means, clock), _tva(averaged, clock)
    figures = {"tva": tva, **by_batch, "nva": with_one_spread - tva}
    return Total(figures, means[:, : len(TERMS) + 1].mean(axis=0), max(unsettled))


def _tva(means: Floats, clock: Clock) -> Floats:
    cva, dva, lva, rc = (means[:, : len(TERMS)] @ clock.spans).T
    tva: Floats = cva - dva + lva + rc
    return tva


class _Problem:
    """On all paths, or on one block of them."""

    def __init__(self, state: NettingSetState, clock: Clock, block: Simulation | None) -> None:
        self.state, self.clock, self.simulation = state, clock, block or state.simulation
        simulation, csa = self.simulation, state.terms.csa
        factors = [factor for factor in state.factors if not factor.startswith("credit:")]
        self.strategy = simulation.settings.funding_strategy
        self.funding = None if self.strategy else simulation.market.spec.funding
        stocks = tuple(Move(factor, _HEDGE_MOVE) for factor in factors if factor.startswith("equity:"))
        self.hedged = (
            CubeSlice(jump=Jump(stocks)) if stocks and self.funding and self.funding.hedge == "treasury" else None
        )
        self.margin_lag = csa.margin_period_days if csa and csa.follows == "pre_default" else None
        self.expands, self.unsettled = self._expands(len(state.factors) - len(factors)), 0.0
        wanted = RequestedMeasures(simulation.integration_dates, funding=True, at_defaults=True)
        self.cubes = netting_set_cubes(state, wanted, block, [self.hedged] if self.hedged else [])
        margins, self.rows = margin_regressions(self.cubes), self.cubes.rows
        options: dict[str, Any] = {"whole": _LINES, "is_adjusted": self.margin_lag is not None}
        self.passes = {
            event: ExposurePass(
                self.cubes, wanted if event is NO_EVENT else wanted.of_claims, margins, event, **options
            )
            for event in (NO_EVENT, *(event for event in state.events if event != Event(event.claim)))
        }
        self.proxy_exposures = proxy_exposures(state, wanted.dates)[: self.rows]
        self.days = simulation.profile_days[: self.rows]
        self.drivers = DriverReader(simulation.paths, factors, self.days)
        self.intensities = state.wrong_way.intensities(simulation, clock, self.rows)

    def _expands(self, names: int) -> bool:
        solver, is_able = self.simulation.settings.solver, not self.hedged and self.margin_lag is None
        if solver == "expansion" and not is_able:
            detail = "The expansion does not support a treasury hedge, or margin on the pre_default value."
            raise InputError(f'{detail} Use "regression".', "settings", "solver")
        # Settling at the all-in value puts the hazards into what is expanded, and it may then converge slowly.
        is_better = is_able and names > _MOST_NAMES_REGRESSED and self.state.terms.close_out != "pre_default"
        return solver == "expansion" if solver else is_better

    def solve(self) -> tuple[Floats, float]:
        """[(as it is, with both spreads at their average), batch, (each of TERMS, U, then any orders), date].

        And what was left unsettled.
        """
        simulation, given = self.simulation, self.funding
        borrowing, lending = (
            self.clock.rates(funding.accrued(spread, simulation.market.as_of, simulation.quadrature.times))[: self.rows]
            for spread in ((given.borrowing_spread, given.lending_spread) if given else (0.0, 0.0))
        )
        count, figures = simulation.batches.count, len(TERMS) + 1 + len(_ORDERS) * self.expands
        means, average = np.zeros((2, count, figures, len(self.clock.spans))), (borrowing + lending) / 2
        for batch in range(count):
            simulation.progress(batch / count)
            one = _Batch(self, batch)
            means[:, batch, :, : self.rows] = one.solve(borrowing, lending)
            if (borrowing != lending).any():
                means[1, batch, :, : self.rows] = one.solve(average, average)
        return means, self.unsettled


def _with_proxies(equation: Equation, state: NettingSetState, amounts: Floats, hazard: Floats) -> Equation:
    if equation.feedback:
        detail = 'pre_default is not supported with proxy trades, which net with nothing. Use "clean".'
        raise InputError(detail, *state.book.source.pointer, "close_out")
    shape = equation.losses.claims.shape[1:]
    losses = loss(amounts, state.parties.counterparty.layers).sum(axis=1, keepdims=True)
    joined = PiecewiseLinearLoss.of([*zip(*equation.losses, strict=True), (hazard, np.broadcast_to(losses, shape))])
    return equation._replace(losses=joined, requirement=equation.requirement + amounts.sum(axis=1, keepdims=True))


class _Batch:
    def __init__(self, problem: _Problem, batch: int) -> None:
        self._problem, self._batch, self._intensities = problem, batch, problem.intensities(batch)
        self._discounts = problem.cubes.deflators_at(batch) * problem.state.parties.discounts[: problem.rows, None]
        self._values = self._net_values(PLAIN)
        self._deltas = (self._net_values(problem.hedged) - self._values) / _HEDGE_MOVE if problem.hedged else None
        self._on_clean_margin, self._moves = self._without_spreads(None), list[Floats]()
        if problem.funding and problem.cubes.funding_moves:
            # The shift keeps the price of the bank's own bonds at their curve's.
            shift = problem.simulation.model.of_factor(FUNDING_FACTOR).tables.rate_convexity[problem.days, None]
            self._moves.append(problem.cubes.funding_moves(batch) + shift)

    def _net_values(self, cube_slice: CubeSlice) -> Floats:
        for group in (groups := self._problem.cubes.groups):
            group.value_change(self._batch)
        return total([group.cubes[cube_slice].load(self._batch, np.empty(self._discounts.shape)) for group in groups])

    @cached_property
    def _drivers(self) -> regression.Drivers:
        by_event, hazards, _ = self._intensities
        random = [rate for rate in (hazards.first, *by_event.values()) if rate.shape[1] > 1]
        return self._problem.drivers.of(self._batch, self._values, self._deltas, random[:1] + self._moves)

    def solve(self, borrowing: Floats, lending: Floats) -> Floats:
        """Margin that follows the all-in value depends on the solution, so the two are worked out in turns."""
        problem, plain, earlier = self._problem, self._on_clean_margin, np.zeros(1)
        borrowing, lending = (total([rate, *self._moves]) for rate in (borrowing, lending))
        for _ in range(_MOST_ROUNDS):
            equation = plain._replace(borrowing=plain.borrowing + borrowing, lending=lending)
            if problem.expands:
                generator = problem.simulation.paths.generator("times of the expansion", self._batch)
                return expansion.solve(equation, problem.clock, self._discounts, generator)
            means, solution = regression.solve(equation, problem.clock, self._discounts, self._drivers)
            if problem.margin_lag is None or (moved := abs(solution - earlier).sum()) <= _SETTLED * abs(solution).sum():
                return means
            on_margin_dates = on_days(solution, problem.days, problem.days - problem.margin_lag)
            plain, earlier = self._without_spreads(on_margin_dates), solution
        problem.unsettled = max(problem.unsettled, float(moved / max(abs(solution).sum(), moved)))
        return means

    def _without_spreads(self, adjustments: Floats | None) -> Equation:
        """Margin is called on the clean value less `adjustments`."""
        problem, (by_event, hazards, _) = self._problem, self._intensities
        parties, kind = problem.state.parties, problem.state.terms.close_out

        for exposure_pass in problem.passes.values():
            if problem.margin_lag is not None:
                exposure_pass.adjustments[:] = 0.0 if adjustments is None else adjustments
            exposure_pass.run(self._batch, exposure_pass.blank_means())
        usual = problem.passes[NO_EVENT]

        def losses(side: int, layers: Layers) -> PiecewiseLinearLoss:
            own = [
                (rate, problem.passes.get(event, usual))
                for event, rate in by_event.items()
                if event.claim == CLAIMS[side]
            ]
            defaults = [
                Default(rate, at.amounts(r.OUR_EXPOSURE + side), at.amounts(r.THEIR_CLAIM - side)) for rate, at in own
            ]
            return default_losses(defaults, layers, sets_off=kind == "set_off")

        feedback, none = float(kind == "pre_default"), np.zeros((problem.rows, 1))
        equation = Equation(
            losses=losses(0, parties.counterparty.layers),
            gains=losses(1, parties.bank.layers),
            feedback=feedback,
            carry=usual.amounts(r.COLLATERAL_COST).copy(),
            carry_slope=none,
            borrowing=(problem.funding.recovery_to_funder - 1) * hazards.bank if problem.funding else none,
            lending=none,
            requirement=usual.amounts(r.REQUIREMENT) - (0.0 if self._deltas is None else self._deltas),
            killing=(1 - feedback) * hazards.first,
        )
        if problem.state.proxies:
            equation = _with_proxies(equation, problem.state, problem.proxy_exposures, hazards.counterparty)
        if strategy := problem.strategy:
            return with_strategy(equation, strategy, hazards, parties.bank.recovery, problem.clock, self._discounts)
        return equation
