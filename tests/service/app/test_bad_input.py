"""Bad input gets a problem that points at the field and gives the cure."""

import codecs
import copy
import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.builders.inputs import (
    FUNDING,
    TWO_WAY,
    basis_swap,
    cap,
    fra,
    hull_white,
    market,
    option_book,
    request,
    swap,
    swaption,
)
from tests.builders.quoted import quoted_model, with_credit
from tests.builders.ratings import STEPPED, rated_market
from tests.builders.structured import CHOICE, MOVING, STRUCTURED, WITH_A_THIRD_NAME
from tests.builders.unmodelled import external, notional_proxy, npv_proxy
from tests.builders.world import asset_book, world
from tests.service.tools import ok, problem

JSON = {"Content-Type": "application/json", "Prefer": "wait=300"}
GONE = object()
BODY = request([swap(), fra()], TWO_WAY, market(fixings={}), grid=["1Y", "5Y", "11Y"], paths=32) | {
    "add": [swap("NEW")]
}


def changed(pointer, new, original=BODY):
    body = node = copy.deepcopy(original)
    *steps, last = (int(step) if step.isdigit() else step for step in pointer.split("/")[1:])
    for step in steps:
        node = node[step]
    if new is GONE:
        del node[last]
    else:
        node[last] = new
    return body


def post(client, content):
    return client.post(
        "/v1/what-if", content=json.dumps(content) if isinstance(content, dict) else content, headers=JSON
    )


