"""The PFE in the spikes that follow payments under a CSA, most of which lie between the default grid's dates.

A spike can start on a payment day, or a margin period later, when a payment that offset it is no longer counted. On
stratified dates every such day has paths of its own, whose mean and deviation rank it. The worst days in each limit's
band are then valued on all paths. The book's own are chosen from the book alone, so their cubes serve every what-if;
a change has the book valued on further days only where those may beat them.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from engine.exposure.measures import RequestedMeasures
from engine.numerics import Floats, Integers
from engine.pricing.xva.netting_set_state import NettingSetState, all_payment_days
from engine.pricing.xva.simulated_exposure import simulated_exposure
from engine.pricing.xva.whole_exposure import whole_exposure
from engine.simulation.exposure_dates import ExposureDates
from engine.spec.dates import pillar_date

_DAYS_IN_ALL, _FEWEST_IN_A_BAND = 48, 4
_NEAR_THE_WORST = 0.97


class Pfe(NamedTuple):
    """By claim, on rising days."""

    days: Integers
    amounts: dict[str, Floats]


def with_spikes(state: NettingSetState, wanted: RequestedMeasures, on_grid: Pfe) -> Pfe:
    parts = [on_grid]
    for days in _worst_days(state, wanted):
        if len(days := np.setdiff1d(days, on_grid.days)):
            on_days = replace(wanted.of_claims, dates=ExposureDates.on(days), pfe_quantile=wanted.pfe_quantile)
            potential = whole_exposure(state, replace(on_days, tables=wanted.tables)).potential
            parts.append(Pfe(days, {claim: amounts[1:] for claim, amounts in potential.items()}))
    days, order = np.unique(np.concatenate([part.days for part in parts]), return_index=True)
    return Pfe(
        days, {claim: np.concatenate([part.amounts[claim] for part in parts])[order] for claim in on_grid.amounts}
    )


def _worst_days(state: NettingSetState, wanted: RequestedMeasures) -> Iterator[Integers]:
    """Those of the book, and then any that a change of trades adds."""
    as_of, limits = state.simulation.market.as_of, state.terms.pfe_limits or ()
    band_ends = sorted((pillar_date(as_of, pillar) - as_of).days for pillar in limits)[:-1]
    count, book = max(_DAYS_IN_ALL // (1 + len(band_ends)), _FEWEST_IN_A_BAND), replace(state, added=(), unwound={})
    own = np.unique([day for days, _ in _ranked(book, wanted, band_ends) for day in days[:count]]).astype(np.int64)
    yield own
    more: list[int] = []
    for days, scores in _ranked(state, wanted, band_ends) if state.change else ():
        is_new = ~np.isin(days, own) & (scores >= _NEAR_THE_WORST * scores[np.isin(days, own)].max(initial=0.0))
        more.extend(days[is_new][:count])
    yield np.unique(more).astype(np.int64)


def _ranked(
    state: NettingSetState, wanted: RequestedMeasures, band_ends: list[int]
) -> Iterator[tuple[Integers, Floats]]:
    """For each claim and band, the days on which a spike may start, worst first, and a rough PFE on each."""
    paid, periods = all_payment_days(state), state.terms.spike_periods
    # A spike that runs into the next band counts there too.
    starts = np.unique(np.concatenate([paid, *(paid + period for period in periods), np.add(band_ends, 1)]).astype(int))
    starts = starts[(starts > 0) & (starts < min(state.longest[0] + sum(periods), state.simulation.grid.days[-1]))]
    ends = np.minimum(np.append(starts[1:], 1 << 30), starts + min(periods))[: len(starts)]
    of_moments = replace(state.wanted.of_claims, daily_moments=wanted.with_quantiles)
    for integrals in simulated_exposure(state, of_moments).daily_moments.values():
        mean, square = (integrals.take(ends, 1, mode="clip") - integrals.take(starts, 1, mode="clip")) / (ends - starts)
        scores = mean + max(ndtri(wanted.pfe_quantile or 0.5), 0.0) * np.sqrt(np.maximum(square - mean**2, 0.0))
        bands = np.searchsorted(band_ends, starts)
        for band in np.unique(bands):
            members = np.flatnonzero((bands == band) & (scores > 0))
            members = members[np.argsort(-scores[members], kind="stable")]
            yield starts[members], scores[members]
