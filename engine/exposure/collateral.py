"""Exposure after collateral, path by path.

At exposure date t, let V be the value on the margin date s = t - the margin period, plus the net independent amount,
and E what is owed at t.

    required = max(V - counterparty's threshold, 0) - max(-V - bank's threshold, 0)
    balance  moves to required, if s is after `as_of` and the move is at least the paying side's minimum transfer
    positive = max(E - balance - counterparty's independent amount, 0)
    negative = max(balance - E - bank's independent amount, 0)
    need     = max(the clean value at t - balance, 0), and surplus is its mirror
"""

import math
from typing import NamedTuple

import numpy as np

from engine.numerics import Floats, Integers, Singles, inlined, kernel, summing_kernel
from engine.spec import Csa, CsaSide

FUSED_MEASURES = "positive", "negative", "need", "surplus", "collateral_cost"
_NEVER_POSTS = CsaSide.model_construct(threshold=math.inf)


class CollateralRule(NamedTuple):
    """A CSA as plain numbers. The thresholds include the net independent amount, so one may be negative."""

    counterparty_threshold: float
    bank_threshold: float
    counterparty_minimum: float
    bank_minimum: float
    counterparty_independent: float
    bank_independent: float
    opening_balance: float
    spread_received: float
    spread_posted: float
    held_kept: float = 1.0  # the share of its value that the balance keeps, where it is positive
    posted_kept: float = 1.0


def collateral_rule(csa: Csa | None, npv: float) -> CollateralRule:
    theirs, ours = (csa and csa.counterparty) or _NEVER_POSTS, (csa and csa.bank) or _NEVER_POSTS
    added = csa.net_independent_amount if csa else 0.0
    their_threshold, our_threshold = theirs.threshold - added, ours.threshold + added
    required_today = max(npv - their_threshold, 0.0) - max(-npv - our_threshold, 0.0)
    return CollateralRule(
        their_threshold,
        our_threshold,
        theirs.minimum_transfer,
        ours.minimum_transfer,
        theirs.independent_amount,
        ours.independent_amount,
        required_today if csa is None or csa.balance is None else csa.balance,
        *((csa.spread_received, csa.spread_posted) if csa else (0.0, 0.0)),
    )


def with_losses(rule: CollateralRule, theirs: float, ours: float) -> CollateralRule:
    """Each side's collateral keeps that share of its value."""
    return rule._replace(
        counterparty_independent=theirs * rule.counterparty_independent,
        bank_independent=ours * rule.bank_independent,
        held_kept=theirs,
        posted_kept=ours,
    )


def measures_today(rule: CollateralRule, npv: float) -> tuple[float, ...]:
    """In the order of `FUSED_MEASURES`."""
    held = rule.opening_balance
    uncovered = npv - held * (rule.held_kept if held > 0 else rule.posted_kept)
    return (
        max(0.0, uncovered - rule.counterparty_independent),
        max(0.0, -uncovered - rule.bank_independent),
        max(0.0, uncovered),
        max(0.0, -uncovered),
        held * (rule.spread_received if held > 0 else rule.spread_posted),
    )


@inlined
def _after_call(value: float, held: float, lowest: float, highest: float, least_in: float, least_out: float) -> float:
    required = value - min(max(value, lowest), highest)
    return required if (required - held >= least_in) | (required - held <= least_out) else held


@kernel
def balances(rule: CollateralRule, first_call: int, margined: Floats) -> tuple[Floats, Integers]:
    """The balance [row, path] for V [row, path], and the row on which it last moved. Calls start at `first_call`."""
    held, calls = np.full(margined.shape, rule.opening_balance), np.zeros(margined.shape, np.int64)
    terms = -rule.bank_threshold, rule.counterparty_threshold, rule.counterparty_minimum, -rule.bank_minimum
    for row in range(first_call, len(margined)):
        values, balance, earlier, call, earlier_call = (
            margined[row],
            held[row],
            held[row - 1],
            calls[row],
            calls[row - 1],
        )
        for path in range(len(values)):
            balance[path] = _after_call(values[path], earlier[path], terms[0], terms[1], terms[2], terms[3])
        for path in range(len(values)):
            call[path] = max(earlier_call[path], row * (balance[path] != earlier[path]))
    return held, calls


