"""Markets that are given by quotes, to be bootstrapped and calibrated."""

from engine.pricing import Pricer
from engine.spec import Market
from tests.builders.inputs import (
    market,
)

RATES = {"10Y": 0.027, "3M": 0.0195, "1Y": 0.0205, "18M": 0.021, "5Y": 0.024, "2046-01-15": 0.0295, "50Y": 0.026}
SPREADS = {"6M": 0.004, "1Y": 0.006, "3Y": 0.009, "5Y": 0.012, "10Y": 0.015}
SURFACE = {
    expiry: {
        tenor: 0.0088 - 0.0001 * int(expiry[:-1]) - 0.00008 * int(tenor[:-1]) for tenor in ("1Y", "2Y", "5Y", "10Y")
    }
    for expiry in ("1Y", "2Y", "5Y", "10Y")
}


def report(given):
    return Pricer().calibrate(Market.model_validate(given))


def with_credit(recovery=0.4, spreads=SPREADS):
    return market(credit=market()["credit"] | {"ACME": {"recovery": recovery, "cds_spreads": spreads}})


def quoted_model(quotes=SURFACE, type="normal", index="EUR-EURIBOR-6M"):
    return {
        "type": "hull_white",
        "mean_reversion": 0.03,
        "swaption_volatilities": {"type": type, "index": index, "quotes": quotes},
    }
