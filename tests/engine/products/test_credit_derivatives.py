"""Credit default swaps and tranches, under common shocks and under a copula."""

import itertools
import math

import numpy as np
import pytest
import QuantLib as ql
from scipy.linalg import expm
from scipy.special import ndtr, ndtri

from engine.products.credit.recursion import Recursion
from engine.products.credit.removal import WholePool
from tests.builders.credit_world import CIR, HAZARDS, RECOVERIES, SHOCKS, cds, credit_market, index, tranche
from tests.builders.inputs import CAPITAL, FUNDING, GRID, TWO_WAY, fault_of, request, swap, value, what_if

FULL = {"counterparty": {}, "bank": {}, "margin_period_days": 0}
END = 1086  # 2029-06-20
DAYS = np.array([*range(0, END - 1, 15), END - 1])
FINE = {"grid": [f"{day}D" for day in DAYS[1:]], "paths": 4096}
SMALL = {"grid": GRID[:14], "paths": 1024}


def npv(trade, on):
    return value(request([trade], on=on, grid=["1Y"], paths=16)).npv


@pytest.mark.parametrize("start", [None, "2025-01-10"])
def test_a_cds_agrees_with_quantlibs_standard_model(quantlib_today, start):
    today, count, pillars = quantlib_today, ql.Actual365Fixed(), {"1Y": 0.01, "3Y": 0.05, "7Y": 0.03}
    dates = [today, *(today + ql.Period(each) for each in pillars)]
    survival = ql.DefaultProbabilityTermStructureHandle(ql.HazardRateCurve(dates, [0.01, *pillars.values()], count))
    engine = ql.IsdaCdsEngine(survival, 0.4, ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, count)))
    maturity, rule = ql.Date(20, 6, 2031), ql.DateGeneration.CDS2015
    schedule = ql.Schedule(
        today, maturity, ql.Period("3M"), ql.WeekendsOnly(), ql.Following, ql.Unadjusted, rule, False
    )
    terms = (
        ql.Following,
        ql.Actual360(),
        True,
        True,
        today,
        ql.FaceValueClaim(),
        ql.Actual360(True),
        start is None,
        today,
    )
    contract = ql.CreditDefaultSwap(ql.Protection.Seller, 1e6, 0.01, schedule, *terms)
    contract.setPricingEngine(engine)
    on = credit_market([], 0.03)
    on["credit"]["A"]["hazard_rates"] = pillars
    found = npv(cds(protection="sell", spread=0.01, maturity="5Y", **({"start": start} if start else {})), on)
    assert found == pytest.approx(contract.NPV(), abs=5)


def test_a_quoted_spread_is_par():
    on = credit_market([], 0.03)
    on["credit"]["A"] = {"recovery": 0.4, "cds_spreads": {"1Y": 0.006, "5Y": 0.012}}
    found = value(request([cds(spread="par", maturity="5Y")], on=on, **SMALL), "trades")
    assert found.trades[0].spread == pytest.approx(0.012, abs=1e-6) and abs(found.npv) < 1e-6


class Chain:
    """The five names as a Markov chain on their 32 states, and a payoff of the loss."""

    def __init__(self, payoff):
        self.states = [frozenset(each) for count in range(6) for each in itertools.combinations(HAZARDS, count)]
        own = [((name,), each - sum(rate for names, rate in SHOCKS if name in names)) for name, each in HAZARDS.items()]
        self.events = [
            (set(names), rate, [self.states.index(state | set(names)) for state in self.states])
            for names, rate in own + SHOCKS
        ]
        self.paid = np.array([payoff(sum(1 - RECOVERIES[name] for name in state)) for state in self.states])

    def generator(self, spared=()):
        return sum(
            rate * (np.eye(32)[moves] - np.eye(32)) for names, rate, moves in self.events if names.isdisjoint(spared)
        )

    def values(self, day):
        return expm(self.generator() * (END - day) / 365) @ self.paid - self.paid

    def tva(self, is_margined, borrowing):
        """Backwards a day at a time, on the states in which both parties are alive."""
        step, found = expm(self.generator(("BANK", "ACME")) / 365), np.zeros(32)
        for day in reversed(range(END)):
            clean = self.values(day + 0.5)
            held = clean * is_margined
            costs = borrowing * np.maximum(clean - held - found, 0)
            for names, rate, moves in self.events:
                gap = (clean + self.paid)[moves] - self.paid - held
                costs += rate * 0.6 * (("ACME" in names) * np.maximum(gap, 0) - ("BANK" in names) * np.maximum(-gap, 0))
                costs -= rate * found * bool(names & {"ACME", "BANK"})
            found = step @ found + costs / 365
        return found[0]


