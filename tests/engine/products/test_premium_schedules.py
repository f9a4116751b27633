"""Protection on any dates."""

from datetime import date, timedelta
from functools import partial

import numpy as np
import pytest
import QuantLib as ql

from engine.products.registry import risk_positions
from tests.builders.credit_world import CIR, cds, credit_market, index, tranche
from tests.builders.inputs import AS_OF, CAPITAL, fault_of, request, value
from tests.builders.resolved import resolved

MARKET = credit_market([], 0.03)
CONVENTIONS = {
    "following": ql.Following,
    "modified_following": ql.ModifiedFollowing,
    "preceding": ql.Preceding,
    "unadjusted": ql.Unadjusted,
}
COUNTS = {"ACT/360": ql.Actual360(), "ACT/365F": ql.Actual365Fixed(), "30/360": ql.Thirty360(ql.Thirty360.BondBasis)}


def npv(trade, on=MARKET):
    return value(request([trade], on=on, grid=["1Y"], paths=16)).npv


def scheduled(schedule, kind=cds, **terms):
    return kind(**{"maturity": None, "spread": 0.02, "schedule": schedule} | terms)


def in_quantlib(trade, engine=ql.IsdaCdsEngine):
    given, today, curves = trade["schedule"], ql.Date.from_date(AS_OF), ql.Actual365Fixed()
    first, last = (ql.DateParser.parseISO(given[field]) for field in ("start", "maturity"))
    convention, count = CONVENTIONS[given["convention"]], COUNTS[trade.get("day_count", "ACT/360")]
    rules = ql.Period(given["frequency"]), ql.TARGET(), convention, convention, ql.DateGeneration.Backward, False
    dates = ql.Schedule(first, last, *rules)
    last_count = ql.Actual360(True) if trade.get("includes_last_day", True) else count
    paid = CONVENTIONS[trade.get("payment_convention", "following")], count, trade.get("pays_accrued", True), True
    terms = *paid, dates[0], ql.FaceValueClaim(), last_count, False
    contract = ql.CreditDefaultSwap(ql.Protection.Buyer, 1e6, trade["spread"], dates, *terms)
    survival = ql.FlatHazardRate(today, ql.QuoteHandle(ql.SimpleQuote(0.05)), curves)
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, curves))
    contract.setPricingEngine(
        engine(ql.DefaultProbabilityTermStructureHandle(survival), trade.get("recovery", 0.4), discount)
    )
    return contract.NPV()


def dates(start, maturity, frequency="3M", convention="following"):
    return {
        "start": start,
        "maturity": maturity,
        "frequency": frequency,
        "convention": convention,
        "calendar": "TARGET",
    }


@pytest.mark.parametrize(
    "trade",
    [
        scheduled(dates("2025-02-06", "2031-09-06")),
        scheduled(dates("2027-03-15", "2032-03-15")),
        scheduled(dates("2025-11-28", "2030-11-28", "1Y", "modified_following"), recovery=0.15),
        scheduled(dates("2026-01-31", "2029-01-31", "1M"), includes_last_day=False),
    ],
)
def test_it_agrees_with_quantlibs_standard_model(quantlib_today, trade):
    assert npv(trade) == pytest.approx(in_quantlib(trade), abs=12)


@pytest.mark.parametrize(
    "terms",
    [
        {"pays_accrued": False},
        {"day_count": "30/360", "includes_last_day": False},
        {"day_count": "ACT/365F", "includes_last_day": False, "payment_convention": "preceding"},
    ],
)
def test_other_terms_agree_with_quantlibs_midpoints(quantlib_today, terms):
    trade = scheduled(dates("2026-02-14", "2030-02-14", convention="unadjusted"), **terms)
    assert npv(trade) == pytest.approx(in_quantlib(trade, ql.MidPointCdsEngine), abs=25)


def test_the_standard_contract_is_one_of_the_schedules():
    rules = {"convention": "following", "maturity_convention": "unadjusted", "first_regular_date": "2027-03-20"}
    for kind in (cds, index, tranche):
        own = scheduled({"start": "2027-02-01", "maturity": "2029-06-20"} | rules, kind)
        assert npv(own) == pytest.approx(npv(kind(spread=0.02, start="2027-02-01")), rel=1e-12)


