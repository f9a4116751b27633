"""Trades resolved in a simulation, for tests below the front door."""

from engine.pricing.stages.cache import StageCache
from engine.pricing.stages.simulation import Simulation
from engine.pricing.stages.sources import MarketSource
from engine.products.registry import resolve
from engine.spec import XvaRequest
from tests.builders.inputs import request


def resolved(trades, on=None, **settings):
    """The simulation, and each trade with what it resolves to."""
    body = XvaRequest.model_validate(request(trades, on=on, **{"paths": 64} | settings))
    simulation = Simulation(StageCache(2**28), MarketSource.inline(body.market), body.settings)
    return simulation, [(trade, resolve(trade, simulation.model.facing("ACME"))) for trade in body.netting_set.trades]
