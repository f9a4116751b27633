"""Every product, term and method on a few paths, so that `make coverage` can run the kernels as Python.

Python checks each index, which compiled code does not. A what-if and a full valuation take different ways through the
engine, and must agree.
"""

import pytest

from tests.builders import funding_sets
from tests.builders.credit_world import CIR, cds, credit_market, index, tranche
from tests.builders.inputs import (
    CAPITAL,
    FUNDING,
    TWO_WAY,
    cap,
    figures,
    hull_white,
    market,
    mixed_book,
    netting_set,
    option_book,
    portfolio,
    swap,
    value,
    what_if,
)
from tests.builders.legs import COUPONS, legs_market, multi_leg
from tests.builders.quoted import quoted_model, with_credit
from tests.builders.ratings import STEPPED, TRADES, rated_market
from tests.builders.sets import SETS, funded_market
from tests.builders.structured import CHOICE, STRUCTURED, WITH_A_THIRD_NAME
from tests.builders.unmodelled import external, notional_proxy, npv_proxy
from tests.builders.world import asset_book, exchange, listed, world

pytestmark = pytest.mark.tiny
FEW_DATES = {"paths": 16, "grid": ["9D", "15D", "6M", "375D", "25M", "4Y", "8Y", "11Y"]}
DEFAULT_GRID = {"paths": 16}
NONLINEAR = {"paths": 1024, "grid": ["6M", "1Y", "3Y"], "method": "nonlinear"}
COSTS = {"funding": FUNDING, "capital": CAPITAL}
TABLES = "profile", "summary", "periods", "trades"
MARGINED = TWO_WAY | {"initial_margin": {}}
SHORT = [swap("A", maturity="2Y"), swap("B", maturity="1Y", index="EUR-EURIBOR-3M", direction="receive_fixed")]
PROTECTION = [cds(), index(), tranche(names=["A", "B", "C"])]
INTENSITIES = {"credit_models": {"ACME": CIR, "A": CIR}, "correlations": listed({("credit:ACME", "rates:EUR"): 0.4})}
JUMPS = {"jumps_at_default": {"ACME": {"spots": {"fx:EURUSD": -0.2}, "collateral_loss": 0.1}}}
LEGS = [multi_leg(leg, id=name) for name, leg in COUPONS.items()]
COPULA = {"loadings": {"ACME": 0.5, "A": 0.5}}
LEVY = hull_white() | {"type": "levy_hull_white"}

CASES = {
    **{name: (funded_market(capital=CAPITAL), each, FEW_DATES, *TABLES, "allocation") for name, each in SETS.items()},
    "recovery maps": (funded_market(maps=True), SETS["two-way"], FEW_DATES, "allocation"),
    "initial margin": (market(**COSTS), netting_set(mixed_book(), MARGINED), FEW_DATES, *TABLES, "allocation"),
    "options": (market(**COSTS), netting_set(option_book(), TWO_WAY), FEW_DATES, "allocation"),
    "assets": (world(funding=FUNDING), netting_set(asset_book(), TWO_WAY), FEW_DATES, "diagnostics"),
    "legs": (legs_market(**COSTS), netting_set(LEGS, TWO_WAY), FEW_DATES, "cash_flows"),
    "structured swaps": (WITH_A_THIRD_NAME, netting_set(STRUCTURED), FEW_DATES),
    "sensitivities": (market(), netting_set(SHORT), FEW_DATES, "sensitivities"),
    "common shocks": (credit_market(volatility=0.01, **INTENSITIES), netting_set(PROTECTION), FEW_DATES),
    "a copula": (credit_market([], default_copula=COPULA), netting_set([cds(), index()], TWO_WAY), FEW_DATES),
    "quotes": (with_credit() | {"models": {"EUR": quoted_model()}}, netting_set(SHORT), FEW_DATES),
    "wide exponents": (market(hull_white(0.05, 0.09)), netting_set(mixed_book()), FEW_DATES),
    "jumps at default": (world(**JUMPS), netting_set([swap(), exchange()], TWO_WAY), FEW_DATES, "allocation"),
    "jumps in rates": (market(LEVY), netting_set([swap(), cap()]), FEW_DATES),
    "ratings": (rated_market(), netting_set(TRADES, STEPPED), FEW_DATES),
    "proxies": (market(**COSTS), netting_set([swap(), npv_proxy(), notional_proxy()], TWO_WAY), FEW_DATES, *TABLES),
    "external exposure": (market(), netting_set([swap()]) | external(), FEW_DATES),
    "a choice of collateral": (
        world(collateral_rates=CHOICE),
        netting_set([swap()], TWO_WAY | {"eligible_currencies": ["USD"]}),
        FEW_DATES,
        "discounting",
    ),
    "daily calls": (market(**COSTS), netting_set(SHORT, TWO_WAY | {"funding_lag_days": 1}), DEFAULT_GRID),
    "spikes": (market(), netting_set(SHORT, MARGINED | {"flows_in_margin_period": "paid"}), DEFAULT_GRID, "summary"),
    "the expansion": (funded_market(), netting_set(SHORT, TWO_WAY), NONLINEAR | {"solver": "expansion"}),
    "the regression": (funded_market(), netting_set(SHORT, TWO_WAY), NONLINEAR | {"solver": "regression"}),
    "a funding strategy": (funded_market(), netting_set(SHORT), NONLINEAR | {"funding_strategy": "II"}),
}


@pytest.mark.parametrize("name", CASES)
def test_adding_the_last_trade_is_valuing_the_whole_set(name):
    given, whole, settings, *include = CASES[name]
    body, (*held, added) = {"market": given, "netting_set": whole, "settings": settings}, whole["trades"]
    found = what_if(body | {"netting_set": whole | {"trades": held}}, *include, add=[added])
    assert found.incremental.charge
    assert figures(found.after) == pytest.approx(figures(value(body)), rel=1e-6, abs=1e-4)


def test_a_funding_set_has_the_sum_of_its_members_figures():
    members, body = funding_sets.HELD, {"market": funding_sets.given(), "settings": FEW_DATES}
    found = portfolio(body | {"funding_set": {"netting_sets": members}}).funding_set
    assert found.fca == pytest.approx(sum(value(body | {"netting_set": each}).fca for each in members))
    assert 0 < found.fva < found.fca
