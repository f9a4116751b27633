"""Break-even, limits and comparisons."""

from datetime import date

import pytest

from tests.builders.inputs import (
    CAPITAL,
    EXERCISES,
    GRID,
    TWO_WAY,
    cap,
    compare,
    fault_of,
    figures,
    market,
    mixed_book,
    netting_set,
    request,
    swap,
    value,
    what_if,
)
from tests.builders.sets import funded_market

SETTINGS = {"grid": GRID, "paths": 1024}
THRESHOLDS = {"counterparty": {"threshold": 200_000}, "bank": {"threshold": 50_000}}


def two_names():
    given = funded_market()
    given["credit"]["SAFE"] = {"recovery": 0.4, "hazard_rates": {"1Y": 0.002}}
    return given


@pytest.mark.parametrize(
    "csa", [None, THRESHOLDS | {"initial_margin": {}}, TWO_WAY], ids=["none", "margined", "minimums"]
)
@pytest.mark.parametrize(
    "terms",
    [
        {"fixed_rate": "par"},
        {"fixed_rate": 0.06, "direction": "receive_fixed"},
        {"fees": [{"date": "2D", "amount": 50_000}]},
        {"start": "2026-07-12", "call": {"holder": "counterparty", "dates": EXERCISES}},
    ],
    ids=["par", "far from par", "with a fee", "callable"],
)
def test_at_the_break_even_rate_the_swap_pays_for_its_charge(terms, csa):
    body, trade = request(mixed_book(), csa, funded_market(capital=CAPITAL), **SETTINGS), swap("NEW", **terms)
    found = what_if(body, "break_even", add=[trade]).break_even
    there = what_if(body, add=[trade | {"fixed_rate": found.fixed_rate}]).incremental
    # A hundredth of a basis point is worth about 80.
    assert there.npv == pytest.approx(there.charge, abs=40 if csa is TWO_WAY else 10)
    par = what_if(body, "trades", add=[trade | {"fixed_rate": "par"}]).after.trades[-1].fixed_rate
    assert found.running_spread == pytest.approx(found.fixed_rate - par) and found.standard_error > 0


def test_break_even_is_solved_and_not_the_charge_over_the_annuity():
    distressed = market()
    distressed["credit"]["ACME"]["hazard_rates"] = {"1Y": 0.25}
    body = request([], on=distressed, **SETTINGS)
    found = what_if(body, "break_even", "trades", add=[swap(fixed_rate="par")])
    annuity = -what_if(body, add=[swap(fixed_rate=found.after.trades[0].fixed_rate + 0.01)]).incremental.npv / 0.01
    assert found.break_even.running_spread < -1.1 * found.incremental.charge / annuity


@pytest.mark.parametrize(
    ("add", "pointer"),
    [([], "/add"), ([cap()], "/add"), ([swap("A"), swap("B")], "/add"), ([swap(desk_npv=0)], "/add/0/desk_npv")],
)
def test_break_even_needs_one_swap(add, pointer):
    assert fault_of(what_if, request([], **SETTINGS), "break_even", add=add)[0] == pointer


def test_limits_give_the_headroom_and_the_first_breach():
    limits = {"5Y": 2_000_000, "2020-01-01": 0, "2027-06-30": 1_500_000, "7Y": 3_000_000}
    found = what_if(
        request([swap()], terms={"pfe_limits": limits}, **SETTINGS), "profile", "standalone", add=[swap("NEW")]
    )
    assert found.before.limits.first_breach is None and found.before.limits.headroom > 0 and not found.standalone.limits

    def limit(day):
        return 1_500_000 if day <= date(2027, 6, 30) else 2_000_000 if day <= date(2031, 6, 30) else 3_000_000

    rows, after = list(zip(found.after.profile.dates, found.after.profile.pfe, strict=True)), found.after.limits
    assert after.headroom == min(limit(day) - pfe for day, pfe in rows) < 0
    assert after.first_breach.date == next(day for day, pfe in rows if pfe > limit(day))
    assert [band.pillar for band in after.bands] == ["2027-06-30", "5Y", "7Y"]
    assert value(request([swap()], terms={"pfe_limits": limits}, **SETTINGS)).limits == found.before.limits


def test_a_ladder_and_a_choice_of_csas_are_their_what_ifs_cheapest_first():
    body = request(mixed_book(), TWO_WAY, funded_market(), **SETTINGS)
    changes = {tenor: {"add": [swap("NEW", maturity=tenor)]} for tenor in ("10Y", "2Y", "5Y")}
    changes |= {"torn-up": {"csa": None}, "tight": {"csa": {"counterparty": {}, "bank": {}}, "add": []}}
    found = compare(
        body, add=[swap("DEFAULT")], alternatives=[{"name": name, **each} for name, each in changes.items()]
    )
    charges = [each.incremental.charge for each in found.alternatives]
    assert charges == sorted(charges)
    for each in found.alternatives:
        assert list(changes)[each.position] == each.name
        expected = what_if(body, **{"add": [swap("DEFAULT")]} | changes[each.name])
        assert figures(each.what_if.after) == pytest.approx(figures(expected.after), rel=1e-9)
        assert figures(each.incremental) == pytest.approx(figures(expected.incremental), rel=1e-9)


def test_the_same_trade_is_cheapest_where_it_offsets():
    sets = {
        "adds": netting_set([swap()]),
        "offsets": netting_set([swap(direction="receive_fixed")]),
        "safe": netting_set([], counterparty="SAFE"),
    }
    alternatives = [{"name": name, "netting_set": each} for name, each in sets.items()]
    found = compare(
        {"market": two_names(), "settings": SETTINGS}, "break_even", add=[swap("NEW")], alternatives=alternatives
    )
    assert [each.name for each in found.alternatives] == ["offsets", "safe", "adds"]
    rates = [each.what_if.break_even.fixed_rate for each in found.alternatives]
    assert rates == sorted(rates, reverse=True)


def test_a_novation_is_an_unwind_here_and_the_same_trade_there():
    body, other = request(mixed_book(), on=two_names(), **SETTINGS), netting_set([cap()], TWO_WAY, "SAFE")
    (found,) = compare(body, alternatives=[{"name": "move", "remove": ["SPOT"], "novate_to": other}]).alternatives
    here = what_if(body, remove=["SPOT"]).incremental
    there = what_if(body | {"netting_set": other}, add=[mixed_book()[0]]).incremental
    assert figures(found.incremental) == pytest.approx(
        {name: each + getattr(there, name) for name, each in figures(here).items()}
    )
    assert found.incremental.npv == pytest.approx(0, abs=1e-6) and found.novated_to.incremental.cva == there.cva


@pytest.mark.parametrize(
    ("alternative", "add", "pointer"),
    [
        ({"remove": ["NONE"]}, [], "/alternatives/0/remove/0"),
        ({"add": [swap("NEW", index="USD-SOFR")]}, [], "/alternatives/0/add/0/index"),
        ({}, [swap("NEW", index="USD-SOFR")], "/add/0/index"),
        ({"netting_set": netting_set([], counterparty="NOBODY")}, [], "/alternatives/0/netting_set/counterparty"),
        ({"remove": ["T1"], "novate_to": netting_set([swap()], counterparty="SAFE")}, [], "/alternatives/0/remove/0"),
        ({"novate_to": netting_set([])}, [], "/remove"),
    ],
)
def test_a_bad_alternative_is_refused_at_its_field(alternative, add, pointer):
    body = request([swap()], on=two_names(), **SETTINGS)
    assert fault_of(compare, body, add=add, alternatives=[{"name": "bad", **alternative}])[0] == pointer
