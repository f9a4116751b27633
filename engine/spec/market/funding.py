"""What the bank's money and its capital cost."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from engine.spec.base import FIRST, SECOND, Flag, Fraction, Label, Name, Number, Spec, decimal_between, either
from engine.spec.dates import Pillar, term_structure
from engine.spec.errors import within

_Spread = Annotated[Number, *decimal_between(0, 0.2, ends="[)")]
_Spreads = Annotated[
    Annotated[_Spread, FIRST] | Annotated[dict[Pillar, _Spread], Field(min_length=1, max_length=600), SECOND],
    either(lambda value: isinstance(value, dict)),
]
Sector = Literal[
    "sovereign", "local_government", "financial", "industrial", "consumer", "technology", "health_care", "other"
]


class GaussianSpread(Spec):
    """A spread moves around its curve by z, where dz = -mean_reversion z dt + volatility dW."""

    volatility: Annotated[Number, *decimal_between(0, 0.05, ends="[]")]
    """Normal: 0.003 is 30 bp a year."""
    mean_reversion: Annotated[Number, *decimal_between(0, 2, ends="[]")]


class CollateralRate(Spec):
    """What cash collateral in one currency earns."""

    curve: Name
    """Usually the currency's overnight index."""
    model: GaussianSpread | None = None
    """Makes that rate's spread over the discount curve random, which gives a choice of collateral a time value."""


class Funding(Spec):
    """Spreads over the base currency's discount curve: each a decimal, or values that hold up to each pillar."""

    borrowing_spread: _Spreads
    """What the bank pays for cash that it needs."""
    lending_spread: _Spreads
    """What it earns on surplus cash."""
    recovery_to_funder: Fraction = 1.0
    """What the bank's lender recovers at its default. Only the nonlinear method uses it."""
    hedge: Literal["repo", "treasury"] = "repo"
    """How a hedge in stocks is funded. Only the nonlinear method uses it."""
    model: GaussianSpread | None = None
    """Makes both spreads move together, as the factor `funding:spread`, which correlations may name."""

    def check_pillars(self, as_of: date) -> None:
        for field in ("borrowing_spread", "lending_spread"):
            with within(field):
                term_structure(as_of, getattr(self, field))


class RiskClass(Spec):
    """How the capital rules see a counterparty."""

    risk_weight: Annotated[Number, *decimal_between(0, 12.5, ends="[]")]
    """For default risk, as a decimal: 1 is 100%."""
    sector: Sector
    """BA-CVA's sector. `industrial` covers materials and energy, and `health_care` utilities and professions."""
    investment_grade: Flag
    """False for high yield and for no rating."""
    cva_exempt: Flag = False
    """If true there is no BA-CVA capital, as for a qualifying CCP."""
    central_counterparty: Flag = False
    """If true, SA-CCR's 20-day margin period for netting sets of over 5,000 trades does not apply."""


class CommodityRisk(Spec):
    category: Literal["electricity", "oil_gas", "metals", "agricultural", "other"]
    type: Name | None = None
    """Commodities of one type, such as `crude-oil`, offset in full. By default each is its own."""


class Capital(Spec):
    """Capital is `capital_ratio` times the risk-weighted assets of SA-CCR and of the reduced BA-CVA."""

    hurdle_rate: Annotated[Number, *decimal_between(0, 0.5, ends="[)")]
    """What capital must earn over the discount curve, as a decimal."""
    capital_ratio: Annotated[Number, *decimal_between(0, 1, ends="(]")] = 0.08
    counterparties: dict[Label, RiskClass]
    """By name under `credit`. Every counterparty that is priced must be here."""
    equity_indices: list[Name] = Field(default_factory=list)
    """Those of the market's `equities` that are indices, not single names."""
    commodities: dict[Name, CommodityRisk] = Field(default_factory=dict)
    """How SA-CCR classes each commodity that is traded."""

    credit_ratings: dict[Label, Literal["AAA", "AA", "A", "BBB", "BB", "B", "CCC"]] = Field(default_factory=dict)
    """SA-CCR's rating of each name that protection is traded on."""

    def classes_of_assets(self) -> str:
        """All that an add-on depends on."""
        return self.model_dump_json(include={"equity_indices", "commodities", "credit_ratings"})
