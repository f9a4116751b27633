"""The general trade: any number of legs. Swaps, caps and FX forwards are shorthands for it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.spec.base import Count, Currency, Flag, Name, Price, Rate, SignedAmount, Spec, check_one_of
from engine.spec.dates import Date, Frequency, Pillar
from engine.spec.errors import InputError
from engine.spec.market.indices import Calendar, DayCount
from engine.spec.trades.base import Averaging, Call, CurveName, TradeBase
from engine.spec.trades.declarations import Solvable, Underlying, declared
from engine.spec.trades.schedules import (
    MOST_PERIODS,
    Amortisation,
    AmountByPeriod,
    BusinessDayConvention,
    Dates,
    GearingByPeriod,
    RateByPeriod,
    Schedule,
    SpreadByPeriod,
    StrikeByPeriod,
)

BusinessDays = Annotated[Count, Field(ge=0, le=60)]
MOST_LEGS = 50


def _refuse(terms: Spec, fields: tuple[str, ...], reason: str) -> None:
    """If any of `fields` differs from its default."""
    for field in fields:
        if getattr(terms, field) != type(terms).model_fields[field].default:
            raise InputError(f"{reason} Remove {field}.", field)


class NonDeliverable(Spec):
    """Each payment is converted at an FX fixing, and paid in another currency."""

    currency: Currency
    """What is paid."""
    fixing_days: BusinessDays = 2
    """Business days from the fixing to the payment."""
    calendar: Calendar | None = None
    """For those days. The default is the payments' own, or else `weekends`."""
    fixing_dates: Dates | None = None
    """In place of that rule. A payment takes the last of them that is not after it."""

    @model_validator(mode="after")
    def _has_a_rule_or_dates(self) -> Self:
        if self.fixing_dates:
            _refuse(self, ("fixing_days", "calendar"), "fixing_dates has the dates.")
        return self


class FxReset(Spec):
    """Each period's notional is an amount of another currency, at the FX fixing for the period's start."""

    currency: Currency
    notional: AmountByPeriod
    """In that currency."""
    fixing_days: BusinessDays = 0
    """Business days from the fixing to the period's start."""
    calendar: Calendar | None = None
    """For those days. The default is the schedule's."""


class LegBase(Spec):
    """What every leg has."""

    side: Literal["pay", "receive"]
    """What the bank does; in a swaption, what the holder does."""
    currency: Currency
    non_deliverable: NonDeliverable | None = None

    @model_validator(mode="after")
    def _settles_in_another_currency(self) -> Self:
        if self.non_deliverable and self.non_deliverable.currency == self.currency:
            raise InputError(f"The leg is in {self.currency} already. Remove non_deliverable.", "non_deliverable")
        return self


class Payment(Spec):
    date: Pillar
    """A date, or a tenor from `as_of`."""
    amount: SignedAmount
    """A negative one goes against the leg's `side`."""


class PaymentsLeg(LegBase):
    """Known amounts on known dates."""

    type: Literal["payments"]
    payments: Annotated[list[Payment], Field(min_length=1, max_length=MOST_PERIODS)]
    payment_calendar: Calendar = "none"
    """With `none`, the dates are not adjusted."""
    payment_convention: BusinessDayConvention = "modified_following"


class AccruingLeg(LegBase):
    """A coupon is the notional times a rate times the period's year fraction."""

    schedule: Schedule
    notional: AmountByPeriod | None = None
    """An amount, one for each period (past ones too), or steps. With `fx_reset` it is the first period's, if agreed."""
    amortisation: Annotated[list[Amortisation], Field(min_length=1, max_length=100)] | None = None
    """Rules that are applied to `notional`, one after the other."""
    day_count: DayCount | None = None
    """On a floating leg the default is the index's. Other legs that have coupons need it."""
    payment_lag: BusinessDays = 0
    """Business days from the end of a period to its coupon."""
    payment_calendar: Calendar | None = None
    """The default is the schedule's."""
    payment_convention: BusinessDayConvention = "modified_following"
    """How a payment with no lag moves to a business day."""
    payment_dates: Dates | None = None
    """One for each period, in place of its end. They are then moved by the lag or the convention."""
    exchanges: Annotated[tuple[Literal["initial", "intermediate", "final"], ...], Field(max_length=3)] = ()
    """When the notional is paid, with no lag. Who receives the coupons pays it first and gets it back as it falls."""
    fx_reset: FxReset | None = None

    @model_validator(mode="after")
    def _has_terms_that_fit(self) -> Self:
        if self.notional is None and not self.fx_reset:
            raise InputError("A leg needs a notional, unless it has fx_reset. Add it.", "notional")
        if self.fx_reset:
            _refuse(self, ("amortisation", "non_deliverable"), "A leg that resets cannot have this too.")
            if self.fx_reset.currency == self.currency:
                raise InputError(f"The leg is in {self.currency}. Name the other currency.", "fx_reset", "currency")
            if not isinstance(self.notional, float | int | None):
                raise InputError("Only the first notional of a leg that resets is agreed. Give one.", "notional")
        if not isinstance(self, FloatingRateLeg):
            if not (self.day_count or (isinstance(self, InflationLeg) and self.rate == 0)):
                raise InputError("This kind of leg needs a day_count. Add it.", "day_count")
            if not (self.schedule.frequency or self.schedule.dates):
                raise InputError('This kind of leg needs a frequency, or "term". Add it.', "schedule", "frequency")
        for number, rule in enumerate(self.amortisation or ()):
            if rule.type == "annuity" and not isinstance(self, FixedRateLeg):
                detail = "An annuity is supported on a fixed leg alone. List this leg's notionals."
                raise InputError(detail, "amortisation", number, "type")
        return self