def layer(loss):
    return 1e6 * np.clip(loss - 0.5, 0, 1)


def test_a_tranche_has_the_value_of_the_markov_chain():
    # Losses of 0.6, 0.75 and 0.45 have a common unit, so the recursion is exact.
    assert npv(tranche(), credit_market()) == pytest.approx(Chain(layer).values(0)[0], rel=1e-9)


def test_tranches_add_up_to_the_index_whatever_the_recoveries():
    on = credit_market(rate=0.03)
    on["credit"]["B"]["recovery"] = 0.3137
    parts = [
        npv(tranche(names=["A", "B", "C"], attachment=low, detachment=high), on) for low, high in ((0, 0.22), (0.22, 1))
    ]
    assert (
        sum(parts) == pytest.approx(npv(index(), on)) == pytest.approx(sum(npv(cds(name=name), on) for name in "ABC"))
    )


@pytest.mark.parametrize("solver", ["regression", "expansion"])
@pytest.mark.parametrize("csa", [None, FULL])
def test_a_tranches_tva_is_the_markov_chains(solver, csa):
    on = credit_market(funding={"borrowing_spread": 0.04, "lending_spread": 0})
    found = value(request([tranche()], csa, on, method="nonlinear", solver=solver, **FINE))
    expected, figures = Chain(layer).tva(bool(csa), 0.04), found.nonlinear
    # The grid leaves out the last day, and values are linear between knots.
    assert abs(figures.tva - expected) < 4 * figures.standard_errors["tva"] + 0.002 * expected
    assert [notice.code for notice in found.warnings] == ["grid_ends_early", "specific_wrong_way"]
    if solver == "expansion":
        assert figures.first_order + figures.second_order + figures.third_order == pytest.approx(figures.tva)
        assert abs(figures.third_order) <= 0.1 * abs(figures.second_order) <= 0.01 * figures.first_order


def test_the_expansions_orders_are_the_terms_of_the_exact_series():
    """A bought CDS on a name that is sure to survive is worth nothing, so a fee stands in: U = V (1 - exp(-s T))."""
    safe = {name: {"recovery": 0.4, "hazard_rates": {"1Y": 0}} for name in HAZARDS}
    on = credit_market([], credit=safe, funding={"borrowing_spread": 0.15, "lending_spread": 0})
    found = value(
        request([cds(fees=[{"date": f"{END}D", "amount": 1}])], on=on, method="nonlinear", solver="expansion", **FINE)
    )
    growth = 0.15 * DAYS[-1] / 365
    for power, name in enumerate(("first_order", "second_order", "third_order"), 1):
        expected = -((-growth) ** power) / math.factorial(power)
        assert abs(getattr(found.nonlinear, name) - expected) < 4 * found.nonlinear.standard_errors[name] + 1e-9
    assert "slow_expansion" in [notice.code for notice in found.warnings]


def test_a_shared_shock_gives_cva_through_full_collateral():
    found = value(request([cds()], FULL, credit_market(SHOCKS[:1]), **FINE))
    years = DAYS / 365
    exposures = 0.6e6 * np.exp(-0.05 * (END / 365 - years)) * np.exp(-0.04 * years) * 0.01 / 0.06
    expected = 0.6 * -np.diff(np.exp(-0.06 * years)) @ (exposures[1:] + exposures[:-1]) / 2
    assert abs(found.cva - expected) < 4 * found.standard_errors.cva and found.independent.cva == 0


