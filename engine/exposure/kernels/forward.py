"""The exposure pass: from NPV cubes to each measure's discounted mean, a row at a time, for one batch of paths.

For each collateral group let E be what is owed at a close-out, G the same over the trades that are assets alone, V the
clean value and C the variation margin held. I is the independent amounts and initial margin of the party that defaults.

    negative = (sum of (C - E) - I)+
    positive = (sum of (E - C) - I)+                             if netting is enforceable
               (sum of ((G - C+)+ + ((-C)+ - (G - E))+) - I)+    if it is not
    funding requirement = (sum of (V - C))+,  and the funding benefit is its mirror

With no netting at all, the two exposures are G - E and G. C is the balance of a margin period ago at a default, that
of a funding lag ago for funding, and that of the same day for capital, whose formula is in `exposure.sa_ccr`.
"""

import numpy as np

from engine.exposure.kernels import records as r
from engine.exposure.kernels.capital import exposure_at_default
from engine.exposure.kernels.loading import Cubes, load_line
from engine.exposure.kernels.margin_calls import update_balance
from engine.exposure.kernels.records import BatchMeans, BatchPaths, Options, Terms, Workspace, line_of
from engine.numerics import Floats, Singles, in_place_kernel, inlined, kernel, summing_subroutine


@inlined
def _cell(knots: Floats, levels: Floats, node: int) -> tuple[float, float, float]:
    width = knots[node + 1] - knots[node]
    return knots[node], knots[node + 1], (levels[node + 1] - levels[node]) / width if width > 0 else 0.0


@inlined
def _ramp(cell: tuple[float, float, float], value: float) -> float:
    return cell[2] * (min(max(value, cell[0]), cell[1]) - cell[0])


@in_place_kernel
def interpolate(knots: Floats, levels: Floats, values: Floats, out: Floats) -> None:
    """Linear in each cell and flat beyond. Sums of five ramps vectorise; a search for the cell does not."""
    out.fill(levels[0])
    for node in range(0, len(knots) - 1, 5):
        a, b, c = _cell(knots, levels, node), _cell(knots, levels, node + 1), _cell(knots, levels, node + 2)
        d, e = _cell(knots, levels, node + 3), _cell(knots, levels, node + 4)
        for path in range(len(out)):
            value = values[path]
            out[path] += _ramp(a, value) + _ramp(b, value) + _ramp(c, value) + _ramp(d, value) + _ramp(e, value)


@summing_subroutine
def _mean(amounts: Floats, weights: Singles) -> float:
    total = 0.0
    for path in range(len(weights)):
        total += weights[path] * amounts[path]
    return total / len(weights)


@summing_subroutine
def _mean_parts(above: Floats, below: Floats, sign: float, start: float, weights: Singles) -> tuple[float, float]:
    """The means of (`above` - `start`)+ and of (`sign` `below` - `start`)+."""
    first = second = 0.0
    for path in range(len(weights)):
        first += weights[path] * max(above[path] - start, 0.0)
        second += weights[path] * max(sign * below[path] - start, 0.0)
    return first / len(weights), second / len(weights)


@summing_subroutine
def _mean_net(values: Floats, balance: Floats, weights: Singles) -> tuple[float, float]:
    """The means of (`values` - `balance`)+ and of its mirror."""
    above = below = 0.0
    for path in range(len(weights)):
        net = weights[path] * (values[path] - balance[path])
        above += max(net, 0.0)
        below += max(-net, 0.0)
    return above / len(weights), below / len(weights)


@inlined
def worth(balance: float, options: Options) -> float:
    return options.held_kept * max(balance, 0.0) + options.posted_kept * min(balance, 0.0)


@inlined
def gross_claims(owed: float, gross: float, balance: float) -> tuple[float, float]:
    """The assets that the margin held does not cover, and the margin posted beyond the liabilities."""
    return max(gross - max(balance, 0.0), 0.0), max(max(-balance, 0.0) - max(gross - owed, 0.0), 0.0)


