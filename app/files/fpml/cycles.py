"""A frequency with its roll, and the unadjusted dates that it gives between two others."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from app.files.fpml.dates import Period, shifted
from app.files.fpml.nodes import Fields, Node, UnreadableError
from engine.spec.trades.schedules import MOST_PERIODS

SLACK = timedelta(4)
"""How far a date that was written adjusted may be from its place in the cycle."""
_WEEKDAYS = "MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"
_ROLLS: dict[str, int | str | None] = {
    "NONE": None,
    "EOM": "end_of_month",
    "IMM": "imm",
    "IMMCAD": "imm_cad",
    "IMMAUD": "imm_aud",
    "IMMNZD": "imm_nzd",
    **{str(day): day for day in range(1, 32)},
    **dict.fromkeys(_WEEKDAYS),
}
_IMM = {"imm": (15, 2, 0), "imm_cad": (15, 2, -2), "imm_aud": (8, 4, -1), "imm_nzd": (10, 2, 0)}
"""The first of a weekday from a day of the month on, and some days more."""


class Cycle(NamedTuple):
    every: Period
    roll: int | str | None = None

    @classmethod
    def of(cls, every: Period, owner: Node) -> "Cycle":
        roll = owner.choice("rollConvention", _ROLLS, "NONE")
        return cls(every, roll if every.months else None)

    @property
    def needs_holidays(self) -> bool:
        """Its dates here may then be a few days out."""
        return self.roll in ("imm_cad", "imm_aud")

    def after(self, seed: date, times: int) -> date:
        if self.roll in _IMM:
            earliest, weekday, more = _IMM[str(self.roll)]
            day = shifted(seed, self.every, times, earliest)
            return day + timedelta((weekday - day.weekday()) % 7 + more)
        return shifted(seed, self.every, times, 31 if self.roll == "end_of_month" else int(self.roll or 0))

    def nearest(self, day: date) -> date | None:
        """The roll date that it stands for, if any."""
        if (own := self.after(day, 0)) == day:
            return day
        monthly = Cycle(Period(1), self.roll)
        return next((on for on in (own, monthly.after(day, -1), monthly.after(day, 1)) if abs(on - day) <= SLACK), None)

    def is_regular(self, start: date, end: date) -> bool:
        return self.after(start, 1) == end and self.after(end, -1) == start

    def stubs(self, dates: Sequence[date]) -> Fields:
        """The regular dates that a `Schedule` must be told of."""
        if len(dates) < 3:
            return {}
        ends = {"first_regular_date": (dates[1], dates[:2]), "last_regular_date": (dates[-2], dates[-2:])}
        return {field: day for field, (day, period) in ends.items() if not self.is_regular(*period)}

    def rules(self, dates: Sequence[date]) -> Fields:
        """Of a `Schedule` with these dates. They are listed where rules would give others."""
        ends = {"start": dates[0], "maturity": dates[-1], "frequency": str(self.every)}
        if not self.every:
            return ends
        if len(dates) == 2:
            follows = self.is_regular(*dates)
        else:
            inner = dates[1:-1]
            follows = self.needs_holidays or (
                self.after(inner[0], 0) == inner[0]
                and self.after(inner[0], len(inner) - 1) == inner[-1]
                and self.after(inner[-1], 1 - len(inner)) == inner[0]
            )
        if not follows:
            return {"dates": list(dates), "frequency": str(self.every)}
        return ends | self.stubs(dates) | ({"roll": self.roll} if self.roll else {})


class Span(NamedTuple):
    """What a file says of a schedule's ends. `stub` is FpML's `stubPeriodType`."""

    start: date
    end: date
    first_regular: date | None = None
    last_regular: date | None = None
    stub: str = ""


def divided(node: Node, cycle: Cycle, span: Span) -> tuple[Cycle, list[date]]:
    """The cycle with its roll settled, and the start and each period's end. Notes are made on `node`."""
    start, end, first, last, stub = span
    low, high = first or start, last or end
    if not (start <= low <= high <= end and start < end):
        raise UnreadableError(f"The dates of {node.tag} are out of order.")
    if not cycle.every or low == high:
        return cycle, sorted({start, low, high, end})
    if (high - low).days > MOST_PERIODS * cycle.every.length:
        raise UnreadableError(f"{node.tag} has over {MOST_PERIODS} periods.")
    is_stated = (stub.endswith("Initial") and not first) or (stub.endswith("Final") and not last)
    if is_stated:
        is_forward = stub.endswith("Final")
    else:
        is_forward = not last and bool(first or (cycle.nearest(start) and not cycle.nearest(end)))
    seed, far, step = (low, high, 1) if is_forward else (high, low, -1)
    if cycle.every.months and not cycle.roll:
        # A short month may hide the day: a leg from 30 August to 28 February rolls on the 30th.
        is_cut = far.day > seed.day and shifted(seed, Period(), 0, far.day) == seed and not is_stated
        cycle = cycle._replace(roll=far.day if is_cut else seed.day)
    anchor, inner = cycle.nearest(seed), list[date]()
    while low < (beyond := cycle.after(anchor or seed, step * (len(inner) + 1))) < high:
        inner.append(beyond)
    fits, slack = beyond == far, SLACK if cycle.every.length > 20 else timedelta()
    if is_stated and not fits:
        inner, fits = inner[:-1] if stub.startswith("Long") else inner, True
    elif inner and not fits and abs(inner[-1] - far) <= slack:
        inner, fits = inner[:-1], True
    if inner and not (anchor and (fits or abs(beyond - far) <= slack)):
        odd = "last" if is_forward == bool(anchor) else "first"
        node.approximate(f"{node.tag} has a stub that it does not state, which is taken to be its {odd} period.")
    return cycle, sorted({start, low, *inner, high, end})
