"""Credit default swaps, each on a notional of 1, on any number of names.

A name that is alive on day t has L(u) = (1 - R) (1 - Q(u)) and O(u) = Q(u), where Q is its chance of surviving from t.
Under `simulation.shocks`, Q depends on its shocks' intensities. Under `simulation.copula`, it depends on what is known
of Z from the name and the two parties: that they have survived, or that one of the parties has just defaulted.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from engine.numerics import Floats, Integers, Singles, kernel
from engine.products.credit.contracts import Contract
from engine.products.credit.legs import BondMoves, Weights
from engine.simulation import copula, shocks
from engine.simulation.random_numbers import stratified
from engine.valuation.rows import PathValues, Rows

_NODES = 9


class _Latents(NamedTuple):
    """A name is alive at a threshold if own[name, path] + loading[name] common[row, path] is above it."""

    own: Floats
    loadings: Floats
    common: Floats


class Swaps(Contract):
    def expected_today(self) -> tuple[Floats, Floats]:
        survivals = np.exp([curve.survival.log(self.schedule.edges) for curve in self.curves])
        return self.loss_rates @ (1 - survivals), survivals.sum(axis=0)

    def valuer(self, rows: Rows) -> PathValues:
        weights = self.schedule.weights(rows, self.spread, _NODES)
        bonds, days = BondMoves(self.schedule, rows), np.minimum(rows.days, self.schedule.last_day)
        defaults = (_ByCopula if self.model.market.default_copula else _ByShocks)(self, rows, days)
        has_defaulted = np.outer(self.defaulted_in(rows), rows.days == days)
        paid, uncovered = rows.unpaid_defaults_after, self.schedule.covered_after
        thresholds = np.array([defaults.thresholds(each) for each in (paid, days, np.maximum(paid, uncovered))])
        thresholds[1][has_defaulted] = np.inf
        thresholds[2][:, (days <= uncovered) & (uncovered > 0)] = np.inf
        on_survival = [weights.on_outstanding - loss * weights.on_losses for loss in self.loss_rates]
        constants = self.loss_rates[:, None, None] * weights.on_losses.sum(axis=2)
        by_bond = constants + np.einsum("irmn,irn->irm", on_survival, defaults.survivals)

        def values(batch: int) -> Floats:
            (latents, moved), moves = defaults.draw(batch), bonds.on_paths(batch)
            total = _values(latents, thresholds, by_bond, moves, self.loss_rates, weights)
            for name, survivals in moved:
                changes = on_survival[name] @ (survivals - defaults.survivals[name, :, :, None])
                total += (changes * moves).sum(axis=1) * (latents.own[name] > thresholds[1, name, :, None])
            return total

        return values


class _ByShocks:
    """`survivals` [name, row, node] are those of the curves."""

    def __init__(self, swaps: Swaps, rows: Rows, days: Integers) -> None:
        ends, self._pool = swaps.schedule.ahead(days, _NODES), swaps.pool
        self.survivals = np.exp(
            [curve.survival.log(ends) - curve.survival.log(days)[:, None] for curve in swaps.curves]
        )
        self._paths = shocks.PoolPaths(swaps.pool, rows.paths, days)
        self._none = np.zeros((len(days), rows.paths.batches.size))
        self._exponents = [shock.log_survival(days, ends) for shock in swaps.pool.shocks]

    def thresholds(self, days: Integers) -> Floats:
        return np.tile(days.astype(np.float64), (len(self._pool.names), 1))

    def draw(self, batch: int) -> tuple[_Latents, Iterator[tuple[int, Floats]]]:
        """Also each name whose intensity is random, with its Q [row, node, path]."""
        times, levels = self._paths.draw(batch)
        names = sorted({int(name) for number in levels for name in self._pool.members[number]})
        moved = ((name, np.exp(self._log_survivals(name, levels))) for name in names)
        return _Latents(times, np.zeros(len(times)), self._none), moved

    def _log_survivals(self, name: int, levels: dict[int, Singles]) -> Floats:
        logs = np.zeros(1)
        for number, (constant, slope) in enumerate(self._exponents):
            if name in self._pool.members[number]:
                moves = slope[:, :, None] * levels[number][:, None] if number in levels else 0.0
                logs = logs + constant[:, :, None] - moves
        return logs


class _ByCopula:
    """Each row draws Z from its law given the parties' survival or default, at one quantile for each path."""

    def __init__(self, swaps: Swaps, rows: Rows, days: Integers) -> None:
        model, self._paths, self._pool = swaps.model, rows.paths, swaps.pool
        assert model.market.default_copula
        base, loadings = model.snapshot(model.market.base_currency), model.market.default_copula.loadings
        members = {
            name: copula.Member(base.credit(name).survival, loadings.get(name, 0.0))
            for name in (*swaps.pool.names, *sorted(swaps.pool.spared))
        }

        def evidence(on: Integers, defaulter: str | None, but: str = "") -> Floats:
            logs = np.zeros(1)
            for party in sorted(swaps.pool.spared - {but}):
                logs = logs + (members[party].log_density if party == defaulter else members[party].log_survival)(on)
            return logs

        default = rows.jump.default_scenario if rows.jump else None
        days_left, defaulter = (default.days_left, default.name) if default else (0, None)
        drawn = copula.posterior(evidence(rows.days + days_left, defaulter))
        self._below, self._members = np.cumsum(drawn, axis=1) - drawn / 2, [members[name] for name in swaps.pool.names]
        ends = swaps.schedule.ahead(days, _NODES)
        known = default.name if default and default.is_known else None
        survivals = []
        for name, member in zip(swaps.pool.names, self._members, strict=True):
            logs = member.log_survival(ends)
            weights = copula.posterior(evidence(days, known, name) + logs[:, 0])
            survivals.append(np.vecdot(np.exp(logs - logs[:, :1]), weights[:, None]))
        self.survivals = np.array(survivals)

    def thresholds(self, days: Integers) -> Floats:
        levels = np.array([np.where(days > 0, member.thresholds(days), -np.inf) for member in self._members])
        levels[np.isin(self._pool.names, list(self._pool.spared))] = -np.inf
        return levels

    def draw(self, batch: int) -> tuple[_Latents, Iterator[tuple[int, Floats]]]:
        quantiles, *others = (
            stratified(self._paths.generator(key, batch), self._paths.batches.size) for key in ("", *self._pool.names)
        )
        own = [member.own_loading * ndtri(draws) for member, draws in zip(self._members, others, strict=True)]
        common = [np.interp(quantiles, below, copula.STATES) for below in self._below]
        loadings = [member.loading for member in self._members]
        return _Latents(np.array(own), np.array(loadings), np.array(common)), iter(())


@kernel
def _values(
    latents: _Latents, thresholds: Floats, by_bond: Floats, moves: Singles, losses: Floats, legs: Weights
) -> Floats:
    """`thresholds` is [3, name, row]: when flows were last paid, the row's day, and since when a default is owed."""
    (own, loadings, common), out = latents, np.zeros(latents.common.shape)
    for row in range(len(out)):
        total, shared = out[row], common[row]
        first, second, third, last = moves[row, 0], moves[row, 1], moves[row, 2], moves[row, 3]
        for name in range(len(own)):
            a, b, c, d = by_bond[name, row, 0], by_bond[name, row, 1], by_bond[name, row, 2], by_bond[name, row, 3]
            latent, loading, paid, now = own[name], loadings[name], thresholds[0, name, row], thresholds[1, name, row]
            unpaid, loss, owed = legs.coupons[row], losses[name] - legs.accrued[row], thresholds[2, name, row]
            for path in range(len(total)):
                level = latent[path] + loading * shared[path]
                alive = a * first[path] + b * second[path] + c * third[path] + d * last[path]
                total[path] += ((alive if level > now else loss * (level > owed)) - unpaid) * (level > paid)
    return out
