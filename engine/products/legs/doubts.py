"""Terms of a leg that are valid, but are seldom what was meant."""

from collections.abc import Iterator

from engine.market import calendars
from engine.products.legs.streams import Accrual
from engine.spec import FloatingRateLeg, Notice, Steps

_SLACK_DAYS = 7


def doubts(accrual: Accrual) -> tuple[Notice, ...]:
    return tuple(Notice(code="doubtful_term", detail=detail) for detail in _details(accrual))


def _details(accrual: Accrual) -> Iterator[str]:
    given, (unadjusted, adjusted) = accrual.given, accrual.dates
    last_start = calendars.to_date(max(unadjusted[-2], adjusted[-2]))
    for field, terms in vars(given).items():
        # A last step to nothing, on the maturity, is how many systems write the redemption.
        if isinstance(terms, Steps) and any(day > last_start and value for day, value in terms.steps.items()):
            yield f"A step of its {field} comes after the last period starts, on {last_start}, so it never applies."
    if any(rule.start and rule.start > last_start for rule in given.amortisation or ()):
        yield f"An amortisation comes after the last period starts, on {last_start}, so it never applies."
    if given.fx_reset and given.exchanges and "intermediate" not in given.exchanges:
        yield 'Its notional resets, but the changes are not paid. For the usual swap, add "intermediate" to exchanges.'
    if isinstance(given, FloatingRateLeg) and given.last_stub and not given.sub_periods:
        frequency = accrual.terms.rules.frequency
        if frequency and abs(calendars.add_tenor(unadjusted[-2:-1], frequency)[0] - unadjusted[-1]) < _SLACK_DAYS:
            yield "last_stub sets the rate of a regular period. For a stub at the end, set the schedule's stub too."
