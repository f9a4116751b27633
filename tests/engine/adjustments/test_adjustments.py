"""CVA and DVA from a profile, their standard errors, and the default grid."""

from datetime import date
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

from tests.builders.inputs import (
    AS_OF,
    GRID,
    TWO_WAY,
    hull_white,
    market,
    mixed_book,
    request,
    swap,
    value,
)

HAZARDS = {"ACME": ([365, 1826], [0.012, 0.022, 0.03]), "BANK": ([731], [0.006, 0.012])}


def hazard(name, day):
    ends, rates = HAZARDS[name]
    return rates[np.searchsorted(ends, day)] / 365


def survival(name, day):
    ends, rates = HAZARDS[name]
    return np.exp(-np.dot(rates, np.diff(np.minimum([0, *ends, np.inf], day))) / 365)


@pytest.mark.parametrize("first_to_default", [False, True])
@pytest.mark.parametrize("weight", [0.0, 0.5, 1.0])
def test_adjustments_are_the_stated_sums_over_the_profile(weight, first_to_default):
    settings = {"grid": GRID, "paths": 256, "exposure_weight": weight, "first_to_default": first_to_default}
    found = value(request(mixed_book(), **settings), "profile")
    days = [(day - AS_OF).days for day in found.profile.dates]

    def expected_loss(name, other, recovery, exposures):
        def density(day):
            return hazard(name, day) * survival(name, day) * (survival(other, day) if first_to_default else 1)

        defaults = [quad(density, start, end, points=[365, 731, 1826])[0] for start, end in pairwise(days)]
        return (1 - recovery) * np.dot(
            defaults, [weight * end + (1 - weight) * start for start, end in pairwise(exposures)]
        )

    assert found.cva == pytest.approx(expected_loss("ACME", "BANK", 0.35, found.profile.discounted_epe), rel=1e-9)
    assert found.dva == pytest.approx(expected_loss("BANK", "ACME", 0.4, found.profile.discounted_ene), rel=1e-9)
    assert found.charge == found.cva - found.dva


def test_profile_starts_today_and_is_undiscounted_by_todays_curve():
    found = value(request([swap(fixed_rate=0.02)], grid=["2Y", "2026-12-30"], paths=64), "profile")
    profile = found.profile
    assert profile.dates == [AS_OF, date(2026, 12, 30), date(2028, 6, 30)]
    assert [profile.epe[0], profile.pfe[0], profile.ene[0]] == pytest.approx([found.npv, found.npv, 0])
    assert profile.discounted_epe[2] / profile.epe[2] == pytest.approx(np.exp(-0.021 * 731 / 365))


def test_regression_pin_charge_terms_pick_what_is_charged():
    found = value(request([swap()], grid=GRID, paths=64, charge_terms=["cva"]))
    assert (found.charge, found.charge_terms) == (found.cva, ["cva"])
    assert found.standard_errors.charge == found.standard_errors.cva


@pytest.mark.parametrize("first_to_default", [False, True])
def test_no_hazard_or_full_recovery_costs_nothing(first_to_default):
    credit = {"BANK": {"recovery": 1, "hazard_rates": {"1Y": 0.05}}, "ACME": {"recovery": 0, "hazard_rates": {"1Y": 0}}}
    found = value(request([swap()], on=market(credit=credit), grid=GRID, paths=64, first_to_default=first_to_default))
    assert (found.cva, found.dva) == (0, 0)


def test_limits_of_the_model_are_continuous():
    def cva(*parameters):
        return value(request(mixed_book(), on=market(hull_white(*parameters)), grid=GRID, paths=256)).cva

    assert [cva(1e-9), cva(-1e-9), cva(1e-300)] == pytest.approx([cva(0.0)] * 3, rel=1e-6)
    assert [cva(0.03, 1e-10), cva(0.03, 1e-80), cva(0.03, 1e-200)] == pytest.approx([cva(0.03, 0.0)] * 3, rel=1e-6)


@pytest.mark.parametrize(
    "csa", [None, TWO_WAY, TWO_WAY | {"margin_period_days": 10}], ids=["none", "14 days", "10 days"]
)
def test_standard_errors_match_the_spread_over_seeds(csa):
    runs = [value(request(mixed_book(), csa, grid=GRID, paths=2048, seed=seed)) for seed in range(100)]
    for field in ("cva", "dva", "charge"):
        spread = np.std([getattr(run, field) for run in runs], ddof=1)
        reported = np.sqrt(np.mean([getattr(run.standard_errors, field) ** 2 for run in runs]))
        # A deviation from 100 draws has a relative standard error of 7%. This allows four of them.
        assert spread / reported == pytest.approx(1, abs=0.28)


def test_a_ten_year_swap_is_accurate_at_default_settings():
    found = value(request([swap(fixed_rate="par")]))
    assert 0 < found.standard_errors.cva < 0.003 * found.cva


def test_default_grid_returns_the_last_balance_but_a_given_grid_keeps_it():
    csa = {side: {"minimum_transfer": 500_000} for side in ("bank", "counterparty")} | {"balance": -100_000}
    on_default, on_given = (
        value(request([swap(maturity="2Y")], csa, paths=64, **settings), "profile").profile
        for settings in ({}, {"grid": GRID})
    )
    assert max(day for day, epe in zip(on_default.dates, on_default.epe, strict=True) if epe) < date(2028, 7, 18)
    assert on_given.epe[-1] > 50_000


def test_warnings_say_what_to_doubt():
    def codes(body):
        return [notice.code for notice in value(body).warnings]

    distressed = market()
    distressed["credit"]["ACME"]["hazard_rates"] = {"1Y": 1.2}
    wild = market(hull_white(0.0, 0.015))
    assert codes(request([swap()], paths=16)) == []
    assert codes(request([swap()], paths=16, grid=["5Y"])) == ["grid_ends_early", "coarse_grid"]
    assert codes(request([swap()], on=distressed, paths=16)) == ["high_hazard"]
    assert codes(request([swap(maturity="50Y")], on=wild, paths=16, grid=["51Y"])) == [
        "coarse_grid",
        "noisy_discounting",
    ]
