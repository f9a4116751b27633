"""Funding, collateral groups, netting rules, recovery maps, and the tables that show them."""

import numpy as np
import pytest

from tests.builders.inputs import (
    FUNDING,
    GRID,
    TWO_WAY,
    cap,
    fault_of,
    figures,
    hull_white,
    market,
    mixed_book,
    request,
    single_curve_market,
    swap,
    value,
    what_if,
)
from tests.builders.sets import GROUPS, SETS, SETTINGS, SPREADS, funded_market
from tests.twins.naive_sets import SetTwin


def body(netting_set, given=None):
    return {"market": given or funded_market(), "netting_set": netting_set, "settings": SETTINGS}


@pytest.mark.parametrize("maps", [False, True], ids=["one recovery", "recovery maps"])
@pytest.mark.parametrize("name", SETS)
def test_adjustments_match_the_naive_twin(name, maps):
    given = funded_market(maps)
    found, expected = figures(value(body(SETS[name], given))), SetTwin(given, **SETTINGS).adjustments(SETS[name])
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=2e-6, abs=0.01)
    assert found["charge"] == pytest.approx(found["cva"] - found["dva"] + found["fca"] + found["colva"])


@pytest.mark.parametrize("name", SETS)
def test_after_is_the_changed_set(name):
    held, added = SETS[name], swap("NEW", direction="receive_fixed", maturity="7Y")
    if "collateral_groups" in held:
        added["collateral_group"] = "new"
    found = what_if(body(held), add=[added], remove=["SEASONED", "AMORTISING"])
    kept = [trade for trade in held["trades"] if trade["id"] not in ("SEASONED", "AMORTISING")]
    expected = value(body(held | {"trades": [*kept, added]}))
    assert figures(found.after) == pytest.approx(figures(expected), rel=1e-6, abs=1e-3)
    assert found.incremental.fca == found.after.fca - found.before.fca


def test_a_long_option_has_fca_and_no_fba_and_a_short_one_the_reverse():
    long, short = (
        value(request([cap(position=side)], on=funded_market(), grid=GRID, paths=512)) for side in ("long", "short")
    )
    assert long.fca > 0 == long.fba and short.fba > 0 == short.fca


def test_funding_a_known_payment_has_its_closed_form():
    credit = {
        name: {"recovery": 0.4, "hazard_rates": {"1Y": hazard}} for name, hazard in (("BANK", 0.01), ("ACME", 0.03))
    }
    given = single_curve_market(
        hull_white(0.03, 0), credit=credit, funding={"borrowing_spread": 0.01, "lending_spread": 0}
    )
    loan = swap(index="IDEAL", notional=1e-6, maturity="1Y", fees=[{"date": "1825D", "amount": 1e6}])
    settings = {"paths": 16, "grid": [f"{day}D" for day in range(1, 1826)], "exposure_weight": 0}
    accrued = 1e6 * np.exp(-0.025 * 5) * -np.expm1(-0.04 * 5) / 0.04
    assert value(request([loan], on=given, **settings)).fca == pytest.approx(0.01 * accrued, rel=1e-4)
    secured = value(request([loan], {"counterparty": {}, "margin_period_days": 0, **SPREADS}, given, **settings))
    assert (secured.fca, secured.colva) == pytest.approx((0, 0.002 * accrued), rel=1e-4, abs=1e-6)


def test_the_charge_has_the_terms_that_the_inputs_allow():
    def terms(csa=None, on=None, **settings):
        return value(request([swap()], csa, on, **SETTINGS, **settings)).charge_terms

    assert terms() == ["cva", "dva"]
    assert terms(TWO_WAY | SPREADS) == ["cva", "dva", "colva"]
    assert terms(TWO_WAY | {"initial_margin": {}}, funded_market()) == ["cva", "dva", "fca", "mva"]
    found = value(request([swap()], None, funded_market(), **SETTINGS, charge_terms=["fca", "fba"]))
    assert found.charge == found.fca - found.fba
    assert fault_of(terms, charge_terms=["cva", "fca"])[0] == "/settings/charge_terms/1"


def test_signing_a_csa_with_spreads_brings_colva_into_the_increment():
    found = what_if(request([swap()], **SETTINGS), csa=TWO_WAY | SPREADS)
    assert found.before.colva is None and found.incremental.colva == found.after.colva != 0


def test_a_what_if_replaces_or_opens_a_collateral_group():
    changed = {"bare": TWO_WAY, "fresh": {"bank": {}}}
    added = swap("NEW", collateral_group="fresh")
    found = what_if(body(SETS["groups"]), collateral_groups=changed, add=[added])
    whole = SETS["groups"] | {"collateral_groups": GROUPS | changed, "trades": [*SETS["groups"]["trades"], added]}
    assert figures(found.after) == pytest.approx(figures(value(body(whole))), rel=1e-6)


