"""The trades of a netting set that are priced by a stand-in, and their part in its figures."""

from dataclasses import replace

import numpy as np

from engine.exposure import proxies
from engine.numerics import Floats
from engine.pricing.figures import Priced
from engine.pricing.whole_exposure import whole_exposure
from engine.spec.results import Unmodelled


def proxy_shares(priced: Priced) -> Floats:
    """[proxy, adjustment]. They net with nothing, so each has its own."""
    standing = priced.standing
    found = np.zeros((len(standing.proxies), len(priced.adjustments)))
    measures = proxies.measures(standing.proxy_exposures, standing.wanted.recovery_maps[0]) if len(found) else {}
    for column, adjustment in enumerate(priced.adjustments.values()):
        for name, weights in adjustment.weights().items():
            found[:, column] += weights @ measures[name] if name in measures else 0.0
    return found


def unmodelled(priced: Priced) -> Unmodelled | None:
    standing = priced.standing
    if not (standing.proxies or standing.replicated):
        return None
    whole, cva = priced.sample.means["cva"], float(proxy_shares(priced)[:, list(priced.adjustments).index("cva")].sum())
    if gone := standing.replicated:
        kept = [number for number, trade in enumerate(standing.add) if trade.id not in gone]
        without = replace(
            standing,
            add=[standing.add[number] for number in kept],
            struck=[standing.struck[number] for number in kept if standing.struck],
            removed=[*standing.removed, *(position for position in gone.values() if position is not None)],
        )
        rest = Priced(without, whole_exposure(without, without.wanted), None)
        cva += whole - float(rest.adjustments["cva"].by_batch(rest.exposure.expected).mean())
    return Unmodelled(
        trades=[*standing.proxies, *standing.replicated], cva=cva, share_of_cva=cva / whole if whole else 0.0
    )
