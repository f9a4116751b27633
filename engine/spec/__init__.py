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
from engine.spec.credit_trades import CdoTranche, Cds, IndexCds
from engine.spec.defaults import CirIntensity, CommonShock, DefaultCopula, JumpsAtDefault, LognormalDefaultRate
from engine.spec.errors import InputError
from engine.spec.exposure_results import Limits, Periods, Profile, Summary
from engine.spec.funding import Capital, CommodityRisk, Funding, RiskClass
from engine.spec.indices import Index
from engine.spec.levy import CapQuote, LevyHullWhite
from engine.spec.market import Market
from engine.spec.netting_set import Csa, CsaSide, FundingSet, InitialMargin, NettingSet
from engine.spec.quotes import Credit, Curve, HullWhite, RecoveryLayer, SwaptionVolatilities
from engine.spec.rate_trades import BasisSwap, Call, Cap, FloatingLeg, Floor, Fra, Swap, SwapTerms, Swaption
from engine.spec.requests import Alternative, ComparisonRequest, PortfolioRequest, Settings, WhatIfRequest, XvaRequest
from engine.spec.results import (
    Allocation,
    BreakEven,
    Comparison,
    Diagnostics,
    Increment,
    Nonlinear,
    Notice,
    Portfolio,
    Provenance,
    Sensitivity,
    StandardErrors,
    TradeValue,
    Valuation,
    WhatIf,
)
from engine.spec.scenarios import Scenario
from engine.spec.trade_base import Fee, Premium
from engine.spec.trades import Trade

__all__ = [
    "Allocation",
    "Alternative",
    "BasisSwap",
    "BreakEven",
    "Calibration",
    "Call",
    "Cap",
    "CapQuote",
    "Capital",
    "CdoTranche",
    "Cds",
    "CirIntensity",
    "Commodity",
    "CommodityForward",
    "CommodityOption",
    "CommodityRisk",
    "CommoditySwap",
    "CommonShock",
    "Comparison",
    "ComparisonRequest",
    "Correlation",
    "Credit",
    "CrossCurrencyLeg",
    "CrossCurrencySwap",
    "Csa",
    "CsaSide",
    "Curve",
    "DefaultCopula",
    "Diagnostics",
    "Equity",
    "EquityForward",
    "EquityOption",
    "Fee",
    "FloatingLeg",
    "Floor",
    "Fra",
    "Funding",
    "FundingSet",
    "FxForward",
    "FxOption",
    "FxRate",
    "HullWhite",
    "Increment",
    "Index",
    "IndexCds",
    "Inflation",
    "InflationSwap",
    "InitialMargin",
    "InputError",
    "JumpsAtDefault",
    "LevyHullWhite",
    "Limits",
    "LognormalDefaultRate",
    "Market",
    "Money",
    "NettingSet",
    "Nonlinear",
    "Notice",
    "Periods",
    "Portfolio",
    "PortfolioRequest",
    "Premium",
    "Profile",
    "Provenance",
    "RecoveryLayer",
    "RiskClass",
    "Scenario",
    "Sensitivity",
    "Settings",
    "StandardErrors",
    "Summary",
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
