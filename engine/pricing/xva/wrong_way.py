"""How the two parties' defaults depend on the market and on a netting set's trades."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.adjustments.nonlinear.equation import Clock, Hazards
from engine.exposure.events import Event, WeightedDefault
from engine.exposure.measures import CLAIMS
from engine.market.curves import CreditCurve
from engine.numerics import Floats, Integers, Singles, aligned, frozen, ratio_or_zero, total
from engine.pricing.stages.simulation import Simulation
from engine.pricing.xva.parties import Parties
from engine.simulation import shocks
from engine.simulation.jumps import DefaultScenario, Jump, Move
from engine.simulation.paths import StateReader
from engine.spec import JumpsAtDefault, LognormalDefaultRate
from engine.spec.dates import DAYS_PER_YEAR

_NO_JUMPS, _LEAST_LEFT = JumpsAtDefault(), 1e-9


class Intensities(NamedTuple):
    """Each [row, path or 1]. `survivals` has, by claim, its party's own and the other's, over the curves'."""

    by_event: dict[Event, Floats]
    hazards: Hazards
    survivals: dict[str, tuple[Floats, Floats]]


class WrongWayModel:
    """`events` has, for each kind of default, the shocks that bring it. `factors` are those that the trades rest on."""

    def __init__(self, simulation: Simulation, parties: Parties, factors: Collection[str], has_csa: bool) -> None:
        self._simulation, self._parties, self._market = simulation, parties, simulation.market.spec
        self._factors, self._has_csa = factors, has_csa
        self._names = {factor.removeprefix("credit:") for factor in factors if factor.startswith("credit:")}
        self._curves = dict(zip(CLAIMS, (parties.counterparty, parties.bank), strict=True))

    @cached_property
    def events(self) -> dict[Event, list[shocks.Shock]]:
        by_event, factors = defaultdict(list), self._simulation.model.correlations.factors.names
        for claim, curve in self._curves.items():
            for shock in (
                shocks.own_shock(self._market, curve, factors),
                *shocks.common_shocks(self._market, [curve.name]),
            ):
                by_event[self._event(claim, curve, shock)].append(shock)
        return dict(by_event)

    def _event(self, claim: str, curve: CreditCurve, shock: shocks.Shock) -> Event:
        jumps = self._market.jumps_at_default.get(curve.name, _NO_JUMPS)
        moves = tuple(self._move(*spot) for spot in jumps.spots.items() if spot[0] in self._factors or self._has_csa)
        after = Jump(
            moves,
            tuple(curve.survival.knots()) if moves else (),
            tuple(sorted(self._names.intersection(shock.names))),
            DefaultScenario(curve.name) if self._market.default_copula and self._names else None,
        )
        before = Jump(tuple(move._replace(size=0.0) for move in moves), after.survival, (), after.default_scenario)
        return Event(claim, before.or_none(), after.or_none(), 1 - jumps.collateral_loss * self._has_csa)

    def _move(self, factor: str, change: float) -> Move:
        """Until the default, the asset's price in the base currency drifts so that its mean stays as it was."""
        routes = self._simulation.model.correlations.factors.routes.values()
        sign = next((sign for route in routes for pair, sign in route if pair == factor), 1)
        size = math.log(max(1 + change, _LEAST_LEFT))
        return Move(factor, size, -sign * math.expm1(sign * size))

    @cached_property
    def weighted_events(self) -> list[Event]:
        """Those of each party whose default tells anything of the exposure."""
        claims = {
            event.claim
            for event, some in self.events.items()
            if event != Event(event.claim) or any(shock.factor or (shock.process and self._names) for shock in some)
        }
        return [event for event in self.events if event.claim in claims]

    @property
    def key(self) -> Hashable:
        """All that the weights depend on, beside the paths."""
        parties, is_first = self._parties, self._simulation.settings.first_to_default
        events = tuple((event, *(shock.key for shock in self.events[event])) for event in self.weighted_events)
        return parties.market_digest, parties.counterparty.name, is_first, events

    def default_weights(self, simulation: Simulation) -> list[WeightedDefault]:
        """On all paths, or on a block of them."""
        return simulation.stage("default-weights", lambda: list(self._weigh(simulation)), wrong_way=self.key)

    def _weigh(self, simulation: Simulation) -> Iterator[WeightedDefault]:
        days, batches = simulation.profile_days, simulation.batches
        clock = Clock(simulation.quadrature._replace(end_share=0.5))
        on_paths, deflators = self.intensities(simulation, clock, len(days)), dict[Event, Singles]()
        for batch in range(batches.count):
            intensities = on_paths(batch)
            for claim in dict.fromkeys(event.claim for event in self.weighted_events):
                own, other = intensities.survivals[claim]
                densities = {event: rate * own for event, rate in intensities.by_event.items() if event.claim == claim}
                whole = sum(rate.mean(axis=1, keepdims=True) for rate in densities.values())
                for event, density in densities.items():
                    # Where the party cannot default, the shares count for nothing.
                    shares = np.where(whole > 0, ratio_or_zero(density, np.asarray(whole)), 1 / len(densities))
                    shares = shares * other if simulation.settings.first_to_default else shares
                    if shares.shape[1] == 1 < batches.size:
                        yield from [WeightedDefault(event, shares[:, 0])] if batch == 0 else ()
                        continue
                    if batch == 0:
                        deflators[event] = aligned((batches.count, *shares.shape), np.float32)
                    deflators[event][batch] = shares
                    deflators[event][batch, 1:] *= simulation.paths.deflators[batch]
            if not deflators:
                return
        yield from (WeightedDefault(event, np.ones(len(days)), frozen(weights)) for event, weights in deflators.items())

    def intensities(self, simulation: Simulation, clock: Clock, rows: int) -> Callable[[int], Intensities]:
        """For a batch, on the first `rows` of the profile's dates."""
        days, paths = simulation.profile_days[:rows], simulation.paths
        every = {shock.key: shock for some in self.events.values() for shock in some}
        random = {key: shocks.Intensity(shock, paths, days) for key, shock in every.items() if shock.process}
        accrued = {key: -np.diff(shock.survival.log(clock.quadrature.times)) for key, shock in every.items()}
        if self._market.default_copula:
            accrued = dict(zip(every, self._parties.hazards_while_both_survive, strict=True))
        rates = {key: clock.rates(integrals)[:rows] for key, integrals in accrued.items()}
        scalings = {curve.name: self._lognormal(curve.name, simulation, days) for curve in self._curves.values()}

        def on_paths(batch: int) -> Intensities:
            own, survivals = dict(rates), {}
            for key, intensity in random.items():
                excess, survivals[key] = intensity.excess(batch)
                own[key] = np.maximum(own[key] + excess, 0.0)
            by_claim, of_parties = {}, []
            for claim, curve in self._curves.items():
                keys = [key for key, shock in every.items() if curve.name in shock.names]
                of_parties.append(total([own[key] for key in keys]))
                by_claim[claim] = (
                    math.prod((chance for key, chance in survivals.items() if key in keys), start=np.ones((rows, 1))),
                    math.prod(
                        (chance for key, chance in survivals.items() if key not in keys), start=np.ones((rows, 1))
                    ),
                )
            by_event = {
                event: total([own[shock.key] for shock in some]) * scalings[self._curves[event.claim].name](batch)
                for event, some in self.events.items()
            }
            return Intensities(by_event, Hazards(of_parties[0], of_parties[1], total(list(own.values()))), by_claim)

        return on_paths

    def _lognormal(self, name: str, simulation: Simulation, days: Integers) -> Callable[[int], Floats | float]:
        """What a batch's default rates are multiplied by. The chance of survival stays the curve's."""
        model, factor = self._market.credit_models.get(name), f"credit:{name}"
        if not isinstance(model, LognormalDefaultRate) or factor not in simulation.model.correlations.factors.names:
            return lambda _: 1.0
        motion, drift = (
            StateReader(simulation.paths.of_factor(factor), 2 * days),
            model.volatility**2 * days / DAYS_PER_YEAR,
        )
        return lambda batch: np.exp(model.volatility * motion.gather(batch) - drift[:, None] / 2)