class FixedRateLeg(AccruingLeg):
    """Coupons at a fixed rate."""

    type: Literal["fixed"]
    rate: Annotated[RateByPeriod, Solvable("fixed_rate")]
    """A decimal (0.025 is 2.5%), one for each period, steps, or `par` for the rate at which the trade is worth zero."""
    zero_coupon: Flag = False
    """If true, a period of t years pays (1 + rate)^t - 1 of the notional."""
    compounding_frequency: Frequency | None = None
    """Interest then compounds within each period, over sub-periods of this length."""

    @model_validator(mode="after")
    def _compounds_in_one_way(self) -> Self:
        if self.zero_coupon:
            _refuse(self, ("compounding_frequency",), "zero_coupon compounds yearly.")
        return self


class IndexedLeg(AccruingLeg):
    """The rate is `gearing` times an index, plus `spread`, and is then held between `floor` and `cap`."""

    spread: Annotated[SpreadByPeriod, Solvable("spread")] = 0.0
    """A decimal (0.001 is 10 bp), one for each period, steps, or `par`."""
    gearing: GearingByPeriod = 1.0
    cap: StrikeByPeriod | None = None
    floor: StrikeByPeriod | None = None
    options_only: Flag = False
    """If true, the leg is a cap or a floor alone: it pays only the rate's excess over `cap`, and under `floor`."""

    @model_validator(mode="after")
    def _has_options_that_fit(self) -> Self:
        if self.options_only and self.cap is None and self.floor is None:
            raise InputError("The leg has no option. Give it a cap or a floor.", "options_only")
        if self.options_only and self.spread == "par":
            raise InputError("No spread makes an option worth zero. Give a number.", "spread")
        return self


class InterestRateLeg(IndexedLeg):
    """What floating and CMS legs share."""

    index: CurveName
    """The floating rate, such as `EUR-EURIBOR-6M` or `USD-SOFR`; on a CMS leg, that of the swap."""
    in_arrears: Flag | None = None
    """If true, a rate is set at its period's end. An overnight rate is so by default; false uses the period before."""
    fixing_days: BusinessDays | None = None
    """Business days from a fixing to the period's start, or to its end in arrears. The default is the index's."""
    fixing_calendar: Calendar | None = None
    """For those days. The default is the index's."""
    fixing_dates: Dates | None = None
    """In place of those rules: one for each period, or for each sub-period."""

    @model_validator(mode="after")
    def _fixes_by_a_rule_or_on_dates(self) -> Self:
        if self.fixing_dates:
            _refuse(self, ("in_arrears", "fixing_days", "fixing_calendar"), "fixing_dates has the dates.")
        return self


class StubRate(Spec):
    """What stands for the index in a first or last period. Gearing and spread still apply."""

    rate: Rate | None = None
    """An agreed rate."""
    indices: Annotated[Annotated[list[Name], Field(min_length=1, max_length=2)] | None, Underlying("curve")] = None
    """Another term rate, or two to interpolate between by calendar days."""

    @model_validator(mode="after")
    def _has_one(self) -> Self:
        check_one_of(self, "rate", "indices")
        return self


class SubPeriods(Spec):
    """Several fixings of a term rate make one coupon."""

    method: Literal["straight", "flat", "spread_exclusive", "averaged", "averaged_unweighted"]
    """The first three compound, as ISDA defines them. `averaged` weighs each rate by its sub-period's length."""
    frequency: Frequency | None = None
    """The default is the index's tenor."""
    counted_from: Literal["schedule", "period_start", "period_end"] = "schedule"
    """`schedule` follows the leg's own rules at this frequency. The others count from each period's adjusted dates."""
    first_regular_date: Date | None = None
    """The end of a first sub-period of any length."""
    last_regular_date: Date | None = None
    """The start of a last sub-period of any length."""

    @model_validator(mode="after")
    def _has_stubs_only_by_the_schedule(self) -> Self:
        if self.counted_from != "schedule":
            _refuse(self, ("first_regular_date", "last_regular_date"), "Each period is divided by itself.")
        return self


