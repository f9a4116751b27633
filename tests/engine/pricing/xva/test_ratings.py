"""Terms that depend on ratings, against a chain whose laws are known, and ISDA 1992 close-out."""

import numpy as np
import pytest

from tests.builders.inputs import AS_OF, FUNDING, fault_of, figures, request, swap, value, what_if
from tests.builders.ratings import (
    FROM_A,
    FROM_B,
    LOSS,
    STEPPED,
    TRADES,
    in_a,
    in_b,
    rated_market,
    with_threshold,
)

SETTINGS = {"paths": 256, "grid": [f"{days}D" for days in range(10, 3700, 10)]}


def discounted(csa, side="epe"):
    profile = value(request(TRADES, csa, rated_market(), **SETTINGS), "profile").profile
    return np.array([(day - AS_OF).days / 365 for day in profile.dates]), np.array(
        getattr(profile, f"discounted_{side}")
    )


@pytest.mark.parametrize("pace", [1.0, 2.5])
def test_a_default_meets_the_threshold_of_the_rating_that_it_comes_from(pace):
    (years, high), (_, low) = (discounted(with_threshold(each)) for each in (500_000, 50_000))
    losses = pace * (FROM_A * in_a(pace * years) * high + FROM_B * in_b(pace * years) * low)
    answer = value(request(TRADES, STEPPED, rated_market(pace), **SETTINGS), "profile")
    assert answer.cva == pytest.approx(LOSS * np.trapezoid(losses, years), rel=2e-3)
    share = in_a(pace * years) / (in_a(pace * years) + in_b(pace * years))
    assert answer.profile.discounted_epe == pytest.approx(share * high + (1 - share) * low, rel=2e-3)


@pytest.mark.parametrize(("side", "figure", "measure"), [("counterparty", "cva", "epe"), ("bank", "dva", "ene")])
def test_a_trigger_leaves_only_defaults_that_come_without_warning(side, figure, measure):
    years, exposure = discounted(None, measure)
    on = rated_market(funding=FUNDING)
    plain, answer = (
        value(request(TRADES, None, on, terms, **SETTINGS)) for terms in ({}, {"termination_triggers": {side: "B"}})
    )
    assert getattr(answer, figure) == pytest.approx(
        LOSS * np.trapezoid(FROM_A * in_a(years) * exposure, years), rel=2e-3
    )
    assert answer.npv == plain.npv and answer.fca < 0.8 * plain.fca and answer.cva < plain.cva


def test_a_what_if_sees_a_downgrade_and_new_terms():
    on = rated_market()
    downgraded = {"ACME": on["credit"]["ACME"] | {"rating": "B"}}
    answer = what_if(request(TRADES, STEPPED, on, **SETTINGS), credit=downgraded, add=[TRADES[0] | {"id": "NEW"}])
    fixed = value(request([TRADES[0] | {"notional": 2e7}], with_threshold(50_000), on, **SETTINGS))
    assert figures(answer.after) == pytest.approx(figures(fixed), rel=1e-5)
    signed = what_if(request(TRADES, None, on, **SETTINGS), csa=STEPPED)
    assert signed.after.cva == pytest.approx(answer.before.cva, rel=1e-5)


def test_a_trigger_that_has_been_hit_ends_the_exposure_with_a_warning():
    answer = value(
        request(TRADES, None, rated_market(rating="B"), {"termination_triggers": {"counterparty": "B"}}, **SETTINGS)
    )
    assert (answer.cva, answer.dva) == (0, 0) and [each.code for each in answer.warnings] == ["termination_triggered"]


@pytest.mark.parametrize(
    ("on", "change", "include", "pointer", "words"),
    [
        (rated_market(ratings=None), {}, (), "/market/ratings", "Add this"),
        (rated_market(rating=None), {}, (), "/market/credit/ACME/rating", "Add it"),
        (rated_market(rating="C"), {}, (), "/credit/ACME/rating", "not on the market's scale"),
        (
            rated_market(ratings={"scale": ["A", "B"], "transitions": {"A": {"B": 0.1}, "B": {}}}),
            {},
            (),
            "/A",
            "way to",
        ),
        (
            rated_market(),
            {"credit": {"ACME": {"recovery": 0, "hazard_rates": {"1Y": 0.1}}}},
            (),
            "/credit/ACME/rating",
            "Add it",
        ),
        (
            rated_market(),
            {"csa": with_threshold(0, rating_thresholds=[{"rating": "C", "threshold": 0}])},
            (),
            "/csa/counterparty/rating_thresholds/0/rating",
            "Use one of A, B",
        ),
        (rated_market(), {}, ("allocation",), "/rating_thresholds/0/rating", "not supported"),
    ],
)
def test_what_is_missing_or_unsupported_is_refused(on, change, include, pointer, words):
    found = fault_of(what_if, request(TRADES, STEPPED, on, **SETTINGS), *include, **change)
    assert found[0].endswith(pointer) and words in found[1], found


def test_isda_1992_loses_only_the_uncovered_claim_at_the_clean_value():
    csa = {"counterparty": {"threshold": 200_000}, "margin_period_days": 0}
    on, certain = rated_market(), [swap(index="IDEAL", fixed_rate=-0.09, notional=1e8)]
    answer = value(request(certain, csa, on, {"close_out": "isda_1992"}, **SETTINGS | {"grid": SETTINGS["grid"][:180]}))
    years = np.linspace(0, 1800 / 365, 2000)
    losses = LOSS * 200_000 * np.exp(-0.025 * years) * (FROM_A * in_a(years) + FROM_B * in_b(years))
    assert abs(answer.cva - np.trapezoid(losses, years)) < 4 * answer.standard_errors.cva + 1e-4 * answer.cva
    assert answer.dva == 0
