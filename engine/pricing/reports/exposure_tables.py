"""Exposure over time, as an answer shows it: the profile, the summary, the periods and the limits."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from engine.adjustments.sums import on_dates
from engine.exposure.events import given_default
from engine.exposure.measures import Exposure, RequestedMeasures, loss
from engine.numerics import Floats, ratio_or_zero
from engine.pricing.stages.simulation import Simulation
from engine.pricing.xva.figures import XvaResult
from engine.pricing.xva.whole_exposure import whole_exposure
from engine.simulation.random_numbers import standard_errors
from engine.spec import InputError, Limits, Periods, Profile, Summary
from engine.spec.dates import pillar_date
from engine.spec.errors import Path
from engine.spec.results.exposure import Breach, LimitBand

_COLUMNS = {
    "collateral_held": "held",
    "collateral_posted": "posted",
    "initial_margin_held": "initial_held",
    "initial_margin_posted": "initial_posted",
    "unpaid_flows_due": "flows_due",
    "unpaid_flows_owed": "flows_owed",
}


def profile(simulation: Simulation, exposure: Exposure) -> Profile:
    positive, negative = (exposure.expected[name].mean(axis=0) for name in ("positive", "negative"))
    discounts = simulation.market.discount(simulation.profile_days)
    return Profile(
        dates=simulation.dates,
        epe=positive.tolist(),
        ene=negative.tolist(),
        discounted_epe=(positive * discounts).tolist(),
        discounted_ene=(negative * discounts).tolist(),
        pfe=exposure.potential["positive"].tolist(),
        **{
            given_default(column): exposure.expected[given_default(claim)].mean(axis=0).tolist()
            for column, claim in (("epe", "positive"), ("ene", "negative"))
            if given_default(claim) in exposure.expected
        },
    )


def expected_exposures(priced: XvaResult) -> dict[str, Floats]:
    """Each [batch, date], with the CSAs and without them."""
    terms, dates = priced.state.terms, priced.state.simulation.grid_dates
    assert priced.on_dates
    bare = replace(priced.state, terms=terms.changed(dict.fromkeys(terms.collateral_groups), None))
    with_csas, without = (
        priced.on_dates.expected,
        whole_exposure(bare, RequestedMeasures(dates, at_defaults=True)).expected,
    )
    return {
        "epe": with_csas["positive"],
        "ene": with_csas["negative"],
        "uncollateralised_epe": without["positive"],
        "uncollateralised_ene": without["negative"],
    }


def summary(priced: XvaResult, exposures: Mapping[str, Floats]) -> Summary:
    assert priced.on_dates and priced.pfe
    simulation, potential, means = priced.state.simulation, priced.on_dates.potential, priced.sample.means
    days, share = simulation.profile_days, simulation.settings.exposure_weight
    last = np.flatnonzero(np.any(list(exposures.values()), axis=(0, 1))).max(initial=0)
    lengths = np.diff(days) * (np.arange(len(days) - 1) <= last)
    weights = (share * np.pad(lengths, (1, 0)) + (1 - share) * np.pad(lengths, (0, 1))) / lengths.sum()
    averages = {f"average_{name}": (column * weights).sum(axis=1) for name, column in exposures.items()}
    if priced.state.terms.spike_periods and simulation.integration_dates.is_stratified:
        spans = on_dates(simulation.quadrature.split(np.diff(simulation.quadrature.times))) / lengths.sum()
        averages |= {"average_epe": priced.exposure.expected["positive"] @ spans}
        averages |= {"average_ene": priced.exposure.expected["negative"] @ spans}
    peak_days, peaks = priced.pfe
    today, counterparty = exposures["epe"][0, :1], priced.state.parties.counterparty
    released = means["cva"] - means["dva"]
    return Summary(
        peak_pfe=peaks["positive"].max(),
        peak_pfe_date=simulation.market.as_of + timedelta(int(peak_days[peaks["positive"].argmax()])),
        average_pfe=potential["positive"] @ weights,
        peak_negative_pfe=peaks["negative"].max(),
        average_negative_pfe=potential["negative"] @ weights,
        **{name: column.mean() for name, column in averages.items()},
        default_to_zero=today[0] - released,
        default_to_recovery=loss(today, counterparty.layers)[0] - released,
        standard_errors={name: float(standard_errors(column)) for name, column in averages.items()},
    )


def periods(priced: XvaResult, exposures: Mapping[str, Floats]) -> Periods:
    parties, exposure, dates = priced.state.parties, priced.on_dates, priced.state.simulation.dates
    assert exposure
    means = {name: column.mean(axis=0) for name, column in exposure.expected.items()}
    by_date = {name: column.mean(axis=0) for name, column in exposures.items()}
    by_date |= {column: means.get(measure, np.zeros(len(dates))) for column, measure in _COLUMNS.items()}
    by_date |= {"pfe": exposure.potential["positive"], "negative_pfe": exposure.potential["negative"]}
    by_date["discount_factors"] = parties.discounts
    if "at_default" in means:
        by_date["exposure_at_default"] = means["at_default"]
        by_date["capital"] = means["at_default"] * parties.capital_per_exposure(exposure.maturities)
    by_period = {}
    sides = ("counterparty", parties.counterparty, "positive"), ("bank", parties.bank, "negative")
    for number, (party, curve, claim) in enumerate(sides):
        by_period[f"{party}_default_probabilities"] = parties.defaults_alone[number].sum(axis=0)
        by_period[f"{party}_defaults_first_probabilities"] = parties.defaults_first[number].sum(axis=0)
        recoveries = np.full(len(dates), curve.recovery_map[0][1] if curve.recovery_map else curve.recovery)
        if curve.recovery_map:
            recoveries = np.where(means[claim] > 0, 1 - ratio_or_zero(means[f"{claim}_loss"], means[claim]), recoveries)
        by_date[f"{party}_recoveries"] = recoveries
    by_period |= {name: column[1:] for name, column in by_date.items()}
    return Periods(
        starts=dates[:-1],
        ends=dates[1:],
        adjustments={
            name: column.by_period(priced.exposure.expected).tolist() for name, column in priced.adjustments.items()
        },
        standard_errors={name: standard_errors(column)[1:].tolist() for name, column in exposures.items()},
        **{name: column.tolist() for name, column in by_period.items()},
    )


def limits(priced: XvaResult) -> Limits | None:
    state = priced.state
    if not (given := state.terms.pfe_limits):
        return None
    assert priced.pfe
    as_of, days, potential = state.simulation.market.as_of, priced.pfe.days, priced.pfe.amounts["positive"]
    ends = _in_date_order(as_of, given, state.book.source.pointer)
    band_of = np.searchsorted([(end - as_of).days for end in ends][:-1], days)
    allowed, bands = np.array([given[pillar] for pillar in ends.values()])[band_of], []
    for number, pillar in enumerate(ends.values()):
        if len(rows := np.flatnonzero(band_of == number)):
            row = rows[potential[rows].argmax()]
            peak, limit, day = potential[row], given[pillar], as_of + timedelta(int(days[row]))
            bands.append(LimitBand(pillar=pillar, limit=limit, peak_pfe=peak, peak_pfe_date=day, headroom=limit - peak))
    breaches = (
        Breach(date=as_of + timedelta(int(days[row])), pfe=potential[row], limit=allowed[row])
        for row in np.flatnonzero(potential > allowed)
    )
    return Limits(headroom=min(band.headroom for band in bands), first_breach=next(breaches, None), bands=bands)


def _in_date_order(as_of: date, pillars: Mapping[str, float], pointer: Path) -> dict[date, str]:
    """A limit that has run out is no fault, since a stored netting set outlives its dates."""
    ends: dict[date, str] = {}
    for pillar in pillars:
        if (end := pillar_date(as_of, pillar)) in ends:
            raise InputError(
                f"{ends[end]} and {pillar} are both {end}. Keep one of them.", *pointer, "pfe_limits", pillar
            )
        ends[end] = pillar
    return dict(sorted(ends.items()))
