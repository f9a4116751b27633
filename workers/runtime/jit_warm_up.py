"""Prices a toy request that reaches every kernel, so that no trader waits for a compiler."""

from typing import Any

from engine.pricing import Pricer
from engine.spec import WhatIfRequest


def compile_kernels() -> None:
    swap = {"type": "swap", "index": "EUR-ESTR", "direction": "pay_fixed", "notional": 1, "fixed_rate": "par"}
    credit = {"recovery": 0.4, "hazard_rates": {"1Y": 0.01}}
    rates = {"type": "hull_white", "mean_reversion": 0.03, "volatility": 0.01}
    request: dict[str, Any] = {
        "market": {
            "as_of": "2026-06-30",
            "base_currency": "EUR",
            "curves": {name: {"zero_rates": {"1Y": 0.02}} for name in ("EUR-ESTR", "USD-SOFR")},
            "discounting": {"EUR": "EUR-ESTR", "USD": "USD-SOFR"},
            "models": {"EUR": rates, "USD": rates},
            "fx": {"EURUSD": {"spot": 1, "volatility": 0.1}},
            "funding": {"borrowing_spread": 0.01, "lending_spread": 0},
            "bank": "BANK",
            "credit": {"BANK": credit, "CLIENT": credit},
        },
        "netting_set": {"counterparty": "CLIENT", "trades": [{**swap, "id": "held", "maturity": "2Y"}]},
        "add": [
            {**swap, "id": "added", "maturity": "1Y", "index": "USD-SOFR"},
            {**swap, "id": "callable", "maturity": "3Y", "call": {"holder": "bank", "dates": ["11M", "23M"]}},
            {
                "id": "cap",
                "type": "cap",
                "position": "long",
                "index": "EUR-ESTR",
                "notional": 1,
                "strike": 0,
                "maturity": "2Y",
            },
        ],
        "csa": {"bank": {}, "flows_in_margin_period": "bank_pays"},
        "settings": {"paths": 32, "grid": ["6M", "375D", "2Y"]},
        "include": ["profile", "standalone"],
    }
    pricer = Pricer()
    pricer.what_if(WhatIfRequest.model_validate(request))
    margined = {"add": [], "csa": {"initial_margin": {}}, "funding_set": {"netting_sets": [request["netting_set"]]}}
    pricer.what_if(WhatIfRequest.model_validate(request | margined))
    spikes = {"csa": {"bank": {}, "flows_in_margin_period": "paid"}, "settings": {"paths": 32}}
    pricer.what_if(WhatIfRequest.model_validate(request | spikes | {"include": ["summary", "allocation"]}))
    pool = {"names": list("ABC"), "protection": "buy", "currency": "EUR", "spread": 0.01, "maturity": "1Y"}
    layer = {"id": "layer", "type": "cdo_tranche", "notional_per_name": 1, "attachment": 0, "detachment": 0.5}
    intensity = {"type": "cir++", "initial": 0.005, "long_term": 0.005, "mean_reversion": 0.3, "volatility": 0.1}
    names = {"credit": dict.fromkeys(("BANK", "CLIENT", *"ABC"), credit), "credit_models": {"CLIENT": intensity}}
    protection = [pool | layer, pool | {"id": "index", "type": "index_cds", "notional": 1}]
    pricer.what_if(WhatIfRequest.model_validate(request | {"market": request["market"] | names, "add": protection}))
    jumping = {"EUR": rates | {"type": "levy_hull_white"}}
    market = request["market"] | {"models": jumping, "fx": {}}
    settings = request["settings"] | {"method": "nonlinear", "paths": 1024}
    pricer.what_if(WhatIfRequest.model_validate(request | {"market": market, "settings": settings, "add": []}))
