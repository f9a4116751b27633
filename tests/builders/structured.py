"""Structured trades, and the parts of a market that they and a choice of collateral need."""

from tests.builders.inputs import market, swap

MOVING = {"volatility": 0.004, "mean_reversion": 0.2}
CHOICE = {"EUR": {"curve": "EUR-EURIBOR-3M", "model": MOVING}, "USD": {"curve": "USD-SOFR"}}
UNDERLYING = {field: each for field, each in swap().items() if field not in ("id", "type")}
STRUCTURED = [
    swap("PREPAYING", prepayment_rates={"2Y": 0.05, "10Y": 0.1}),
    swap("FPA", type="forward_purchase_agreement", deliverables=[{"curve": "EUR-ESTR", "volatility": 0.008}]),
    {"id": "RPA", "type": "risk_participation", "protection": "buy", "name": "REF", "underlying": UNDERLYING},
]
WITH_A_THIRD_NAME = market(credit=market()["credit"] | {"REF": {"recovery": 0.4, "hazard_rates": {"5Y": 0.03}}})
