"""The engine as a library: no server, and the same models and numbers as over HTTP."""

from engine.pricing import Pricer
from engine.spec import Market, NettingSet, Swap, WhatIfRequest

market = Market.model_validate(
    {
        "as_of": "2026-06-30",
        "base_currency": "EUR",
        "curves": {"EUR-ESTR": {"zero_rates": {"1Y": 0.020, "10Y": 0.026}}},
        "discounting": {"EUR": "EUR-ESTR"},
        "models": {"EUR": {"type": "hull_white", "mean_reversion": 0.03, "volatility": 0.008}},
        "bank": "BANK",
        "credit": {
            "BANK": {"recovery": 0.4, "hazard_rates": {"5Y": 0.008}},
            "ACME": {"recovery": 0.4, "hazard_rates": {"5Y": 0.02}},
        },
    }
)
booked = Swap(
    id="T1", type="swap", index="EUR-ESTR", direction="pay_fixed", notional=5e7, fixed_rate=0.025, maturity="10Y"
)
netting_set = NettingSet(counterparty="ACME", trades=[booked])

pricer = Pricer()
for tenor in ("2Y", "5Y", "10Y"):
    hedge = Swap(
        id="T2",
        type="swap",
        index="EUR-ESTR",
        direction="receive_fixed",
        notional=2e7,
        fixed_rate="par",
        maturity=tenor,
    )
    answer = pricer.what_if(WhatIfRequest(market=market, netting_set=netting_set, add=[hedge]))
    print(f"{tenor}: incremental CVA {answer.incremental.cva:,.0f} +/- {answer.incremental.standard_errors.cva:,.0f}")
