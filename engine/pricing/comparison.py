"""Alternatives side by side, on the same paths."""

from typing import cast

from engine.pricing.figures import Sample
from engine.pricing.funding_sets import Funded
from engine.pricing.library import Library
from engine.pricing.what_if import Before
from engine.spec import Comparison, ComparisonRequest, InputError, NettingSet
from engine.spec.combined_results import PricedAlternative
from engine.spec.errors import Path
from engine.spec.requests import Change
from engine.spec.results import Figures


def compare(library: Library, request: ComparisonRequest) -> Comparison:
    funded = Funded(library, request.funding_set) if request.funding_set else None
    befores: dict[str | int, Before] = {}

    def before(given: str | NettingSet, *place: str | int) -> Before:
        if (key := given if isinstance(given, str) else id(given)) not in befores:
            befores[key] = Before.of(library, given, place, request.include, funded)
        return befores[key]

    priced = []
    for number, each in enumerate(request.alternatives):
        library.simulation.progress(number / len(request.alternatives))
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
            book, target = source.priced.standing.book, before(each.novate_to, *place, "novate_to")
            moved = [book.source.trade_at(book.ledger.position_of(trade_id) or 0) for trade_id in each.remove]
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
            increment = Sample.sum((1.0, swap.after.sample - swap.before.sample) for swap in swaps).figures()
        if funded:
            answer = answer.model_copy(update={"funding_set": funded.change(swaps)})
        priced.append(
            PricedAlternative(
                name=each.name, position=number, incremental=increment, what_if=answer, novated_to=novated
            )
        )
    return Comparison(alternatives=sorted(priced, key=lambda each: each.incremental.charge))
