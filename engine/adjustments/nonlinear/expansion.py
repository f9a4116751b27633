"""Solves `equation` by Fujii and Takahashi's expansion, which needs no regression and so no small set of drivers.

With f the sum of cva', -dva' and lva' at U = 0, f' its slope in U there, and G the discount D times exp(-killing):

    U1(t) = E_t[integral of G(t, s) f(s) ds],     U2 and U3 likewise, of f' U1 and of f' U2

Each integral is taken at one random time: a chain of four times on a path gives every term of every order. The first
time is stratified over the batch, and each later one is uniform over what is left. Times fall on the nearest row.
"""

import numpy as np

from engine.adjustments.nonlinear.equation import Clock, Equation, PiecewiseLinearLoss
from engine.numerics import Floats, Integers, ratio_or_zero
from engine.simulation.random_numbers import stratified

ORDERS = 3
_CHAINS_ON_A_PATH = 8


def solve(equation: Equation, clock: Clock, discounts: Floats, generator: np.random.Generator) -> Floats:
    """[(each of TERMS, U, then each order's rate), row]: discounted means."""
    rows, count = len(discounts), _CHAINS_ON_A_PATH * discounts.shape[1]
    spans, paths = clock.spans[:rows], np.arange(count) % discounts.shape[1]
    killed = np.cumsum(spans[:, None] * equation.killing, axis=0) - clock.after[:rows, None] * equation.killing
    ends, times, chain, lengths = np.cumsum(spans), np.zeros(count), [], []
    for _ in range(ORDERS + 1):
        lengths.append(ends[-1] - times)
        times = times + lengths[-1] * stratified(generator, count)
        chain.append(_At(equation, np.minimum(ends.searchsorted(times), rows - 1), paths))

    first, weights, orders = chain[0], np.ones(count), []
    for point, length in zip(chain[1:], lengths[1:], strict=True):
        weights = weights * length
        growth = point.read(discounts) / first.read(discounts) * np.exp(first.read(killed) - point.read(killed))
        orders.append(weights * growth * point.values.sum(axis=0))
        weights = weights * point.slopes.sum(axis=0)

    killing, slope, whole = first.read(equation.killing), first.slopes.sum(axis=0), np.sum(orders, axis=0)
    losses, gains, funding = first.values + first.slopes * (orders[0] + orders[1])
    sources = first.values.sum(axis=0), slope * orders[0], slope * orders[1]
    by_order = (source - killing * order for source, order in zip(sources, orders, strict=True))
    amounts = np.array([losses, -gains, funding, -killing * whole, whole, *by_order]) * first.read(discounts)
    sums = np.array([np.bincount(first.rows, amount, rows) for amount in amounts])
    return ratio_or_zero(sums * ends[-1] / count, spans)


class _At:
    """The equation at one row of each chain's path. `values` and `slopes` are [(cva', -dva', lva'), chain]."""

    def __init__(self, equation: Equation, rows: Integers, paths: Integers) -> None:
        self.rows, self._paths, requirement = rows, paths, equation.requirement[rows, paths]
        (losses, on_losses), (gains, on_gains) = self._losses(equation.losses), self._losses(equation.gains)
        rates = np.where(requirement > 0, self.read(equation.borrowing), self.read(equation.lending))
        self.values = np.array([losses, -gains, self.read(equation.carry) + rates * requirement])
        on_funding = self.read(equation.carry_slope) - rates
        self.slopes = np.array([-equation.feedback * on_losses, -equation.feedback * on_gains, on_funding])

    def read(self, values: Floats) -> Floats:
        return values[..., self.rows, self._paths if values.shape[-1] > 1 else 0]

    def _losses(self, loss: PiecewiseLinearLoss) -> tuple[Floats, Floats]:
        claims = self.read(loss.claims)
        weights = self.read(loss.weights) * (claims > 0)
        return (weights * claims).sum(axis=0), weights.sum(axis=0)
