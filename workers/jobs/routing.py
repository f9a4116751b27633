"""Turns a request into a job message: pins the stored versions that it names, checks its size, and picks its queue."""

from collections.abc import Iterator
from typing import Any

from engine.spec import ComparisonRequest, FundingSet, NettingSet, PortfolioRequest, Trade, WhatIfRequest, XvaRequest
from engine.spec.agreements.netting_set import MOST_NETTING_SETS, NettingTerms
from engine.spec.errors import Path
from engine.spec.requests.pricing import MarketRequest, PricingRequest, settings_of
from engine.spec.requests.runs import MOST_IN_A_RUN, RunRequest
from workers.jobs import costs, sizes
from workers.jobs.messages import MOST_QUICK_TRADES, JobMessage, Kind
from workers.jobs.queues import Queue
from workers.problems import refused
from workers.store.resources import Store
from workers.store.versions import FundingSetVersion, MarketVersion, NettingSetVersion, VersionRecord, underlyings

_MOST_QUICK_ALTERNATIVES = 40
_MOST_QUICK_PATH_DATES = 2**23
_MOST_QUICK_ESTIMATED_SECONDS = 1.0


async def message_for(store: Store, kind: Kind, request: MarketRequest, most_megabytes: int) -> JobMessage:
    """A funding set's id or a counterparty's name is replaced by the ids of its netting sets."""
    if isinstance(request, PricingRequest) and isinstance(request.funding_set, str):
        (funding_set,) = await store.versions_at([(FundingSetVersion, request.funding_set, ("funding_set",))])
        members = FundingSet.model_construct(netting_sets=list(funding_set.netting_sets))
        request = request.model_copy(update={"funding_set": members})
    if isinstance(request, PortfolioRequest) and request.counterparty:
        ids = await _netting_sets_of(store, request.counterparty)
        request = request.model_copy(update={"counterparty": None, "netting_sets": ids})
    pointers: dict[str, Path] = {}
    for pointer, given in request.named_netting_sets():
        if isinstance(given, str):
            pointers.setdefault(given, pointer)
    stored = {field: given for field, given in request.named_markets().items() if isinstance(given, str)}
    wanted: list[tuple[type[VersionRecord], str, Path]] = [
        (MarketVersion, given, (field,)) for field, given in stored.items()
    ]
    versions = await store.versions_at(
        [*wanted, *((NettingSetVersion, set_id, pointer) for set_id, pointer in pointers.items())]
    )
    markets = {field: versions.pop(0) for field in stored}
    used = underlyings(trade.canonical_json() for trade in _inline_trades(request)).union(
        *(version.underlyings for version in versions)
    )
    base = markets.get("market", request.market).base_currency
    sizes.check_size(settings_of(request), used, base, most_megabytes, in_blocks=not _needs_all_paths_at_once(request))
    return JobMessage(kind=kind, request=request.canonical_json(), netting_sets=versions, **markets)


async def message_for_run(store: Store, request: RunRequest, most_megabytes: int) -> JobMessage:
    ids = request.netting_sets or await store.ids(NettingSetVersion)
    if not 0 < len(ids) <= MOST_IN_A_RUN:
        raise refused(422, f"There are {len(ids)} netting sets. A run takes 1 to {MOST_IN_A_RUN}.", "netting_sets")
    named = ((NettingSetVersion, set_id, ("netting_sets", number)) for number, set_id in enumerate(ids))
    market, *versions = await store.versions_at([(MarketVersion, request.market, ("market",)), *named])
    for used in {version.underlyings for version in versions}:
        sizes.check_size(request.settings, set(used), market.base_currency, most_megabytes, in_blocks=True)
    return JobMessage(kind="run", request=request.canonical_json(), market=market, netting_sets=versions)


def _inline_trades(request: MarketRequest) -> Iterator[Trade]:
    for _, given in request.named_netting_sets():
        yield from given.trades if isinstance(given, NettingSet) else ()
    for change in (request, *getattr(request, "alternatives", ())):
        yield from getattr(change, "add", ())


def _needs_all_paths_at_once(request: MarketRequest) -> bool:
    parts = {"profile"} if isinstance(request, PortfolioRequest) else {"allocation", "diagnostics"}
    return bool(getattr(request, "funding_set", None) or parts.intersection(getattr(request, "include", ())))


async def _netting_sets_of(store: Store, name: str) -> list[str]:
    versions = await store.versions(NettingSetVersion)
    if ids := [
        version.id for version in versions if NettingTerms.model_validate_json(version.terms).counterparty == name
    ]:
        if len(ids) > MOST_NETTING_SETS:
            raise refused(422, f"{name} has over {MOST_NETTING_SETS} netting sets. Use /v1/runs.", "counterparty")
        return ids
    raise refused(404, f"No stored netting set is with {name}. Store one, or correct the name.", "counterparty")


def queue_for(request: MarketRequest, message: JobMessage) -> Queue:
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
    market: Any = message.market or request.market
    is_long = (
        is_long
        or not {"sensitivities", "allocation"}.isdisjoint(request.include)
        or len(trades) + unwinds > MOST_QUICK_TRADES
        or request.settings.paths * sizes.dates_of(request.settings) > _MOST_QUICK_PATH_DATES
        or costs.estimated_seconds(trades, request.settings, market.as_of) > _MOST_QUICK_ESTIMATED_SECONDS
    )
    return "long" if is_long else "quick"