def test_the_periods_match_the_twin_and_add_up():
    given, held = funded_market(maps=True), SETS["groups"]
    found, twin = value(body(held, given), "periods", "summary"), SetTwin(given, **SETTINGS)
    amounts, periods = twin.amounts(held), found.periods
    bare = twin.amounts(held | {"csa": None, "collateral_groups": dict.fromkeys(GROUPS)})
    columns = {
        "epe": amounts["positive"],
        "ene": amounts["negative"],
        "uncollateralised_epe": bare["positive"],
        "uncollateralised_ene": bare["negative"],
        "collateral_held": amounts["held"],
        "collateral_posted": amounts["posted"],
        "unpaid_flows_due": amounts["flows_due"],
    }
    discounts = np.array([twin.discount(day) for day in twin.days])
    for name, on_paths in columns.items():
        expected = twin.discounted(on_paths) / discounts
        np.testing.assert_allclose(getattr(periods, name), expected[1:], 2e-6, 0.1, err_msg=name)
        if name.endswith(("epe", "ene")):
            average = np.trapezoid(expected, twin.days) / twin.days[-1]
            assert getattr(found.summary, f"average_{name}") == pytest.approx(average, rel=2e-6)
    np.testing.assert_allclose(periods.negative_pfe, np.quantile(amounts["negative"], 0.975, axis=1)[1:], 2e-6, 0.1)
    assert {name: sum(each) for name, each in periods.adjustments.items()} == pytest.approx(
        {name: getattr(found, name) for name in periods.adjustments}
    )
    assert sum(periods.counterparty_default_probabilities) == pytest.approx(1 - twin.survival("ACME", 3700))
    assert 0.2 < min(periods.counterparty_recoveries) < max(periods.counterparty_recoveries) <= 0.7
    assert found.summary.peak_pfe == pytest.approx(np.quantile(amounts["positive"], 0.975, axis=1).max(), rel=2e-6)


def test_regression_pin_default_to_zero_and_to_recovery_are_todays_claim_less_the_reserve():
    found = value(request([swap(fixed_rate=0.01)], **SETTINGS), "summary")
    reserve = found.cva - found.dva
    assert found.summary.default_to_zero == pytest.approx(found.npv - reserve)
    assert found.summary.default_to_recovery == pytest.approx(0.65 * found.npv - reserve)


def test_an_empty_set_has_empty_tables():
    found = value(
        request([], TWO_WAY | {"initial_margin": {"posted_today": 1e5}}, funded_market(), paths=16),
        "summary",
        "periods",
        "allocation",
    )
    assert (found.charge, found.summary.peak_pfe, found.summary.average_epe, found.allocation) == (0, 0, 0, [])


def test_terms_that_the_linear_method_cannot_use_are_warned_of():
    found = value(request([swap()], on=market(funding=FUNDING | {"hedge": "treasury"}), **SETTINGS))
    assert [notice.code for notice in found.warnings] == ["coarse_grid", "funding_terms_unused"]


@pytest.mark.parametrize(
    ("given", "change", "pointer"),
    [
        (request([swap(collateral_group="lost")]), {}, "/trades/0/collateral_group"),
        (request([]), {"add": [swap(collateral_group="lost")]}, "/add/0/collateral_group"),
        (request([], TWO_WAY, terms={"netting": "none"}), {}, "/netting"),
        (request([], terms={"netting": "none"}), {"csa": TWO_WAY}, "/csa"),
        (request([]), {"collateral_groups": {"usd": {"currency": "USD"}}}, "/collateral_groups/usd/currency"),
        (request([]), {"csa": {"initial_margin": {}, "margin_period_days": 0}}, "/margin_period_days"),
        (request([]), {"csa": {"initial_margin": {"posted_by": "bank", "held_today": 1}}}, "/held_today"),
        (
            request([], on=market(funding={"borrowing_spread": {"0D": 0.01}, "lending_spread": 0})),
            {},
            "/funding/borrowing_spread/0D",
        ),
        (
            request(mixed_book()),
            {
                "credit": {
                    "ACME": {"recovery": 0, "hazard_rates": {"1Y": 0}, "recovery_map": [{"above": 5, "recovery": 0}]}
                }
            },
            "/recovery_map/0/above",
        ),
    ],
)
def test_bad_terms_are_refused_at_their_field(given, change, pointer):
    assert fault_of(what_if, given | {"settings": SETTINGS}, **change)[0] == pointer