CURVE, ACME = "/market/curves/EUR-ESTR", "/market/credit/ACME"
SWAPTIONS = "/market/models/EUR/swaption_volatilities"
# Where the fault is put, what it is, what the detail must say, and the pointer if that is another.
FAULTS = [
    ("/add/0/notional", -5e6, "direction carries the sign"),
    ("/add/0/notional", [1e6, -1], "positive", "/add/0/notional/1"),
    ("/add/0/notional", [1e6, 1e6], "2 notionals for 10 fixed periods"),
    ("/add/0/notional", "10m", "no quotes"),
    ("/add/0/notional", True, "Give a number"),
    ("/add/0/notional", math.inf, "finite"),
    ("/add/0/notional", 10**400, "number"),
    ("/add/0/notional", GONE, "required"),
    ("/add/0/fixed_rate", 2.8, "write 0.028"),
    ("/add/0/fixed_rate", -0.25, "write -0.0025"),
    ("/add/0/fixed_rate", math.nan, "finite"),
    ("/add/0/fixed_rate", "2.8%", "percent sign"),
    ("/add/0/sprad", 0.001, "Did you mean spread?"),
    ("/add/0/swap", 1, "not a field"),
    ("/add/0/type", "future", "not supported"),
    ("/add/0/type", GONE, "required"),
    ("/add/0/direction", "pay", "pay_fixed"),
    ("/add/0/id", "T1", "already"),
    ("/add/0/id", "a\nb", "printable"),
    ("/add/0/index", "EUR-LIBOR", "not a known index"),
    ("/add/0/index", "USD-SOFR", "no curve"),
    ("/market/fixings/EUR-ESTR", {"2026-06-01": 1.9}, "write 0.019", "/market/fixings/EUR-ESTR/2026-06-01"),
    ("/add/0/maturity", "2026-02-30", "not a day"),
    ("/add/0/maturity", "30/06/2031", "ISO 8601"),
    ("/add/0/maturity", "-1Y", "tenor"),
    ("/add/0/maturity", "0D", "after the start"),
    ("/add/0/maturity", "2025-01-01", "after the start"),
    ("/add/0/maturity", "2150-01-01", "100 years"),
    ("/add/0/start", "2026-05-13", "EUR-EURIBOR-6M fixing of 2026-05-11", "/add/0"),
    ("/add/0/floating_frequency", "3M", "not supported"),
    ("/add/0/fixed_frequency", "0M", "tenor"),
    ("/add/0", swap("N", index="EUR-ESTR", start="2026-06-01"), "EUR-ESTR fixing of 2026-06-01"),
    ("/add/0", swap("N", start="2020-01-15", maturity="2Y", fixed_rate="par"), "no par rate", "/add/0/fixed_rate"),
    ("/add/0", fra("N", index="EUR-ESTR"), "not supported", "/add/0/index"),
    ("/add/0/averaging", "arithmetic", "not supported"),
    ("/add/0/fees", [{"date": "2190-01-01", "amount": 1}], "100 years", "/add/0/fees/0/date"),
    ("/add/0/call", {"holder": "bank", "dates": ["1Y", "12M"]}, "same day", "/add/0/call/dates/1"),
    ("/add/0", swap("N", fixed_rate="par", call={"holder": "bank", "dates": ["1D"]}), "No rate", "/add/0/fixed_rate"),
    ("/add/0", cap(strike=2.6), "write 0.026", "/add/0/strike"),
    ("/add/0", cap(frequency="3M"), "not supported", "/add/0/frequency"),
    ("/add/0", cap(desk_npv=-200_000), "Check the sign", "/add/0/desk_npv"),
    ("/add/0", swaption(dates=["2033-07-10"]), "No period", "/add/0/exercise_dates/0"),
    ("/add/0", swaption(dates=["2026-06-29"]), "Replace it with the swap", "/add/0/exercise_dates"),
    ("/add/0", swaption(index="GBP-SONIA"), "no curve", "/add/0/underlying/index"),
    ("/add/0", swaption(averaging="arithmetic"), "not a field", "/add/0/underlying/averaging"),
    ("/add/0", basis_swap(pay={"index": "EUR-ESTR", "spread": 15}), "write 0.15", "/add/0/pay/spread"),
    ("/market/models/EUR", quoted_model({"1Y": {"5Y": 85}}), "decimal", f"{SWAPTIONS}/quotes/1Y/5Y"),
    ("/market/models/EUR", quoted_model({"1Y": {"5Y": 0.25}}), "lognormal", f"{SWAPTIONS}/quotes/1Y/5Y"),
    ("/market/models/EUR", quoted_model(index="USD-SOFR"), "not a EUR index", f"{SWAPTIONS}/index"),
    ("/market/models/EUR", quoted_model() | {"volatility": 0.01}, "exactly one"),
    (CURVE, {"swap_rates": {"1Y": 0.02, "12M": 0.02}}, "both", f"{CURVE}/swap_rates/12M"),
    (ACME, {"recovery": 0.4, "cds_spreads": {"5Y": 120}}, "decimal", f"{ACME}/cds_spreads/5Y"),
    (ACME, {"recovery": 0.4, "cds_spreads": {"1Y": 0.1, "2Y": 0.01}}, "negative hazard", f"{ACME}/cds_spreads/2Y"),
    ("/add", [swap("N"), swap("N")], "twice", "/add/1/id"),
    ("/remove", ["T9"], "no trade T9", "/remove/0"),
    ("/remove", ["T1", "T1"], "twice", "/remove/1"),
    ("/credit", {"ACNE": {"recovery": 0.4, "hazard_rates": {"1Y": 0.1}}}, "ACNE has no credit", "/credit/ACNE"),
    ("/credit", {"ACME": {"recovery": 0.4, "hazard_rates": {"0D": 0.1}}}, "not after", "/credit/ACME/hazard_rates/0D"),
    ("/csa", {"currency": "USD"}, "no rate model", "/csa/currency"),
    ("/csa", {"spread_posted": 1}, "write 0.01", "/csa/spread_posted"),
    ("/include", ["greeks"], "not supported", "/include/0"),
    ("/netting_set/counterparty", "ZENITH", "ZENITH has no credit curve"),
    ("/netting_set/counterparty", "BANK", "other party"),
    ("/netting_set/close_out", "pre_default", "needs the method"),
    ("/netting_set/csa/bank/threshold", -1, "greater than or equal to 0"),
    ("/netting_set/trades/1/id", "T1", "twice"),
    ("/netting_set/trades/1/start", "2026-07-01", "Trade F1", "/netting_set/trades/1"),
    ("/settings/paths", 10**10, "262144"),
    ("/settings/grid/1", "12M", "both 2027-06-30"),
    ("/settings/grid/0", "2026-06-30", "not after as_of"),
    ("/settings/pfe_quantile", 97.5, "write 0.975"),
    ("/settings/method", "quadratic", "not supported"),
    ("/market/as_of", 20260630, "ISO 8601"),
    ("/market/bank", "US", "no curve"),
    ("/market/discounting/EUR", "EUR-EONIA", "no curve"),
    ("/market/models", {}, "base currency"),
    ("/market/models/EUR/volatility", 0.8, "write 0.008"),
    ("/market/models/EUR/mean_reversion", 3, "write 0.03"),
    ("/market/models/EUR", hull_white(-0.1, 0.099) | {"volatility": {}}, "at least 1", "/market/models/EUR/volatility"),
    ("/market/fixings/EUR-ESTR", {"2026-07-01": 0.02}, "after as_of", "/market/fixings/EUR-ESTR/2026-07-01"),
    ("/market/common_shocks", [{"names": ["BANK", "ACME"], "intensity": 0.5}], "whole hazard"),
    ("/market/curves/MINE", {"zero_rates": {"1Y": 0.02}}, "give the curve a currency"),
    (f"{CURVE}/zero_rates/2Y", 2.1, "write 0.021"),
    (f"{CURVE}/zero_rates/24M", 0.021, "both 2028-06-30"),
    (f"{CURVE}/zero_rates/soon", 0.021, "tenor"),
    (CURVE, {}, "exactly one"),
    (CURVE, {"discount_factors": {"1Y": 97.8}}, "decimals", f"{CURVE}/discount_factors"),
    (f"{ACME}/recovery", 40, "write 0.4"),
    (f"{ACME}/hazard_rates/5Y", 2.2, "write 0.022"),
    (f"{ACME}/hazard_rates/5Y", -0.01, "outside"),
]


