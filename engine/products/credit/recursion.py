"""A tranche's expected loss under common shocks, by recursion over names (Andersen, Sidenius and Basu).

Given which shocks come, the other names default independently, and their loss has the law

    p'(j) = (1 - q) p(j) + q p(j - size)      as a name with the chance q and a loss of `size` units is added

A scenario is a set of names that shocks can strike together. Scenarios are taken largest first, so where shocks are
nested, each goes on from the one before and every name is added once. If losses have no small common unit, a size is
split between the two nearest whole numbers, which keeps its mean.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from engine.numerics import Flags, Floats, Integers, kernel, subroutine
from engine.spec import InputError

_MOST_SCENARIOS, _MOST_UNITS = 256, 8
NEGLIGIBLE, _LANES = 1e-12, 96
Layer = tuple[float, float]
"""The losses at which a tranche attaches and detaches."""


class Recursion(NamedTuple):
    """`following` [shock, scenario] is the scenario that a shock makes of another. Scenario s adds the names in
    `added[edges[s] : edges[s + 1]]`, to the scenario before it unless it `restarts`.
    """

    losses: Floats
    unit: float
    following: Integers
    restarts: Flags
    edges: Integers
    added: Integers

    @classmethod
    def of(cls, losses: Floats, shocks: Sequence[Integers]) -> Self:
        hit, sets = [frozenset(names.tolist()) for names in shocks], {frozenset[int]()}
        for names in hit:
            if len(sets := sets | {earlier | names for earlier in sets}) > _MOST_SCENARIOS:
                detail = f"The common shocks strike this pool in over {_MOST_SCENARIOS} ways. Use fewer, or nest them."
                raise InputError(detail, "names")
        scenarios = sorted(sets, key=lambda names: (-len(names), sorted(names)))
        everyone = frozenset(range(len(losses)))
        restarts = np.array([not at or not names <= scenarios[at - 1] for at, names in enumerate(scenarios)])
        added = [
            sorted((everyone if restarts[at] else scenarios[at - 1]) - names) for at, names in enumerate(scenarios)
        ]
        places = {names: at for at, names in enumerate(scenarios)}
        following = np.array([[places[earlier | names] for earlier in scenarios] for names in hit], np.int64)
        unit = max(np.gcd.reduce(np.rint(1e6 * losses).astype(np.int64)) / 1e6, losses.max() / _MOST_UNITS) or 1.0
        edges, order = np.cumsum([0, *map(len, added)]), np.array([name for some in added for name in some], np.int64)
        return cls(losses, float(unit), following.reshape(len(hit), len(scenarios)), restarts, edges, order)

    def units_below(self, layer: Layer) -> int:
        """How much of the law of losses a layer needs."""
        total = self.losses.sum()
        return int(min(layer[1] if layer[1] < total else layer[0], total) / self.unit) + 2

    def expected(self, layer: Layer, is_alive: Flags, chances: Floats, columns: Integers) -> Floats:
        """[point, node], for `is_alive` [point, name].

        `chances` [column, shock, node] has each name's own shock and then the common ones, and `columns` is [point].
        """
        return _expected(self, self.units_below(layer), layer, is_alive, chances, columns)


@subroutine
def split(size: float) -> tuple[int, float]:
    whole = int(size + 1e-6)
    return whole, size - whole if size - whole > 1e-6 else 0.0


@kernel
def add_name(law: Floats, top: int, size: float, chances: Floats) -> int:
    """`law` is [units lost, lane], and zero above `top`. What passes its last row is dropped. Gives the new top."""
    whole, rest = split(size)
    top = min(top + whole + (rest > 0), len(law) - 1)
    for units in range(top, -1, -1):
        here, below, further = law[units], law[max(units - whole, 0)], law[max(units - whole - 1, 0)]
        on_below, on_further = (1 - rest) * (units >= whole), rest * (units > whole)
        if units >= whole > 0 and not rest:
            for lane in range(len(here)):
                here[lane] += chances[lane] * (below[lane] - here[lane])
        else:
            for lane in range(len(here)):
                here[lane] += chances[lane] * (on_below * below[lane] + on_further * further[lane] - here[lane])
    while top > 0:
        count = 0
        for lane in range(law.shape[1]):
            count += law[top, lane] > NEGLIGIBLE
        if count:
            break
        law[top].fill(0.0)
        top -= 1
    return top


@subroutine
def sum_layer(law: Floats, unit: float, certain: Floats, mean: Floats, layer: Layer, whole: float, out: Floats) -> None:
    """The layer's loss is min(loss, detachment) - min(loss, attachment), each of which needs the law only below it.

    By lane, the loss is `certain` plus what has this `law` and `mean`. A layer may run to the `whole` pool's.
    """
    (attachment, detachment), is_capped = layer, layer[1] < whole
    for lane in range(len(out)):
        out[lane] = (detachment if is_capped else certain[lane] + mean[lane]) - attachment
    for units in range(len(law)):
        shares = law[units]
        for lane in range(len(out)):
            lost = certain[lane] + units * unit
            out[lane] += shares[lane] * (max(attachment - lost, 0.0) - is_capped * max(detachment - lost, 0.0))


@kernel
def _expected(
    pool: Recursion, height: int, layer: Layer, is_alive: Flags, chances: Floats, columns: Integers
) -> Floats:
    (losses, unit, following, restarts, edges, added), out = pool, np.empty((len(columns), chances.shape[2]))
    nodes, names, total = out.shape[1], len(losses), losses.sum()
    together = max(_LANES // nodes, 1)
    lanes = together * nodes
    law = np.zeros((height, lanes))
    weights, work = np.zeros((len(restarts), lanes)), np.zeros((4, lanes))
    certain, mean, lost, expected = work[0], work[1], work[2], work[3]
    laid_out, lives, is_anywhere = np.zeros((chances.shape[1], lanes)), np.zeros((names, lanes)), np.zeros(names)
    for first in range(0, len(out), together):
        count, top = min(together, len(out) - first), 0
        is_anywhere.fill(0.0)
        for point in range(count):
            given, at = chances[columns[first + point]], point * nodes
            for shock in range(len(given)):
                weight = 1.0 if shock >= names or is_alive[first + point, shock] else 0.0
                for node in range(nodes):
                    laid_out[shock, at + node] = weight * given[shock, node]
                if shock < names:
                    is_anywhere[shock] += weight
                    for node in range(nodes):
                        lives[shock, at + node] = weight
        weights.fill(0.0)
        weights[-1].fill(1.0)
        for shock in range(len(following)):
            for scenario in range(len(restarts)):
                for lane in range(count * nodes if following[shock, scenario] != scenario else 0):
                    moved = weights[scenario, lane] * laid_out[names + shock, lane]
                    weights[scenario, lane] -= moved
                    weights[following[shock, scenario], lane] += moved
        expected.fill(0.0)
        for scenario in range(len(restarts)):
            if restarts[scenario]:
                law.fill(0.0)
                law[0].fill(1.0)
                certain.fill(total)
                mean.fill(0.0)
                top = 0
            for name in added[edges[scenario] : edges[scenario + 1]]:
                loss = losses[name]
                if not is_anywhere[name]:
                    continue
                chance, alive = laid_out[name], lives[name]
                for lane in range(lanes):
                    certain[lane] -= alive[lane] * loss
                for lane in range(lanes):
                    mean[lane] += chance[lane] * loss
                top = add_name(law, top, loss / unit, chance)
            sum_layer(law[: top + 1], unit, certain, mean, layer, total, lost)
            for lane in range(lanes):
                expected[lane] += weights[scenario, lane] * lost[lane]
        for lane in range(count * nodes):
            out[first + lane // nodes, lane % nodes] = max(expected[lane], 0.0)
    return out
