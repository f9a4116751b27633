"""A netting set's figures, allocated to its trades."""

from collections.abc import Iterator, Sequence

import numpy as np

from engine.adjustments.allocation import allocate
from engine.exposure import sa_ccr
from engine.exposure.cubes.netting_set import NettingSetCubes
from engine.exposure.kernels.capital import ALPHA
from engine.numerics import Floats, ratio_or_zero
from engine.pricing.reports.unmodelled import proxy_shares
from engine.pricing.xva import checks
from engine.pricing.xva.figures import XvaResult
from engine.pricing.xva.netting_set_state import TradeAndResolved, all_trades
from engine.pricing.xva.simulated_exposure import add_on_sums, add_ons_of, netting_set_cubes
from engine.spec import Allocation, InputError

_STEP = 1e-6
"""The share of itself by which a trade grows, for the slopes of SA-CCR's add-on and BA-CVA's maturity."""


def allocation_of(priced: XvaResult) -> list[Allocation]:
    state, names = priced.state, list(priced.adjustments)
    if "tva" in priced.charge_terms:
        detail = "A TVA does not add up over trades, so it has no allocation. Leave one of the two out."
        raise InputError(detail, "include")
    checks.check_is_on_paths(state.terms, state.book.source.pointer, "An allocation")
    trades, groups, cubes = all_trades(state), list(state.terms.csas()), netting_set_cubes(state, state.wanted)
    simulated = [(trade, resolved) for trade, resolved in trades if not resolved.proxy]
    in_groups = [(groups.index(resolved.group), resolved) for _, resolved in simulated]
    weights = [adjustment.weights() for adjustment in priced.adjustments.values()]
    shares, of_add_ons = allocate(cubes, state.wanted, in_groups, weights, state.simulation.progress)
    if "kva" in names:
        shares[:, names.index("kva")] += list(_capital_shares(priced, cubes, simulated, of_add_ons))
    is_proxy, by_trade = (
        np.array([bool(resolved.proxy) for _, resolved in trades], bool),
        np.empty((len(trades), len(names))),
    )
    by_trade[is_proxy], by_trade[~is_proxy] = proxy_shares(priced), shares
    rows = (dict(zip(names, row, strict=True)) for row in by_trade.tolist())
    return [
        Allocation(id=trade.id, npv=resolved.npv, charge=priced.charge(row), **row)
        for (trade, resolved), row in zip(trades, rows, strict=True)
    ]


def unallocated(priced: XvaResult, allocation: Sequence[Allocation]) -> dict[str, float]:
    names = *priced.adjustments, "charge"
    return {name: priced.sample.means[name] - sum(getattr(share, name) for share in allocation) for name in names}


def _capital_shares(
    priced: XvaResult, cubes: NettingSetCubes, trades: Sequence[TradeAndResolved], of_add_ons: Floats
) -> Iterator[float]:
    """Each trade's slope of KVA through all but its value: the add-on, and the netting set's maturity."""
    state, rows, add_ons = priced.state, cubes.rows, cubes.add_ons
    assert add_ons
    sums = {group: add_on_sums(state, group, cubes.dates) for group in state.terms.csas()}
    weights, capital = priced.adjustments["kva"].weights()["at_default"], state.parties.capital_per_exposure
    by_date = weights * priced.exposure.expected["at_default"].mean(axis=0)
    for trade, resolved in trades:
        positions, group = state.book.risk_positions([(1.0, trade, resolved)]), resolved.group
        own = sa_ccr.tally(positions, cubes.dates, {})
        larger = add_ons_of(state, sums | {group: sa_ccr.with_more_of(sums[group], own, _STEP)})
        now, then = np.array(add_ons[:2])[:, :rows], np.array(larger[:2])[:, :rows]
        before, after = capital(add_ons.maturities), capital(larger.maturities)
        share = float(
            (of_add_ons * ratio_or_zero(then - now, now)).sum() + by_date @ ratio_or_zero(after - before, before)
        )
        yield share / _STEP + (_standalone_pfe_share(cubes, positions, weights) if cubes.standalone_pfe else 0.0)


def _standalone_pfe_share(cubes: NettingSetCubes, positions: sa_ccr.SignedPositions, weights: Floats) -> float:
    potential = sa_ccr.standalone_pfe(positions, cubes.model, cubes.paths, cubes.dates)
    rows = potential.shape[1]
    means = [(amounts * cubes.deflators_at(batch)[:rows]).mean(axis=1) for batch, amounts in enumerate(potential)]
    return ALPHA * float(np.mean(means, axis=0) @ weights[:rows])
