"""The dynamic Marshall-Olkin model (Crepey and Song): a name defaults at the first of the shocks that name it.

Each name has a shock of its own, whose intensity is its hazard less the common shocks'. An intensity is given, or is
CIR++. The paths are those on which neither party defaults: a shock that names one never comes on them, and exposure is
weighed by its intensity instead. A shock's random numbers depend only on the seed, the batch and the shock.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from engine.market.curves import CreditCurve, LogLinearCurve
from engine.numerics import Floats, Integers, Singles, on_days, ratio_or_zero
from engine.simulation.cir import Cir
from engine.simulation.paths import Paths, StateReader
from engine.simulation.random_numbers import stratified
from engine.spec import CirIntensity, InputError, Market
from engine.spec.dates import DAYS_PER_YEAR, HORIZON_DAYS
from engine.spec.errors import Path

NEVER = 2.0 * HORIZON_DAYS
_LONGEST_STEP = 31
_DAYS_CHECKED = np.unique(np.geomspace(1, HORIZON_DAYS - 1, 200).astype(np.int64))


@dataclass(frozen=True)
class Shock:
    """`factor` drives its `process`, if that is correlated with the market."""

    key: str
    names: tuple[str, ...]
    survival: LogLinearCurve
    process: Cir | None = None
    factor: str | None = None

    def log_survival(self, days: Floats | Integers, ends: Floats) -> tuple[Floats, Floats]:
        """From each of `days` to its `ends` [day, end], it is the first of these less the second times y."""
        starts, given = days[:, None], self.survival.log(ends) - self.survival.log(days)[:, None]
        if self.process is None:
            return given, np.zeros(ends.shape)
        constant, slope = self.process.exponents(ends - starts)
        return given + self.process.log_survival(starts) - self.process.log_survival(ends) + constant, slope


def own_shock(market: Market, curve: CreditCurve, factors: Collection[str]) -> Shock:
    name, model = curve.name, market.credit_models.get(curve.name)
    common = sum(shock.intensity for shock in market.common_shocks if name in shock.names)
    survival = curve.survival.times(LogLinearCurve.flat(-common)) if common else curve.survival
    process = _fitted(model, survival, ("credit_models", name)) if isinstance(model, CirIntensity) else None
    return Shock(name, (name,), survival, process, f"credit:{name}" if f"credit:{name}" in factors else None)


def common_shocks(market: Market, names: Iterable[str]) -> list[Shock]:
    """Those that name any of these."""
    wanted, shocks = set(names), []
    for number, given in enumerate(market.common_shocks):
        if not wanted.isdisjoint(given.names):
            survival = LogLinearCurve.flat(given.intensity)
            process = _fitted(given.model, survival, ("common_shocks", number, "model")) if given.model else None
            shocks.append(Shock(f"shock {number}", tuple(given.names), survival, process))
    return shocks


def _fitted(model: CirIntensity, survival: LogLinearCurve, path: Path) -> Cir:
    process = Cir(model.initial, model.long_term, model.mean_reversion, model.volatility)
    knots = survival.days[survival.days < HORIZON_DAYS]
    days = np.concatenate([_DAYS_CHECKED, knots, np.maximum(knots - 1, 0)])
    hazards, forwards = (survival.log(days) - survival.log(days + 1)) * DAYS_PER_YEAR, process.forward(days + 0.5)
    if (forwards - hazards)[worst := (forwards - hazards).argmax()] > 1e-9:
        raise InputError(
            f"On day {days[worst]:.0f} this process alone gives a hazard of {forwards[worst]:.4g}, and it has only "
            f"{hazards[worst]:.4g} to fit, so the intensity could be negative. Lower initial or long_term.",
            "market",
            *path,
        )
    return process


class Intensity:
    """A shock's process on the paths, up to the last of `days`. It is linear between the nodes that it is drawn on."""

    def __init__(self, shock: Shock, paths: Paths, days: Integers) -> None:
        assert shock.process
        self._shock, self._process, self._paths, self._days = shock, shock.process, paths, days
        nodes = np.flatnonzero(paths.node_row[::2] >= 0)
        nodes = nodes[: max(nodes.searchsorted(days.max(initial=0)), 1) + 1]
        self._steps = np.concatenate([*(np.arange(*gap, _LONGEST_STEP) for gap in pairwise(nodes)), nodes[-1:]])
        self._motion = StateReader(paths.of_factor(shock.factor), 2 * self._steps) if shock.factor else None

    def on_steps(self, batch: int) -> tuple[Floats, Floats]:
        if self._motion:
            normals = np.diff(self._motion.gather(batch), axis=0)
            normals /= np.sqrt(np.diff(self._steps) / DAYS_PER_YEAR)[:, None]
        else:
            shape = len(self._steps) - 1, self._paths.batches.size
            normals = self._paths.generator(f"intensity of {self._shock.key}", batch).standard_normal(shape, np.float32)
        return self._process.follow(self._steps, normals)

    def on_days(self, on_steps: Floats) -> Floats:
        return on_days(on_steps, self._steps, self._days)

    def excess(self, batch: int) -> tuple[Floats, Floats]:
        """[day, path]: the intensity less the curve's, and the chance of survival over the curve's."""
        levels, integrals = map(self.on_days, self.on_steps(batch))
        return levels - self._process.forward(self._days)[:, None], np.exp(-integrals)

    def first_passage(self, integrals: Floats, thresholds: Floats) -> Floats:
        """[path]: when the whole intensity's integral reaches each threshold."""
        totals, every = integrals - self._shock.survival.log(self._steps)[:, None], np.arange(len(thresholds))
        step = np.clip((totals < thresholds).sum(axis=0), 1, len(totals) - 1)
        low, high = totals[step - 1, every], totals[step, every]
        times = self._steps[step - 1] + np.diff(self._steps)[step - 1] * ratio_or_zero(thresholds - low, high - low)
        return np.where(high < thresholds, NEVER, times)


