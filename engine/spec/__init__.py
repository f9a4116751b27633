"""The one definition of market, trade, CSA, request and answer. Importing it loads no numerics."""

from engine.spec.calibration import Calibration
from engine.spec.errors import InputError
from engine.spec.indices import Index
from engine.spec.market import Market
from engine.spec.netting_set import Csa, CsaSide, NettingSet
from engine.spec.quotes import Credit, Curve, HullWhite, SwaptionVolatilities
from engine.spec.requests import Settings, WhatIfRequest, XvaRequest
from engine.spec.results import (
    Diagnostics,
    Increment,
    Notice,
    Profile,
    Provenance,
    StandardErrors,
    TradeValue,
    Valuation,
    WhatIf,
)
from engine.spec.trades import (
    BasisSwap,
    Call,
    Cap,
    Fee,
    FloatingLeg,
    Floor,
    Fra,
    Premium,
    Swap,
    SwapTerms,
    Swaption,
    Trade,
)

__all__ = [
    "BasisSwap",
    "Calibration",
    "Call",
    "Cap",
    "Credit",
    "Csa",
    "CsaSide",
    "Curve",
    "Diagnostics",
    "Fee",
    "FloatingLeg",
    "Floor",
    "Fra",
    "HullWhite",
    "Increment",
    "Index",
    "InputError",
    "Market",
    "NettingSet",
    "Notice",
    "Premium",
    "Profile",
    "Provenance",
    "Settings",
    "StandardErrors",
    "Swap",
    "SwapTerms",
    "Swaption",
    "SwaptionVolatilities",
    "Trade",
    "TradeValue",
    "Valuation",
    "WhatIf",
    "WhatIfRequest",
    "XvaRequest",
]
