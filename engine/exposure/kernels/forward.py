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

from typing import Any

import numpy as np
from numba.typed import List

from engine.exposure.kernels import records as r
from engine.exposure.kernels.margin_calls import update_balance
from engine.exposure.kernels.records import BatchMeans, BatchPaths, Options, Terms, Workspace, line_of
from engine.numerics import Floats, Singles, inlined, kernel, row_kernel

ALPHA, _MULTIPLIER_FLOOR = 1.4, 0.05
Cubes = list[Floats]
"""Read-only arrays [batch, row, path]: each cube's book, then its change. One of a single batch serves them all."""


@kernel
def new_cubes(first: Floats) -> Cubes:
    """A typed list that is made from Python would be compiled anew in every process."""
    cubes: Cubes = List()
    cubes.append(first)
    return cubes


@kernel
def append_cube(cubes: Cubes, cube: Floats) -> None:
    cubes.append(cube)


@row_kernel
def _load(cube: Any, book: Floats, change: Floats, batch: int, row: int, out: Floats) -> None:
    own = row - cube["first_row"]
    if own < 0 or own >= max(cube["book_rows"], cube["change_rows"]):
        out.fill(cube["today"] if own < 0 else 0.0)
    elif own < min(cube["book_rows"], cube["change_rows"]):
        held, added = book[batch, own], change[batch % len(change), own]
        for path in range(len(out)):
            out[path] = held[path] + added[path]
    else:
        only = book[batch, own] if own < cube["book_rows"] else change[batch % len(change), own]
        for path in range(len(out)):
            out[path] = only[path]


@row_kernel
def _load_line(cube: Any, book: Floats, change: Floats, batch: int, row: int, work: Workspace) -> None:
    _load(cube, book, change, batch, row, line_of(work, cube["line"], row))


@row_kernel
def load_cube(cube: Any, book: Floats, change: Floats, batch: int, out: Floats) -> None:
    for row in range(len(out)):
        _load(cube, book, change, batch, row, out[row])


@inlined
def _cell(knots: Floats, levels: Floats, node: int) -> tuple[float, float, float]:
    width = knots[node + 1] - knots[node]
    return knots[node], knots[node + 1], (levels[node + 1] - levels[node]) / width if width > 0 else 0.0


@inlined
def _ramp(cell: tuple[float, float, float], value: float) -> float:
    return cell[2] * (min(max(value, cell[0]), cell[1]) - cell[0])


@row_kernel
def interpolate(knots: Floats, levels: Floats, values: Floats, out: Floats) -> None:
    """Linear in each cell and flat beyond. Sums of five ramps vectorise; a search for the cell does not."""
    out.fill(levels[0])
    for node in range(0, len(knots) - 1, 5):
        a, b, c = _cell(knots, levels, node), _cell(knots, levels, node + 1), _cell(knots, levels, node + 2)
        d, e = _cell(knots, levels, node + 3), _cell(knots, levels, node + 4)
        for path in range(len(out)):
            value = values[path]
            out[path] += _ramp(a, value) + _ramp(b, value) + _ramp(c, value) + _ramp(d, value) + _ramp(e, value)


@row_kernel
def _mean(amounts: Floats, weights: Singles) -> float:
    total = 0.0
    for path in range(len(weights)):
        total += weights[path] * amounts[path]
    return total / len(weights)


@row_kernel
def _mean_parts(above: Floats, below: Floats, sign: float, start: float, weights: Singles) -> tuple[float, float]:
    """The means of (`above` - `start`)+ and of (`sign` `below` - `start`)+."""
    first = second = 0.0
    for path in range(len(weights)):
        first += weights[path] * max(above[path] - start, 0.0)
        second += weights[path] * max(sign * below[path] - start, 0.0)
    return first / len(weights), second / len(weights)


@row_kernel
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


