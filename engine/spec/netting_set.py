"""A netting set and its credit support annex."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from engine.spec.base import Amount, Count, Currency, Name, SignedAmount, Spec, Spread
from engine.spec.errors import InputError
from engine.spec.trades import Trade, check_distinct_ids

STANDARD_MARGIN_PERIOD_DAYS = 14
MOST_TRADES = 100_000

FlowsInMarginPeriod = Literal["unpaid", "paid", "bank_pays"]


def _check_no_spread(value: float) -> float:
    if value:
        raise InputError("A spread on collateral (ColVA) is not supported. Leave it out, or give 0.")
    return value


class CsaSide(Spec):
    """The terms on which one party posts collateral, in the CSA's currency."""

    threshold: Amount = 0.0
    """What this party may owe before it posts."""
    minimum_transfer: Amount = 0.0
    """The smallest amount that this party delivers or returns."""
    independent_amount: Amount = 0.0
    """What this party has posted to a segregated account, whatever the value."""


class Csa(Spec):
    """A credit support annex. A side that is left out never posts."""

    counterparty: CsaSide | None = None
    bank: CsaSide | None = None
    margin_period_days: Annotated[Count, Field(ge=0, le=365)] = STANDARD_MARGIN_PERIOD_DAYS
    """Calendar days from the last margin call that was met to the close-out."""
    balance: SignedAmount | None = None
    """Collateral that the bank holds today, negative if it has posted. The default is what is required today."""
    flows_in_margin_period: FlowsInMarginPeriod = "unpaid"
    """Who goes on paying trade flows in the margin period: nobody (`unpaid`), both (`paid`), or the bank alone."""
    currency: Currency | None = None
    """The currency of these amounts and of the collateral itself. The default is the base currency."""
    follows: Literal["clean"] = "clean"
    """The value that margin calls are based on."""
    spread_received: Annotated[Spread, AfterValidator(_check_no_spread)] = 0.0
    """What collateral held earns over the discount curve. Only 0 is supported."""
    spread_posted: Annotated[Spread, AfterValidator(_check_no_spread)] = 0.0
    """What collateral posted earns over the discount curve. Only 0 is supported."""


class NettingTerms(Spec):
    """A netting set apart from its trades."""

    counterparty: Name
    """A name under the market's `credit`."""
    close_out: Literal["clean"] = "clean"
    """The value that is claimed at a default."""
    csa: Csa | None = None
    """Leave it out for an uncollateralised set."""


class NettingSet(NettingTerms):
    """The trades with one counterparty that net at a default."""

    trades: Annotated[list[Trade], Field(max_length=MOST_TRADES)] = Field(default_factory=list)

    @model_validator(mode="after")
    def _has_distinct_ids(self) -> Self:
        check_distinct_ids(self.trades, "trades")
        return self

    def terms(self) -> NettingTerms:
        return NettingTerms(**{field: getattr(self, field) for field in self.model_fields_set - {"trades"}})
