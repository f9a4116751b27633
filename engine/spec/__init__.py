"""The one definition of market, trade, CSA, request and answer. Importing it loads no numerics."""

from engine.spec.errors import InputError
from engine.spec.indices import Index
from engine.spec.market import Credit, Curve, HullWhite, Market
from engine.spec.netting_set import Csa, CsaSide, NettingSet
from engine.spec.requests import Settings, WhatIfRequest, XvaRequest
from engine.spec.results import Increment, Notice, Profile, Provenance, StandardErrors, TradeValue, Valuation, WhatIf
from engine.spec.trades import Fra, Swap, Trade

__all__ = [
    "Credit",
    "Csa",
    "CsaSide",
    "Curve",
    "Fra",
    "HullWhite",
    "Increment",
    "Index",
    "InputError",
    "Market",
    "NettingSet",
    "Notice",
    "Profile",
    "Provenance",
    "Settings",
    "StandardErrors",
    "Swap",
    "Trade",
    "TradeValue",
    "Valuation",
    "WhatIf",
    "WhatIfRequest",
    "XvaRequest",
]
