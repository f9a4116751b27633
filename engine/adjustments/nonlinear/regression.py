"""Solves `equation` backwards through the rows, by least squares on one batch of paths.

Each path carries Y, the discounted sum of its own later terms. Its regression on the path's state estimates U, and
decides only the nonlinear parts: whether the bank borrows or lends, and what a default would settle at. The parts
that are linear in U take Y itself, so the regression's error enters at the second order, and not at all where the
equation is linear. Batches are solved apart, so that their spread is an honest error.

The basis is piecewise linear in each driver: the clean value, and the states of a few factors. S dU/dS is the slope of
a second regression, from one row to the next, which is far less noisy than that of Y.
"""

from typing import NamedTuple

import numpy as np

from engine.adjustments.nonlinear.equation import Clock, Equation, PiecewiseLinearLoss
from engine.numerics import Floats, summing_kernel

_KNOTS = 0.0, -0.85, 0.85
"""In deviations. The first two drivers have them all, and the others just the first."""
_RIDGE = 1e-4


class Drivers(NamedTuple):
    values: Floats  # [driver, row, path]
    hedge_slopes: Floats  # S d/dS of each; there are none unless a hedge is funded


class Solution(NamedTuple):
    means: Floats  # [(each of TERMS, then U), row]: discounted means
    adjustments: Floats  # [row, path]: U


def solve(equation: Equation, clock: Clock, discounts: Floats, drivers: Drivers) -> Solution:
    solution = Solution(np.zeros((5, len(discounts))), np.empty(discounts.shape))
    _solve(equation, (clock.before, clock.after), discounts, drivers, solution)
    return solution


@summing_kernel
def _on_paths(values: Floats, scratch: Floats) -> Floats:
    if len(values) == len(scratch):
        return values
    scratch.fill(values[0])
    return scratch


@summing_kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for path in range(len(first)):
        total += first[path] * second[path]
    return total


@summing_kernel
def _lay_basis(drivers: Floats, slopes: Floats, row: int, basis: Floats, basis_slopes: Floats) -> int:
    """Fills the rows after the constant, and gives how many are in use. A driver that paths agree on is left out."""
    paths, count, used = basis.shape[1], 1, 0
    for number in range(len(drivers)):
        values, level, variance = drivers[number, row], _dot(drivers[number, row], basis[0]) / paths, 0.0
        for path in range(paths):
            variance += (values[path] - level) ** 2
        if variance <= paths * (1e-6 * level) ** 2 + 1e-200:
            continue
        scale, used = np.sqrt(paths / variance), used + 1
        for knot in range(-1, len(_KNOTS) if used <= 2 else 1):
            lowest, line = -np.inf if knot < 0 else _KNOTS[knot], basis[count]
            for path in range(paths):
                line[path] = max((values[path] - level) * scale, lowest)
            if len(slopes):
                moves, slope = slopes[number, row], basis_slopes[count]
                for path in range(paths):
                    slope[path] = scale * moves[path] * (line[path] > lowest)
            count += 1
    return count


@summing_kernel
def _factorise(basis: Floats, count: int, lower: Floats) -> None:
    """Cholesky's factor of the normal equations. The ridge settles drivers that repeat each other."""
    for first in range(count):
        for second in range(first + 1):
            entry = _dot(basis[first], basis[second])
            for earlier in range(second):
                entry -= lower[first, earlier] * lower[second, earlier]
            if second < first:
                lower[first, second] = entry / lower[second, second]
            else:
                lower[first, first] = np.sqrt(max(entry, 0.0) + _RIDGE * basis.shape[1] * (first > 0))


@summing_kernel
def _fit(basis: Floats, count: int, lower: Floats, target: Floats, weights: Floats) -> None:
    for first in range(count):
        entry = _dot(basis[first], target)
        for earlier in range(first):
            entry -= lower[first, earlier] * weights[earlier]
        weights[first] = entry / lower[first, first]
    for first in range(count - 1, -1, -1):
        for later in range(first + 1, count):
            weights[first] -= lower[later, first] * weights[later]
        weights[first] /= lower[first, first]


