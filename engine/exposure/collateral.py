"""Exposure after collateral, path by path.

At exposure date t, let V be the value on the margin date s = t - the margin period, and E what is owed at t.

    required = max(V - counterparty's threshold, 0) - max(-V - bank's threshold, 0)
    balance  moves to required, if s is after `as_of` and the move is at least the paying side's minimum transfer
    positive = max(E - balance - counterparty's independent amount, 0)
    negative = max(balance - E - bank's independent amount, 0)
"""

import math
from typing import NamedTuple

import numpy as np

from engine.numerics import Floats, Singles, inlined, summing_kernel
from engine.spec import Csa, CsaSide

_NEVER_POSTS = CsaSide.model_construct(threshold=math.inf)


class CollateralRule(NamedTuple):
    """A CSA as plain numbers."""

    counterparty_threshold: float
    bank_threshold: float
    counterparty_minimum: float
    bank_minimum: float
    counterparty_independent: float
    bank_independent: float
    opening_balance: float


def collateral_rule(csa: Csa | None, npv: float) -> CollateralRule:
    theirs, ours = (csa and csa.counterparty) or _NEVER_POSTS, (csa and csa.bank) or _NEVER_POSTS
    required_today = max(npv - theirs.threshold, 0.0) - max(-npv - ours.threshold, 0.0)
    return CollateralRule(
        theirs.threshold,
        ours.threshold,
        theirs.minimum_transfer,
        ours.minimum_transfer,
        theirs.independent_amount,
        ours.independent_amount,
        required_today if csa is None or csa.balance is None else csa.balance,
    )


def exposure_today(rule: CollateralRule, npv: float) -> tuple[float, float]:
    uncovered = npv - rule.opening_balance
    return max(0.0, uncovered - rule.counterparty_independent), max(0.0, -uncovered - rule.bank_independent)


@inlined
def _on_date(values: Floats, date: int, zeros: Floats) -> Floats:
    row: Floats = values[date] if date < len(values) else zeros
    return row


@summing_kernel
def expose_batch(
    rule: CollateralRule,
    first_call: int,
    owed: Floats,
    owed_change: Floats,
    margined: Floats,
    margined_change: Floats,
    deflators: Singles,
    means: Floats,
    positives: Floats,
) -> None:
    """One batch's mean deflated exposures, into `means` [(positive, negative), date].

    E and V each come as a book's values and a change to them, [date, path], and are zero past their last row. Margin
    is called from date number `first_call` on. `positives` [date, path] gets each exposure, unless it is empty.
    """
    paths = deflators.shape[1]
    balance, zeros = np.full(paths, rule.opening_balance), np.zeros(paths)
    for date in range(len(deflators)):
        if date >= first_call:
            book, change = _on_date(margined, date, zeros), _on_date(margined_change, date, zeros)
            for path in range(paths):
                value = book[path] + change[path]
                required = max(value - rule.counterparty_threshold, 0.0) + min(value + rule.bank_threshold, 0.0)
                move = required - balance[path]
                is_made = (move >= rule.counterparty_minimum) | (move <= -rule.bank_minimum)
                balance[path] = required if is_made else balance[path]
        book, change, deflator = _on_date(owed, date, zeros), _on_date(owed_change, date, zeros), deflators[date]
        positive = negative = 0.0
        for path in range(paths):
            uncovered = book[path] + change[path] - balance[path]
            positive += deflator[path] * max(uncovered - rule.counterparty_independent, 0.0)
            negative += deflator[path] * max(-uncovered - rule.bank_independent, 0.0)
        means[0, date], means[1, date] = positive / paths, negative / paths
        if len(positives):
            kept = positives[date]
            for path in range(paths):
                kept[path] = max(book[path] + change[path] - balance[path] - rule.counterparty_independent, 0.0)
