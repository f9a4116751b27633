"""The one definition of market, trade, CSA, request and answer. Importing it loads no numerics."""

from engine.spec.agreements.csa import Csa, CsaSide, InitialMargin
from engine.spec.agreements.external import ExternalExposure
from engine.spec.agreements.netting_set import FundingSet, NettingSet
from engine.spec.errors import InputError
from engine.spec.market.assets import Commodity, Correlation, Equity, FxRate, Inflation
from engine.spec.market.defaults import CirIntensity, CommonShock, DefaultCopula, JumpsAtDefault, LognormalDefaultRate
from engine.spec.market.funding import Capital, CollateralRate, CommodityRisk, Funding, GaussianSpread, RiskClass
from engine.spec.market.indices import Index
from engine.spec.market.levy import CapQuote, LevyHullWhite
from engine.spec.market.market import Market
from engine.spec.market.quotes import Credit, Curve, HullWhite, RecoveryLayer, SwaptionVolatilities
from engine.spec.market.ratings import Ratings, RatingThreshold, TerminationTriggers
from engine.spec.requests.explanations import Explanation, ExplanationRequest
from engine.spec.requests.pricing import Alternative, ComparisonRequest, PortfolioRequest, WhatIfRequest, XvaRequest
from engine.spec.requests.replications import Replication, ReplicationRequest, ValuedScenario
from engine.spec.requests.scenarios import Scenario
from engine.spec.requests.settings import Settings
from engine.spec.results.calibration import Calibration
from engine.spec.results.combined import Comparison, Portfolio
from engine.spec.results.diagnostics import Diagnostics
from engine.spec.results.exposure import Limits, Periods, Profile, Summary
from engine.spec.results.valuation import (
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
from engine.spec.trades.assets import (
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
from engine.spec.trades.base import Fee, Premium
from engine.spec.trades.credit import CdoTranche, Cds, IndexCds, RiskParticipation
from engine.spec.trades.rates import (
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
from engine.spec.trades.trade import Trade
from engine.spec.trades.unmodelled import NotionalProxy, NpvProxy, Replicated, WeightedTrade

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
