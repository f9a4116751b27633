"""Funding sets and counterparties, above the netting set."""

from itertools import product

import numpy as np
import pytest

from tests.builders.funding_sets import HELD, given
from tests.builders.inputs import (
    GRID,
    compare,
    fault_of,
    figures,
    market,
    netting_set,
    portfolio,
    swap,
    value,
    what_if,
)
from tests.twins.naive_sets import SetTwin, plus

SETTINGS = {"grid": GRID[::2], "paths": 4096}


def body(members, **more):
    return {"market": given(), "settings": SETTINGS, "funding_set": {"netting_sets": members}} | more


def totals(funding):
    return funding.model_dump(exclude={"standard_errors"})


def test_fva_and_fda_match_a_sum_over_who_survives():
    found, twin = portfolio(body(HELD)), SetTwin(given(), **SETTINGS)
    needs = [twin.amounts(each)["need"] for each in HELD]
    acme, risky = (np.array([[twin.survival(name, day)] for day in twin.days]) for name in ("ACME", "RISKY"))
    borrowing = sum(
        (acme if first else 1 - acme)
        * (risky if second else 1 - risky)
        * plus(first * (needs[0] + needs[2]) + second * needs[1])
        for first, second in product((0, 1), repeat=2)
    )
    spreads, errors = given()["funding"]["borrowing_spread"], found.funding_set.standard_errors
    fva = twin.summed(borrowing, lambda start, end: twin.accrued(spreads, start, end) * twin.survival("BANK", start))
    fda = twin.summed(borrowing, lambda start, end: 0.6 * (twin.survival("BANK", start) - twin.survival("BANK", end)))
    assert found.funding_set.fva == pytest.approx(fva, abs=4 * errors["fva"]) and errors["fva"] < 0.02 * fva
    assert found.funding_set.fda == pytest.approx(fda, abs=4 * errors["fda"])
    assert (found.funding_set.fca, found.funding_set.unilateral_cva) == pytest.approx((found.fca, found.cva))
    assert found.funding_set.rehypothecation_benefit == pytest.approx(found.fca - found.funding_set.fva)
    assert found.funding_set.rehypothecation_benefit > 0.3 * found.fca


def test_alone_and_safe_a_set_has_no_option_and_at_the_credit_spread_fva_is_fda():
    safe = given(funding={"borrowing_spread": 0.006, "lending_spread": 0})
    safe["credit"] |= {
        "ACME": {"recovery": 0.4, "hazard_rates": {"1Y": 0}},
        "BANK": {"recovery": 0.4, "hazard_rates": {"1Y": 0.01}},
    }
    found = value(body(HELD[:1], netting_set=HELD[0], market=safe))
    assert found.funding_set.fva == pytest.approx(found.fca, rel=1e-9)
    assert found.funding_set.fda == pytest.approx(found.funding_set.fva, rel=0.003)


@pytest.mark.parametrize("members", [HELD, HELD[1:]], ids=["listed", "not listed"])
@pytest.mark.parametrize(
    "credit", [{}, {"ACME": {"recovery": 0.2, "hazard_rates": {"1Y": 0.2}}}], ids=["same", "wider"]
)
def test_a_what_if_is_the_difference_of_two_whole_funding_sets(members, credit):
    added = swap("NEW", maturity="12Y", direction="receive_fixed")
    found = what_if(
        body(members, netting_set=HELD[0], settings=SETTINGS | {"first_to_default": True}), add=[added], credit=credit
    )
    changed, wider = [netting_set([*HELD[0]["trades"], added]), *HELD[1:]], given()
    wider["credit"] |= credit
    before, after = portfolio(body(HELD)).funding_set, portfolio(body(changed, market=wider)).funding_set
    assert totals(found.funding_set.before) == pytest.approx(totals(before), rel=1e-6)
    assert totals(found.funding_set.after) == pytest.approx(totals(after), rel=1e-6)
    moves, prices = (
        {name: each - getattr(before, name) for name, each in totals(after).items()},
        found.funding_set.transfer_prices,
    )
    assert prices.fva_fda == pytest.approx(moves["unilateral_cva"] + moves["fva"], rel=1e-5)
    assert prices.fca_fba == pytest.approx(moves["unilateral_cva"] + moves["fca"] - moves["fba"], rel=1e-5)


def test_a_novation_changes_both_sets_at_once():
    members, moved = [netting_set([swap("A")]), *HELD[1:]], swap("A")
    alternative = {"name": "move", "netting_set": members[0], "remove": ["A"], "novate_to": members[1]}
    (found,) = compare(body(members), alternatives=[alternative]).alternatives
    after = portfolio(body([members[1] | {"trades": [*members[1]["trades"], moved]}, members[2]]))
    assert totals(found.what_if.funding_set.after) == pytest.approx(totals(after.funding_set), rel=1e-6)


def test_many_sets_add_up_across_parts():
    small = {"grid": GRID[::8], "paths": 64}
    one, many = (portfolio(body(HELD * count, settings=small)).funding_set for count in (1, 12))
    assert totals(many) == pytest.approx({name: 12 * each for name, each in totals(one).items()})


def test_a_counterparty_is_the_sum_of_its_sets_and_its_pfe_the_quantile_of_the_sum():
    found = portfolio({"market": given(), "settings": SETTINGS, "netting_sets": HELD}, "profile")
    acme, risky = found.counterparties
    alone = [value({"market": given(), "settings": SETTINGS, "netting_set": each}) for each in HELD]
    assert [each.position for each in acme.netting_sets] == [0, 2] and risky.name == "RISKY"
    assert figures(acme) == pytest.approx(
        {name: each + getattr(alone[2], name) for name, each in figures(alone[0]).items()}
    )
    assert found.charge == pytest.approx(sum(each.charge for each in alone))
    twin = SetTwin(given(), **SETTINGS)
    exposure = sum(twin.amounts(HELD[number])["positive"] for number in (0, 2))
    np.testing.assert_allclose(acme.profile.pfe, np.quantile(exposure, 0.975, axis=1), 2e-6, 0.1)


def test_faults_point_at_the_member():
    broken = [HELD[0], netting_set([swap(index="USD-SOFR")])]
    assert fault_of(portfolio, body(broken))[0] == "/funding_set/netting_sets/1/trades/0/index"
    assert fault_of(portfolio, body(HELD[:1], market=market()))[0] == "/funding_set"