@row_kernel
def _add_claims(group: Any, options: Options, work: Workspace, row: int, keep: float, for_capital: bool) -> None:
    """`keep` is 0 for the first group, and 1 for those that add to it."""
    owed = line_of(work, group["clean"] if for_capital else group["owed"], row)
    gross = line_of(work, group["clean_gross"] if for_capital else group["gross"], row)
    balance = line_of(work, group["capital_balance"] if for_capital else group["balance"], row)
    ours = line_of(work, r.CAPITAL_CLAIM if for_capital else r.OUR_CLAIM, row)
    theirs, rate = line_of(work, r.SCRATCH if for_capital else r.THEIR_CLAIM, row), line_of(work, group["rate"], row)
    least, most, on_gross = group["least_balance"], group["most_balance"], 1.0 * (options.netting == r.NO_NETTING)
    if options.netting == r.ENFORCEABLE:
        for path in range(len(ours)):
            held = worth(balance[path] * rate[path], options)
            ours[path] = keep * ours[path] + owed[path] - max(held, least)
            theirs[path] = keep * theirs[path] + min(held, most) - owed[path]
        return
    for path in range(len(ours)):
        held = worth(balance[path] * rate[path], options)
        assets, excess = gross_claims(owed[path], gross[path], max(held, least))
        ours[path] = keep * ours[path] + assets + excess
        theirs[path] = keep * theirs[path] + min(held, most) - owed[path] + on_gross * gross[path]


@row_kernel
def _take_independent(terms: Terms, options: Options, work: Workspace, row: int) -> None:
    """From claims to exposures."""
    held, posted = line_of(work, r.MARGIN_HELD, row), line_of(work, r.MARGIN_POSTED, row)
    all_held, all_posted = line_of(work, r.INDEPENDENT_HELD, row), line_of(work, r.SCRATCH, row)
    for number, group in enumerate(terms.groups):
        deviation, rate, keep = (
            line_of(work, group["deviation"], row),
            line_of(work, group["rate"], row),
            min(number, 1),
        )
        if group["deviation"] != r.ZERO:
            fit = terms.margins[number, row]
            interpolate(fit[0], fit[1], line_of(work, group["regressor"], row), deviation)
        for side in range(2):
            kept, margin, total = (
                (options.posted_kept, posted, all_posted) if side else (options.held_kept, held, all_held)
            )
            multiple = kept * terms.multiples[number, side, row]
            amount = kept * (group["our_independent"] if side else group["their_independent"])
            for path in range(len(margin)):
                margin[path] = keep * margin[path] + multiple * deviation[path]
                total[path] = keep * total[path] + multiple * deviation[path] + amount * rate[path]
    for side in range(2):
        claim, exposure = line_of(work, r.OUR_CLAIM + side, row), line_of(work, r.OUR_EXPOSURE + side, row)
        total = all_posted if side else all_held
        for path in range(len(claim)):
            exposure[path] = claim[path] - total[path]


@row_kernel
def _measure_margin(terms: Terms, work: Workspace, row: int, weights: Singles, of_groups: Floats) -> None:
    ours, theirs = line_of(work, r.OUR_EXPOSURE, row), line_of(work, r.THEIR_EXPOSURE, row)
    for number, group in enumerate(terms.groups):
        deviation, total, at_theirs, at_ours = line_of(work, group["deviation"], row), 0.0, 0.0, 0.0
        for path in range(len(weights) if group["deviation"] != r.ZERO else 0):
            amount = weights[path] * deviation[path]
            total += amount
            at_theirs += amount * (ours[path] > 0)
            at_ours += amount * (theirs[path] > 0)
        held, posted = terms.multiples[number, 0, row] / len(weights), terms.multiples[number, 1, row] / len(weights)
        of_groups[number, r.INITIAL_POSTED, row] = posted * total
        of_groups[number, r.HELD_IN_USE, row], of_groups[number, r.POSTED_IN_USE, row] = (
            held * at_theirs,
            posted * at_ours,
        )


@row_kernel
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


@row_kernel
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


