"""A limit that the manual admits is a warning where the inputs call on it, and only there."""

import pytest

from tests.builders.credit_world import CIR, cds, credit_market
from tests.builders.inputs import GRID, basis_swap, market, request, swap, value
from tests.builders.ratings import STEPPED, TRADES, rated_market
from tests.builders.structured import CHOICE, STRUCTURED
from tests.builders.unmodelled import npv_proxy
from tests.builders.world import listed, world

pytestmark = pytest.mark.tiny
AGREEMENT, LIMITS = STRUCTURED[1], {"pfe_limits": {"30Y": 1e9}}
TWO_SECURITIES = [*AGREEMENT["deliverables"], {"curve": "EUR-EURIBOR-3M", "volatility": 0.008}]


def asked(trades, csa=None, on=None, terms=None, grid=GRID):
    return request(trades, csa, on, terms, grid=grid, paths=16)


def correlated(name, correlation):
    pairs = listed({(f"credit:{name}", "rates:EUR"): correlation})
    return credit_market([], volatility=0.01, credit_models={name: CIR}, correlations=pairs)


CASES = {
    "yearly dates": ("coarse_grid", asked([swap()], grid=[f"{year}Y" for year in range(1, 12)]), asked([swap()])),
    "a short trade": (
        "coarse_grid",
        asked([swap(maturity="1Y")]),
        asked([swap(index="EUR-ESTR", maturity="1W")], grid=[f"{day}D" for day in range(1, 15)] + ["1Y"]),
    ),
    "a basis swap": (
        "basis_not_simulated",
        asked([basis_swap()]),
        asked([basis_swap(receive={"index": "EUR-EURIBOR-3M"})]),
    ),
    "securities": (
        "choice_not_simulated",
        asked([AGREEMENT | {"deliverables": TWO_SECURITIES, "correlation": 0.5}]),
        asked([AGREEMENT]),
    ),
    "collateral currencies": (
        "choice_not_simulated",
        asked([swap()], {"bank": {}, "eligible_currencies": ["USD"]}, world(collateral_rates=CHOICE)),
        asked([swap()], {"bank": {}}, world(collateral_rates=CHOICE)),
    ),
    "a proxy": ("wrong_way_left_out", asked([npv_proxy()], on=correlated("ACME", 0.5)), asked([npv_proxy()])),
    "protection": (
        "wrong_way_left_out",
        asked([cds()], on=correlated("A", 0.5)),
        asked([cds()], on=correlated("A", 0)),
    ),
    "limits and wrong-way risk": (
        "pfe_unconditional",
        asked([swap()], on=market(**{key: correlated("ACME", 0.5)[key] for key in ("credit_models", "correlations")}))
        | {"include": ["profile"]},
        asked([swap()], terms=LIMITS),
    ),
    "limits and ratings": (
        "pfe_unconditional",
        asked(TRADES, STEPPED, rated_market(), LIMITS),
        asked(TRADES, STEPPED, rated_market()),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_it_warns_of_the_one_input_and_not_of_the_other(name):
    code, *bodies = CASES[name]
    codes = [{notice.code for notice in value(body, *body.get("include", ())).warnings} for body in bodies]
    assert [code in each for each in codes] == [True, False]
