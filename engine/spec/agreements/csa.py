"""A credit support annex, and its initial margin."""

from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from engine.spec.base import (
    Amount,
    Count,
    Currency,
    Flag,
    Number,
    SignedAmount,
    Spec,
    Spread,
    check_distinct,
    decimal_between,
)
from engine.spec.errors import InputError
from engine.spec.market.ratings import RatingThreshold

STANDARD_MARGIN_PERIOD_DAYS = 14
FlowsInMarginPeriod = Literal["unpaid", "paid", "bank_pays"]


class CsaSide(Spec):
    """The terms on which one party posts collateral, in the CSA's currency."""

    threshold: Amount = 0.0
    """What this party may owe before it posts."""
    minimum_transfer: Amount = 0.0
    """The smallest amount that this party delivers or returns."""
    independent_amount: Amount = 0.0
    """A fixed amount that this party has posted to a segregated account, whatever the trades are worth."""
    segregated: Flag = False
    """If true, this party's variation margin cannot be reused, and any excess comes back at the other's default."""
    rating_thresholds: Annotated[tuple[RatingThreshold, ...], Field(max_length=30)] = ()
    """Thresholds that take the place of `threshold` as this party's rating falls."""

    @model_validator(mode="after")
    def _has_one_threshold_for_a_rating(self) -> Self:
        check_distinct([step.rating for step in self.rating_thresholds], "rating_thresholds")
        return self


class InitialMargin(Spec):
    """Segregated margin that covers a quantile of the move over the margin period, given the state of each path."""

    confidence: Annotated[Number, *decimal_between(0.5, 1, ends="[)")] = 0.99
    posted_by: Literal["both", "bank", "counterparty"] = "both"
    """With a CCP only the member posts: `bank`. For a client that the bank clears, `counterparty`."""
    posted_today: Amount | None = None
    """Initial margin posted today. The model's is scaled to start there; added risk only by a scale of 0.5 to 2."""
    held_today: Amount | None = None
    """Initial margin that the bank holds today. It scales the counterparty's margin, as `posted_today` does."""
    spread: Spread = 0.0
    """What the bank's margin earns over the discount curve, which lowers MVA."""

    @property
    def is_scaled(self) -> bool:
        return (self.posted_today, self.held_today) != (None, None)

    @model_validator(mode="after")
    def _is_scaled_only_where_posted(self) -> Self:
        for field, other in (("posted_today", "counterparty"), ("held_today", "bank")):
            if getattr(self, field) is not None and self.posted_by == other:
                raise InputError(f"Only the {other} posts initial margin. Remove this, or change posted_by.", field)
        return self


class Csa(Spec):
    """A credit support annex. A side that is left out never posts."""

    counterparty: CsaSide | None = None
    bank: CsaSide | None = None
    margin_period_days: Annotated[Count, Field(ge=0, le=365)] = STANDARD_MARGIN_PERIOD_DAYS
    """Calendar days from the last margin call that was met to the close-out."""
    call_frequency: Annotated[str, StringConstraints(strict=True, pattern=r"^[1-9][0-9]?[DWM]$")] | None = None
    """Calendar time between margin calls, such as `1D`, `1W` or `1M` (30 days).

    Left out, calls are daily on the default grid, and once for each date on a grid of your own.
    """
    funding_lag_days: Annotated[Count, Field(ge=0, le=365)] | None = None
    """Calendar days by which collateral trails the value while nobody defaults. The default is the margin period."""
    balance: SignedAmount | None = None
    """Collateral that the bank holds today, negative if it has posted. The default is what is required today."""
    flows_in_margin_period: FlowsInMarginPeriod = "unpaid"
    """Who goes on paying trade flows in the margin period: nobody (`unpaid`), both (`paid`), or the bank alone."""
    currency: Currency | None = None
    """The currency of these amounts and of the collateral itself. The default is the base currency."""
    eligible_currencies: Annotated[tuple[Currency, ...], Field(max_length=10)] = ()
    """Other currencies that may be posted in place of `currency`. Trades are discounted at whichever earns most."""
    follows: Literal["clean", "pre_default"] = "clean"
    """The value that margin calls are based on. `pre_default`, the all-in value, needs the nonlinear method."""
    spread_received: Spread = 0.0
    """What the bank pays on collateral that it holds, over the discount curve."""
    spread_posted: Spread = 0.0
    """What it earns on collateral that it has posted, over the discount curve."""
    initial_margin: InitialMargin | None = None
    net_independent_amount: SignedAmount = 0.0
    """An independent amount that is part of the margin call, and not segregated. Positive if the counterparty posts."""

    @property
    def has_spreads(self) -> bool:
        return bool(self.spread_received or self.spread_posted)

    @property
    def days_between_calls(self) -> int | None:
        frequency = self.call_frequency
        return None if frequency is None else int(frequency[:-1]) * {"D": 1, "W": 7, "M": 30}[frequency[-1]]

    @property
    def longest_wait(self) -> int:
        """Days that a change in value may wait for the next call."""
        return (self.days_between_calls or 1) - 1

    @property
    def funding_lag(self) -> int:
        return self.margin_period_days if self.funding_lag_days is None else self.funding_lag_days

    def without_history(self) -> "Csa":
        """As it would be if the amounts posted today were just those required."""
        margin = self.initial_margin
        if margin and margin.is_scaled:
            unscaled = margin.model_copy(update={"posted_today": None, "held_today": None})
            return self.model_copy(update={"initial_margin": unscaled}).without_history()
        return self if self.balance is None else self.model_copy(update={"balance": None})

    @model_validator(mode="after")
    def _has_a_period_to_cover(self) -> Self:
        if self.initial_margin and not self.margin_period_days:
            raise InputError("Initial margin covers the margin period. Give at least one day.", "margin_period_days")
        return self