class FloatingRateLeg(InterestRateLeg):
    """Coupons on a term or an overnight rate."""

    type: Literal["floating"]
    first_stub: StubRate | None = None
    """For the first period, or the first sub-period."""
    last_stub: StubRate | None = None
    sub_periods: SubPeriods | None = None
    averaging: Averaging | None = None
    """How an overnight index's daily rates make a coupon. The default is `compounded`."""
    lookback: BusinessDays = 0
    """Each day takes the overnight rate of so many business days before."""
    observation_shift: Flag = False
    """If true, the lookback moves the days' weights too."""
    accrues_over_shifted_days: Flag = False
    """With an observation shift: if true, the coupon is the shifted period's own interest, as in ORE."""
    lockout: BusinessDays = 0
    """The overnight rate of so many business days before the period's end serves for the rest of it."""
    compounds_spread: Flag = False
    """If true, the spread is added to each overnight rate before compounding."""
    daily_cap: StrikeByPeriod | None = None
    """On each day's overnight rate, before it is compounded or averaged, and before gearing and spread."""
    daily_floor: StrikeByPeriod | None = None

    @model_validator(mode="after")
    def _observes_in_a_way_that_fits(self) -> Self:
        if self.observation_shift and not self.lookback:
            raise InputError("An observation shift needs its days. Give them as lookback.", "observation_shift")
        if not self.observation_shift:
            _refuse(self, ("accrues_over_shifted_days",), "The leg has no observation shift.")
        if self.daily_cap is not None or self.daily_floor is not None:
            others = "cap", "floor", "compounds_spread", "first_stub", "last_stub"
            _refuse(self, others, "This is not supported beside a daily cap or floor.")
        if self.averaging == "arithmetic":
            _refuse(self, ("compounds_spread",), "An average compounds nothing.")
        if self.compounds_spread or (self.sub_periods and not self.sub_periods.method.startswith("averaged")):
            _refuse(self, ("gearing",), "Gearing is not supported with this compounding.")
        return self


class CmsLeg(InterestRateLeg):
    """Coupons on the par rate of the index's standard swap. Its fixings are filed as, for example, `EUR-CMS-10Y`."""

    type: Literal["cms"]
    tenor: Frequency
    """The swap's length, such as `10Y`."""


class InflationTerms(Spec):
    """Which level of a monthly price index a date refers to."""

    inflation: Annotated[Name, Underlying("inflation")]
    """A name under the market's `inflation`."""
    lag_months: Annotated[Count, Field(ge=0, le=24)] | None = None
    """A date refers to the level of so many months before its own. The default is the market's."""
    interpolation: Literal["flat", "linear"] = "flat"
    """`linear` goes from that level to the next month's, by (day - 1) / the days of the date's own month."""


class InflationLeg(InflationTerms, AccruingLeg):
    """Amounts that are multiplied by the index ratio: the level at the period's end over the base level."""

    type: Literal["inflation"]
    rate: Annotated[RateByPeriod, Solvable("fixed_rate")] = 0.0
    """The real rate of the coupons. A zero-coupon leg has none."""
    redemption: Literal["none", "indexed", "growth"] = "none"
    """With the last coupon: `indexed` pays the notional times the ratio, and `growth` that less the notional."""
    floors_redemption: Flag = False
    """If true, the redemption's ratio is at least 1."""
    base_level: Price | None = None
    base_date: Date | None = None
    """The date whose level is the base, if `base_level` is not given. The default is the leg's start."""

    @model_validator(mode="after")
    def _pays_something(self) -> Self:
        if self.redemption == "none":
            _refuse(self, ("floors_redemption",), "The leg has no redemption.")
            if self.rate == 0:
                raise InputError("The leg pays nothing. Give it a rate or a redemption.", "redemption")
        if self.base_level:
            _refuse(self, ("base_date",), "base_level is the base.")
        return self


class YearOnYearLeg(InflationTerms, IndexedLeg):
    """Coupons on a price index's growth over the year to each period's end."""

    type: Literal["year_on_year"]


Leg = Annotated[
    FixedRateLeg | FloatingRateLeg | CmsLeg | InflationLeg | YearOnYearLeg | PaymentsLeg, Field(discriminator="type")
]


class MultiLegTerms(Spec):
    """Any number of legs, in any currencies."""

    type: Literal["multi_leg"]
    legs: Annotated[list[Leg], Field(min_length=1, max_length=MOST_LEGS)]

    @model_validator(mode="after")
    def _solves_for_one_leg(self) -> Self:
        for path in list(declared(self).pars)[1:]:
            raise InputError("Only one leg can be par. Give this as a number.", *path)
        return self


class MultiLeg(MultiLegTerms, TradeBase):
    """Any number of legs, in any currencies."""

    call: Call | None = None
    """Makes the trade callable."""
