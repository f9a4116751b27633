"""ORE's schedules: as our rules where those give the same dates, and otherwise as the list of them."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import chain, pairwise

from app.files.ore import business_days
from app.files.ore.conventions import read_calendar, read_convention, read_period
from app.files.ore.date_rules import ON_TWENTIETHS, between, month_end, moved, on_twentieths, third_wednesday
from app.files.ore.nodes import Fields, Node
from engine.spec.dates import LONGEST_YEARS, months_and_days
from engine.spec.trades.schedules import MOST_PERIODS

_RULES = {rule: rule for rule in ("forward", "backward", "zero", "thirdwednesday", *ON_TWENTIETHS)}
_STANDARD = "modified_following"
_JUST_AFTER_A_TWENTIETH = range(21, 27)
_BY_HOLIDAYS = "end_of_month_rule"
_UNSURE = (
    "EndOfMonth is not supported here, as it rests on holidays that are known only in pricing. List the dates instead."
)
_TOO_LONG = f"A schedule of over {MOST_PERIODS} periods is not supported."


@dataclass(frozen=True)
class Schedule:
    """`dates` are unadjusted. `rules` are those of ours that give them, if any do."""

    dates: tuple[date, ...]
    calendar: str = "none"
    conventions: tuple[str, str, str] = (_STANDARD,) * 3  # first, between, last
    tenor: str = ""
    rules: Fields = field(default_factory=dict)
    rule: str = ""  # ORE's

    @property
    def periods(self) -> int:
        return len(self.dates) - 1

    @property
    def frequency(self) -> str:
        return self.tenor if months_and_days(self.tenor) >= (0, 7) else ""

    @property
    def span(self) -> Fields:
        return {"start": str(self.dates[0]), "maturity": str(self.dates[-1])}

    @property
    def is_sure(self) -> bool:
        """If not, the engine may yet move `dates` to the ends of their months."""
        return self.rules.get("roll") != _BY_HOLIDAYS

    @property
    def rolls_back_from_its_end(self) -> bool:
        start, *inner, end = self.dates
        return self.is_sure and bool(self.frequency) and inner == between(end, start, self.frequency)

    def adjusted(self) -> list[date]:
        """Exact only on a calendar that `business_days` knows."""
        first, inner, last = self.conventions
        conventions = [first, *[inner] * (self.periods - 1), last]
        return [business_days.adjusted(self.calendar, *each) for each in zip(self.dates, conventions, strict=False)]

    def is_as_its_end(self, day: date) -> bool:
        """Whether the two move to one business day."""
        return (
            len({business_days.adjusted(self.calendar, each, self.conventions[2]) for each in (day, self.dates[-1])})
            == 1
        )

    def fields(self) -> Fields:
        first, inner, last = self.conventions
        fields = self.span | self.rules if self.rules else {"dates": [str(day) for day in self.dates]}
        fields = ({"frequency": self.frequency} if self.frequency else {}) | fields | {"calendar": self.calendar}
        fields |= {"convention": inner} if inner != _STANDARD else {}
        ends = {"start_convention": first, "maturity_convention": last}
        return fields | {name: convention for name, convention in ends.items() if convention != inner}


STAND_IN = Schedule((date(2000, 1, 3), date(2001, 1, 3)))
"""For one that was refused."""


def read_schedule(node: Node) -> Schedule:
    """It may have a single date."""
    faults = node.faults
    parts, periods = [], 0
    for part in chain(map(_listed, node.all("Dates")), map(_by_rules, node.all("Rules"))):
        parts.append(part)
        if (periods := periods + part.periods) > MOST_PERIODS:
            node.refuse(_TOO_LONG)
            node.skip(".")
            break
    if not parts:
        node.refuse(f"{node.element.tag} needs Rules or Dates.")
    if node.faults > faults or not parts:
        return STAND_IN
    return parts[0] if len(parts) == 1 else _joined(node, sorted(parts, key=lambda part: part.dates[0]))


def read_dates(node: Node) -> Schedule:
    """For a trade of ours that takes the dates themselves."""
    if not (schedule := read_schedule(node)).is_sure:
        node.refuse(_UNSURE)
    return schedule


def _joined(node: Node, parts: list[Schedule]) -> Schedule:
    inner = {(part.calendar, convention) for part in parts for convention in part.conventions[:2]}
    if len(inner | {(part.calendar, part.conventions[2]) for part in parts[:-1]}) > 1:
        node.refuse("A schedule in parts that differ in their Calendar or Convention is not supported.")
    if not all(part.is_sure for part in parts):
        node.refuse(_UNSURE)
    if any(later.dates[0] < earlier.dates[-1] for earlier, later in pairwise(parts)):
        node.refuse("The parts of its schedule overlap.")
    dates, last = tuple(sorted({day for part in parts for day in part.dates})), parts[-1]
    return Schedule(dates, last.calendar, last.conventions, last.tenor * all(p.tenor == last.tenor for p in parts))


def _listed(node: Node) -> Schedule:
    if not (dates := tuple(sorted(set(node.dates("Dates/Date"))))):
        node.refuse("Dates has no Date.")
    node.skip("EndOfMonth", "EndOfMonthConvention")  # They move no date of a list.
    node.expect_flag("IncludeDuplicateDates", False)
    convention = read_convention(node, "Convention", _STANDARD)
    return Schedule(dates, read_calendar(node, "Calendar"), (convention,) * 3, read_period(node, "Tenor", ""))


def _by_rules(node: Node) -> Schedule:
    faults = node.faults
    start, end, tenor = node.date("StartDate"), node.date("EndDate"), read_period(node, "Tenor")
    if node.flag("AdjustEndDateToPreviousMonthEnd", False) and end != month_end(end):
        end -= timedelta(end.day)
    calendar, convention = read_calendar(node, "Calendar"), read_convention(node, "Convention", _STANDARD)
    conventions = convention, convention, read_convention(node, "TermConvention", convention)
    rule = node.choice("Rule", _RULES, "forward")
    first, last = node.date_if_any("FirstDate"), node.date_if_any("LastDate")
    is_by_month_ends = node.flag("EndOfMonth", False) and months_and_days(tenor)[0] > 0
    of_month_ends = read_convention(node, "EndOfMonthConvention", convention)
    kept = slice(node.flag("RemoveFirstDate", False), -1 if node.flag("RemoveLastDate", False) else None)
    if node.faults > faults:
        return STAND_IN
    if not 0 < (end - start).days < 2 * 366 * LONGEST_YEARS:
        node.refuse(f"A schedule from StartDate {start} to EndDate {end} is not supported.")
    elif 0 < MOST_PERIODS * months_and_days(tenor)[1] < (end - start).days and rule != "zero":
        node.refuse(_TOO_LONG)
    elif not (rule in ON_TWENTIETHS or start <= (first or start) <= (last or end) <= end):
        node.refuse("Its FirstDate and LastDate must be in order, from its StartDate to its EndDate.")
    if node.faults > faults:
        return STAND_IN
    schedule = Schedule((start, end), calendar, conventions, tenor, rule=rule)
    if rule == "zero" or not tenor:
        schedule = replace(schedule, tenor="", rules={"frequency": "term"})
        if first or last:
            node.refuse("A single period has no FirstDate or LastDate.")
    elif rule in ON_TWENTIETHS:
        schedule = _on_twentieths(node, schedule, first, last)
    else:
        schedule = _rolled(schedule, first, last)
        if is_by_month_ends:
            schedule = _on_month_ends(node, schedule, first, last, of_month_ends)
    return schedule if kept == slice(0, None) else _without_ends(node, schedule, kept)


def _rolled(schedule: Schedule, first: date | None, last: date | None) -> Schedule:
    (start, end), is_backward = schedule.dates, schedule.rule == "backward"
    low, high = first or start, last or end
    inner = between(high, low, schedule.tenor) if is_backward else between(low, high, schedule.tenor)
    if schedule.rule == "thirdwednesday":
        rolled = (day for day in (low, *inner, high) if day != start and not schedule.is_as_its_end(day))
        inner = [day for day in map(third_wednesday, rolled) if start < day < end]
        return replace(schedule, dates=(start, *sorted(set(inner)), end))
    rules: Fields = {"stub": "short_front" if is_backward else "short_back"}
    rules |= {"first_regular_date": str(low)} if low != start else {}
    rules |= {"last_regular_date": str(high)} if high != end else {}
    dates = tuple(sorted({start, low, *inner, high, end}))
    return replace(schedule, dates=dates, rules=rules if schedule.frequency else {})


def _on_month_ends(node: Node, schedule: Schedule, first: date | None, last: date | None, convention: str) -> Schedule:
    """Only if the date that the periods are counted from is on or after its month's last business day."""
    start, *inner, end = schedule.dates
    low, high = first or start, last or end
    seed, far = (high, low) if schedule.rule == "backward" else (low, high)
    if schedule.rule == "thirdwednesday":
        node.refuse("EndOfMonth does not go with the Rule ThirdWednesday.")
    elif (applies := business_days.ends_its_month(schedule.calendar, seed)) is None:
        if first or last or convention != schedule.conventions[1]:
            node.refuse(_UNSURE)
        return replace(schedule, rules=schedule.rules | {"roll": _BY_HOLIDAYS})
    elif applies:
        rolled = [moved(month_end(seed), schedule.tenor, n * (1 if seed < far else -1)) for n in range(len(inner) + 2)]
        by_roll = {day for day in map(month_end, rolled) if low < day < high and day != month_end(seed)}
        if seed == month_end(seed):
            inner = [*by_roll, *{low, high} - {start, end}]
        dates = (start, *sorted(day for day in set(map(month_end, inner)) if day < end), end)
        rules = schedule.rules | {"roll": "end_of_month"} if set(dates) == {start, low, *by_roll, high, end} else {}
        conventions = schedule.conventions[0], convention, schedule.conventions[2]
        return replace(schedule, dates=dates, conventions=conventions, rules=rules)
    return schedule


