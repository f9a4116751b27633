"""A netting set's figures, allocated to its trades."""

import numpy as np

from engine.adjustments.allocation import Held, allocate
from engine.exposure import sa_ccr
from engine.pricing.reports.unmodelled import proxy_shares
from engine.pricing.xva import checks
from engine.pricing.xva.figures import XvaResult
from engine.pricing.xva.netting_set_state import all_trades
from engine.pricing.xva.simulated_exposure import add_on_sums, net_values
from engine.spec import Allocation, InputError


def allocation_of(priced: XvaResult) -> list[Allocation]:
    state, names = priced.state, list(priced.adjustments)
    if "tva" in priced.charge_terms:
        raise InputError(
            "A TVA does not add up over trades, so it has no allocation. Leave one of the two out.", "include"
        )
    checks.check_is_on_paths(state.terms, state.book.source.pointer, "An allocation")
    wanted, csas, trades, held = state.wanted, state.terms.csas(), all_trades(state), []
    is_proxy, of_proxies = np.array([resolved.proxy is not None for _, resolved in trades], bool), proxy_shares(priced)
    sums = {name: add_on_sums(state, name) for name in csas if wanted.capital}
    for trade, resolved in (pair for pair in trades if not pair[1].proxy):
        shares, csa = None, csas[resolved.group]
        if wanted.capital:
            own = state.book.tally([(1.0, trade, resolved)], resolved.group, {})
            kind = "unscaled" if csa and csa.counterparty else "unmargined"
            shares = sa_ccr.share_of(
                own, sums[resolved.group], kind if state.terms.netting == "enforceable" else "alone"
            )
        held.append(Held(resolved, list(csas).index(resolved.group), shares))
    by_trade = np.empty((len(trades), len(names)))
    by_trade[is_proxy] = of_proxies
    by_trade[~is_proxy] = allocate(
        net_values(state, wanted),
        held,
        [each.weights() for each in priced.adjustments.values()],
        np.array([priced.sample.means[name] for name in names]) - of_proxies.sum(axis=0),
        wanted.recovery_maps,
        state.simulation.progress,
    )
    rows = (dict(zip(names, row, strict=True)) for row in by_trade.tolist())
    return [
        Allocation(id=trade.id, npv=resolved.npv, charge=priced.charge(row), **row)
        for (trade, resolved), row in zip(trades, rows, strict=True)
    ]