@summing_subroutine
def _set_claims(terms: Terms, options: Options, work: Workspace, row: int, for_capital: bool) -> None:
    """Here and below, `keep` is 0 for the first group, which overwrites the last row's amounts, and then 1."""
    ours = line_of(work, r.CAPITAL_CLAIM if for_capital else r.OUR_CLAIM, row)
    theirs = line_of(work, r.SCRATCH if for_capital else r.THEIR_CLAIM, row)
    for number, group in enumerate(terms.groups):
        owed = line_of(work, group["clean"] if for_capital else group["owed"], row)
        gross = line_of(work, group["clean_gross"] if for_capital else group["gross"], row)
        balance = line_of(work, group["capital_balance"] if for_capital else group["balance"], row)
        rate, least, most = line_of(work, group["rate"], row), group["least_balance"], group["most_balance"]
        keep, on_gross = min(number, 1), 1.0 * (options.netting == r.NO_NETTING)
        if options.netting == r.ENFORCEABLE:
            for path in range(len(ours)):
                held = worth(balance[path] * rate[path], options)
                ours[path] = keep * ours[path] + owed[path] - max(held, least)
                theirs[path] = keep * theirs[path] + min(held, most) - owed[path]
            continue
        for path in range(len(ours)):
            held = worth(balance[path] * rate[path], options)
            assets, excess = gross_claims(owed[path], gross[path], max(held, least))
            ours[path] = keep * ours[path] + assets + excess
            theirs[path] = keep * theirs[path] + min(held, most) - owed[path] + on_gross * gross[path]


@summing_subroutine
def _take_independent(terms: Terms, options: Options, work: Workspace, row: int) -> None:
    """From claims to exposures."""
    for number, group in enumerate(terms.groups):
        deviation, rate = line_of(work, group["deviation"], row), line_of(work, group["rate"], row)
        if group["deviation"] != r.ZERO:
            fit = terms.margins[number, row]
            interpolate(fit[0], fit[1], line_of(work, group["regressor"], row), deviation)
        for side in range(2):
            kept, keep = options.posted_kept if side else options.held_kept, min(number, 1)
            multiple = kept * terms.multiples[number, side, row]
            amount = kept * (group["our_independent"] if side else group["their_independent"])
            margin, exposure = line_of(work, r.MARGIN_HELD + side, row), line_of(work, r.OUR_EXPOSURE + side, row)
            claim = line_of(work, r.OUR_CLAIM + side, row)
            for path in range(len(margin)):
                margin[path] = keep * margin[path] + multiple * deviation[path]
                uncovered = keep * exposure[path] + (1 - keep) * claim[path]
                exposure[path] = uncovered - multiple * deviation[path] - amount * rate[path]


@summing_subroutine
def _measure_margin(terms: Terms, work: Workspace, row: int, weights: Singles, of_groups: Floats) -> None:
    ours, theirs = line_of(work, r.OUR_EXPOSURE, row), line_of(work, r.THEIR_EXPOSURE, row)
    for number, group in enumerate(terms.groups):
        deviation, total, at_theirs, at_ours = line_of(work, group["deviation"], row), 0.0, 0.0, 0.0
        for path in range(len(weights) if group["deviation"] != r.ZERO else 0):
            amount = weights[path] * deviation[path]
            total += amount
            at_theirs += amount * (ours[path] > 0)
            at_ours += amount * (theirs[path] > 0)
        of_groups[number, r.DEVIATION, row] = total / len(weights)
        of_groups[number, r.IN_USE, row] = at_theirs / len(weights)
        of_groups[number, r.IN_USE + 1, row] = at_ours / len(weights)


@summing_subroutine
def _measure_funding(
    terms: Terms, options: Options, work: Workspace, row: int, weights: Singles, means: Floats
) -> None:
    requirement, cost, has_cost = line_of(work, r.REQUIREMENT, row), line_of(work, r.COLLATERAL_COST, row), False
    for number, group in enumerate(terms.groups):
        clean, balance = line_of(work, group["clean"], row), line_of(work, group["funding_balance"], row)
        rate, keep, most = line_of(work, group["rate"], row), min(number, 1), group["most_balance"]
        for path in range(len(weights)):
            requirement[path] = keep * requirement[path] + clean[path] - min(balance[path] * rate[path], most)
        received, posted = group["spread_received"], group["spread_posted"]
        if received or posted:
            for path in range(len(weights)):
                held = balance[path] * rate[path]
                cost[path] = has_cost * cost[path] + received * max(held, 0.0) + posted * min(held, 0.0)
            has_cost = True
    means[r.FUNDING, row], means[r.BENEFIT, row] = _mean_parts(requirement, requirement, -1.0, 0.0, weights)
    means[r.COST, row] = _mean(cost, weights) if has_cost else 0.0
    if options.funding_move != r.ZERO:
        move, above, below = line_of(work, options.funding_move, row), 0.0, 0.0
        for path in range(len(weights)):
            above += weights[path] * move[path] * max(requirement[path], 0.0)
            below += weights[path] * move[path] * max(-requirement[path], 0.0)
        means[r.FUNDING_MOVE, row], means[r.BENEFIT_MOVE, row] = above / len(weights), below / len(weights)


