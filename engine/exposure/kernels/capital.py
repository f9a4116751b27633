"""SA-CCR's exposure at default on the paths. `exposure.sa_ccr` has the formula, and the add-ons."""

from engine.exposure.kernels import records as r
from engine.exposure.kernels.records import Options, Terms, Workspace, line_of
from engine.numerics import Floats, Singles, in_place_kernel, inlined, summing_subroutine

ALPHA, _MULTIPLIER_FLOOR = 1.4, 0.05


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


@in_place_kernel
def to_potential_exposures(values: Floats, add_ons: Floats) -> None:
    """In place, for `values` [batch, row, path] of one trade that is a netting set of its own."""
    for batch in values:
        for row in range(len(batch)):
            amounts, add_on = batch[row], add_ons[row]
            for path in range(len(amounts)):
                amounts[path] = potential_exposure(amounts[path], add_on)


@summing_subroutine
def exposure_at_default(terms: Terms, options: Options, work: Workspace, row: int, weights: Singles) -> float:
    """The mean, once the line of the claim for capital is filled."""
    claim, cover = line_of(work, r.CAPITAL_CLAIM, row), line_of(work, r.INDEPENDENT_HELD, row)
    before, after = line_of(work, r.OUR_CLAIM, row), line_of(work, r.OUR_EXPOSURE, row)
    for path in range(len(cover) if options.has_independent else 0):
        cover[path] = before[path] - after[path]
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