WORLD = request([], TWO_WAY | {"currency": "USD"}, world(), grid=["1Y", "3Y", "11Y"], paths=16) | {"add": asset_book()}
WORLD_FAULTS = [
    ("/market/correlations/0/between/1", "rates:UDS", "Did you mean rates:USD?"),
    ("/market/correlations/0/between/1", "fx:EURJPY", "not a factor"),
    ("/market/correlations/0/between/1", "credit:ACME", "credit_models"),
    ("/market/correlations/0/between", ["fx:USDEUR", "rates:EUR"], "set already", "/market/correlations/1/between"),
    ("/market/correlations/0/between/1", "equity:SMALL", "factor_loadings", "/market/correlations/0/between"),
    ("/market/correlations/0/value", 50, "write 0.5"),
    ("/market/correlations/0/value", -0.99, "among rates:EUR, rates:USD, inflation:HICP:", "/market/correlations"),
    ("/market/factor_loadings/equity:SMALL", {"equity:SX5E": 0.9, "equity:SPX": 0.9}, "at most 1"),
    ("/market/factor_loadings/rates:EUR", {}, "must be primary"),
    ("/market/fx/GBPEUR", {"spot": 1.17, "volatility": 0.1}, "follows from the other pairs"),
    ("/market/fx/EURUSD/volatility", 8.5, "write 0.085"),
    ("/market/fx/EURUSD/spot", 0, "greater than"),
    ("/market/fx/EURCHF", {"spot": 0.9, "volatility": 0.1}, "CHF has no rate model"),
    ("/market/fx/GBPUSD", GONE, "not a factor", "/market/factor_loadings/equity:SMALL/fx:USDGBP"),
    ("/market/equities/SPX/implied_volatilities/5Y", 0.05, "below what earlier"),
    ("/market/fixings/HICP", {}, "HICP fixing for 2026-03", "/add/9"),
    ("/market/fixings/HICP", {"2026-03-31": 130}, "first day", "/market/fixings/HICP/2026-03-31"),
    ("/market/fixings/EURUSD", {}, "EURUSD fixing of 2026-03-16", "/add/4/pay"),
    ("/add/0/sell/currency", "USD", "Both sides"),
    ("/add/0/sell/currency", "JPY", "JPY has no rate model"),
    ("/add/0/fees", [{"date": "1Y", "amount": 1}], "Say which", "/add/0/fees/0/currency"),
    ("/add/2/receive/resets", True, "Only one leg", "/add/2/pay/resets"),
    ("/add/2/receive/index", "USD-SOFR", "a EUR one is needed"),
    ("/add/2/receive/fixed_rate", 0.02, "exactly one", "/add/2/receive"),
    ("/add/2/receive/frequency", "1Y", "not supported"),
    ("/add/5/equity", "DAX", "not in the market"),
    ("/settings/sampling", "quadratic_resampling", "1024", "/settings/paths"),
]


@pytest.mark.parametrize(
    ("fault", "body"),
    [
        pytest.param(fault, body, id=f"{fault[0]} {fault[2]}")
        for faults, body in ((FAULTS, BODY), (WORLD_FAULTS, WORLD))
        for fault in faults
    ],
)
def test_a_fault_is_pointed_at_with_its_cure(client, fault, body):
    place, new, words, *pointer = fault
    (error,) = problem(post(client, changed(place, new, body)), 422)["errors"]
    assert error["pointer"] == (pointer or [place])[0]
    assert words in error["detail"]


