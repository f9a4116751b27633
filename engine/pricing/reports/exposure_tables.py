"""Exposure over time, as an answer shows it: the profile, the summary, the periods and the limits."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from engine.exposure.events import given_default
from engine.exposure.measures import RequestedMeasures, loss
from engine.exposure.profile import Exposure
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
    terms = priced.state.terms
    bare = replace(priced.state, terms=terms.changed(dict.fromkeys(terms.collateral_groups), None))
    with_csas, without = priced.exposure.expected, whole_exposure(bare, RequestedMeasures()).expected
    return {
        "epe": with_csas["positive"],
        "ene": with_csas["negative"],
        "uncollateralised_epe": without["positive"],
        "uncollateralised_ene": without["negative"],
    }


def summary(priced: XvaResult, exposures: Mapping[str, Floats]) -> Summary:
    simulation, potential, means = priced.state.simulation, priced.exposure.potential, priced.sample.means
    days, share = simulation.profile_days, simulation.settings.exposure_weight
    last = np.flatnonzero(np.any(list(exposures.values()), axis=(0, 1))).max(initial=0)
    lengths = np.diff(days) * (np.arange(len(days) - 1) <= last)
    weights = (share * np.pad(lengths, (1, 0)) + (1 - share) * np.pad(lengths, (0, 1))) / lengths.sum()
    averages = {f"average_{name}": (each * weights).sum(axis=1) for name, each in exposures.items()}
    today, counterparty = exposures["epe"][0, :1], priced.state.parties.counterparty
    released = means["cva"] - means["dva"]
    return Summary(
        peak_pfe=potential["positive"].max(),
        peak_pfe_date=simulation.dates[potential["positive"].argmax()],
        average_pfe=potential["positive"] @ weights,
        peak_negative_pfe=potential["negative"].max(),
        average_negative_pfe=potential["negative"] @ weights,
        **{name: each.mean() for name, each in averages.items()},
        default_to_zero=today[0] - released,
        default_to_recovery=loss(today, counterparty.layers)[0] - released,
        standard_errors={name: float(standard_errors(each)) for name, each in averages.items()},
    )


def periods(priced: XvaResult, exposures: Mapping[str, Floats]) -> Periods:
    parties, exposure, dates = priced.state.parties, priced.exposure, priced.state.simulation.dates
    means = {name: each.mean(axis=0) for name, each in exposure.expected.items()}
    by_date = {name: each.mean(axis=0) for name, each in exposures.items()}
    by_date |= {column: means.get(measure, np.zeros(len(dates))) for column, measure in _COLUMNS.items()}
    by_date |= {"pfe": exposure.potential["positive"], "negative_pfe": exposure.potential["negative"]}
    by_date["discount_factors"] = parties.discounts
    if "at_default" in means:
        by_date["exposure_at_default"] = means["at_default"]
        by_date["capital"] = means["at_default"] * parties.capital_per_exposure(exposure)
    by_period = {}
    sides = ("counterparty", parties.counterparty, "positive"), ("bank", parties.bank, "negative")
    for number, (party, curve, claim) in enumerate(sides):
        by_period[f"{party}_default_probabilities"] = parties.defaults_alone[number]
        by_period[f"{party}_defaults_first_probabilities"] = parties.defaults_first[number]
        recoveries = np.full(len(dates), curve.recovery_map[0][1] if curve.recovery_map else curve.recovery)
        if curve.recovery_map:
            recoveries = np.where(means[claim] > 0, 1 - ratio_or_zero(means[f"{claim}_loss"], means[claim]), recoveries)
        by_date[f"{party}_recoveries"] = recoveries
    by_period |= {name: each[1:] for name, each in by_date.items()}
    return Periods(
        starts=dates[:-1],
        ends=dates[1:],
        adjustments={name: each.by_period(exposure.expected).tolist() for name, each in priced.adjustments.items()},
        standard_errors={name: standard_errors(each)[1:].tolist() for name, each in exposures.items()},
        **{name: each.tolist() for name, each in by_period.items()},
    )


def limits(priced: XvaResult) -> Limits | None:
    state = priced.state
    if not (given := state.terms.pfe_limits):
        return None
    dates, potential = state.simulation.dates, priced.exposure.potential["positive"]
    ends = _in_date_order(dates[0], given, state.book.source.pointer)
    band_of = np.searchsorted(np.array(list(ends)[:-1], "M8[D]"), np.array(dates, "M8[D]"))
    allowed, bands = np.array([given[pillar] for pillar in ends.values()])[band_of], []
    for number, pillar in enumerate(ends.values()):
        if len(rows := np.flatnonzero(band_of == number)):
            row = rows[potential[rows].argmax()]
            peak, limit = potential[row], given[pillar]
            bands.append(
                LimitBand(pillar=pillar, limit=limit, peak_pfe=peak, peak_pfe_date=dates[row], headroom=limit - peak)
            )
    breaches = (
        Breach(date=dates[row], pfe=potential[row], limit=allowed[row]) for row in np.flatnonzero(potential > allowed)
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
