"""Par and the break-even on any leg, SA-CCR's view of legs, and what is refused."""

import pytest

from engine.spec import Market, MultiLeg
from engine.spec.market.indices import BUILT_IN_INDICES
from tests.builders.inputs import (
    CAPITAL,
    EXERCISES,
    FUNDING,
    GRID,
    basis_swap,
    cap,
    fault_of,
    figures,
    hull_white,
    market,
    past_fixings,
    request,
    swap,
    swaption,
    value,
    what_if,
)
from tests.builders.legs import COUPONS, DOLLARS, YEARLY, cms, fixed, floating, indexed, legs_market, multi_leg, valued
from tests.builders.world import cross_currency_swap
from workers.runtime.trade_dates import with_dates

COSTS, TEN_YEARS = legs_market(funding=FUNDING, capital=CAPITAL), {"start": None, "maturity": "10Y"}
FORWARD = {"start": "2028-07-12", "maturity": "5Y"}
PAR_LEGS = {
    name: COUPONS[name]
    | {"side": "pay", "rate" if COUPONS[name]["type"] in ("fixed", "inflation") else "spread": "par"}
    for name in ("stepped", "zero coupon", "flat", "compounded spread", "cms", "indexed", "year on year", "resetting")
} | {
    "annuity": fixed(rate="par", amortisation=[{"type": "annuity", "value": 1e6}]),
    "floored": floating(side="pay", spread="par", floor=0.01),
}


def priced(trade):
    return figures(value(request([trade], on=COSTS, paths=64, grid=GRID)))


@pytest.mark.parametrize(
    ("shorthand", "general"),
    [
        (swap(fixed_rate=0.025), multi_leg(floating(schedule=TEN_YEARS), fixed(schedule=TEN_YEARS))),
        (cap(maturity="10Y"), multi_leg(floating(schedule=TEN_YEARS, cap=0.026, options_only=True))),
        (
            swaption(dates=EXERCISES, fixed_rate=0.025),
            swaption(dates=EXERCISES)
            | {"underlying": {"type": "multi_leg", "legs": [fixed(schedule=FORWARD), floating(schedule=FORWARD)]}},
        ),
    ],
)
def test_legs_by_hand_have_a_shorthands_figures(shorthand, general):
    assert priced(general) == pytest.approx(priced(shorthand), rel=1e-9)


def test_a_floored_coupon_is_the_plain_one_and_a_floor():
    parts = multi_leg(floating(spread=0.002), floating(floor=0.018, options_only=True))
    assert priced(multi_leg(floating(spread=0.002, floor=0.02))) == pytest.approx(priced(parts), rel=1e-9)


def test_gearing_multiplies_the_supervisory_notional():
    geared, larger = (multi_leg(floating(**terms), fixed()) for terms in ({"gearing": 2.0}, {"notional": 2e7}))
    assert priced(geared) == pytest.approx(priced(larger), rel=1e-9)


@pytest.mark.parametrize("name", PAR_LEGS)
def test_par_on_any_leg_makes_the_trade_worth_nothing(name):
    other = floating(exchanges=["final"] if name in ("stepped", "indexed", "resetting") else [])
    (solved,) = valued(multi_leg(other, PAR_LEGS[name])).trades
    rate = solved.fixed_rate if solved.spread is None else solved.spread
    given = {field: rate if terms == "par" else terms for field, terms in PAR_LEGS[name].items()}
    assert (solved.npv, valued(multi_leg(other, given)).npv) == pytest.approx((0, 0), abs=1e-3)


@pytest.mark.parametrize(
    ("trade", "pointer", "at_rate"),
    [
        (multi_leg(floating(), fixed()), "/legs/1/rate", lambda rate: multi_leg(floating(), fixed(rate=rate))),
        (multi_leg(cms(spread="par"), fixed()), "/legs/0/spread", lambda rate: multi_leg(cms(spread=rate), fixed())),
        (cross_currency_swap(spread="par"), "/pay/spread", lambda rate: cross_currency_swap(spread=rate)),
    ],
)
def test_at_its_break_even_a_trade_pays_for_its_charge(trade, pointer, at_rate):
    body = request([swap()], on=COSTS, paths=256, grid=GRID)
    found = what_if(body, "break_even", add=[trade]).break_even
    increment = what_if(body, add=[at_rate(found.fixed_rate)]).incremental
    assert (found.solved_for, increment.npv) == (pointer, pytest.approx(increment.charge, abs=5))
    assert abs(increment.charge) > 1000


def test_a_break_even_needs_to_know_what_to_solve_for():
    pointer, detail = fault_of(what_if, request([], paths=16), "break_even", add=[basis_swap()])
    assert pointer == "/add/0" and '"par"' in detail


def test_tenors_become_the_dates_that_were_priced():
    trade = multi_leg(fixed(schedule={"start": "1M"}), floating(schedule={"start": None}))
    dated = with_dates(MultiLeg(**trade), Market(**market()))
    assert [(leg.schedule.start, leg.schedule.maturity) for leg in dated.legs] == [
        ("2026-08-02", "2030-08-02"),
        ("2026-07-02", "2030-07-02"),
    ]
    assert valued(dated.model_dump(mode="json", exclude_unset=True)).npv == valued(trade).npv