def test_later_protection_is_the_long_less_the_short():
    for kind in (cds, tranche):
        whole, first = npv(kind()), npv(kind(maturity="2027-08-09"))
        assert npv(kind(start="2027-08-10")) == pytest.approx(whole - first, rel=1e-5)


@pytest.mark.parametrize(("kind", "size"), [(cds, 1e6), (index, 3e6), (tranche, 1e6)])
def test_a_period_that_has_ended_is_owed_until_it_is_paid(kind, size):
    saturday, on = date(2026, 6, 27), credit_market([], 0.03, as_of=date(2026, 6, 28))
    ended = scheduled({"dates": ["2026-03-27", str(saturday)], "convention": "unadjusted"}, kind)
    assert npv(ended, on) == pytest.approx(-size * 0.02 * 93 / 360 * np.exp(-0.03 / 365))
    running = scheduled({"dates": ["2026-03-27", str(saturday), "2026-09-28"], "convention": "unadjusted"}, kind)
    rest = scheduled({"dates": [str(saturday), "2026-09-28"], "convention": "unadjusted"}, kind)
    assert npv(running, on) - npv(rest, on) == pytest.approx(-size * 0.02 * 92 / 360 * np.exp(-0.03 / 365))
    assert npv(ended, on | {"as_of": str(saturday + timedelta(2))}) == 0


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        (index, {}),
        (partial(tranche, names=["A", "B", "C"]), {}),
        (cds, {"credit_models": {"A": CIR}}),
        (cds, {"default_copula": {"loadings": {"A": 0.5}}}),
    ],
)
def test_discounted_values_are_martingales_before_and_after_it_starts(kind, changes):
    trade = scheduled(dates("2027-07-03", "2029-07-01", "6M", "unadjusted"), kind, recovery=0.1)
    grid = [f"{day}D" for day in (100, 360, 370, 550, 800, 1096, 1097, 1099)]
    on = credit_market([], 0.03, 0.008, **changes)
    found = value(request([trade], on=on, grid=grid, paths=8192), "diagnostics", "profile")
    test = found.diagnostics.forward_values
    errors = np.array(test.standard_errors)
    assert (abs(np.array(test.simulated) - found.npv) <= 4 * errors + 30).all() and errors.max() < 0.06 * found.npv
    # Protection ends on a Sunday, and only the last premium is left until Monday.
    assert found.profile.ene[-2] > 0 == found.profile.epe[-2] == found.profile.ene[-1]


@pytest.mark.parametrize("trade", [cds(), tranche(names=["A", "C"], attachment=0, detachment=1)])
def test_a_default_with_the_client_costs_only_once_protection_has_started(trade):
    on = credit_market([(("ACME", "A"), 0.05)])
    on["credit"]["ACME"]["hazard_rates"] = {"1Y": 0.05}
    on["credit"]["C"]["hazard_rates"] = {"1Y": 1e-9}
    body = request([trade | {"start": "2028-06-30"}], on=on, grid=["1Y", "730D", "731D", "1000D"], paths=16)
    assert value(body, "profile").profile.epe_given_default[1:] == pytest.approx([0, 0, 6e5, 6e5], abs=1)


def test_capital_counts_from_the_start():
    on = credit_market([], capital=CAPITAL | {"credit_ratings": {"A": "BBB"}})
    simulation, (held,) = resolved([cds(start="2028-06-30")], on)
    (risk,) = risk_positions(*held, simulation.model)
    assert (risk.start, risk.end) == (730, 1086)


@pytest.mark.parametrize(
    ("terms", "field"),
    [
        ({"maturity": None}, "maturity"),
        ({"schedule": {"maturity": "5Y"}}, "maturity"),
        ({"day_count": "30/360"}, "day_count"),
        ({"start": "2029-06-21"}, "start"),
        ({"maturity": None, "schedule": {"maturity": "5Y", "first_regular_date": "2020-01-01"}}, "first_regular_date"),
    ],
)
def test_terms_that_do_not_fit_are_refused_by_name(terms, field):
    assert fault_of(npv, cds(**terms))[0].endswith(field)
