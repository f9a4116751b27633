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
from engine.spec.combined_results import Comparison, Portfolio
from engine.spec.credit_trades import CdoTranche, Cds, IndexCds, RiskParticipation
from engine.spec.csa import Csa, CsaSide, InitialMargin
from engine.spec.defaults import CirIntensity, CommonShock, DefaultCopula, JumpsAtDefault, LognormalDefaultRate
from engine.spec.diagnostics import Diagnostics
from engine.spec.errors import InputError
from engine.spec.explanations import Explanation, ExplanationRequest
from engine.spec.exposure_results import Limits, Periods, Profile, Summary
from engine.spec.external import ExternalExposure
from engine.spec.funding import Capital, CollateralRate, CommodityRisk, Funding, GaussianSpread, RiskClass
from engine.spec.indices import Index
from engine.spec.levy import CapQuote, LevyHullWhite
from engine.spec.market import Market
from engine.spec.netting_set import FundingSet, NettingSet
from engine.spec.quotes import Credit, Curve, HullWhite, RecoveryLayer, SwaptionVolatilities
from engine.spec.rate_trades import (
    BasisSwap,
    Call,
    Cap,
    Deliverable,
    FloatingLeg,
    Floor,
    ForwardPurchaseAgreement,
    Fra,
    Swap,
    SwapTerms,
    Swaption,
)
from engine.spec.ratings import Ratings, RatingThreshold, TerminationTriggers
from engine.spec.replications import Replication, ReplicationRequest, ValuedScenario
from engine.spec.requests import Alternative, ComparisonRequest, PortfolioRequest, WhatIfRequest, XvaRequest
from engine.spec.results import (
    Allocation,
    BreakEven,
    Increment,
    Nonlinear,
    Notice,
    Provenance,
    Sensitivity,
    StandardErrors,
    TradeValue,
    Valuation,
    WhatIf,
)
from engine.spec.scenarios import Scenario
from engine.spec.settings import Settings
from engine.spec.trade_base import Fee, Premium
from engine.spec.trades import Trade
from engine.spec.unmodelled_trades import NotionalProxy, NpvProxy, Replicated, WeightedTrade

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
    "CollateralRate",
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
    "Deliverable",
    "Diagnostics",
    "Equity",
    "EquityForward",
    "EquityOption",
    "Explanation",
    "ExplanationRequest",
    "ExternalExposure",
    "Fee",
    "FloatingLeg",
    "Floor",
    "ForwardPurchaseAgreement",
    "Fra",
    "Funding",
    "FundingSet",
    "FxForward",
    "FxOption",
    "FxRate",
    "GaussianSpread",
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
    "NotionalProxy",
    "NpvProxy",
    "Periods",
    "Portfolio",
    "PortfolioRequest",
    "Premium",
    "Profile",
    "Provenance",
    "RatingThreshold",
    "Ratings",
    "RecoveryLayer",
    "Replicated",
    "Replication",
    "ReplicationRequest",
    "RiskClass",
    "RiskParticipation",
    "Scenario",
    "Sensitivity",
    "Settings",
    "StandardErrors",
    "Summary",
    "Swap",
    "SwapTerms",
    "Swaption",
    "SwaptionVolatilities",
    "TerminationTriggers",
    "Trade",
    "TradeValue",
    "Valuation",
    "ValuedScenario",
    "WeightedTrade",
    "WhatIf",
    "WhatIfRequest",
    "XvaRequest",
]
