"""The weights w at which instruments replicate a trade.

With dV(i) the change in the desk's value in scenario i, and dP(i, j) that in instrument j's [scenario, instrument],
they minimise the sum over i of (dV(i) - the sum over j of w(j) dP(i, j))^2. The level is left to `desk_npv`.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import qr

from engine.numerics import Floats, ratio_or_zero
from engine.pricing.context import PricingContext
from engine.pricing.risk.scenarios import in_scenario, shifted_market
from engine.pricing.stages.simulation import Simulation
from engine.pricing.stages.sources import MarketSource
from engine.products.registry import resolve
from engine.spec import InputError, Notice, Replicated, Replication, ReplicationRequest, WeightedTrade
from engine.spec.requests.replications import ScenarioFit
from engine.spec.trades.unmodelled import LARGEST_WEIGHT

_POOR_FIT = 0.1
_LEAST_OWN_MOVE = 1e-7
"""The share of an instrument's moves that the others must leave unexplained, for its weight to mean anything."""


def replicate(context: PricingContext, request: ReplicationRequest) -> Replication:
    simulation = context.simulation

    def npvs(on: Simulation) -> list[float]:
        return [resolve(trade, on.model, "instruments", number).npv for number, trade in enumerate(request.instruments)]

    today, rows, warnings = np.array(npvs(simulation)), [], []
    for number, scenario in enumerate(request.scenarios):
        simulation.progress(number / len(request.scenarios))
        market, of_shifts = shifted_market(simulation.market.spec, scenario, number)
        warnings += of_shifts
        with in_scenario(number):
            rows.append(npvs(replace(simulation, cache=simulation.cache.scratch(), source=MarketSource.inline(market))))
    moves, wanted = np.array(rows) - today, np.array([valued.npv for valued in request.scenarios]) - request.desk_npv
    weights = _weights(moves, wanted)
    error = float(np.linalg.norm(moves @ weights - wanted) / (np.linalg.norm(wanted) or 1.0))
    detail = f"The portfolio misses {error:.0%} of the trade's moves. Add instruments that are more like it."
    portfolio = [
        WeightedTrade(weight=weight, trade=trade)
        for weight, trade in zip(weights.tolist(), request.instruments, strict=True)
    ]
    return Replication(
        trade=Replicated(id=request.id, type="replicated", desk_npv=request.desk_npv, portfolio=portfolio),
        npv_adjustment=request.desk_npv - today @ weights,
        scenarios=[
            ScenarioFit(name=valued.name, npv=valued.npv, fitted_npv=request.desk_npv + move)
            for valued, move in zip(request.scenarios, moves @ weights, strict=True)
        ],
        relative_error=error,
        warnings=[*warnings, Notice(code="poor_replication", detail=detail)] if error > _POOR_FIT else warnings,
    )


def _weights(moves: Floats, wanted: Floats) -> Floats:
    sizes = np.linalg.norm(moves, axis=0)
    scaled = ratio_or_zero(moves, sizes)
    (triangle,) = qr(scaled, mode="r")
    for number in np.flatnonzero(abs(np.diag(triangle)) < _LEAST_OWN_MOVE).tolist():
        fault = "It moves only as those before it do" if sizes[number] else "No scenario moves it"
        raise InputError(f"{fault}. Add a scenario that sets it apart, or leave it out.", "instruments", number)
    weights: Floats = np.linalg.lstsq(scaled, wanted)[0] / sizes
    for number in np.flatnonzero(abs(weights) > LARGEST_WEIGHT).tolist():
        raise InputError(f"Its weight would be {weights[number]:.1e}. Make it larger.", "instruments", number)
    return weights
