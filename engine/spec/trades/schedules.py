"""When a leg accrues, and terms that change from one period to the next."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, TypeAdapter, ValidationError, model_validator

from engine.spec.base import FIRST, SECOND, Amount, Count, Flag, Number, Rate, Spec, Spread, check_one_of, either
from engine.spec.dates import Date, Frequency, Pillar, is_tenor
from engine.spec.errors import InputError, first_fault
from engine.spec.market.indices import Calendar

MOST_PERIODS = 6_000
BusinessDayConvention = Literal["modified_following", "following", "preceding", "modified_preceding", "unadjusted"]
Stub = Literal["short_front", "long_front", "short_back", "long_back"]
Roll = Annotated[
    Annotated[Count, Field(ge=1, le=31), FIRST]
    | Annotated[Literal["end_of_month", "end_of_month_rule", "imm", "imm_cad", "imm_aud", "imm_nzd"], SECOND],
    either(lambda value: isinstance(value, str)),
]
FrequencyOrTerm = Annotated[
    Annotated[Frequency, FIRST] | Annotated[Literal["term"], SECOND], either(lambda value: value == "term")
]


def _check_order(dates: list[Any]) -> list[Any]:
    for number, (earlier, later) in enumerate(pairwise(dates), 1):
        if later < earlier:
            raise InputError(f"{later} comes after {earlier} in the list. Put the dates in order.", number)
    return dates


Dates = Annotated[list[Date], Field(min_length=1, max_length=MOST_PERIODS + 1), AfterValidator(_check_order)]


class Schedule(Spec):
    """A leg's accrual dates: by rule from `start` to `maturity`, or as a list. All are given unadjusted."""

    start: Pillar | None = None
    """A date, or a tenor from spot. The default is spot: that of the trade's first index, or `as_of` if it has none."""
    maturity: Pillar | None = None
    """A date, or a tenor from the start."""
    dates: Dates | None = None
    """In place of the rules: the start, then each period's end."""
    frequency: FrequencyOrTerm | None = None
    """The regular period, such as `6M`, or `term` for a single one. On a floating leg the default is the index's."""
    calendar: Calendar | None = None
    """One name, or several joined with `+`. The default is that of the leg's index, or else of the trade's first."""
    convention: BusinessDayConvention = "modified_following"
    """How a date that is no business day moves."""
    start_convention: BusinessDayConvention | None = None
    """For the first date, if it differs."""
    maturity_convention: BusinessDayConvention | None = None
    """For the last date, if it differs."""
    stub: Stub | None = None
    """Where an odd period goes. The default is `short_front`, or `short_back` with `first_regular_date` alone."""
    first_regular_date: Date | None = None
    """The end of a first period of any length."""
    last_regular_date: Date | None = None
    """The start of a last period of any length."""
    roll: Roll | None = None
    """The day of the month on which regular periods end. The default is that of the date they are counted from."""

    @model_validator(mode="after")
    def _has_rules_or_dates(self) -> Self:
        check_one_of(self, "maturity", "dates")
        rules = [field for field in ("stub", "first_regular_date", "last_regular_date", "roll") if getattr(self, field)]
        if self.dates and (self.start or rules):
            raise InputError("The list has all the dates. Remove this rule.", "start" if self.start else rules[0])
        if self.dates and len(set(self.dates)) < max(len(self.dates), 2):
            raise InputError("Give the start and each period's end, once each.", "dates")
        if rules and self.frequency == "term":
            raise InputError("A single period has no stub and no roll. Remove this, or give a frequency.", rules[0])
        if self.roll and self.frequency and self.frequency.endswith("W"):
            raise InputError("A roll is a day of the month, and these periods are in weeks. Remove it.", "roll")
        fields = "start", "first_regular_date", "last_regular_date", "maturity"
        given = [(str(day), field) for field in fields if (day := getattr(self, field)) and not is_tenor(str(day))]
        for (earlier, first), (later, second) in pairwise(given):
            if later < earlier or (later == earlier and (first, second) == ("start", "maturity")):
                raise InputError(f"The {second} {later} is not after the {first} {earlier}. Move one.", second)
        return self


def _shape(value: Any) -> str:
    if isinstance(value, dict | Spec):
        return "<steps>"
    return "<list>" if isinstance(value, list | tuple) else "<par>" if value == "par" else "<number>"


