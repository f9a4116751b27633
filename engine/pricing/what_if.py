"""A change to a netting set, priced on the paths that its book was valued on."""

from collections.abc import Collection
from dataclasses import dataclass

from engine.pricing.analyses.break_even import break_even
from engine.pricing.analyses.funding_sets import KEEPS, BeforeAndAfter, FundingSetCalculator
from engine.pricing.context import PricingContext
from engine.pricing.reports.valuation import price, valuation
from engine.pricing.risk.sensitivities import sensitivities
from engine.pricing.risk.stress import stressed
from engine.pricing.stages.book import Book
from engine.pricing.stages.sources import NettingSetSource
from engine.pricing.xva.figures import BatchEstimates, XvaResult
from engine.pricing.xva.netting_set_state import NettingSetState
from engine.spec import Increment, NettingSet, Valuation, WhatIf, WhatIfRequest, XvaRequest
from engine.spec.errors import Path
from engine.spec.requests.pricing import Change

_BYTES_OF_FIGURES = 20_000


@dataclass(frozen=True)
class BaseCase:
    """A netting set as it stands, which any number of changes can start from."""

    given: str | NettingSet
    priced: XvaResult
    sample: BatchEstimates
    valuation: Valuation
    include: Collection[str]

    @classmethod
    def of(
        cls,
        context: PricingContext,
        given: str | NettingSet,
        place: Path,
        include: Collection[str],
        funded: FundingSetCalculator | None,
    ) -> "BaseCase":
        priced = price(NettingSetState.of(context.book(given, place)), include, KEEPS if funded else ())
        if not {"standalone", "break_even"}.issuperset(include):
            return cls(given, priced, priced.sample, valuation(priced, include), include)
        # The book's plain figures are the same whatever is proposed.
        simulation = context.simulation
        key = simulation.market_digest, simulation.settings.as_given(), priced.state.digest
        sample, plain = simulation.cache.in_memory(
            "figures",
            key,
            lambda: (priced.sample, valuation(priced, ())),
            lambda _: _BYTES_OF_FIGURES + 8 * len(key[1]),
        )
        return cls(given, priced, sample, plain, include)

    def changed(self, change: Change, place: Path = (), *, solves: bool = True) -> tuple[WhatIf, BeforeAndAfter]:
        before, include = self.priced, self.include
        after = price(before.state.changed(change, place), include, tuple(before.exposure.kept))
        alone = _alone(before.state, after.state, change, place) if "standalone" in include else None
        answer = WhatIf(
            before=self.valuation,
            after=valuation(after, include),
            incremental=Increment(**(after.sample - self.sample).fields()),
            standalone=alone and valuation(price(alone, include), include),
            break_even=break_even(before, after, change, place) if solves and "break_even" in include else None,
        )
        return answer, BeforeAndAfter(self.given, before, after)


def value(context: PricingContext, request: XvaRequest) -> Valuation:
    funded = FundingSetCalculator(context, request.funding_set) if request.funding_set else None
    before = BaseCase.of(context, request.netting_set, ("netting_set",), request.include, funded)
    answer = before.valuation
    if funded:
        figures = funded.figures([BeforeAndAfter(before.given, before.priced, before.priced)])
        answer = answer.model_copy(update={"funding_set": figures})
    if "sensitivities" in request.include:
        answer = sensitivities([before.priced.state]).added_to(answer, 1.0)
    return answer


def what_if(context: PricingContext, request: WhatIfRequest) -> WhatIf:
    funded = FundingSetCalculator(context, request.funding_set) if request.funding_set else None
    answer, swap = BaseCase.of(context, request.netting_set, ("netting_set",), request.include, funded).changed(request)
    before, after, more = swap.before.state, swap.after.state, dict[str, object]()
    if funded:
        more["funding_set"] = funded.change([swap])
    if request.scenarios:
        more["scenarios"] = [stressed(before, after, *each) for each in enumerate(request.scenarios)]
    if "sensitivities" in request.include:
        risks = sensitivities([before, after])
        more["before"], more["after"] = risks.added_to(answer.before, 1.0, 0.0), risks.added_to(answer.after, 0.0, 1.0)
        more["incremental"] = risks.added_to(answer.incremental, -1.0, 1.0)
    return answer.model_copy(update=more) if more else answer


def _alone(before: NettingSetState, after: NettingSetState, change: Change, place: Path) -> NettingSetState:
    """The added trades. Today's balances and margins were posted against the book, and its limits are the book's."""
    terms = after.terms.without_history()
    empty = NettingSetState(
        Book(
            NettingSetSource.of(terms, [], before.book.source.place),
            before.simulation.under(after.simulation.collateral),
        ),
        terms,
    )
    return empty.changed(Change.model_construct(add=change.add, credit=change.credit), place)
