"""The one definition of market, trade, CSA, request and answer. Importing it loads no numerics."""

from engine.spec.asset_trades import (
    CommodityForward,
    CommodityOption,
    CommoditySwap,
    CrossCurrencyLeg,
    CrossCurrencySwap,
    EquityForward,
    EquityOption,
    FxForward,
    FxOption,
    InflationSwap,
    Money,
)
from engine.spec.assets import Commodity, Correlation, Equity, FxRate, Inflation
from engine.spec.calibration import Calibration
from engine.spec.errors import InputError
from engine.spec.indices import Index
from engine.spec.market import Market
from engine.spec.netting_set import Csa, CsaSide, NettingSet
from engine.spec.quotes import Credit, Curve, HullWhite, SwaptionVolatilities
from engine.spec.rate_trades import BasisSwap, Call, Cap, FloatingLeg, Floor, Fra, Swap, SwapTerms, Swaption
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
from engine.spec.trade_base import Fee, Premium
from engine.spec.trades import Trade

__all__ = [
    "BasisSwap",
    "Calibration",
    "Call",
    "Cap",
    "Commodity",
    "CommodityForward",
    "CommodityOption",
    "CommoditySwap",
    "Correlation",
    "Credit",
    "CrossCurrencyLeg",
    "CrossCurrencySwap",
    "Csa",
    "CsaSide",
    "Curve",
    "Diagnostics",
    "Equity",
    "EquityForward",
    "EquityOption",
    "Fee",
    "FloatingLeg",
    "Floor",
    "Fra",
    "FxForward",
    "FxOption",
    "FxRate",
    "HullWhite",
    "Increment",
    "Index",
    "Inflation",
    "InflationSwap",
    "InputError",
    "Market",
    "Money",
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