@summing_kernel
def _combine(basis: Floats, count: int, weights: Floats, out: Floats) -> None:
    out.fill(0.0)
    for number in range(count):
        line, weight = basis[number], weights[number]
        for path in range(len(out)):
            out[path] += weight * line[path]


@summing_kernel
def _losses(loss: PiecewiseLinearLoss, row: int, on_shift: float, shifts: Floats, work: Floats, out: Floats) -> None:
    out.fill(0.0)
    for number in range(len(loss.claims)):
        weight, claim = _on_paths(loss.weights[number, row], work), loss.claims[number, row]
        for path in range(len(out)):
            out[path] += weight[path] * max(claim[path] + on_shift * shifts[path], 0.0)


@summing_kernel
def _solve(equation: Equation, years: tuple[Floats, Floats], discounts: Floats, given: Drivers, out: Solution) -> None:
    (before, after), (drivers, hedge_slopes), (means, adjustments) = years, given, out
    paths, most = discounts.shape[1], 5 + 2 * len(drivers)
    basis, basis_slopes = np.ones((most, paths)), np.zeros((most, paths))
    lower, weights, work = np.zeros((most, most)), np.zeros(most), np.zeros((14, paths))
    later, one_step, terms, target, hedge = work[0], work[1], work[2], work[3], work[4]
    losses, gains, funding, whole = work[5], work[6], work[7], work[8]
    for row in range(len(discounts) - 1, -1, -1):
        discount, estimate, ahead, span = discounts[row], adjustments[row], after[row], before[row] + after[row]
        count = _lay_basis(drivers, hedge_slopes, row, basis, basis_slopes)
        _factorise(basis, count, lower)
        for path in range(paths):
            target[path] = later[path] / discount[path] + ahead * terms[path]
        _fit(basis, count, lower, target, weights)
        _combine(basis, count, weights, estimate)
        if len(hedge_slopes):
            if count == 1:
                # All paths are in one state, as they are today, so the slope is that of the row after.
                hedge.fill(_dot(hedge, basis[0]) / paths)
            for path in range(paths):
                target[path] = one_step[path] / discount[path]
            _fit(basis, count, lower, target, weights)
            _combine(basis, count, weights, one_step)
            if count > 1:
                _combine(basis_slopes, count, weights, hedge)

        _losses(equation.losses, row, -equation.feedback, estimate, target, losses)
        _losses(equation.gains, row, equation.feedback, estimate, target, gains)
        carry, slope = _on_paths(equation.carry[row], work[9]), _on_paths(equation.carry_slope[row], work[10])
        dear, cheap = _on_paths(equation.borrowing[row], work[11]), _on_paths(equation.lending[row], work[12])
        hazard, requirement = _on_paths(equation.killing[row], work[13]), equation.requirement[row]
        for path in range(paths):
            funded, on_debt, on_cash = requirement[path] + hedge[path], dear[path], cheap[path]
            rate = on_debt if funded > estimate[path] else on_cash
            funding[path], target[path] = carry[path] + rate * funded, slope[path] - rate
        for path in range(paths):
            known = later[path] / discount[path] + ahead * (losses[path] - gains[path] + funding[path])
            whole[path] = known / (1 + ahead * (hazard[path] - target[path]))
        for path in range(paths if len(hedge_slopes) else 0):
            rate = losses[path] - gains[path] + funding[path] + (target[path] - hazard[path]) * estimate[path]
            one_step[path] = discount[path] * (one_step[path] + span * rate)
        for path in range(paths):
            funding[path] += target[path] * whole[path]
        for path in range(paths):
            target[path] = -hazard[path] * whole[path]
        for path in range(paths):
            terms[path] = losses[path] - gains[path] + funding[path] + target[path]
        for path in range(paths):
            later[path] += span * discount[path] * terms[path]
        for number, amounts in enumerate((losses, gains, funding, target, whole)):
            means[number, row] = _dot(discount, amounts) / paths
