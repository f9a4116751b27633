"""Trades, in the words of a ticket."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from engine.spec.base import FIRST, LARGEST_AMOUNT, SECOND, Count, Name, Number, Rate, Spec, Spread, either
from engine.spec.dates import Frequency, Pillar, is_tenor
from engine.spec.errors import InputError
from engine.spec.indices import DayCount


def _check_notional(value: float) -> float:
    if value <= 0:
        raise InputError(f"{value:g} is not a notional. Give a positive one: the trade's direction carries the sign.")
    return value


Notional = Annotated[
    Number, Field(le=LARGEST_AMOUNT, json_schema_extra={"exclusiveMinimum": 0}), AfterValidator(_check_notional)
]
Notionals = Annotated[
    Annotated[Notional, FIRST] | Annotated[list[Notional], Field(min_length=1, max_length=6_000), SECOND],
    either(lambda value: isinstance(value, list | tuple)),
]
FixedRate = Annotated[Annotated[Rate, FIRST] | Annotated[Literal["par"], SECOND], either(lambda value: value == "par")]
Direction = Literal["pay_fixed", "receive_fixed"]


class TradeBase(Spec):
    """What every trade has."""

    id: Name
    """Unique within the netting set."""


class Swap(TradeBase):
    """A fixed-for-floating swap on a term or compounded overnight rate. Terms left out are the index's standard."""

    type: Literal["swap"]
    index: Name
    """The floating rate, such as `EUR-EURIBOR-6M` or `USD-SOFR`."""
    direction: Direction
    """What the bank does."""
    notional: Notionals
    """A positive amount in the index's currency, or a list with one for each fixed period, past ones too."""
    fixed_rate: FixedRate
    """A decimal (0.025 is 2.5%), or `par` for the rate at which the swap is worth zero."""
    start: Pillar | None = None
    """A date, or a tenor from spot. The default is spot."""
    maturity: Pillar
    """A date, or a tenor from the start."""
    spread: Spread = 0.0
    """Added to the floating rate, uncompounded, as a decimal (0.001 is 10 bp)."""
    fixed_frequency: Frequency | None = None
    """The fixed leg's period, such as `6M`."""
    fixed_day_count: DayCount | None = None
    """The fixed leg's day count."""
    floating_frequency: Frequency | None = None
    """The floating leg's period. On a term index it must be the index's tenor."""
    payment_lag: Annotated[Count, Field(ge=0, le=10)] | None = None
    """Business days from the end of a period to its payment, on both legs."""

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.start and not is_tenor(self.start) and not is_tenor(self.maturity) and self.maturity <= self.start:
            raise InputError(f"The maturity {self.maturity} is not after the start {self.start}. Move one.", "maturity")
        return self


class Fra(TradeBase):
    """A forward rate agreement over one tenor of a term index, settled at the start of that period."""

    type: Literal["fra"]
    index: Name
    """A term rate, such as `EUR-EURIBOR-3M`."""
    direction: Direction
    """What the bank does."""
    notional: Notional
    """A positive amount in the index's currency."""
    fixed_rate: FixedRate
    """A decimal (0.025 is 2.5%), or `par` for the forward rate."""
    start: Pillar
    """A date, or a tenor from spot."""


Trade = Annotated[Swap | Fra, Field(discriminator="type")]


def check_distinct_ids(trades: list[Trade], field: str) -> None:
    seen: set[str] = set()
    for position, trade in enumerate(trades):
        if trade.id in seen:
            raise InputError(f"The id {trade.id} is used twice. Give each trade its own.", field, position, "id")
        seen.add(trade.id)
