"""A what-if in a stressed market, bootstrapped and calibrated anew, on the same random numbers."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from engine.pricing.reports import exposure_tables
from engine.pricing.reports.valuation import price, warnings
from engine.pricing.stages.book import open_book
from engine.pricing.xva.netting_set_state import NettingSetState
from engine.spec import InputError, Scenario
from engine.spec.errors import within
from engine.spec.market.shifts import shifted_credit, shifted_market
from engine.spec.results.valuation import StressedWhatIf


@contextmanager
def in_scenario(number: int) -> Iterator[None]:
    """A fault of the shifted market is the scenario's."""
    try:
        yield
    except InputError as error:
        if not error.is_in_market:
            raise
        detail = f"Once shifted, the market cannot be used at {error.pointer}. {error.detail}"
        raise InputError(detail, "scenarios", number) from None


def stressed(before: NettingSetState, after: NettingSetState, number: int, scenario: Scenario) -> StressedWhatIf:
    with in_scenario(number):
        return _stressed(before, after, number, scenario)


def _stressed(before: NettingSetState, after: NettingSetState, number: int, scenario: Scenario) -> StressedWhatIf:
    given = before.simulation.market.spec
    with within("scenarios", number):
        simulation = before.simulation.on_market(shifted_market(given, scenario))
        credit = {name: shifted_credit(given.as_of, name, quotes, scenario) for name, quotes in after.credit.items()}
    book = open_book(before.book.source, simulation, before.book)
    changed = book if after.book is before.book else open_book(after.book.source, simulation, after.book)
    first, last = price(before.in_book(book), ()), price(replace(after, credit=credit).in_book(changed), ())
    return StressedWhatIf(
        name=scenario.name,
        before=first.sample.figures(),
        after=last.sample.figures(),
        incremental=(last.sample - first.sample).figures(),
        limits=exposure_tables.limits(last),
        warnings=warnings(last),
    )
