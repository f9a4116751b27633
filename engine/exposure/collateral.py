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
    """One batch's mean deflated exposures, into `means` [(positive, negative), date], after today's column.

    E and V each come as a book's values and a change to them, [date, path], and are zero past their last row. Margin
    is called from date number `first_call` on. `positives` [date, path] gets each exposure, unless it is empty.
    """
    paths = deflators.shape[1]
    # Updating one balance in place compiles to masked stores, which are very slow on AMD, so two take turns.
    balances, zeros = np.full((2, paths), rule.opening_balance), np.zeros(paths)
    highest, lowest = rule.counterparty_threshold, -rule.bank_threshold
    least_in, least_out = rule.counterparty_minimum, -rule.bank_minimum
    covered_above, covered_below = rule.counterparty_independent, -rule.bank_independent
    for date in range(len(deflators)):
        book, change, deflator = _on_date(owed, date, zeros), _on_date(owed_change, date, zeros), deflators[date]
        balance, earlier = balances[date % 2], balances[1 - date % 2]
        positive = negative = 0.0
        if date < first_call:
            for path in range(paths):
                uncovered = book[path] + change[path] - rule.opening_balance
                positive += deflator[path] * max(uncovered - covered_above, 0.0)
                negative += deflator[path] * max(covered_below - uncovered, 0.0)
        else:
            book_then, change_then = _on_date(margined, date, zeros), _on_date(margined_change, date, zeros)
            for path in range(paths):
                value, held = book_then[path] + change_then[path], earlier[path]
                required = value - min(max(value, lowest), highest)
                held = required if (required - held >= least_in) | (required - held <= least_out) else held
                balance[path] = held
                uncovered = book[path] + change[path] - held
                positive += deflator[path] * max(uncovered - covered_above, 0.0)
                negative += deflator[path] * max(covered_below - uncovered, 0.0)
        means[0, date + 1], means[1, date + 1] = positive / paths, negative / paths
        if len(positives):
            kept = positives[date]
            for path in range(paths):
                kept[path] = max(book[path] + change[path] - balance[path] - covered_above, 0.0)