@dataclass(frozen=True)
class Pool:
    """Some names' shocks: each one's own, in order, and then the common ones. The `spared` never default on a path."""

    names: Sequence[str]
    shocks: Sequence[Shock]
    spared: frozenset[str]

    @cached_property
    def members(self) -> list[Integers]:
        """For each shock, the positions of its names."""
        positions = {name: number for number, name in enumerate(self.names)}
        return [np.array([positions[name] for name in shock.names if name in positions]) for shock in self.shocks]

    @cached_property
    def is_random(self) -> bool:
        return any(shock.process for shock in self.shocks)


class PoolPaths:
    def __init__(self, pool: Pool, paths: Paths, days: Integers) -> None:
        self._pool, self._paths = pool, paths
        self._intensities = [shock.process and Intensity(shock, paths, days) for shock in pool.shocks]

    def draw(self, batch: int) -> tuple[Floats, dict[int, Singles]]:
        """When each name defaults [name, path], in days; and y [day, path] by the position of its shock."""
        pool, size, levels = self._pool, self._paths.batches.size, {}
        times = np.full((len(pool.names), size), NEVER)
        for number, (shock, intensity) in enumerate(zip(pool.shocks, self._intensities, strict=True)):
            thresholds = -np.log(stratified(self._paths.generator(shock.key, batch), size))
            if intensity:
                on_steps, integrals = intensity.on_steps(batch)
                levels[number] = intensity.on_days(on_steps).astype(np.float32)
                comes = intensity.first_passage(integrals, thresholds)
            else:
                comes = np.interp(thresholds, -shock.survival.logs, shock.survival.days, right=NEVER)
            if pool.spared.isdisjoint(shock.names):
                times[pool.members[number]] = np.minimum(times[pool.members[number]], comes)
        return times, levels
