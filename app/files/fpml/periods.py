"""A stream's calculation periods, and the payment periods that they are gathered into."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

from app.files.fpml.cycles import SLACK, Cycle, Span, divided
from app.files.fpml.dates import AdjustableDate, Adjustment, Offset, Period, joined, off_weekends, relative_date
from app.files.fpml.nodes import Fields, Node, UnreadableError

_STUBS = {word: word for word in ("", "ShortInitial", "LongInitial", "ShortFinal", "LongFinal")}
_IN_ADVANCE = {"CalculationPeriodEndDate": False, "CalculationPeriodStartDate": True}


@dataclass(frozen=True)
class Periods:
    """Both lists are unadjusted, and have the start and each period's end."""

    node: Node
    payments: Node
    cycle: Cycle
    dates: list[date]
    paid_cycle: Cycle
    paid: list[date]
    adjustment: Adjustment  # with the schedule's one calendar
    conventions: Fields  # of a `Schedule`
    payment: Fields  # of a leg
    is_in_advance: bool

    @classmethod
    def of(cls, stream: Node) -> "Periods":
        node, payments = stream.one("calculationPeriodDates"), stream.one("paymentDates")
        frequency = node.one("calculationPeriodFrequency")
        cycle = Cycle.of(Period.frequency(frequency), frequency)
        every = Period.frequency(payments.one("paymentFrequency"))
        paid_cycle = Cycle(every, Cycle.of(every, frequency).roll)
        effective, end = _end(node, "effectiveDate"), _end(node, "terminationDate")
        start = AdjustableDate.of(early) if (early := node.find("firstPeriodStartDate")) else effective
        first, last = payments.date_if_any("firstPaymentDate"), payments.date_if_any("lastRegularPaymentDate")
        span = Span(
            start.day,
            end.day,
            node.date_if_any("firstRegularPeriodStartDate"),
            node.date_if_any("lastRegularPeriodEndDate"),
            node.choice("stubPeriodType", _STUBS, ""),
        )
        is_in_advance = payments.choice("payRelativeTo", _IN_ADVANCE, "CalculationPeriodEndDate")
        if cycle.every == every and not is_in_advance and not any(span[2:]):
            span = span._replace(first_regular=_on(cycle, first, span), last_regular=_on(cycle, last, span))
        is_weekly = bool(cycle.every.days and every.months)  # Its weeks then start again with each payment period.
        if is_weekly:
            cycle, dates = divided(node, cycle, Span(start.day, end.day, stub="ShortFinal"))
        elif start.day < effective.day and not span.first_regular and cycle.nearest(effective.day):
            cycle, dates = divided(node, cycle, span._replace(start=effective.day))
            dates[0] = start.day
        else:
            cycle, dates = divided(node, cycle, span)
        if is_weekly:
            paid_cycle, paid = divided(payments, paid_cycle, Span(start.day, end.day, first, last))
        else:
            paid_cycle = paid_cycle._replace(roll=cycle.roll if every else None)
            paid = _gathered(payments, cycle, dates, every, *((None, None) if is_in_advance else (first, last)))
        adjustment, conventions = _conventions(node, start, end, payments)
        terms = adjustment, conventions, _payment(payments), is_in_advance
        return cls(node, payments, cycle, dates, paid_cycle, paid, *terms)

    @property
    def is_gathered(self) -> bool:
        return self.paid != self.dates

    @property
    def has_first_stub(self) -> bool:
        return len(self.dates) > 2 and abs(self.cycle.after(self.dates[1], -1) - self.dates[0]) > SLACK

    def as_paid(self) -> "Periods":
        return replace(self, cycle=self.paid_cycle, dates=self.paid)

    def each_accruing(self) -> Fields:
        """A leg that has the calculation periods, whose amounts are added up."""
        fields = {"schedule": self.cycle.rules(self.dates) | self.conventions} | self.payment
        if not (self.is_gathered or self.is_in_advance):
            return fields
        if self.cycle.needs_holidays or not set(self.paid) <= set(self.dates):
            self.node.refuse(
                "Payments in advance, or of several periods that do not compound, are not supported with an "
                "IMMCAD or IMMAUD roll, or with periods that straddle them."
            )
            return fields
        days = [self.paid[bisect_left(self.paid, end) - self.is_in_advance] for end in self.dates[1:]]
        if "payment_lag" in self.payment and self.adjustment.moves:
            self.node.approximate("A paymentDaysOffset counts from a date that is moved off weekends, not holidays.")
            days = [off_weekends(day, self.adjustment.convention) for day in days]
        return fields | {"payment_dates": days}

    def compounding(self) -> Fields:
        """A leg that has the payment periods, and rules that give the calculation periods at their own frequency."""
        fields = self.as_paid().each_accruing()
        if len(self.paid) == 2:
            # Only a schedule with a frequency has a roll, so this one's is longer than the leg.
            years = self.paid[1].year - self.paid[0].year + 1
            rules = {"frequency": f"{years}Y", "roll": self.cycle.roll} if self.cycle.roll else {"frequency": "term"}
            fields["schedule"] = {"start": self.paid[0], "maturity": self.paid[1]} | rules | self.conventions
        elif "dates" in fields["schedule"] or "dates" in self.cycle.rules(self.dates):
            self.node.refuse("Compounding is not supported where the regular periods' dates are off their roll.")
        return fields