@inlined
def multiplier_decay(uncovered: float, add_on: float) -> float:
    """exp(min(V - C, 0) / (1.9 add-on)) to 2e-7, by a series and five squarings. The C library's does not vectorise."""
    u = max(min(uncovered, 0.0) * (1 / (64 * (1 - _MULTIPLIER_FLOOR) * add_on + 1e-200)), -1.0)
    u = 1 + u * (1 + u * (1 / 2 + u * (1 / 6 + u * (1 / 24))))
    u *= u
    u *= u
    u *= u
    u *= u
    return u * u


@inlined
def potential_exposure(uncovered: float, add_on: float) -> float:
    """SA-CCR's multiplier times its add-on."""
    return add_on * (_MULTIPLIER_FLOOR + (1 - _MULTIPLIER_FLOOR) * multiplier_decay(uncovered, add_on))


@row_kernel
def to_potential_exposures(values: Floats, add_ons: Floats) -> None:
    """In place, for `values` [batch, row, path] of one trade that is a netting set of its own."""
    for batch in values:
        for row in range(len(batch)):
            amounts, add_on = batch[row], add_ons[row]
            for path in range(len(amounts)):
                amounts[path] = potential_exposure(amounts[path], add_on)


@row_kernel
def _exposure_at_default(terms: Terms, options: Options, work: Workspace, row: int, weights: Singles) -> float:
    for number, group in enumerate(terms.groups):
        _add_claims(group, options, work, row, 1.0 * (number > 0), True)
    claim, cover = line_of(work, r.CAPITAL_CLAIM, row), line_of(work, r.INDEPENDENT_HELD, row)
    least, total = line_of(work, r.LEAST_COST, row), 0.0
    margined, unmargined = terms.add_ons[0, row], terms.add_ons[1, row]
    if options.netting != r.ENFORCEABLE:
        potential = line_of(work, options.standalone_pfe, row)
        for path in range(len(weights)):
            total += weights[path] * (max(claim[path] - cover[path], 0.0) + potential[path])
    elif not options.is_margined:
        for path in range(len(weights)):
            uncovered = claim[path] - cover[path]
            total += weights[path] * (max(uncovered, 0.0) + potential_exposure(uncovered, unmargined))
    else:
        for number, group in enumerate(terms.groups):
            rate, keep, amount = line_of(work, group["rate"], row), min(number, 1), group["least_cost"]
            for path in range(len(weights)):
                least[path] = keep * least[path] + amount * rate[path]
        for path in range(len(weights)):
            uncovered = claim[path] - cover[path]
            own = max(max(uncovered, least[path] - cover[path]), 0.0) + potential_exposure(uncovered, margined)
            total += weights[path] * min(own, max(uncovered, 0.0) + potential_exposure(uncovered, unmargined))
    return ALPHA * total / len(weights)


@row_kernel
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


@row_kernel
def _fingerprint(terms: Terms, work: Workspace, row: int) -> float:
    """Of all balances. Each path has its own weight, so that two paths' differences cannot cancel."""
    total = 0.0
    for number, account in enumerate(terms.accounts):
        balance = line_of(work, account["balance"], row)
        for path in range(len(balance)):
            total += (1 + number + path * (1 / (np.pi * len(balance)))) * balance[path]
    return total


@row_kernel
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
        for number, group in enumerate(terms.groups):
            _add_claims(group, options, work, row, 1.0 * (number > 0), False)
        if options.has_independent:
            _take_independent(terms, options, work, row)
            _measure_margin(terms, work, row, weights, means.of_groups)
        _measure_defaults(terms, options, work, row, weights, means.of_set)
        if options.funding:
            _measure_funding(terms, options, work, row, weights, means.of_set)
    if options.tables:
        _measure_tables(terms, work, row, weights, means.of_set)
    if options.capital:
        means.of_set[r.AT_DEFAULT, row] = _exposure_at_default(terms, options, work, row, weights)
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
            _load_line(terms.cubes[number], cubes[2 * number], cubes[2 * number + 1], paths.batch, row, work)
        if _expose_row(terms, options, work, row, paths, means):
            return
