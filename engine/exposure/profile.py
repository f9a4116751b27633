"""Expected and potential exposure by date, from the exposure pass over all batches."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from engine.exposure.cubes.netting_set import NettingSetCubes
from engine.exposure.cubes.slices import call_days
from engine.exposure.events import given_default
from engine.exposure.exposure_pass import ExposurePass
from engine.exposure.initial_margin import MarginRegression, when_posted
from engine.exposure.kernels import records as r
from engine.exposure.kernels.margin_calls import MOVES_IN_A_BLOCK
from engine.exposure.measures import CLAIMS, Exposure, PassResults, RequestedMeasures
from engine.exposure.quantiles import DailyMoments, Tail
from engine.numerics import Floats

_LINES = {"positive": r.OUR_EXPOSURE, "negative": r.THEIR_EXPOSURE, "funding_requirement": r.REQUIREMENT}
_ROWS_TO_FORGET = 3 * MOVES_IN_A_BLOCK
"""Calls between dates remember so many rows of a change."""


def expose(
    blocks: Iterable[NettingSetCubes], wanted: RequestedMeasures, paths: int, unchanged: Exposure | None = None
) -> Exposure:
    """All `paths`, in one block or several. Initial margin is fitted block by block.

    `unchanged` is the book's own under the same terms, which saves the dates after a change has run off.
    """
    tails = {claim: Tail(wanted.pfe_quantile or 0.0, paths) for claim in wanted.with_quantiles}
    moments, parts = {claim: DailyMoments() for claim in wanted.daily_moments}, []
    for cubes in blocks:
        parts.append(_expose_block(cubes, wanted, [*tails.items(), *moments.items()], unchanged))
        # Or this block would stay in memory while the next is built.
        del cubes
    whole = parts[0]
    if len(parts) > 1:
        expected = {name: np.concatenate([part.expected[name] for part in parts]) for name in whole.expected}
        whole = replace(whole, expected=expected, results=None)
    return replace(
        whole,
        potential={claim: tail.quantiles(len(wanted.dates.days)) for claim, tail in tails.items()},
        daily_moments={claim: sums.integrals(wanted.dates) for claim, sums in moments.items()},
    )


def margin_regressions(
    cubes: NettingSetCubes, unchanged: PassResults | None = None, settled_from: int = 0
) -> dict[int, MarginRegression]:
    """By the number of each group that has initial margin."""
    return {
        number: MarginRegression(group, cubes, unchanged and unchanged.margin_sums[number], settled_from)
        for number, group in enumerate(cubes.groups)
        if group.csa and group.csa.initial_margin
    }


def _expose_block(
    cubes: NettingSetCubes,
    wanted: RequestedMeasures,
    collectors: list[tuple[str, Tail | DailyMoments]],
    unchanged: Exposure | None,
) -> Exposure:
    batches, rows = cubes.paths.batches, cubes.rows
    kept = {name: np.empty((batches.count, rows, batches.size)) for name in wanted.keeps}
    whole = [_LINES[name] for name in (*kept, *(claim for claim, _ in collectors))]
    book, settled_from = unchanged.results if unchanged else None, _settled_from(cubes)
    book = book if book and book.of_set.shape[2] == rows else None
    margins, book = margin_regressions(cubes, book, settled_from), None if whole else book
    usual, settled_from = ExposurePass(cubes, wanted, margins, whole=whole), settled_from if book else -1
    blank = (np.zeros((batches.count, *part.shape)) for part in usual.blank_means()[:3])
    of_set, of_groups, fingerprints = (book.of_set.copy(), book.of_groups.copy(), book.fingerprints) if book else blank

    events = [(event, ExposurePass(cubes, wanted.of_claims, margins, event.event)) for event in cubes.events]
    at_defaults = np.zeros((batches.count, len(CLAIMS), 2, rows))
    for batch in range(batches.count):
        usual.run(batch, r.BatchMeans(of_set[batch], of_groups[batch], fingerprints[batch], settled_from))
        for name, collector in collectors:
            collector.add(usual.amounts(_LINES[name]))
        for name, amounts in kept.items():
            np.maximum(usual.amounts(_LINES[name]), 0.0 if name in CLAIMS else -np.inf, out=amounts[batch])
        for (event, shares, deflators), at_event in events:
            side, means = CLAIMS.index(event.claim), at_event.blank_means()
            at_event.run(batch, means, None if deflators is None else deflators[batch])
            at_defaults[batch, side] += means.of_set[[r.POSITIVE + side, r.LOSS + side]] * shares[:rows]

    results = PassResults(of_set, of_groups, fingerprints, {number: fit.sums for number, fit in margins.items()})
    return Exposure(
        _named(cubes, wanted, results, at_defaults, margins),
        kept=kept,
        maturities=cubes.add_ons and cubes.add_ons.maturities,
        warnings=tuple(notice for margin in margins.values() for notice in margin.warnings),
        results=results,
    )


def _settled_from(cubes: NettingSetCubes) -> int:
    """The first row on which nothing of the change is left, but for what it did to the balances."""
    changes = (cube for group in cubes.groups for cube in group.cubes.values())
    rows: int = max(cube.first_row + cube.change.rows for cube in changes)
    # Until the first margin period has passed, initial margin is that of the whole of it.
    period = max((group.csa.margin_period_days for group in cubes.groups if group.csa), default=0)
    rows = max(rows, int(cubes.dates.days.searchsorted(period, side="right")))
    has_calls_between = any(group.csa and call_days(group.csa, cubes.grid.is_default) for group in cubes.groups)
    return rows + _ROWS_TO_FORGET * has_calls_between


def _named(
    cubes: NettingSetCubes,
    wanted: RequestedMeasures,
    results: PassResults,
    at_defaults: Floats,
    margins: dict[int, MarginRegression],
) -> dict[str, Floats]:
    """[batch, date] for each measure that was asked for."""
    numbers = [r.POSITIVE, r.NEGATIVE, *(r.LOSS + side for side in (0, 1) if wanted.recovery_maps[side])]
    numbers += [r.SQUARE] * wanted.squares + [r.FUNDING, r.BENEFIT, r.COST] * wanted.funding
    numbers += [r.FUNDING_MOVE, r.BENEFIT_MOVE] * bool(wanted.funding and cubes.funding_moves)
    numbers += [*range(r.HELD, r.FLOWS_OWED + 1)] * wanted.tables + [r.AT_DEFAULT] * wanted.capital
    means = {r.MEASURES[number]: results.of_set[:, number] for number in numbers}
    for side, claim in enumerate(CLAIMS):
        names = [claim, f"{claim}_loss"][: 1 + bool(wanted.recovery_maps[side])]
        if any(event.event.claim == claim for event in cubes.events):
            means |= {given_default(name): at_defaults[:, side, kind] for kind, name in enumerate(names)}
        if margins:
            # A fit that comes out high covers more, wherever the exposure is still positive.
            in_use = results.of_groups[:, :, r.IN_USE + side].mean(axis=0)
            errors = sum(fit.errors[side] * fit.multiples[side] * in_use[number] for number, fit in margins.items())
            shares = errors / np.maximum(means[claim].mean(axis=0), 1e-200)
            for name in means.keys() & {*names, *map(given_default, names)}:
                means[name] = means[name] - shares * means[name].mean(axis=0)

    def on_all_dates(amounts: Floats) -> Floats:
        padded = np.zeros((len(amounts), len(cubes.dates.days)))
        padded[:, : cubes.rows] = amounts
        return padded

    expected = {name: on_all_dates(amounts) for name, amounts in means.items()}
    for number, margin in margins.items():
        posted, csa = margin.multiples[1] * results.of_groups[:, number, r.DEVIATION], cubes.groups[number].csa
        assert csa and csa.initial_margin
        posted = on_all_dates(posted + margin.errors[1] * posted.mean(axis=0))
        funded = (when_posted(cubes.dates, csa.margin_period_days) @ posted.T).T
        own = {"initial_posted": posted, "initial_funded": funded, "initial_income": csa.initial_margin.spread * funded}
        expected |= {name: expected.get(name, 0.0) + amounts for name, amounts in own.items()}
    return expected