CALL = {"call": {"holder": "bank", "dates": ["2027-02-16"]}}
COMPOUNDED = {"schedule": YEARLY, "sub_periods": {"method": "flat"}}


@pytest.mark.parametrize(
    ("trade", "pointer", "words"),
    [
        (multi_leg(fixed(rate="par"), floating(spread="par")), "/legs/1/spread", "Only one leg"),
        (multi_leg(fixed(rate=[0.02, 0.03])), "/legs/0/rate", "2 rates for 4 periods"),
        (multi_leg(fixed(schedule={"calendar": None})), "/legs/0/schedule/calendar", "no index"),
        (
            multi_leg(fixed(schedule={"first_regular_date": "2031-01-01"})),
            "/legs/0/schedule/first_regular_date",
            "outside",
        ),
        (
            multi_leg(fixed(schedule={"frequency": "term"}, zero_coupon=True, day_count="1/1")),
            "/legs/0/day_count",
            "as one",
        ),
        (multi_leg(floating(currency="USD")), "/legs/0/index", "paying it in USD"),
        (multi_leg(indexed(currency="USD", rate=0.01)), "/legs/0/currency", "paying it in USD"),
        (multi_leg(floating(lookback=2)), "/legs/0/lookback", "term rate"),
        (multi_leg(floating("EUR-ESTR", fixing_days=2)), "/legs/0/fixing_days", "overnight rate"),
        (multi_leg(floating(cap=0.01, floor=0.02)), "/legs/0/cap", "under the floor"),
        (multi_leg(floating(cap=0.03, **COMPOUNDED)), "/legs/0/cap", "compounded term rates"),
        (multi_leg(floating(cap=0.03, schedule=YEARLY, sub_periods={"method": "averaged"})), "/legs/0/cap", "average"),
        (multi_leg(floating("USD-SOFR", floor=0.01, **DOLLARS)), "/legs/0/fx_reset", "options"),
        (multi_leg(fixed(), floating(floor=0.01), **CALL), "/legs/1", "A call is not supported on legs with caps"),
        (multi_leg(floating(), fixed(currency="USD"), **CALL), "/legs/1", "several currencies"),
        (
            multi_leg(floating(schedule={"dates": ["2027-01-15", "2027-07-15"]}, fixing_dates=["2027-08-01"])),
            "/legs/0",
            "after it is paid",
        ),
        (multi_leg(fixed(rate="par", schedule={"start": "2020-01-15"}), floating()), "/legs/0/rate", "no par"),
    ],
)
def test_faults_name_the_field_and_the_reason(trade, pointer, words):
    found, detail = fault_of(valued, trade)
    assert (found.removeprefix("/netting_set/trades/0"), words in detail) == (pointer, True), detail


@pytest.mark.parametrize(
    "leg", [cms(), floating(in_arrears=True), floating(in_arrears=True, cap=0.03, options_only=True)]
)
def test_convex_coupons_are_refused_under_jumps_in_rates(leg):
    on = market(hull_white() | {"type": "levy_hull_white"})
    assert "levy_hull_white" in fault_of(valued, multi_leg(leg), on=on)[1]


def test_a_par_trade_keeps_its_rate_and_its_capital_in_a_shifted_market():
    body, shifts = request([], on=COSTS, paths=64, grid=GRID), [{"name": "up", "curves": {"EUR-EURIBOR-6M": 0.01}}]
    at_par = what_if(body, "trades", add=[swap(fixed_rate="par")], scenarios=shifts)
    given = what_if(body, add=[swap(fixed_rate=at_par.after.trades[0].fixed_rate)], scenarios=shifts)
    assert figures(at_par.scenarios[0].after) == pytest.approx(figures(given.scenarios[0].after))


@pytest.mark.parametrize("name", list(BUILT_IN_INDICES)[::9])
def test_a_standard_swap_has_the_value_of_its_legs(name):
    currency, start = BUILT_IN_INDICES[name].currency, "2026-05-29"
    one_curve = {"curves": {name: {"zero_rates": {"1Y": 0.02, "5Y": 0.03}}}, "discounting": {currency: name}}
    on = market(base_currency=currency, models={currency: hull_white()}, fixings={name: past_fixings()}, **one_curve)
    found = valued(swap(index=name, start=start, maturity="3Y"), on=on)
    assert found.npv == pytest.approx(sum(flow.npv for flow in found.cash_flows), abs=1e-6)


@pytest.mark.parametrize(
    ("doubtful", "meant"),
    [
        [fixed(rate={"initial": [0.02], "steps": {day: 0.03}}) for day in ("2029-06-01", "2029-02-16")],
        [fixed(amortisation=[{"type": "linear", "start": day}]) for day in ("2031-01-01", "2028-01-01")],
        [fixed(**DOLLARS | {"exchanges": ["initial", "final"]}), fixed(**DOLLARS)],
        [
            floating(last_stub={"rate": 0.05}, schedule={"maturity": "50M", "stub": stub})
            for stub in (None, "short_back")
        ],
    ],
)
def test_a_term_that_is_seldom_meant_is_warned_of(doubtful, meant):
    codes = [[notice.code for notice in valued(multi_leg(leg)).warnings] for leg in (doubtful, meant)]
    assert ["doubtful_term" in each for each in codes] == [True, False]
