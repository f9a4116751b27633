"""The terms that kinds of trade share."""

from typing import Annotated, Literal, Self, TypeVar

from pydantic import AfterValidator, Field, model_validator

from engine.spec.base import (
    FIRST,
    LARGEST_AMOUNT,
    SECOND,
    Amount,
    Count,
    Currency,
    Label,
    Name,
    Number,
    Rate,
    SignedAmount,
    Spec,
    either,
)
from engine.spec.dates import Pillar, is_tenor
from engine.spec.errors import InputError
from engine.spec.market.indices import Calendar
from engine.spec.trades.declarations import Solvable, Underlying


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
_Given = TypeVar("_Given")
OrPar = Annotated[Annotated[_Given, FIRST] | Annotated[Literal["par"], SECOND], either(lambda value: value == "par")]
FixedRate = Annotated[OrPar[Rate], Solvable("fixed_rate")]
CurveName = Annotated[Name, Underlying("curve")]
Direction = Literal["pay_fixed", "receive_fixed"]
Position = Literal["long", "short"]
Averaging = Literal["compounded", "arithmetic"]
PaymentLag = Annotated[Count, Field(ge=0, le=10)]
ExerciseDates = Annotated[list[Pillar], Field(min_length=1, max_length=600)]
SIGNS = {"long": 1.0, "short": -1.0, "pay_fixed": 1.0, "receive_fixed": -1.0, "buy": 1.0, "sell": -1.0}
"""1 for the side that gains as the rate, the price or the spread rises, or that holds the option."""
SIDES = {"call": 1.0, "put": -1.0, "cap": 1.0, "floor": -1.0}


class Fee(Spec):
    """A known payment."""

    date: Pillar
    """A date, or a tenor from `as_of`. It is not adjusted."""
    amount: SignedAmount
    """Positive if it is due to the bank."""
    currency: Currency | None = None
    """The default is the trade's own, if it has just one."""


class Premium(Spec):
    """What an option's holder pays for it."""

    date: Pillar
    """A date, or a tenor from `as_of`. It is not adjusted."""
    amount: Amount
    currency: Currency | None = None
    """The default is the trade's own, if it has just one."""


class NoticeTerms(Spec):
    """How the dates of an exercise or a call move."""

    notice_days: Annotated[Count, Field(ge=0, le=260)] = 0
    """The decision is due so many business days before each date."""
    exercise_calendar: Calendar | None = None
    """The default is that of the first leg."""


class Call(NoticeTerms):
    """One party's right to cancel, at no cost, the periods that start on or after any one of some dates."""

    holder: Literal["bank", "counterparty"]
    dates: ExerciseDates
    """Dates, or tenors from `as_of`, moved by modified following. Past ones are taken not to have been used."""


class TradeBase(Spec):
    """What every trade has."""

    id: Label
    """Unique within the netting set."""
    fees: Annotated[list[Fee], Field(max_length=1000)] = Field(default_factory=list)
    """Those that are still to be paid count in the value and the exposure. `par` leaves them out."""
    break_date: Pillar | None = None
    """A mandatory break: the trade is then settled in cash at its value. A date, or a tenor from `as_of`."""
    desk_npv: SignedAmount | None = None
    """The desk's own value in the base currency, with fees and premium. The trade is adjusted to match it."""
    collateral_group: Name | None = None
    """One of the netting set's `collateral_groups`. Without it the trade is under the set's `csa`."""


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
