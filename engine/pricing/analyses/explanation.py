"""The change in a netting set's figures between two markets, by cause, all on the same random numbers.

Only the trades that are in both versions of the set are carried from one market to the other. So one that cannot be
priced on both, such as a swaption that has since become a swap, does not stand in the way.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from engine.pricing.analyses import market_causes
from engine.pricing.context import PricingContext
from engine.pricing.reports.valuation import price, valuation
from engine.pricing.stages.book import Book, open_book
from engine.pricing.stages.simulation import Simulation, within_a_step
from engine.pricing.stages.sources import MarketSource, NettingSetSource
from engine.pricing.xva.changes import current_state
from engine.pricing.xva.figures import BatchEstimates, XvaResult
from engine.spec import Explanation, ExplanationRequest, InputError, Market, Trade
from engine.spec.market.moves import checked
from engine.spec.requests.explanations import Causes

_STEPS = len(market_causes.CAUSES) + 4


def explain(context: PricingContext, request: ExplanationRequest) -> Explanation:
    progress, steps = context.simulation.progress, iter(range(1, _STEPS + 1))
    now = replace(context.simulation, progress=within_a_step(progress))
    with _in_previous_market():
        then = replace(now, source=context.sources.market("previous_market", request.previous_market))
    earlier, later = then.market.spec, now.market.spec
    _check_follows(earlier, later)

    def sample(book: Book) -> BatchEstimates:
        estimates = XvaResult.of(current_state(book)).sample
        progress(next(steps) / (_STEPS + 1))
        return estimates

    def on(market: Market, simulation: Simulation) -> Simulation:
        return replace(simulation, cache=simulation.cache.scratch(), source=MarketSource.inline(checked(market)))

    current = price(current_state(replace(context, simulation=now).book(request.netting_set, ("netting_set",))), ())
    with _in_previous_market():
        pointer, named = [*request.named_netting_sets()][-1]
        previous = price(current_state(replace(context, simulation=then).book(named, pointer)), ())
        carried = _in_both(previous.state.book, current.state.book, then)
        start, previous_valuation = sample(carried), valuation(previous, ())

    end = sample(open_book(carried.source, now, carried))
    new_terms = replace(carried.source, terms=current.state.terms, pointer=("netting_set",))
    on_new_terms = sample(open_book(new_terms, now, carried))
    with _between("date"):
        rolled = on(market_causes.rolled(earlier, later), now)
        after_time = sample(open_book(carried.source, rolled, carried))
    causes = {"time": after_time - start}
    for cause in market_causes.CAUSES:
        with _between(cause):
            market = market_causes.with_cause(rolled.market.spec, later, cause)
            causes[cause] = sample(open_book(carried.source, on(market, rolled), carried)) - after_time
    causes["residual"] = end - start - BatchEstimates.sum((1.0, change) for change in causes.values())
    causes["terms"] = on_new_terms - end
    causes["trades"] = (current.sample - on_new_terms) - (previous.sample - start)
    return Explanation(
        previous=previous_valuation,
        current=valuation(current, ()),
        change=(current.sample - previous.sample).figures(),
        causes=Causes(**{name: change.figures() for name, change in causes.items()}),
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
    return open_book(NettingSetSource.of(previous.source.terms, kept, previous.source.pointer), then)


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
    except InputError as fault:
        detail = f"With only the {part} changed it cannot be used. Quote the two markets more alike. {fault}"
        raise InputError(detail, "previous_market") from None
