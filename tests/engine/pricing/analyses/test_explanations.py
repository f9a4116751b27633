"""The change between two markets, against valuations of the markets in between, which are written out here."""

from copy import deepcopy
from datetime import date

import pytest

from engine.pricing.analyses import market_causes
from engine.spec import Market
from engine.spec.market.moves import checked
from tests.builders.inputs import (
    FUNDING,
    GRID,
    TWO_WAY,
    explain,
    fault_of,
    figures,
    hull_white,
    market,
    netting_set,
    past_fixings,
    request,
    swap,
    swaption,
    value,
)
from tests.builders.world import exchange, listed, on_asset, world

LATER = date(2026, 7, 20)
SETTINGS = {"paths": 256, "grid": GRID[::3]}
DONE = swap("DONE", start="2025-01-09", maturity="2032-01-09")
BOOK = [
    DONE,
    exchange(maturity="2029-06-29"),
    on_asset(
        "CALL", "equity_option", "SPX", position="long", quantity=200, option="call", strike=6500, expiry="2029-06-15"
    ),
]


def on_the_later_day(given):
    given = deepcopy(given) | {"as_of": str(LATER)}
    for name, fixings in given["fixings"].items():
        if name.startswith("EUR-"):
            given["fixings"][name] = past_fixings(LATER, 0.025) | fixings
    return given


def move(given, cause):
    given = deepcopy(given)
    if cause == "rates":
        given["curves"]["EUR-EURIBOR-6M"]["zero_rates"]["5Y"] += 0.002
        given["curves"]["USD-SOFR"] = {"discount_factors": {"2031-07-21": 0.8}}
    elif cause == "fx":
        given["fx"]["EURUSD"]["spot"] = 1.1
    elif cause == "assets":
        given["equities"]["SPX"]["spot"] = 6200
    elif cause == "volatility":
        given["models"]["EUR"] = hull_white(0.03, 0.009)
        given["fx"]["EURUSD"] |= {"volatility": None, "implied_volatilities": {"3Y": 0.1}}
        given["correlations"][0]["value"] = 0.4
    elif cause == "credit":
        given["credit"]["ACME"] = {"recovery": 0.35, "cds_spreads": {"5Y": 0.02}}
    else:
        given["funding"] = FUNDING | {"lending_spread": 0.001, "borrowing_spread": 0.02}
    return given


def valued(on, trades=BOOK, csa=None):
    return figures(value(request(trades, csa, on, **SETTINGS)))


def difference(later, earlier):
    return pytest.approx({name: later[name] - earlier[name] for name in later}, abs=0.5)


def is_nothing(part):
    return max(map(abs, figures(part).values())) < 1e-6


def test_each_cause_is_that_move_alone_and_they_add_up():
    previous = world(funding=FUNDING)
    current = rolled = on_the_later_day(previous)
    for cause in market_causes.CAUSES:
        current = move(current, cause)
    answer = explain(request(BOOK, None, current, **SETTINGS), previous_market=previous)
    assert figures(answer.change) == difference(valued(current), valued(previous))
    assert figures(answer.causes.time) == difference(valued(rolled), valued(previous))
    for cause in market_causes.CAUSES:
        assert figures(getattr(answer.causes, cause)) == difference(valued(move(rolled, cause)), valued(rolled)), cause
        assert abs(getattr(answer.causes, cause).charge) > 100
    for name, change in figures(answer.change).items():
        assert sum(getattr(part, name) for _, part in answer.causes) == pytest.approx(change, abs=1e-6)
    assert is_nothing(answer.causes.trades) and is_nothing(answer.causes.terms)
    assert abs(answer.causes.residual.cva) > 1


@pytest.mark.parametrize("cause", market_causes.CAUSES)
def test_one_move_leaves_nothing_to_the_others(cause):
    previous = world(funding=FUNDING)
    answer = explain(request(BOOK, None, move(previous, cause), **SETTINGS), previous_market=previous)
    assert [name for name, part in answer.causes if not is_nothing(part)] == [cause]


def test_trades_that_leave_count_on_the_previous_market_and_those_that_come_on_the_new():
    previous = market()
    current = on_the_later_day(market(shift=0.001)) | {"fixings": on_the_later_day(previous)["fixings"]}
    expiring = swaption("OPTION", ["2026-07-10"], start="2026-07-14")
    exercised = swap("OPTION", start="2026-07-14", maturity="5Y")
    answer = explain(
        request([DONE, exercised], TWO_WAY, current, **SETTINGS),
        previous_market=previous,
        previous_netting_set=netting_set([expiring, DONE]),
    )
    came = valued(current, [DONE, exercised], TWO_WAY)["cva"] - valued(current, [DONE], TWO_WAY)["cva"]
    left = valued(previous, [DONE])["cva"] - valued(previous, [expiring, DONE])["cva"]
    assert answer.causes.trades.cva == pytest.approx(came + left, abs=0.5)
    assert figures(answer.causes.terms) == difference(valued(current, [DONE], TWO_WAY), valued(current, [DONE]))


