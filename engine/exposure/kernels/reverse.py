"""The reverse sweep of `forward`: the slope of one adjustment in each line, by row and path.

It reads a workspace in which the forward pass kept every row, and fills a second one with the same line numbers.
Where the adjustment is in proportion to the trades, these are its true slopes, and by Euler's theorem the values times
their slopes add up to it. Fixed amounts break that proportion, so each is spread over what does scale, as in Pykhtin
and Rosen, Pricing counterparty risk at the trade level and CVA allocations:

    a threshold or minimum transfer   a balance is shared as the value was when it was called
    an independent amount, a recovery map   a loss is shared as the claim less initial margin is
    SA-CCR's fixed amounts   what the values do not explain is shared as the add-on is

A balance's own line carries slope times balance backwards, until the row on which that balance was called.
"""

from typing import Any, NamedTuple

import numpy as np

from engine.exposure.kernels import records as r
from engine.exposure.kernels.capital import ALPHA, multiplier_decay, potential_exposure
from engine.exposure.kernels.forward import gross_claims, worth
from engine.exposure.kernels.records import Options, Terms, Workspace, line_of
from engine.numerics import Floats, kernel, subroutine


class Weights(NamedTuple):
    """The adjustment is the sum of these times the discounted amounts."""

    of_set: Floats  # [measure, row]
    of_margin: Floats  # [group, row]: on initial margin posted
    deflators: Floats  # [row, path]


class Sweep(NamedTuple):
    terms: Terms
    options: Options
    work: Workspace
    slopes: Workspace


@subroutine
def _pull_claim(sweep: Sweep, row: int, on_claim: Floats, for_capital: bool) -> None:
    """From the bank's claim, less the initial margin that it holds."""
    terms, options, work, slopes = sweep
    for number, group in enumerate(terms.groups):
        net, gross = (group["clean"], group["clean_gross"]) if for_capital else (group["owed"], group["gross"])
        account = group["capital_balance"] if for_capital else group["balance"]
        owed, assets, balance = line_of(work, net, row), line_of(work, gross, row), line_of(work, account, row)
        on_owed, on_assets, pending = (
            line_of(slopes, net, row),
            line_of(slopes, gross, row),
            line_of(slopes, account, 0),
        )
        rate, on_deviation = line_of(work, group["rate"], row), line_of(slopes, group["deviation"], row)
        for path, slope in enumerate(on_claim):
            held = max(worth(balance[path] * rate[path], options), group["least_balance"])
            on_deviation[path] -= slope * options.held_kept * terms.multiples[number, 0, row]
            if options.netting == r.ENFORCEABLE:
                on_owed[path] += slope
                pending[path] -= slope * held
            else:
                uncovered, excess = gross_claims(owed[path], assets[path], held)
                on_uncovered, on_excess = slope * (uncovered > 0), slope * (excess > 0)
                on_assets[path] += on_uncovered - on_excess
                on_owed[path] += on_excess
                pending[path] += on_excess * max(-held, 0.0) - on_uncovered * max(held, 0.0)


@subroutine
def _pull_their_claim(sweep: Sweep, row: int, on_claim: Floats) -> None:
    terms, options, work, slopes = sweep
    for number, group in enumerate(terms.groups):
        balance, rate = line_of(work, group["balance"], row), line_of(work, group["rate"], row)
        on_owed, on_assets = line_of(slopes, group["owed"], row), line_of(slopes, group["gross"], row)
        pending, on_deviation = line_of(slopes, group["balance"], 0), line_of(slopes, group["deviation"], row)
        for path, slope in enumerate(on_claim):
            on_owed[path] -= slope
            on_assets[path] += slope * (options.netting == r.NO_NETTING)
            pending[path] += slope * min(worth(balance[path] * rate[path], options), group["most_balance"])
            on_deviation[path] -= slope * options.posted_kept * terms.multiples[number, 1, row]


@subroutine
def _on_claim(sweep: Sweep, weights: Weights, row: int, side: int, out: Floats) -> None:
    claim, margin = line_of(sweep.work, r.OUR_CLAIM + side, row), line_of(sweep.work, r.MARGIN_HELD + side, row)
    for path, exposure in enumerate(line_of(sweep.work, r.OUR_EXPOSURE + side, row)):
        loss = weights.of_set[r.POSITIVE + side, row] * exposure
        for step in sweep.terms.loss_steps:
            loss += (step[0] == side) * weights.of_set[r.LOSS + side, row] * step[2] * max(exposure - step[1], 0.0)
        out[path] = weights.deflators[row, path] * loss / (claim[path] - margin[path]) if exposure > 0 else 0.0