def _on_twentieths(node: Node, schedule: Schedule, first: date | None, last: date | None) -> Schedule:
    """A standard CDS ends unadjusted. Its `first` and `last` take the places of its ends, and are not adjusted."""
    is_standard, (of_first, of_inner, of_last) = schedule.rule.startswith("cds"), schedule.conventions
    if (first or last) and not is_standard:
        node.refuse("FirstDate and LastDate do not go with its Rule.")
    start, end = schedule.dates
    dates = on_twentieths(schedule.rule, start, end, schedule.tenor, schedule.is_as_its_end)
    if dates[-1] > end and end.day in _JUST_AFTER_A_TWENTIETH and not business_days.is_known(schedule.calendar):
        node.refuse(f"With its Rule, holidays decide when a leg with the EndDate {end} ends. Give a twentieth.")
    if is_standard and business_days.adjusted(schedule.calendar, dates[0], of_inner) > start:
        dates.insert(0, moved(dates[0], "3M", -1))
    dates[0], dates[-1] = first or dates[0], last or dates[-1]
    if dates != sorted(set(dates)):
        node.refuse("Its FirstDate and LastDate must lie in its first and last periods.")
    of_first = "unadjusted" if first or schedule.rule == "oldcds" else of_first
    return replace(
        schedule, dates=tuple(dates), conventions=(of_first, of_inner, "unadjusted" if is_standard else of_last)
    )


def _without_ends(node: Node, schedule: Schedule, kept: slice) -> Schedule:
    if not schedule.is_sure:
        node.refuse(_UNSURE)
    if not (dates := schedule.dates[kept]):
        node.refuse("RemoveFirstDate and RemoveLastDate leave no date.")
    first, inner, last = schedule.conventions
    conventions = inner if kept.start else first, inner, inner if kept.stop else last
    return replace(schedule, dates=dates, conventions=conventions, rules={})
