"""Alternatives side by side, on the same paths."""

from typing import cast

from engine.pricing.analyses.funding_sets import FundingSetCalculator
from engine.pricing.context import PricingContext
from engine.pricing.what_if import BaseCase
from engine.pricing.xva.figures import BatchEstimates
from engine.spec import Comparison, ComparisonRequest, InputError, NettingSet
from engine.spec.errors import Path
from engine.spec.requests.pricing import Change
from engine.spec.results.combined import PricedAlternative
from engine.spec.results.valuation import Figures


def compare(context: PricingContext, request: ComparisonRequest) -> Comparison:
    funded = FundingSetCalculator(context, request.funding_set) if request.funding_set else None
    befores: dict[str | int, BaseCase] = {}

    def before(given: str | NettingSet, *place: str | int) -> BaseCase:
        if (key := given if isinstance(given, str) else id(given)) not in befores:
            befores[key] = BaseCase.of(context, given, place, request.include, funded)
        return befores[key]

    priced = []
    for number, each in enumerate(request.alternatives):
        context.simulation.progress(number / len(request.alternatives))
        place: Path = "alternatives", number
        given = each.netting_set or request.netting_set
        assert given
        source = before(given, *(place if each.netting_set else ()), "netting_set")
        has_own_trades = "add" in each.model_fields_set or not request.add
        try:
            answer, swap = source.changed(
                each if has_own_trades else each.model_copy(update={"add": request.add}), place
            )
        except InputError as error:
            if not has_own_trades and error.path[:3] == (*place, "add"):
                raise InputError(f"In {each.name}: {error.detail}", *error.path[2:]) from None
            raise
        swaps, novated, increment = [swap], None, cast(Figures, answer.incremental)
        if each.novate_to:
            book, target = source.priced.state.book, before(each.novate_to, *place, "novate_to")
            moved = [book.source.trade_at(book.valuations.position_of(trade_id) or 0) for trade_id in each.remove]
            moved = [
                trade.model_copy(update={"collateral_group": None}) if trade.collateral_group else trade
                for trade in moved
            ]
            try:
                novated, taken = target.changed(
                    Change.model_construct(add=moved, credit=each.credit), place, solves=False
                )
            except InputError as error:
                if error.path[:3] == (*place, "add"):
                    raise InputError(
                        f"In the set that takes it: {error.detail}", *place, "remove", error.path[3]
                    ) from None
                raise
            swaps.append(taken)
            increment = BatchEstimates.sum((1.0, swap.after.sample - swap.before.sample) for swap in swaps).figures()
        if funded:
            answer = answer.model_copy(update={"funding_set": funded.change(swaps)})
        priced.append(
            PricedAlternative(
                name=each.name, position=number, incremental=increment, what_if=answer, novated_to=novated
            )
        )
    return Comparison(alternatives=sorted(priced, key=lambda each: each.incremental.charge))
