"""Several counterparties' netting sets, and their market."""

from tests.builders.inputs import TWO_WAY, netting_set, swap
from tests.builders.sets import funded_market

HELD = [
    netting_set([swap(fixed_rate=0.024)]),
    netting_set([swap(direction="receive_fixed", maturity="7Y", notional=2e7)], counterparty="RISKY"),
    netting_set([swap(maturity="4Y")], TWO_WAY),
]


def given(**changes):
    found = funded_market() | changes
    found["credit"]["RISKY"] = {"recovery": 0.3, "hazard_rates": {"1Y": 0.1}}
    return found