def test_a_par_rate_and_a_desks_value_are_held_while_the_market_moves():
    previous, current = market(), market(shift=0.002)
    at_par, marked = swap("PAR", fixed_rate="par"), DONE | {"desk_npv": 5_000}
    answer = explain(
        request([at_par, marked | {"desk_npv": 90_000}], None, current, **SETTINGS),
        previous_market=previous,
        previous_netting_set=netting_set([at_par, marked]),
    )
    struck = at_par | {"fixed_rate": value(request([at_par]), "trades").trades[0].fixed_rate}
    same_fixings = current | {"fixings": previous["fixings"]}
    moved = valued(same_fixings, [struck, DONE])["npv"] - valued(previous, [struck, DONE])["npv"]
    assert answer.causes.rates.npv == pytest.approx(moved, rel=1e-3)
    assert answer.change.npv == pytest.approx(85_000)


def test_a_marked_trade_may_mature_in_between():
    ending = swap("ENDING", start="2025-07-09", maturity="2026-07-09")
    answer = explain(
        request([ending], None, on_the_later_day(market()), **SETTINGS),
        previous_market=market(),
        previous_netting_set=netting_set([ending | {"desk_npv": 1_000}]),
    )
    assert answer.causes.time.npv == pytest.approx(-1_000) == answer.change.npv


def test_the_new_market_may_have_factors_and_sections_that_the_previous_lacks():
    wrong_way = {
        "credit_models": {"ACME": {"type": "lognormal", "volatility": 0.5}},
        "correlations": listed({("credit:ACME", "rates:EUR"): 0.5, ("rates:EUR", "rates:USD"): 0.3}),
    }
    current = world(funding=FUNDING, **wrong_way)
    for earlier, later, sign in ((market(), current, 1), (current, market(), -1)):
        answer = explain(request([DONE], None, later, **SETTINGS), previous_market=earlier)
        assert sign * answer.causes.credit.cva > 5 * answer.causes.credit.standard_errors.cva
        assert answer.causes.funding.fca == pytest.approx(answer.change.fca, rel=1e-6)
        assert is_nothing(answer.causes.fx) and is_nothing(answer.causes.rates)


def test_dated_quotes_stay_and_those_that_have_passed_go():
    previous = market()
    previous["curves"]["EUR-ESTR"] = {"discount_factors": {"2026-06-30": 1, "2026-07-10": 0.999, "2027-06-30": 0.98}}
    previous["credit"]["ACME"]["hazard_rates"] = {"2026-07-10": 0.03}
    rolled = checked(market_causes.rolled(*map(Market.model_validate, (previous, market(as_of=LATER)))))
    assert rolled.curves["EUR-ESTR"].discount_factors == {"2027-06-30": pytest.approx(0.98 ** (345 / 365))}
    assert rolled.credit["ACME"].hazard_rates == {"10D": 0.03}


def reversed_pair():
    return world(fx={"USDEUR": {"spot": 0.87, "volatility": 0.085}, "GBPUSD": {"spot": 1.3, "volatility": 0.07}})


@pytest.mark.parametrize(
    ("more", "pointer", "words"),
    [
        ({"previous_market": market(as_of=LATER)}, "/previous_market/as_of", "Swap the two"),
        ({"previous_market": world(base_currency="USD")}, "/previous_market/base_currency", "is EUR"),
        ({"previous_market": "yesterday"}, "/previous_market", "Give the market itself"),
        ({"previous_market": market(fixings={})}, "/netting_set/trades/0", "On the previous market"),
        ({"previous_market": reversed_pair()}, "/previous_market", "follows from the other pairs"),
        (
            {"previous_market": market(), "previous_netting_set": netting_set([], None, "NOBODY")},
            "/previous_netting_set/counterparty",
            "NOBODY has no credit curve",
        ),
    ],
)
def test_faults_say_which_market_they_are_in(more, pointer, words):
    found = fault_of(explain, request([DONE], None, world(), **SETTINGS), **more)
    assert found[0].startswith(pointer) and words in found[1], found
