"""Trades, in the words of a ticket."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from engine.spec.base import (
    FIRST,
    LARGEST_AMOUNT,
    SECOND,
    Amount,
    Count,
    Name,
    Number,
    Rate,
    SignedAmount,
    Spec,
    Spread,
    either,
)
from engine.spec.dates import Frequency, Pillar, is_tenor
from engine.spec.errors import InputError
from engine.spec.indices import DayCount


def _check_notional(value: float) -> float:
    if value <= 0:
        raise InputError(f"{value:g} is not a notional. Give a positive one: the trade's direction carries the sign.")
    return value


def _is_par(value: object) -> bool:
    return value == "par"


Notional = Annotated[
    Number, Field(le=LARGEST_AMOUNT, json_schema_extra={"exclusiveMinimum": 0}), AfterValidator(_check_notional)
]
Notionals = Annotated[
    Annotated[Notional, FIRST] | Annotated[list[Notional], Field(min_length=1, max_length=6_000), SECOND],
    either(lambda value: isinstance(value, list | tuple)),
]
FixedRate = Annotated[Annotated[Rate, FIRST] | Annotated[Literal["par"], SECOND], either(_is_par)]
Direction = Literal["pay_fixed", "receive_fixed"]


Position = Literal["long", "short"]
Averaging = Literal["compounded", "arithmetic"]
PaymentLag = Annotated[Count, Field(ge=0, le=10)]
ExerciseDates = Annotated[list[Pillar], Field(min_length=1, max_length=600)]


class Fee(Spec):
    """A known payment."""

    date: Pillar
    """A date, or a tenor from `as_of`. It is not adjusted."""
    amount: SignedAmount
    """Positive if it is due to the bank."""


class Premium(Spec):
    """What an option's holder pays for it."""

    date: Pillar
    """A date, or a tenor from `as_of`. It is not adjusted."""
    amount: Amount


class TradeBase(Spec):
    """What every trade has."""

    id: Name
    """Unique within the netting set."""
    fees: Annotated[list[Fee], Field(max_length=1000)] = Field(default_factory=list)
    """Those that are still to be paid count in the value and the exposure. `par` leaves them out."""
    break_date: Pillar | None = None
    """A mandatory break: the trade is then settled in cash at its value. A date, or a tenor from `as_of`."""
    desk_npv: SignedAmount | None = None
    """The desk's own value of the trade, with its fees and premium. The trade is adjusted to match it."""


class OptionBase(TradeBase):
    """What every option has."""

    position: Position
    """`long` if the bank holds the option."""
    premium: Premium | None = None
    """It counts in the value and the exposure until it is paid."""


class Dated(Spec):
    """When interest accrues."""

    start: Pillar | None = None
    """A date, or a tenor from spot. The default is spot."""
    maturity: Pillar
    """A date, or a tenor from the start."""

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.start and not is_tenor(self.start) and not is_tenor(self.maturity) and self.maturity <= self.start:
            raise InputError(f"The maturity {self.maturity} is not after the start {self.start}. Move one.", "maturity")
        return self


class SwapTerms(Dated):
    """A fixed-for-floating swap on a term or overnight rate. Terms left out are the index's standard."""

    type: Literal["swap"] = "swap"
    index: Name
    """The floating rate, such as `EUR-EURIBOR-6M` or `USD-SOFR`."""
    direction: Direction
    """What the bank does; in a swaption, what the holder does."""
    notional: Notionals
    """A positive amount in the index's currency, or a list with one for each fixed period, past ones too."""
    fixed_rate: FixedRate
    """A decimal (0.025 is 2.5%), or `par` for the rate at which the swap is worth zero."""
    spread: Spread = 0.0
    """Added to the floating rate, uncompounded, as a decimal (0.001 is 10 bp)."""
    fixed_frequency: Frequency | None = None
    """The fixed leg's period, such as `6M`."""
    fixed_day_count: DayCount | None = None
    """The fixed leg's day count."""
    floating_frequency: Frequency | None = None
    """The floating leg's period. On a term index it must be the index's tenor."""
    payment_lag: PaymentLag | None = None
    """Business days from the end of a period to its payment, on both legs."""


class Call(Spec):
    """One party's right to cancel, at no cost, the periods that start on or after any one of some dates."""

    holder: Literal["bank", "counterparty"]
    dates: ExerciseDates
    """Dates, or tenors from `as_of`. Past ones are taken not to have been used."""


class Swap(SwapTerms, TradeBase):
    """A fixed-for-floating swap on a term or overnight rate. Terms left out are the index's standard."""

    type: Literal["swap"]
    averaging: Averaging | None = None
    """How an overnight index's daily rates make a coupon. The default is `compounded`."""
    call: Call | None = None
    """Makes the swap callable."""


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


class FloatingLeg(Spec):
    """One leg of a basis swap. Terms left out are the index's standard."""

    index: Name
    spread: Annotated[Annotated[Spread, FIRST] | Annotated[Literal["par"], SECOND], either(_is_par)] = 0.0
    """Added to the rate, as a decimal; or, on one leg, `par` for the spread at which the swap is worth zero."""
    frequency: Frequency | None = None
    """The leg's period. On a term index it must be the index's tenor."""
    averaging: Averaging | None = None
    """How an overnight index's daily rates make a coupon. The default is `compounded`."""
    payment_lag: PaymentLag | None = None
    """Business days from the end of a period to its payment."""


class BasisSwap(Dated, TradeBase):
    """A swap of two floating rates of one currency."""

    type: Literal["basis_swap"]
    notional: Notional
    """A positive amount in the indices' currency."""
    receive: FloatingLeg
    """What the bank receives. Its index sets the spot date."""
    pay: FloatingLeg
    """What the bank pays."""

    @model_validator(mode="after")
    def _solves_for_one_spread(self) -> Self:
        if self.receive.spread == self.pay.spread == "par":
            raise InputError("Only one leg's spread can be par. Give the other as a number.", "pay", "spread")
        return self


class CapOrFloor(Dated, OptionBase):
    """An option on each period's rate. Every period counts, the first too."""

    index: Name
    """A term rate, or an overnight rate that is compounded over each period."""
    notional: Notional
    """A positive amount in the index's currency."""
    strike: Rate
    """A decimal (0.025 is 2.5%)."""
    frequency: Frequency | None = None
    """The period. On a term index it must be the index's tenor."""
    payment_lag: PaymentLag | None = None
    """Business days from the end of a period to its payment."""


class Cap(CapOrFloor):
    """Pays each period's rate less the strike, when that is positive. Every period counts, the first too."""

    type: Literal["cap"]


class Floor(CapOrFloor):
    """Pays the strike less each period's rate, when that is positive. Every period counts, the first too."""

    type: Literal["floor"]


class Swaption(OptionBase):
    """The right to enter the periods of a swap that start on or after the day of exercise."""

    type: Literal["swaption"]
    exercise_dates: ExerciseDates
    """One for a European and several for a Bermudan: dates, or tenors from `as_of`. They are not adjusted."""
    settlement: Literal["physical", "cash"]
    """`cash` pays the swap's value on the day of exercise."""
    underlying: SwapTerms
    """From the holder's view."""


Trade = Annotated[Swap | Fra | BasisSwap | Cap | Floor | Swaption, Field(discriminator="type")]


def check_distinct_ids(trades: list[Trade], field: str) -> None:
    seen: set[str] = set()
    for position, trade in enumerate(trades):
        if trade.id in seen:
            raise InputError(f"The id {trade.id} is used twice. Give each trade its own.", field, position, "id")
        seen.add(trade.id)
