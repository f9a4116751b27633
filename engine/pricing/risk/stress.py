"""A what-if in a stressed market, bootstrapped and calibrated anew, on the same random numbers."""

from dataclasses import replace

from engine.pricing.reports import exposure_tables
from engine.pricing.reports.valuation import price
from engine.pricing.reports.warnings import warnings
from engine.pricing.risk.scenarios import in_scenario, shifted_market
from engine.pricing.stages.book import open_book
from engine.pricing.stages.sources import MarketSource
from engine.pricing.xva.changes import carried_to
from engine.pricing.xva.netting_set_state import NettingSetState
from engine.spec import Scenario
from engine.spec.market.moves import moved
from engine.spec.results.valuation import StressedWhatIf


def stressed(before: NettingSetState, after: NettingSetState, number: int, scenario: Scenario) -> StressedWhatIf:
    market = before.simulation.market.spec
    shifted, of_shifts = shifted_market(market, scenario, number)
    if credit := after.credit:
        replaced = moved(market, {("credit", name): curve for name, curve in credit.items()})
        replaced, more = shifted_market(replaced, scenario, number)
        credit, of_shifts = {name: replaced.credit[name] for name in credit}, of_shifts + more
    with in_scenario(number):
        simulation = replace(before.simulation, source=MarketSource.inline(shifted))
        book = open_book(before.book.source, simulation, before.book)
        changed = book if after.book is before.book else open_book(after.book.source, simulation, after.book)
        first, last = price(carried_to(before, book), ()), price(carried_to(after, changed, credit), ())
        return StressedWhatIf(
            name=scenario.name,
            before=first.sample.figures(),
            after=last.sample.figures(),
            incremental=(last.sample - first.sample).figures(),
            limits=exposure_tables.limits(last),
            warnings=[*warnings(last), *dict.fromkeys(of_shifts)],
        )
