"""The right to enter legs, or to cancel them: the periods that start on or after the day of exercise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from engine.cashflows.flows import Flows
from engine.cashflows.legs import day_of
from engine.market import calendars
from engine.numerics import Floats
from engine.products.legs.resolved_legs import ResolvedLeg
from engine.simulation.cross_asset import Rates
from engine.simulation.hull_white import gaussian
from engine.spec import FixedRateLeg, InputError
from engine.spec.dates import HORIZON_DAYS
from engine.spec.trades.base import NoticeTerms
from engine.valuation.payoffs.exercise import ExerciseRight
from engine.valuation.payoffs.induction import Opportunity


def starting_in(legs: Sequence[ResolvedLeg], first: int, beyond: int = HORIZON_DAYS) -> list[ResolvedLeg]:
    """A plain payment belongs with the periods that end on its day."""

    def cut(leg: ResolvedLeg) -> ResolvedLeg:
        later = leg.given.type == "payments"
        kept = [stream.only(stream.periods.starting_in(first + later, beyond + later)) for stream in leg.streams]
        return replace(leg, streams=kept)

    return [cut(leg) for leg in legs]


@dataclass(frozen=True)
class Exercise:
    """`days` are those that have not passed, in order. `what` names the right in an error."""

    legs: Sequence[ResolvedLeg]
    days: Sequence[int]
    what: str
    path: tuple[str, ...]

    @classmethod
    def of(
        cls, legs: Sequence[ResolvedLeg], terms: NoticeTerms, pillars: Sequence[str], what: str, *path: str
    ) -> "Exercise":
        """The dates move as the periods' starts do, so that none is skipped."""
        as_of, calendar = legs[0].rates.market.as_of, terms.exercise_calendar or legs[0].calendar
        given, days, today = dict[int, str](), set(), calendars.to_serial(as_of)
        last_start = max(stream.periods.starts.max(initial=-1) for leg in legs for stream in leg.streams)
        for number, pillar in enumerate(pillars):
            if (day := day_of(as_of, pillar, *path, number)) in given:
                raise InputError(f"{given[day]} and {pillar} are the same day. Keep one of them.", *path, number)
            given[day], serial = pillar, calendars.adjust(calendar, today + day)
            day = (calendars.advance(calendar, serial, -terms.notice_days) if terms.notice_days else serial) - today
            if day > last_start and day >= 0:
                detail = f"No period of the swap starts on or after {pillar}. Give an earlier date."
                raise InputError(detail, *path, number)
            days.add(day)
        return cls(legs, sorted(day for day in days if day >= 0), what, path[:1] if len(path) > 1 else ("type",))

    @property
    def rates(self) -> Rates:
        return self.legs[0].rates

    def right(self, sign: float, settlement: str) -> ExerciseRight:
        """To enter the legs, or with a `sign` of -1 their opposite."""
        model = gaussian(self.rates.model, self.what, *self.path)
        segments = [self._flows(*span).times(sign) for span in pairwise([*self.days, HORIZON_DAYS])]
        settled = self._par_yield() if settlement == "par_yield" else None
        return ExerciseRight(self.days, segments, settlement == "physical", self.rates.market, model, settled)

    def _flows(self, first: int, beyond: int) -> Flows:
        parts = []
        for leg in starting_in(self.legs, first, beyond):
            positions, given = leg.positions(), leg.given
            if leg.conversion or given.currency != self.legs[0].given.currency or getattr(given, "exchanges", False):
                reason = "several currencies, or exchanges of notional"
            elif any(position.payoffs for position in positions):
                reason = "caps, floors, inflation, or compounded term rates"
            else:
                parts += [position.flows for position in positions]
                continue
            raise InputError(f"{self.what} is not supported on legs with {reason}. Use a replication.", *leg.path)
        return Flows.joined(parts)

    def _par_yield(self) -> Callable[[Opportunity], Floats]:
        """The swap's value, with its annuity discounted to the swap's start at the swap rate itself."""
        fixed = [leg for leg in self.legs if isinstance(leg.given, FixedRateLeg)]
        given = fixed[0].given if len(fixed) == 1 else None
        if not (isinstance(given, FixedRateLeg) and isinstance(given.rate, float | int) and not given.zero_coupon):
            raise InputError('Par-yield settlement needs one fixed leg with one rate. Use "cash".', "settlement")
        strike, model = given.rate, self.rates.model

        def settled(chance: Opportunity) -> Floats:
            periods = fixed[0].streams[0].periods.starting_in(chance.day)
            if not periods.notionals.any():
                raise InputError(
                    'No fixed coupon follows an exercise date, so it has no swap rate. Use "cash".', "settlement"
                )
            maturities, sizes = np.append(periods.payments, periods.starts[0]), periods.notionals * periods.accruals
            values, durations = model.bonds(np.array([chance.day]), maturities, model.discount(maturities))
            bonds = values * np.exp(-chance.nodes[:, None] * durations)
            excess = chance.entering / (bonds[:, :-1] @ sizes)
            discounts = 1 / np.cumprod(1 + (strike - excess)[:, None] * periods.accruals, axis=1)
            return np.asarray(excess * (discounts @ sizes) * bonds[:, -1])

        return settled
