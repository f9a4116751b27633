"""Tenors in years and months, in nights, and frequencies in days."""

import pytest

from engine.spec import Market
from tests.builders.inputs import fault_of, market, request, swap, value


def priced(trade, on=None):
    answer = value(request([trade], on=on, paths=256), "trades")
    return answer.trades[0].npv, answer.cva


@pytest.mark.parametrize(
    ("given", "plain"),
    [
        ({"start": "1Y3M", "maturity": "2Y6M"}, {"start": "15M", "maturity": "30M"}),
        ({"start": "ON"}, {"start": "1D"}),
        ({"fixed_frequency": "28D"}, {"fixed_frequency": "4W"}),
        ({"fixed_frequency": "1Y6M"}, {"fixed_frequency": "18M"}),
    ],
)
def test_in_a_trade(given, plain):
    assert priced(swap(**given)) == priced(swap(**plain))


def test_in_a_market():
    def on(nights, tenor):
        given = market()
        given["curves"]["EUR-ESTR"]["zero_rates"] |= dict(zip((*nights, tenor), (0.01, 0.02, 0.03, 0.03), strict=True))
        given["credit"]["ACME"] = {"recovery": 0.4, "cds_spreads": {tenor: 0.01, "5Y": 0.02}}
        return given

    assert priced(swap(), on(("ON", "TN", "SN"), "1Y3M")) == priced(swap(), on(("1D", "2D", "3D"), "15M"))


def test_two_spellings_of_one_pillar_are_refused():
    curves = {"EUR-ESTR": {"zero_rates": {"1Y3M": 0.02, "15M": 0.03}}}
    assert "Keep one" in fault_of(Market.model_validate, market(curves=curves))[1]


def test_no_cds_is_overnight():
    given = market()
    given["credit"]["ACME"] = {"recovery": 0.4, "cds_spreads": {"ON": 0.01}}
    assert fault_of(priced, swap(), given)[0] == "/market/credit/ACME/cds_spreads/ON"


@pytest.mark.parametrize(
    "terms",
    [
        {"maturity": "TN"},
        {"maturity": "3M1Y"},
        {"maturity": "100Y1M"},
        {"fixed_frequency": "6D"},
        {"fixed_frequency": "ON"},
    ],
)
def test_refused(terms):
    assert "tenor" in fault_of(priced, swap(**terms))[1]
