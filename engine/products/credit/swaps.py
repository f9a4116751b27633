"""Credit default swaps, each on a notional of 1, on any number of names.

A name that is alive on day t has L(u) = (1 - R) (1 - Q(u)) and O(u) = Q(u), where Q is its chance of surviving from t.
Under `simulation.shocks`, Q depends on its shocks' intensities. Under `simulation.copula`, it depends on what is known
of Z from the name and the two parties: that they have survived, or that one of the parties has just defaulted.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from engine.numerics import Floats, Integers, Singles, kernel
from engine.products.credit.contracts import Contract
from engine.products.credit.legs import BondMoves, Weights
from engine.simulation import copula, shocks
from engine.simulation.hull_white import HullWhiteGrid
from engine.simulation.paths import Paths
from engine.simulation.random_numbers import stratified
from engine.valuation.position import Rows

_NODES = 9


class _Fates(NamedTuple):
    """A name is alive at a threshold if own[name, path] + loading[name] common[row, path] is above it."""

    own: Floats
    loadings: Floats
    common: Floats


class Swaps(Contract):
    def expected_today(self) -> tuple[Floats, Floats]:
        survivals = np.exp([curve.survival.log(self.schedule.edges) for curve in self.curves])
        return self.loss_rates @ (1 - survivals), survivals.sum(axis=0)

    def valuer(self, model: HullWhiteGrid, paths: Paths, rows: Rows) -> Callable[[int], Floats]:
        weights = self.schedule.weights(model, rows, self.spread, _NODES)
        bonds, days = BondMoves(self.schedule, model, paths, rows.days), np.minimum(rows.days, self.schedule.last_day)
        world = (_ByCopula if self.market.market.default_copula else _ByShocks)(self, paths, rows, days)
        is_struck = np.outer(self.struck_by(rows), rows.days == days)
        thresholds = np.array([world.thresholds(rows.unpaid_defaults_after), world.thresholds(days)])
        thresholds[1][is_struck] = np.inf
        on_survival = [weights.on_outstanding - loss * weights.on_losses for loss in self.loss_rates]
        constants = self.loss_rates[:, None, None] * weights.on_losses.sum(axis=2)
        by_bond = constants + np.einsum("irmn,irn->irm", on_survival, world.survivals)

        def values(batch: int) -> Floats:
            (fates, moved), moves = world.draw(batch), bonds.on_paths(batch)
            found = _values(fates, thresholds, by_bond, moves, self.loss_rates, weights)
            for name, survivals in moved:
                changes = on_survival[name] @ (survivals - world.survivals[name, :, :, None])
                found += (changes * moves).sum(axis=1) * (fates.own[name] > thresholds[1, name, :, None])
            return found

        return values


class _ByShocks:
    """`survivals` [name, row, node] are those of the curves."""

    def __init__(self, swaps: Swaps, paths: Paths, rows: Rows, days: Integers) -> None:
        ends, self._pool = swaps.schedule.ahead(days, _NODES), swaps.pool
        self.survivals = np.exp([each.survival.log(ends) - each.survival.log(days)[:, None] for each in swaps.curves])
        self._paths, self._none = shocks.PoolPaths(swaps.pool, paths, days), np.zeros((len(days), paths.batches.size))
        self._exponents = [shock.log_survival(days, ends) for shock in swaps.pool.shocks]

    def thresholds(self, days: Integers) -> Floats:
        return np.tile(days.astype(np.float64), (len(self._pool.names), 1))

    def draw(self, batch: int) -> tuple[_Fates, Iterator[tuple[int, Floats]]]:
        """Also each name whose intensity is random, with its Q [row, node, path]."""
        times, levels = self._paths.draw(batch)
        names = sorted({int(name) for number in levels for name in self._pool.members[number]})
        moved = ((name, np.exp(self._log_survivals(name, levels))) for name in names)
        return _Fates(times, np.zeros(len(times)), self._none), moved

    def _log_survivals(self, name: int, levels: dict[int, Singles]) -> Floats:
        logs = np.zeros(1)
        for number, (constant, slope) in enumerate(self._exponents):
            if name in self._pool.members[number]:
                moves = slope[:, :, None] * levels[number][:, None] if number in levels else 0.0
                logs = logs + constant[:, :, None] - moves
        return logs


class _ByCopula:
    """Each row draws Z from its law given the parties' fates, at one quantile for each path."""

    def __init__(self, swaps: Swaps, paths: Paths, rows: Rows, days: Integers) -> None:
        market, self._paths, self._pool = swaps.market, paths, swaps.pool
        assert market.market.default_copula
        base, loadings = market.snapshot(market.market.base_currency), market.market.default_copula.loadings
        members = {
            name: copula.Member(base.credit(name).survival, loadings.get(name, 0.0))
            for name in (*swaps.pool.names, *sorted(swaps.pool.spared))
        }

        def evidence(on: Integers, defaulter: str | None, but: str = "") -> Floats:
            parties = sorted(swaps.pool.spared - {but})
            logs = (
                (members[each].log_density if each == defaulter else members[each].log_survival)(on) for each in parties
            )
            return sum(logs, np.zeros(1))

        fate = rows.jump.fate if rows.jump else None
        drawn = copula.posterior(evidence(rows.days + fate.days_left, fate.name) if fate else evidence(rows.days, None))
        self._below, self._members = np.cumsum(drawn, axis=1) - drawn / 2, [members[name] for name in swaps.pool.names]
        ends, known, survivals = swaps.schedule.ahead(days, _NODES), fate.name if fate and fate.is_known else None, []
        for name, member in zip(swaps.pool.names, self._members, strict=True):
            logs = member.log_survival(ends)
            weights = copula.posterior(evidence(days, known, name) + logs[:, 0])
            survivals.append(np.vecdot(np.exp(logs - logs[:, :1]), weights[:, None]))
        self.survivals = np.array(survivals)

    def thresholds(self, days: Integers) -> Floats:
        found = np.array([np.where(days > 0, member.thresholds(days), -np.inf) for member in self._members])
        found[np.isin(self._pool.names, list(self._pool.spared))] = -np.inf
        return found

    def draw(self, batch: int) -> tuple[_Fates, Iterator[tuple[int, Floats]]]:
        quantiles, *others = (
            stratified(self._paths.generator(key, batch), self._paths.batches.size) for key in ("", *self._pool.names)
        )
        own = [member.own_loading * ndtri(each) for member, each in zip(self._members, others, strict=True)]
        common = [np.interp(quantiles, below, copula.STATES) for below in self._below]
        return _Fates(np.array(own), np.array([each.loading for each in self._members]), np.array(common)), iter(())


