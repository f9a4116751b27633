"""Alternatives side by side, on the same paths."""

from collections.abc import Collection
from typing import cast

from engine.pricing.analyses.funding_sets import KEEPS, BeforeAndAfter, FundingSetCalculator
from engine.pricing.context import PricingContext
from engine.pricing.reports.valuation import price
from engine.pricing.what_if import BaseCase, base_case, report_change
from engine.pricing.xva.changes import current_state, resolve_change, state_after
from engine.pricing.xva.checks import unused
from engine.pricing.xva.figures import BatchEstimates
from engine.spec import Comparison, ComparisonRequest, InputError, NettingSet, WhatIf
from engine.spec.errors import Path
from engine.spec.requests.pricing import Change
from engine.spec.results.combined import PricedAlternative
from engine.spec.results.valuation import Figures


def compare(context: PricingContext, request: ComparisonRequest) -> Comparison:
    funding_set = FundingSetCalculator(context, request.funding_set) if request.funding_set else None
    keeps, bases = KEEPS if funding_set else (), dict[str | int, BaseCase]()

    def base_of(named: str | NettingSet, *pointer: str | int) -> BaseCase:
        if (key := named if isinstance(named, str) else id(named)) not in bases:
            bases[key] = base_case(current_state(context.book(named, pointer)), request.include, keeps)
        return bases[key]

    def what_if(
        named: str | NettingSet, before: BaseCase, proposed: Change, pointer: Path, include: Collection[str]
    ) -> tuple[WhatIf, BeforeAndAfter]:
        change = resolve_change(before.priced.state.book, proposed, pointer)
        after = price(state_after(change), include, keeps)
        return report_change(before, change, after, include), BeforeAndAfter(named, before.priced, after)

    priced, inherited = [], set[str]()
    for number, option in enumerate(request.alternatives):
        context.simulation.progress(number / len(request.alternatives))
        pointer: Path = "alternatives", number
        named = option.netting_set or request.netting_set
        assert named
        before = base_of(named, *(pointer if option.netting_set else ()), "netting_set")
        has_own_trades = "add" in option.model_fields_set or not request.add
        inherited.update(() if has_own_trades else ["add"], () if option.netting_set else ["netting_set"])
        proposed = option if has_own_trades else option.model_copy(update={"add": request.add})
        try:
            answer, own = what_if(named, before, proposed, pointer, request.include)
        except InputError as error:
            if not has_own_trades and error.path[:3] == (*pointer, "add"):
                raise InputError(f"In {option.name}: {error.detail}", *error.path[2:]) from None
            raise
        changed, novated, increment = [own], None, cast(Figures, answer.incremental)
        if option.novate_to:
            book, target = before.priced.state.book, base_of(option.novate_to, *pointer, "novate_to")
            trades = (book.source.trade_at(book.valuations.position_of(trade_id) or 0) for trade_id in option.remove)
            ungrouped = [t.model_copy(update={"collateral_group": None}) if t.collateral_group else t for t in trades]
            taking = Change.model_construct(add=ungrouped, credit=option.credit)
            try:
                novated, taken = what_if(option.novate_to, target, taking, pointer, {*request.include} - {"break_even"})
            except InputError as error:
                if error.path[:3] == (*pointer, "add"):
                    detail = f"In the set that takes it: {error.detail}"
                    raise InputError(detail, *pointer, "remove", error.path[3]) from None
                raise
            changed.append(taken)
            increment = BatchEstimates.sum((1.0, both.after.sample - both.before.sample) for both in changed).figures()
        if funding_set:
            answer = answer.model_copy(update={"funding_set": funding_set.change(changed)})
        parts = {"incremental": increment, "what_if": answer, "novated_to": novated}
        priced.append(PricedAlternative(name=option.name, position=number, **parts))
    overridden = (field for field in ("netting_set", "add") if getattr(request, field) and field not in inherited)
    return Comparison(
        alternatives=sorted(priced, key=lambda alternative: alternative.incremental.charge),
        warnings=[unused((field,), "Every alternative has its own.") for field in overridden] or None,
    )