def test_what_the_model_or_the_default_grid_cannot_reach_is_refused(client):
    long_swap = changed("/add/0/maturity", "70Y")
    assert "Trade NEW runs past" in problem(post(client, long_swap | {"settings": {"paths": 16}}), 422)["detail"]
    long_swap["market"]["models"]["EUR"] = hull_white(0, 0.09)
    assert problem(post(client, long_swap), 422)["errors"][0]["pointer"] == "/market/models"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "needs a JSON body"),
        (b"null", "Give an object"),
        (b"[]", "object"),
        (b'{"market": "a",', "line 1, column 16"),
        (b'{"market": "\xff"}', "UTF-8"),
        (b"[" * 100_000, "too deeply"),
        (b'{"market": ' + b"9" * 5000 + b"}", "overlong number"),
        (b'{"add": [{"id": "A", "id": "B"}]}', "/add/0/id: This key is given twice"),
        (b'{"market": "a", "netting_set": "b", "x/~": 1}', "/x~1~0"),
        (rb'{"market": "\ud800", "netting_set": "b", "\ud800": 1}', "\\ud800"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_body_that_cannot_be_read(client, content, words):
    assert words in problem(post(client, content), 422)["detail"]


def test_wrong_media_type_and_oversized_bodies(client):
    problem(client.post("/v1/what-if", content=json.dumps(BODY), headers={"Content-Type": "text/plain"}), 415)
    problem(post(client, b" " * (65 * 2**20)), 413)


def test_byte_order_marks_and_utf_16_read_the_same(client):
    text, expected = json.dumps(BODY), ok(post(client, BODY))
    assert ok(post(client, codecs.BOM_UTF8 + text.encode())) == ok(post(client, text.encode("utf-16"))) == expected


def pointers(node, above=""):
    for step, child in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        yield f"{above}/{step}"
        yield from pointers(child, f"{above}/{step}")


odd_values = st.one_of(
    st.sampled_from([GONE, None, True, [], {}, [[]], {"1Y": {}}, "", "par", "1D", "100Y", "1950-01-01", "2190-12-31"]),
    st.sampled_from([0, -0.0, 5e-324, 1e-300, 0.099, -0.099, 0.499, 1, 1.99, 365, 1e15, 1e308, math.nan, -math.inf]),
    st.text(max_size=5),
)


def with_options_and_quotes():
    quoted = with_credit(spreads={"1Y": 0.01, "5Y": 0.02})
    quoted["models"]["EUR"] = quoted_model({"1Y": {"2Y": 0.3, "5Y": 0.28}, "5Y": {"5Y": 0.25}}, "lognormal")
    quoted["curves"] = {name: {"swap_rates": {"1Y": 0.02, "10Y": 0.025}} for name in quoted["curves"]}
    body = request(
        [cap(desk_npv=100_000)], TWO_WAY, quoted, grid=["1Y", "3Y", "11Y"], paths=16, calibration="portfolio"
    )
    return body | {"add": option_book(), "include": ["diagnostics", "trades", "profile"]}


def beyond_the_model():
    given = WITH_A_THIRD_NAME | {
        "ratings": rated_market()["ratings"],
        "collateral_rates": {"EUR": CHOICE["EUR"]},
        "funding": FUNDING | {"model": MOVING},
        "fixings": {},
    }
    given["credit"] = {name: each | {"rating": "A"} for name, each in given["credit"].items()}
    terms = external(dates=["0D", "2Y"], epe=[0, 1e5], ene=[0, 2e5]) | {"termination_triggers": {"bank": "B"}}
    replicated = {"id": "R", "type": "replicated", "portfolio": [{"weight": 0.5, "trade": swap()}]}
    body = request([npv_proxy(), replicated], STEPPED, given, terms, grid=["1Y", "3Y", "11Y"], paths=16)
    return body | {"add": [notional_proxy(), *STRUCTURED], "include": ["discounting", "profile"]}


BODIES = {
    "swaps": BODY,
    "options and quotes": with_options_and_quotes(),
    "assets": WORLD,
    "stand-ins and ratings": beyond_the_model(),
}


@pytest.mark.parametrize("kind", BODIES)
@settings(max_examples=500)
@given(data=st.data(), new=odd_values)
def test_no_single_odd_value_gives_a_500_or_a_nan(service, kind, data, new):
    body = BODIES[kind]
    pointer = data.draw(st.sampled_from([each for each in pointers(body) if not each.startswith("/market/fixings/")]))
    reply = post(service[1], changed(pointer, new, body))
    assert reply.status_code in (200, 404, 422), reply.text
    if reply.is_success:
        assert all(math.isfinite(reply.json()["incremental"][field]) for field in ("npv", "cva", "dva", "charge"))