@pytest.mark.parametrize("is_random", [False, True])
@pytest.mark.parametrize(
    "trade",
    [cds(spread=0.02, start="2026-01-05"), index(spread=0.05), tranche(names=["A", "B", "C"], spread=0.1)],
    ids=lambda each: each["id"],
)
def test_discounted_values_are_martingales(trade, is_random):
    on = credit_market(SHOCKS[1:2], 0.03, 0.01, credit_models={name: CIR for name in "AB" if is_random})
    on["common_shocks"][0] |= {"model": CIR} if is_random else {}
    on["credit"]["A"]["hazard_rates"] = {"1Y": 0.02, "2Y": 0.09}
    short = trade | {"maturity": "2028-06-20"}
    test = value(request([short], on=on, grid=GRID[:9], paths=8192), "diagnostics").diagnostics.forward_values
    # Polynomials and knots leave up to 1e-4 of the notional.
    assert (abs(np.subtract(test.simulated, test.expected)) <= 4 * np.array(test.standard_errors) + 100).all()


@pytest.mark.parametrize("csa", [None, TWO_WAY, TWO_WAY | {"flows_in_margin_period": "bank_pays"}])
def test_a_what_if_is_the_changed_set_valued_anew(csa):
    on = credit_market(rate=0.02, volatility=0.01, funding=FUNDING)
    book = [swap(index="EUR-ESTR", maturity="3Y"), cds(spread=0.02), index(protection="sell"), tranche(spread=0.05)]
    wider = {"A": {"recovery": 0.3, "hazard_rates": {"1Y": 0.1}}}
    for credit in ({}, wider):
        found = what_if(request(book[:3], csa, on, **SMALL), add=book[3:], remove=["INDEX"], credit=credit)
        anew = value(request([*book[:2], book[3]], csa, on | {"credit": on["credit"] | credit}, **SMALL))
        assert (found.after.npv, found.after.cva, found.after.dva) == pytest.approx(
            (anew.npv, anew.cva, anew.dva), rel=1e-5
        )
        assert found.before.cva == value(request(book[:3], csa, on, **SMALL)).cva


def test_a_reference_names_curve_has_a_sensitivity():
    body = request([cds(spread="par")], on=credit_market(), grid=["1Y"], paths=64)
    (found,) = (
        each for each in value(body, "sensitivities").sensitivities if each.input == "/credit/A/hazard_rates/1Y"
    )
    assert found.npv == pytest.approx(0.6e6 * 1e-4 * -math.expm1(-0.05 * END / 365) / 0.05, rel=0.002)


def by_copula(loading, csa):
    on = credit_market([], default_copula={"loadings": {"ACME": loading, "A": loading}})
    return value(request([cds()], csa, on, **FINE))


def test_the_copula_agrees_with_the_bivariate_normal():
    years, correlation = np.maximum(DAYS, 0.5) / 365, 0.8**2
    theirs, by_maturity, by_then = (
        ndtri(-np.expm1(-each)) for each in (0.06 * years, 0.05 * END / 365, 0.05 * DAYS / 365)
    )
    chances = [ndtr((each - correlation * theirs) / math.sqrt(1 - correlation**2)) for each in (by_maturity, by_then)]
    exposures = 0.6e6 * (chances[0] - chances[1])
    expected = 0.6 * -np.diff(np.exp(-0.06 * DAYS / 365)) @ (exposures[1:] + exposures[:-1]) / 2
    found = by_copula(0.8, None)
    assert abs(found.cva - expected) < 4 * found.standard_errors.cva + 1e-4 * expected


def test_collateral_stops_helping_as_default_correlation_rises():
    """As Brigo, Capponi and Pallavicini find."""
    daily = {"counterparty": {}, "bank": {}, "margin_period_days": 1}
    left = [by_copula(each, daily).cva / by_copula(each, None).cva for each in (0, 0.6, 0.9, 0.99)]
    assert left == sorted(left) and left[0] < 0.01 and left[-1] > 0.85