@summing_subroutine
def _measure_tables(terms: Terms, work: Workspace, row: int, weights: Singles, means: Floats) -> None:
    amounts = line_of(work, r.SCRATCH, row)
    for measure in range(r.HELD, r.FLOWS_OWED + 1):
        means[measure, row] = 0.0
    for group in terms.groups:
        for measure in (r.HELD, r.FLOWS_DUE):
            if measure == r.HELD:
                balance, rate = line_of(work, group["balance"], row), line_of(work, group["rate"], row)
                for path in range(len(weights)):
                    amounts[path] = balance[path] * rate[path]
            else:
                owed, clean = line_of(work, group["owed"], row), line_of(work, group["clean"], row)
                for path in range(len(weights)):
                    amounts[path] = owed[path] - clean[path]
            above, below = _mean_parts(amounts, amounts, -1.0, 0.0, weights)
            means[measure, row] += above
            means[measure + 1, row] += below
    means[r.INITIAL_HELD, row] = _mean(line_of(work, r.MARGIN_HELD, row), weights)


@summing_subroutine
def _measure_defaults(
    terms: Terms, options: Options, work: Workspace, row: int, weights: Singles, means: Floats
) -> None:
    ours, theirs = line_of(work, r.OUR_EXPOSURE, row), line_of(work, r.THEIR_EXPOSURE, row)
    means[r.POSITIVE, row], means[r.NEGATIVE, row] = _mean_parts(ours, theirs, 1.0, 0.0, weights)
    means[r.LOSS, row] = means[r.LOSS + 1, row] = 0.0
    for step in terms.loss_steps:
        side = int(step[0])
        means[r.LOSS + side, row] += step[2] * _mean_parts(ours, theirs, 1.0, step[1], weights)[side]
    if options.squares:
        total = 0.0
        for path in range(len(weights)):
            total += weights[path] * (max(ours[path], 0.0) - max(theirs[path], 0.0)) ** 2
        means[r.SQUARE, row] = total / len(weights)


@summing_subroutine
def _fingerprint(terms: Terms, work: Workspace, row: int) -> float:
    """Of all balances. Each path has its own weight, so that two paths' differences cannot cancel."""
    total = 0.0
    for number, account in enumerate(terms.accounts):
        balance = line_of(work, account["balance"], row)
        for path in range(len(balance)):
            total += (1 + number + path * (1 / (np.pi * len(balance)))) * balance[path]
    return total


@summing_subroutine
def _expose_row(
    terms: Terms, options: Options, work: Workspace, row: int, paths: BatchPaths, means: BatchMeans
) -> bool:
    """Whether the rest is the book's own."""
    weights = paths.deflators[row - 1] if row else paths.today
    for account in terms.accounts:
        update_balance(account, work, row, terms.days, paths.normals)
    if options.is_plain:
        group, of_set = terms.groups[0], means.of_set
        owed, balance = line_of(work, group["owed"], row), line_of(work, group["balance"], row)
        of_set[r.POSITIVE, row], of_set[r.NEGATIVE, row] = _mean_net(owed, balance, weights)
        if options.funding:
            clean, balance = line_of(work, group["clean"], row), line_of(work, group["funding_balance"], row)
            of_set[r.FUNDING, row], of_set[r.BENEFIT, row] = _mean_net(clean, balance, weights)
    else:
        _set_claims(terms, options, work, row, False)
        if options.has_independent:
            _take_independent(terms, options, work, row)
            _measure_margin(terms, work, row, weights, means.of_groups)
        _measure_defaults(terms, options, work, row, weights, means.of_set)
        if options.funding:
            _measure_funding(terms, options, work, row, weights, means.of_set)
    if options.tables:
        _measure_tables(terms, work, row, weights, means.of_set)
    if options.capital:
        _set_claims(terms, options, work, row, True)
        means.of_set[r.AT_DEFAULT, row] = exposure_at_default(terms, options, work, row, weights)
    if means.settled_from < 0:
        means.fingerprints[row] = _fingerprint(terms, work, row)
    return 0 <= means.settled_from <= row and _fingerprint(terms, work, row) == means.fingerprints[row]


@kernel
def expose_batch(
    terms: Terms, options: Options, cubes: Cubes, work: Workspace, paths: BatchPaths, means: BatchMeans
) -> None:
    """Fill `means`, and the lines of `work`.

    Once a change has run off and every balance is the book's own again, so is all later exposure. From the row
    `means.settled_from` on, the balances are compared with the book's fingerprints, and the pass stops at the first
    that matches. If that row is negative, the fingerprints are recorded instead.
    """
    for row in range(len(terms.days)):
        for number in range(len(terms.cubes)):
            load_line(terms.cubes[number], cubes[2 * number], cubes[2 * number + 1], paths.batch, row, work)
        if _expose_row(terms, options, work, row, paths, means):
            return