def _end(node: Node, tag: str) -> AdjustableDate:
    found = node.one(tag, f"relative{tag[0].upper()}{tag[1:]}")
    return AdjustableDate.of(found) if found.tag == tag else relative_date(found)


def _on(cycle: Cycle, day: date | None, span: Span) -> date | None:
    """A payment date that can stand for a regular period's end."""
    return day if day and cycle.roll and span.start < day < span.end and cycle.after(day, 0) == day else None


def _gathered(
    node: Node, cycle: Cycle, dates: list[date], every: Period, first: date | None, last: date | None
) -> list[date]:
    count = len(dates) - 1
    if not every or count == 1:
        return [dates[0], dates[-1]]
    ratio = every.length / cycle.every.length
    if (size := round(ratio)) < 1 or abs(ratio - size) > 1e-9:
        raise UnreadableError(f"The paymentFrequency {every} is no multiple of the calculation's, {cycle.every}.")

    def place(day: date, tag: str) -> int:
        at = min(range(count + 1), key=lambda at: abs(dates[at] - day))
        # Some files write the day that is paid, after its lag.
        if abs(dates[at] - day) > 3 * SLACK:
            raise UnreadableError(f"The {tag} {day} is not the end of a calculation period.")
        return at

    stubs = cycle.stubs(dates)
    low = place(first, "firstPaymentDate") if first else int("first_regular_date" in stubs)
    high = place(last, "lastRegularPaymentDate") if last else count - ("last_regular_date" in stubs)
    if size > 1 and not (first or last):
        low, high = (0, count) if count % size == 0 and (high - low) % size else (low, high)
    is_forward = bool(first) or not (last or low)
    if (high - low) % size and bool(first) == bool(last):
        odd = "last" if is_forward else "first"
        node.approximate(f"paymentDates has a stub that it does not state, which is taken to be its {odd} period.")
    places = range(low, high + 1, size) if is_forward else range(high, low - 1, -size)
    return [dates[at] for at in sorted({0, *places, count})]


def _conventions(node: Node, start: AdjustableDate, end: AdjustableDate, payments: Node) -> tuple[Adjustment, Fields]:
    between = Adjustment.of(node.one("calculationPeriodDatesAdjustments"))
    named = [own.calendars for own in (between, end.adjustment, start.adjustment) if own.moves and own.calendars]
    calendars = named[0] if named else Adjustment.of(payments.one("paymentDatesAdjustments")).calendars
    if any(earlier != later for earlier, later in pairwise(named)):
        node.approximate("A stream's first or last date is adjusted on its periods' business centres, not on its own.")
    fields = {"calendar": joined(calendars), "convention": between.convention}
    for field, own in (("start_convention", start.adjustment), ("maturity_convention", end.adjustment)):
        if own.convention != between.convention:
            fields[field] = own.convention
    return between._replace(calendars=calendars), fields


def _payment(node: Node) -> Fields:
    node.skip("calculationPeriodDatesReference", "resetDatesReference", "valuationDatesReference")
    adjustment = Adjustment.of(node.one("paymentDatesAdjustments"))
    fields: Fields = {"payment_convention": adjustment.convention}
    if adjustment.calendars:
        fields["payment_calendar"] = joined(adjustment.calendars)
    if (offset := node.find("paymentDaysOffset")) and (lag := Offset.of(offset).business_days(offset, 1)):
        fields["payment_lag"] = lag
    return fields