def test_first_to_default_under_a_copula():
    on = credit_market([], default_copula={"loadings": {"ACME": 0.9, "BANK": 0.7}})
    fee = [cds(name="C", notional=1e-6, fees=[{"date": f"{END}D", "amount": 1}])]
    found = value(request(fee, on=on, method="nonlinear", first_to_default=True, **FINE))
    common, *own = np.random.default_rng(0).standard_normal((3, 2_000_000))
    theirs, ours = (
        -np.log(ndtr(-loading * common - math.sqrt(1 - loading**2) * each)) / hazard
        for loading, each, hazard in zip((0.9, 0.7), own, (0.06, 0.03), strict=True)
    )
    losses = 0.6 * (theirs < np.minimum(ours, DAYS[-1] / 365))
    for figure in (found.cva, found.nonlinear.tva):
        assert abs(figure - losses.mean()) < 4 * losses.std() / math.sqrt(len(losses))


def test_sa_ccr_takes_the_names_rating():
    on = credit_market([], capital=CAPITAL | {"credit_ratings": {"A": "BB"}})
    found = value(request([cds(spread="par")], on=on, grid=["1D", "2D"], paths=16), "periods").periods
    duration = -math.expm1(-0.05 * (END - 1) / 365) / 0.05
    assert found.exposure_at_default[0] == pytest.approx(1.4 * 0.0106 * 1e6 * duration, rel=0.005)


@pytest.mark.parametrize(
    ("trade", "on", "pointer", "words"),
    [
        (cds(name="X"), credit_market(), "/netting_set/trades/0/name", "no credit curve"),
        (index(names=["A", "X"]), credit_market(), "/netting_set/trades/0/names/1", "no credit curve"),
        (index(names=["A", "A"]), credit_market(), "/1", "twice"),
        (cds(spread=100), credit_market(), "", "decimal"),
        (cds(maturity="7M"), credit_market(), "/netting_set/trades/0/maturity", "whole quarters"),
        (tranche(detachment=0.1), credit_market(), "/detachment", "above"),
        (tranche(), credit_market([], default_copula={"loadings": {}}), "/netting_set/trades/0/type", "common_shocks"),
        (
            cds(),
            credit_market(credit_models={"A": {"type": "lognormal", "volatility": 0.3}}),
            "/netting_set/trades/0/name",
            "cir++",
        ),
        (cds(), credit_market(capital=CAPITAL), "/market/capital/credit_ratings", "no rating"),
        (cds(), credit_market([(("A", "B"), 0.06)]), "/common_shocks", "whole hazard"),
    ],
)
def test_bad_protection_is_refused(trade, on, pointer, words):
    found, detail = fault_of(value, request([trade], on=on, grid=["1Y"], paths=16))
    assert found == pointer and words in detail


def test_shocks_above_a_bootstrapped_or_replaced_curve_are_refused():
    body, low = request([], on=credit_market(), grid=["1Y"], paths=16), {"recovery": 0.4, "cds_spreads": {"5Y": 0.001}}
    assert fault_of(what_if, body, credit={"ACME": low})[0] == "/credit/ACME"
    body["market"]["credit"]["ACME"] = low
    assert fault_of(value, body)[0] == "/market/credit/ACME"


@pytest.mark.parametrize("layer", [(0.0, 1.5), (2.0, 9.0), (5.0, 40.0)])
@pytest.mark.parametrize("is_even", [True, False])
def test_taking_defaulters_out_of_the_whole_pool_is_the_recursion_without_them(layer, is_even):
    generator = np.random.default_rng(3)
    losses = np.full(40, 0.6) if is_even else np.append(generator.uniform(0, 1, 38), [0.0, 0.01])
    recursion = Recursion.of(losses, [np.arange(5), np.arange(3, 12), np.arange(30)])
    chances, is_alive = generator.uniform(0, 0.39, (3, 43, 5)), generator.uniform(size=(50, 40)) > 0.2
    columns = generator.integers(0, 3, 50)
    expected = recursion.expected(layer, is_alive, chances, columns)
    assert WholePool(recursion, layer, chances).expected(is_alive, columns) == pytest.approx(expected, abs=1e-8)
