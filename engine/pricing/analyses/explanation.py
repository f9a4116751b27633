"""The change in a netting set's figures between two markets, by cause, all on the same random numbers.

Only the trades that are in both versions of the set are carried from one market to the other. So one that cannot be
priced on both, such as a swaption that has since become a swap, does not stand in the way.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from pydantic import ValidationError

from engine.pricing.context import PricingContext
from engine.pricing.reports.valuation import price, valuation
from engine.pricing.stages.book import Book, open_book
from engine.pricing.stages.simulation import Simulation
from engine.pricing.stages.sources import NettingSetSource
from engine.pricing.xva.figures import BatchEstimates, XvaResult
from engine.pricing.xva.netting_set_state import NettingSetState
from engine.spec import Explanation, ExplanationRequest, InputError, Market, Trade
from engine.spec.errors import first_fault
from engine.spec.market import moves
from engine.spec.requests.explanations import Causes

_STEPS = len(moves.CAUSES) + 4


def explain(context: PricingContext, request: ExplanationRequest) -> Explanation:
    """`context.previous` is the previous market."""
    assert context.previous
    whole, steps = context.simulation, iter(range(1, _STEPS + 1))
    now = Simulation(whole.cache, whole.source, whole.settings, lambda _: whole.progress(0.0))
    with _in_previous_market():
        then = Simulation(now.cache, context.previous, now.settings, now.progress)
    earlier, later = then.market.spec, now.market.spec
    _check_follows(earlier, later)

    def sample(book: Book) -> BatchEstimates:
        found = XvaResult.of(NettingSetState.of(book)).sample
        whole.progress(next(steps) / (_STEPS + 1))
        return found

    current = price(
        NettingSetState.of(replace(context, simulation=now).book(request.netting_set, ("netting_set",))), ()
    )
    with _in_previous_market():
        place, given = [*request.named_netting_sets()][-1]
        previous = price(NettingSetState.of(replace(context, simulation=then).book(given, place)), ())
        struck = _in_both(previous.state.book, current.state.book, then)
        start, previous_valuation = sample(struck), valuation(previous, ())

    end = sample(open_book(struck.source, now, struck))
    new_terms = replace(struck.source, terms=current.state.terms, place=("netting_set",))
    on_new_terms = sample(open_book(new_terms, now, struck))
    fields = moves.rolled(earlier, later)
    with _between("date"):
        rolled = now.on_market(Market.model_validate(fields), keeps=False)
        after_time = sample(open_book(struck.source, rolled, struck))
    causes = {"time": after_time - start}
    for cause in moves.CAUSES:
        with _between(cause):
            market = Market.model_validate(moves.moved(fields, later, cause))
            simulation = rolled if market == rolled.market.spec else rolled.on_market(market, keeps=False)
            causes[cause] = sample(open_book(struck.source, simulation, struck)) - after_time
    causes["residual"] = end - start - BatchEstimates.sum((1.0, each) for each in causes.values())
    causes["terms"] = on_new_terms - end
    causes["trades"] = (current.sample - on_new_terms) - (previous.sample - start)
    return Explanation(
        previous=previous_valuation,
        current=valuation(current, ()),
        change=(current.sample - previous.sample).figures(),
        causes=Causes(**{name: each.figures() for name, each in causes.items()}),
    )


def _check_follows(earlier: Market, later: Market) -> None:
    if earlier.as_of > later.as_of:
        raise InputError(f"It is after the market's, {later.as_of}. Swap the two.", "previous_market", "as_of")
    for field in ("base_currency", "bank"):
        if getattr(earlier, field) != (wanted := getattr(later, field)):
            raise InputError(f"The market's is {wanted}. Name two markets that agree on it.", "previous_market", field)


def _in_both(previous: Book, current: Book, then: Simulation) -> Book:
    """The previous book without the trades that were since removed or amended. A new `desk_npv` amends nothing."""

    def terms_of(trade: Trade) -> Trade:
        return trade.model_copy(update={"desk_npv": None})

    if previous.source.trades_digest == current.source.trades_digest:
        return previous
    later = {trade.id: terms_of(trade) for trade in current.trades}
    kept = [trade for trade in previous.trades if later.get(trade.id) == terms_of(trade)]
    return open_book(NettingSetSource.of(previous.source.terms, kept, previous.source.place), then)


@contextmanager
def _in_previous_market() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if error.is_in_market:
            raise InputError(error.detail, "previous_market", *error.path[1:]) from None
        raise InputError(f"On the previous market: {error.detail}", *error.path) from None


@contextmanager
def _between(part: str) -> Iterator[None]:
    try:
        yield
    except (InputError, ValidationError) as error:
        fault = first_fault(error) if isinstance(error, ValidationError) else error
        detail = f"With only the {part} changed it cannot be used. Quote the two markets more alike. {fault}"
        raise InputError(detail, "previous_market") from None
