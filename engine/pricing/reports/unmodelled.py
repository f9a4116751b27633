"""The trades of a netting set that are priced by a proxy or by replication, and their part in its figures."""

from dataclasses import replace

import numpy as np

from engine.exposure import proxies
from engine.numerics import Floats
from engine.pricing.xva.figures import XvaResult
from engine.pricing.xva.netting_set_state import proxy_exposures, replicated_trades
from engine.pricing.xva.whole_exposure import whole_exposure
from engine.spec.results.valuation import Unmodelled


def proxy_shares(priced: XvaResult) -> Floats:
    """[proxy, adjustment]. They net with nothing, so each has its own."""
    state = priced.state
    shares = np.zeros((len(state.proxies), len(priced.adjustments)))
    measures = proxies.measures(proxy_exposures(state, state.wanted.dates), state.wanted.recovery_maps[0])
    for column, adjustment in enumerate(priced.adjustments.values()):
        for name, weights in adjustment.weights().items():
            shares[:, column] += weights @ measures[name] if name in measures else 0.0
    return shares


def unmodelled(priced: XvaResult) -> Unmodelled | None:
    state = priced.state
    if not ((gone := replicated_trades(state)) or state.proxies):
        return None
    whole, cva = priced.sample.means["cva"], float(proxy_shares(priced)[:, list(priced.adjustments).index("cva")].sum())
    if gone:
        unwound = {position: state.book.trade_at(position) for position in gone.values() if position is not None}
        added = [(trade, resolved) for trade, resolved in state.added if trade.id not in gone]
        without = replace(state, added=added, unwound={**state.unwound, **unwound})
        rest = XvaResult(without, whole_exposure(without, without.wanted))
        cva += whole - float(rest.adjustments["cva"].by_batch(rest.exposure.expected).mean())
    return Unmodelled(trades=[*state.proxies, *gone], cva=cva, share_of_cva=cva / whole if whole else 0.0)
