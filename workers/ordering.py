"""Turns a request into an order: pins the stored versions that it names, checks its size, and picks its queue."""

from collections.abc import Iterator
from typing import Any

from engine.spec import ComparisonRequest, FundingSet, NettingSet, PortfolioRequest, Trade, WhatIfRequest, XvaRequest
from engine.spec.agreements.netting_set import MOST_NETTING_SETS, NettingTerms
from engine.spec.errors import Path
from engine.spec.requests.pricing import MarketRequest, PricingRequest, settings_of
from engine.spec.requests.runs import MOST_IN_A_RUN, RunRequest
from workers import costs, sizes
from workers.orders import MOST_QUICK_TRADES, Kind, Order
from workers.problems import refused
from workers.queues import Queue
from workers.records import FundingSetHead, Head, MarketHead, NettingSetHead
from workers.store import Store

_MOST_QUICK_ALTERNATIVES = 40
_MOST_QUICK_PATH_DATES = 2**23
_MOST_QUICK_ESTIMATED_SECONDS = 1.0


async def order_for(store: Store, kind: Kind, request: MarketRequest, most_megabytes: int) -> Order:
    """A funding set's id or a counterparty's name is replaced by the ids of its netting sets."""
    if isinstance(request, PricingRequest) and isinstance(request.funding_set, str):
        (found,) = await store.heads_at([(FundingSetHead, request.funding_set, ("funding_set",))])
        members = FundingSet.model_construct(netting_sets=list(found.netting_sets))
        request = request.model_copy(update={"funding_set": members})
    if isinstance(request, PortfolioRequest) and request.counterparty:
        ids = await _netting_sets_of(store, request.counterparty)
        request = request.model_copy(update={"counterparty": None, "netting_sets": ids})
    places: dict[str, Path] = {}
    for place, given in request.named_netting_sets():
        if isinstance(given, str):
            places.setdefault(given, place)
    stored = {field: given for field, given in request.named_markets().items() if isinstance(given, str)}
    wanted: list[tuple[type[Head], str, Path]] = [(MarketHead, given, (field,)) for field, given in stored.items()]
    heads = await store.heads_at([*wanted, *((NettingSetHead, *each) for each in places.items())])
    markets = {field: heads.pop(0) for field in stored}
    used = sizes.underlyings(trade.as_given() for trade in _inline_trades(request)).union(
        *(head.underlyings for head in heads)
    )
    base = markets.get("market", request.market).base_currency
    sizes.check_size(settings_of(request), used, base, most_megabytes, in_blocks=not _needs_all_paths_at_once(request))
    return Order(kind=kind, request=request.as_given(), netting_sets=heads, **markets)


async def order_for_run(store: Store, request: RunRequest, most_megabytes: int) -> Order:
    ids = request.netting_sets or await store.ids(NettingSetHead)
    if not 0 < len(ids) <= MOST_IN_A_RUN:
        raise refused(422, f"There are {len(ids)} netting sets. A run takes 1 to {MOST_IN_A_RUN}.", "netting_sets")
    named = ((NettingSetHead, set_id, ("netting_sets", number)) for number, set_id in enumerate(ids))
    market, *heads = await store.heads_at([(MarketHead, request.market, ("market",)), *named])
    for used in {head.underlyings for head in heads}:
        sizes.check_size(request.settings, set(used), market.base_currency, most_megabytes, in_blocks=True)
    return Order(kind="run", request=request.as_given(), market=market, netting_sets=heads)


def _inline_trades(request: MarketRequest) -> Iterator[Trade]:
    for _, given in request.named_netting_sets():
        yield from given.trades if isinstance(given, NettingSet) else ()
    for change in (request, *getattr(request, "alternatives", ())):
        yield from getattr(change, "add", ())


def _needs_all_paths_at_once(request: MarketRequest) -> bool:
    parts = {"profile"} if isinstance(request, PortfolioRequest) else {"allocation", "diagnostics"}
    return bool(getattr(request, "funding_set", None) or parts.intersection(getattr(request, "include", ())))


async def _netting_sets_of(store: Store, name: str) -> list[str]:
    heads = await store.heads(NettingSetHead)
    if ids := [head.id for head in heads if NettingTerms.model_validate_json(head.terms).counterparty == name]:
        if len(ids) > MOST_NETTING_SETS:
            raise refused(422, f"{name} has over {MOST_NETTING_SETS} netting sets. Use /v1/runs.", "counterparty")
        return ids
    raise refused(404, f"No stored netting set is with {name}. Store one, or correct the name.", "counterparty")


def queue_for(request: MarketRequest, order: Order) -> Queue:
    """By the work that the request itself shows. A quick worker passes on large stored books that it finds cold."""
    if not isinstance(request, WhatIfRequest | XvaRequest | ComparisonRequest):
        return "long"
    trades = [
        trade for _, given in request.named_netting_sets() if isinstance(given, NettingSet) for trade in given.trades
    ]
    is_long, unwinds = False, 0
    if isinstance(request, WhatIfRequest):
        trades += request.add
        is_long, unwinds = bool(request.scenarios), len(request.remove)
    elif isinstance(request, ComparisonRequest):
        if len(request.alternatives) > _MOST_QUICK_ALTERNATIVES:
            return "long"
        for alternative in request.alternatives:
            trades += alternative.add or request.add
            unwinds += len(alternative.remove)
    market: Any = order.market or request.market
    is_long = (
        is_long
        or not {"sensitivities", "allocation"}.isdisjoint(request.include)
        or len(trades) + unwinds > MOST_QUICK_TRADES
        or request.settings.paths * sizes.dates_of(request.settings) > _MOST_QUICK_PATH_DATES
        or costs.estimated_seconds(trades, request.settings, market.as_of) > _MOST_QUICK_ESTIMATED_SECONDS
    )
    return "long" if is_long else "quick"