def _values(
    fates: _Fates, thresholds: Floats, by_bond: Floats, moves: Singles, losses: Floats, legs: Weights
) -> Floats:
    found = np.zeros(fates.common.shape)
    _add_swaps(*fates, thresholds, by_bond, moves, losses, legs.coupons, legs.accrued, found)
    return found


@kernel
def _add_swaps(
    own: Floats,
    loadings: Floats,
    common: Floats,
    thresholds: Floats,
    by_bond: Floats,
    moves: Singles,
    losses: Floats,
    coupons: Floats,
    accrued: Floats,
    out: Floats,
) -> None:
    """`thresholds` is [(when flows were last paid, the row's day), name, row]. A default between them is still owed."""
    for row in range(len(out)):
        total, shared, first, second, third, last = (
            out[row],
            common[row],
            moves[row, 0],
            moves[row, 1],
            moves[row, 2],
            moves[row, 3],
        )
        for name in range(len(own)):
            a, b, c, d = by_bond[name, row, 0], by_bond[name, row, 1], by_bond[name, row, 2], by_bond[name, row, 3]
            latent, loading, paid, now = own[name], loadings[name], thresholds[0, name, row], thresholds[1, name, row]
            unpaid, claim = coupons[row], losses[name] - accrued[row]
            for path in range(len(total)):
                level = latent[path] + loading * shared[path]
                alive = a * first[path] + b * second[path] + c * third[path] + d * last[path]
                total[path] += ((alive if level > now else claim) - unpaid) * (level > paid)