@inlined
def _rule_of(terms: Floats) -> CollateralRule:
    """An array is much quicker to pass to a kernel than a named tuple."""
    return CollateralRule(
        terms[0], terms[1], terms[2], terms[3], terms[4], terms[5], terms[6], terms[7], terms[8], terms[9], terms[10]
    )


@inlined
def _on_date(values: Floats, date: int, zeros: Floats) -> Floats:
    row: Floats = values[date] if date < len(values) else zeros
    return row


@summing_kernel
def expose_batch(
    terms: Floats,
    first_call: int,
    owed: Floats,
    owed_change: Floats,
    margined: Floats,
    margined_change: Floats,
    funded: Floats,
    funded_change: Floats,
    deflators: Singles,
    means: Floats,
    positives: Floats,
    needs: Floats,
    fingerprints: Floats,
    settled_from: int,
) -> None:
    """One batch's mean deflated exposures, into `means` [measure, date], after today's column.

    `means` has room for the first two of `FUSED_MEASURES`, or for all. Each value comes as a book's and a change to it,
    [date, path], and is zero past its last row. Margin is called from date number `first_call` on. `positives` and
    `needs` [date, path] get each path's exposure and its need less its surplus, unless they are empty.

    Once a change has run off and every balance is the book's own again, so is all later exposure. A negative
    `settled_from` records the balances in `fingerprints` [date]. Otherwise they are compared from that date on, and
    the work stops at the first that matches.
    """
    paths, rule = deflators.shape[1], _rule_of(terms)
    # Updating one balance in place compiles to masked stores, which are very slow on AMD, so two take turns.
    balances, zeros = np.full((2, paths), rule.opening_balance), np.zeros(paths)
    highest, lowest = rule.counterparty_threshold, -rule.bank_threshold
    least_in, least_out = rule.counterparty_minimum, -rule.bank_minimum
    # Distinct weights, so that two paths' differences cannot cancel.
    marks = 1 + np.arange(paths) / (np.pi * paths)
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
                value = book_then[path] + change_then[path]
                held = _after_call(value, earlier[path], lowest, highest, least_in, least_out)
                balance[path] = held
                uncovered = book[path] + change[path] - held
                positive += deflator[path] * max(uncovered - covered_above, 0.0)
                negative += deflator[path] * max(covered_below - uncovered, 0.0)
        if rule.held_kept < 1 or rule.posted_kept < 1:
            positive = negative = 0.0
            for path in range(paths):
                worth = rule.held_kept * max(balance[path], 0.0) + rule.posted_kept * min(balance[path], 0.0)
                uncovered = book[path] + change[path] - worth
                positive += deflator[path] * max(uncovered - covered_above, 0.0)
                negative += deflator[path] * max(covered_below - uncovered, 0.0)
        means[0, date + 1], means[1, date + 1] = positive / paths, negative / paths
        if len(positives):
            kept = positives[date]
            for path in range(paths):
                kept[path] = max(book[path] + change[path] - balance[path] - covered_above, 0.0)
        if len(means) > 2:
            book, change = _on_date(funded, date, zeros), _on_date(funded_change, date, zeros)
            positive = negative = received = posted = 0.0
            for path in range(paths):
                uncovered = book[path] + change[path] - balance[path]
                positive += deflator[path] * max(uncovered, 0.0)
                negative += deflator[path] * max(-uncovered, 0.0)
            if rule.spread_received or rule.spread_posted:
                for path in range(paths):
                    received += deflator[path] * max(balance[path], 0.0)
                    posted += deflator[path] * max(-balance[path], 0.0)
            means[2, date + 1], means[3, date + 1] = positive / paths, negative / paths
            means[4, date + 1] = (rule.spread_received * received - rule.spread_posted * posted) / paths
            if len(needs):
                kept = needs[date]
                for path in range(paths):
                    kept[path] = book[path] + change[path] - balance[path]
        if date >= settled_from:
            fingerprint = 0.0
            for path in range(paths):
                fingerprint += marks[path] * balance[path]
            if settled_from < 0:
                fingerprints[date] = fingerprint
            elif fingerprint == fingerprints[date]:
                return
