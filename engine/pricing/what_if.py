"""A change to a netting set, priced on the paths that its book was valued on. `what_if` shows the stages in order."""

from collections.abc import Collection
from dataclasses import dataclass

from engine.pricing.analyses.break_even import break_even
from engine.pricing.analyses.funding_sets import KEEPS, BeforeAndAfter, FundingSetCalculator
from engine.pricing.context import PricingContext
from engine.pricing.reports.valuation import price, valuation
from engine.pricing.reports.warnings import unused_in_change
from engine.pricing.risk.sensitivities import sensitivities
from engine.pricing.risk.stress import stressed
from engine.pricing.stages.book import Book
from engine.pricing.stages.sources import NettingSetSource
from engine.pricing.xva.changes import ResolvedChange, current_state, resolve_change, state_after
from engine.pricing.xva.figures import BatchEstimates, XvaResult
from engine.pricing.xva.netting_set_state import NettingSetState, state_digest
from engine.spec import Increment, Valuation, WhatIf, WhatIfRequest, XvaRequest


def what_if(context: PricingContext, request: WhatIfRequest) -> WhatIf:
    funding_set = FundingSetCalculator(context, request.funding_set) if request.funding_set else None
    include, keeps = request.include, KEEPS if funding_set else ()

    book = context.book(request.netting_set, ("netting_set",))  # the trades that are there, in the simulation
    before = base_case(current_state(book), include, keeps)  # their NPV cube, exposure and figures: all cached
    change = resolve_change(book, request)  # the trades that come and go, as flows
    state = state_after(change)  # the netting set as it would stand
    after = price(state, include, keeps)  # the change on the paths, plus the cube, under the CSA
    answer = report_change(before, change, after, include)  # after, after less before, standalone and break-even

    extras: dict[str, object] = {}
    if funding_set:
        extras["funding_set"] = funding_set.change([BeforeAndAfter(request.netting_set, before.priced, after)])
    if request.scenarios:
        extras["scenarios"] = [stressed(before.priced.state, state, *pair) for pair in enumerate(request.scenarios)]
    if "sensitivities" in include:
        risks = sensitivities([before.priced.state, state])
        extras["before"], extras["after"] = risks.added_to(answer.before, 1, 0), risks.added_to(answer.after, 0, 1)
        extras["incremental"] = risks.added_to(answer.incremental, -1, 1)
    return answer.model_copy(update=extras) if extras else answer


def value(context: PricingContext, request: XvaRequest) -> Valuation:
    funding_set = FundingSetCalculator(context, request.funding_set) if request.funding_set else None
    state = current_state(context.book(request.netting_set, ("netting_set",)))
    base = base_case(state, request.include, KEEPS if funding_set else ())
    answer = base.valuation
    if funding_set:
        figures = funding_set.figures([BeforeAndAfter(request.netting_set, base.priced, base.priced)])
        answer = answer.model_copy(update={"funding_set": figures})
    return sensitivities([state]).added_to(answer, 1) if "sensitivities" in request.include else answer


@dataclass(frozen=True)
class BaseCase:
    """A netting set as it stands, which any number of changes can start from."""

    priced: XvaResult
    sample: BatchEstimates
    valuation: Valuation


def base_case(state: NettingSetState, include: Collection[str], keeps: tuple[str, ...]) -> BaseCase:
    priced = price(state, include, keeps)
    if not {"standalone", "break_even"}.issuperset(include):
        return BaseCase(priced, priced.sample, valuation(priced, include))
    # The book's plain figures are the same whatever is proposed.
    plain = state.simulation.stage(
        "figures", lambda: (priced.sample, valuation(priced, ())), netting_set=state_digest(state)
    )
    return BaseCase(priced, *plain)


def report_change(before: BaseCase, change: ResolvedChange, after: XvaResult, include: Collection[str]) -> WhatIf:
    return WhatIf(
        before=before.valuation,
        after=valuation(after, include, unused_in_change(before.priced.state, after.state)),
        incremental=Increment(**(after.sample - before.sample).fields()),
        standalone=valuation(price(_alone(change), include), include) if "standalone" in include else None,
        break_even=break_even(before.sample, after, change) if "break_even" in include else None,
    )


def _alone(change: ResolvedChange) -> NettingSetState:
    """The added trades. Today's balances and margins were posted against the book, and its limits are the book's."""
    terms = change.terms.without_history()
    empty = Book(NettingSetSource.of(terms, [], change.book.source.pointer), change.book.simulation)
    return state_after(change._replace(book=empty, terms=terms, unwound={}))