class Steps(Spec):
    """A term that changes over a leg's life."""

    initial: Annotated[list[Number], Field(min_length=1, max_length=MOST_PERIODS)]
    """Its value in the first period, or in each of the first few. The last of these goes on."""
    steps: Annotated[dict[Date, Number], Field(max_length=MOST_PERIODS)] = Field(default_factory=dict)
    """Each later value holds for the periods that start on or after its date."""
    dates_are_adjusted: Flag = False
    """If true, a period's start counts only as adjusted. Otherwise it reaches a date either before or after that."""


def _checks_steps(kind: Any) -> AfterValidator:
    check = TypeAdapter(list[kind]).validate_python

    def checked(given: Steps) -> Steps:
        try:
            check([*given.initial, *given.steps.values()])
        except ValidationError as error:
            fault = first_fault(error)
            places = [("initial", at) for at in range(len(given.initial))] + [("steps", str(d)) for d in given.steps]
            raise InputError(fault.detail, *places[int(fault.path[0])]) from None
        return given

    return AfterValidator(checked)


_NUMBER, _LIST, _STEPS, _PAR = (Tag(f"<{shape}>") for shape in ("number", "list", "steps", "par"))
_EACH, _BY_SHAPE = Field(min_length=1, max_length=MOST_PERIODS), Discriminator(_shape)
_NEVER_PAR = Discriminator(lambda value: _shape(value).replace("<par>", "<number>"))
_Gearing = Annotated[Number, Field(ge=-100, le=100)]
_RATE_STEPS = _checks_steps(Rate)

# Each is one number, a list with one for each period (past ones too), or steps.
AmountByPeriod = Annotated[
    Annotated[Amount, _NUMBER]
    | Annotated[list[Amount], _EACH, _LIST]
    | Annotated[Steps, _checks_steps(Amount), _STEPS],
    _NEVER_PAR,
]
GearingByPeriod = Annotated[
    Annotated[_Gearing, _NUMBER]
    | Annotated[list[_Gearing], _EACH, _LIST]
    | Annotated[Steps, _checks_steps(_Gearing), _STEPS],
    _NEVER_PAR,
]
StrikeByPeriod = Annotated[
    Annotated[Rate, _NUMBER] | Annotated[list[Rate], _EACH, _LIST] | Annotated[Steps, _RATE_STEPS, _STEPS], _NEVER_PAR
]
RateByPeriod = Annotated[
    Annotated[Rate, _NUMBER]
    | Annotated[list[Rate], _EACH, _LIST]
    | Annotated[Steps, _RATE_STEPS, _STEPS]
    | Annotated[Literal["par"], _PAR],
    _BY_SHAPE,
]
SpreadByPeriod = Annotated[
    Annotated[Spread, _NUMBER]
    | Annotated[list[Spread], _EACH, _LIST]
    | Annotated[Steps, _checks_steps(Spread), _STEPS]
    | Annotated[Literal["par"], _PAR],
    _BY_SHAPE,
]


class Amortisation(Spec):
    """A rule that lowers the notional at the start of periods after the first, but never below zero."""

    type: Literal["fixed_amount", "share_of_initial", "share_of_previous", "annuity", "linear"]
    """`annuity` redeems `value` less the previous period's fixed coupon. `linear` goes evenly to zero at maturity."""
    value: Annotated[Number, Field(ge=-1e15, le=1e15)] | None = None
    """An amount, or a share as a decimal. A negative one raises the notional. `linear` takes none."""
    start: Date | None = None
    """It applies to the periods whose adjusted start is on or after this date."""
    end: Date | None = None
    """And before this one."""
    frequency: Frequency | None = None
    """The time between two steps, if that is longer than a period."""

    @model_validator(mode="after")
    def _has_a_value_that_fits(self) -> Self:
        if (self.value is None) != (self.type == "linear"):
            raise InputError("Give a value for every type but linear, which takes none.", "value")
        if self.type.startswith("share") and abs(self.value or 0) > 1:
            raise InputError(f"{self.value:g} is not a share. It is a decimal: 0.05 is 5%.", "value")
        if self.frequency and self.type == "annuity":
            raise InputError("An annuity redeems in every period. Remove this.", "frequency")
        if self.start and self.end and self.end <= self.start:
            raise InputError(f"The end {self.end} is not after the start {self.start}. Move one.", "end")
        return self