@subroutine
def _pull_funding(sweep: Sweep, weights: Weights, row: int) -> None:
    terms, options, work, slopes = sweep
    requirement, move, of_set = (
        line_of(work, r.REQUIREMENT, row),
        line_of(work, options.funding_move, row),
        weights.of_set,
    )
    for number, group in enumerate(terms.groups):
        balance, rate = line_of(work, group["funding_balance"], row), line_of(work, group["rate"], row)
        on_clean, pending = line_of(slopes, group["clean"], row), line_of(slopes, group["funding_balance"], 0)
        on_deviation = line_of(slopes, group["deviation"], row)
        for path, deflator in enumerate(weights.deflators[row]):
            slope = (requirement[path] > 0) * (of_set[r.FUNDING, row] + of_set[r.FUNDING_MOVE, row] * move[path])
            slope -= (requirement[path] < 0) * (of_set[r.BENEFIT, row] + of_set[r.BENEFIT_MOVE, row] * move[path])
            held = balance[path] * rate[path]
            cost = held * (group["spread_received"] if held > 0 else group["spread_posted"])
            on_clean[path] += deflator * slope
            pending[path] += deflator * (of_set[r.COST, row] * cost - slope * min(held, group["most_balance"]))
            on_deviation[path] += deflator * weights.of_margin[number, row] * terms.multiples[number, 1, row]


@subroutine
def _pull_capital(sweep: Sweep, weights: Weights, row: int, on_claim: Floats, of_add_ons: Floats) -> None:
    terms, options, work, slopes = sweep
    claim, cover = line_of(work, r.CAPITAL_CLAIM, row), line_of(work, r.INDEPENDENT_HELD, row)
    least, margin = line_of(work, r.LEAST_COST, row), line_of(work, r.MARGIN_HELD, row)
    for path, deflator in enumerate(weights.deflators[row]):
        weight, uncovered = ALPHA * deflator * weights.of_set[r.AT_DEFAULT, row], claim[path] - cover[path]
        if options.netting != r.ENFORCEABLE:
            on_claim[path] = weight * uncovered / (claim[path] - margin[path]) if uncovered > 0 else 0.0
            continue
        amount, floor, kind = max(uncovered, 0.0) + potential_exposure(uncovered, terms.add_ons[1, row]), 0.0, 1
        own_floor = max(least[path] - cover[path], 0.0)
        own = max(uncovered, own_floor) + potential_exposure(uncovered, terms.add_ons[0, row])
        if options.is_margined and own < amount:
            amount, floor, kind = own, own_floor, 0
        is_decaying, on_floor = uncovered < 0 < terms.add_ons[kind, row], 1.0 * (floor > max(uncovered, 0.0))
        slope = (uncovered > floor) + is_decaying * multiplier_decay(uncovered, terms.add_ons[kind, row]) / 2
        on_claim[path] = weight * slope
        of_add_ons[kind, row] += weight * (amount - slope * (claim[path] - margin[path]) + on_floor * margin[path])
        for number, group in enumerate(terms.groups):
            line_of(slopes, group["deviation"], row)[path] -= weight * on_floor * terms.multiples[number, 0, row]
    _pull_claim(sweep, row, on_claim, True)


@subroutine
def _pull_balance(account: Any, work: Workspace, slopes: Workspace, row: int) -> None:
    balance, earlier = line_of(work, account["balance"], row), line_of(work, account["balance"], max(row - 1, 0))
    value, called_on = line_of(work, account["value"], row), line_of(work, account["called_on"], row)
    pending, on_value = line_of(slopes, account["balance"], 0), line_of(slopes, account["value"], row)
    for path in range(len(balance)):
        if not row or balance[path] != earlier[path]:
            # A balance far above the value, such as an excess that is held today, is no trade's.
            if abs(called_on[path]) > abs(balance[path]) / 2 and value[path]:
                on_value[path] += pending[path] / value[path]
            pending[path] = 0.0


@kernel
def sweep_back(sweep: Sweep, weights: Weights) -> Floats:
    """Add to the slopes. Gives [(margined, unmargined), row]: the amounts that are shared as each add-on is."""
    of_add_ons, on_claim = np.zeros(sweep.terms.add_ons.shape), np.zeros(weights.deflators.shape[1])
    for row in range(len(sweep.terms.days) - 1, -1, -1):
        if weights.of_set[r.POSITIVE, row] or weights.of_set[r.LOSS, row]:
            _on_claim(sweep, weights, row, 0, on_claim)
            _pull_claim(sweep, row, on_claim, False)
        if weights.of_set[r.NEGATIVE, row] or weights.of_set[r.LOSS + 1, row]:
            _on_claim(sweep, weights, row, 1, on_claim)
            _pull_their_claim(sweep, row, on_claim)
        if sweep.options.funding:
            _pull_funding(sweep, weights, row)
        if weights.of_set[r.AT_DEFAULT, row]:
            _pull_capital(sweep, weights, row, on_claim, of_add_ons)
        for account in sweep.terms.accounts:
            _pull_balance(account, sweep.work, sweep.slopes, row)
    return of_add_ons
