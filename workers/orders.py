"""A job as it travels to a worker: its request, the stored versions that it names, and the queue that suits it."""

from typing import Any, Literal

from pydantic import BaseModel, model_validator

from engine.spec import ComparisonRequest, FundingSet, NettingSet, PortfolioRequest, WhatIfRequest, XvaRequest
from engine.spec.errors import Path
from engine.spec.netting_set import NettingTerms
from engine.spec.requests import PricingRequest
from workers.problems import refused
from workers.queues import Queue
from workers.records import FundingSetHead, Head, MarketHead, NettingSetHead
from workers.store import Store

Kind = Literal["xva", "what-if", "comparison", "portfolio", "calibration", "ping"]
REQUESTS: dict[Kind, type[PricingRequest]] = {
    "xva": XvaRequest,
    "what-if": WhatIfRequest,
    "comparison": ComparisonRequest,
    "portfolio": PortfolioRequest,
}
MOST_QUICK_TRADES = 500
_MOST_QUICK_ALTERNATIVES = 40
_MOST_QUICK_PATH_DATES = 2**23
_ABOUT_THE_DEFAULT_GRID = 620


class Order(BaseModel):
    """One job. `request` is JSON, and the heads pin the versions of the stored resources that it names."""

    kind: Kind
    request: str = ""
    market: MarketHead | None = None
    netting_sets: list[NettingSetHead] = []

    @model_validator(mode="before")
    @classmethod
    def _may_name_one_netting_set(cls, fields: Any) -> Any:
        """A job can wait in the queue across an upgrade, and orders used to have room for just one."""
        return fields | {"netting_sets": [fields["netting_set"]]} if fields.get("netting_set") else fields


async def order_for(store: Store, kind: Kind, request: PricingRequest) -> Order:
    """A funding set's id or a counterparty's name is replaced by the ids of its netting sets."""
    if isinstance(request.funding_set, str):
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
    wanted: list[tuple[type[Head], str, Path]] = [(NettingSetHead, *each) for each in places.items()]
    if isinstance(request.market, str):
        wanted.insert(0, (MarketHead, request.market, ("market",)))
    heads = await store.heads_at(wanted)
    market = heads.pop(0) if isinstance(request.market, str) else None
    return Order(kind=kind, request=request.as_given(), market=market, netting_sets=heads)


async def _netting_sets_of(store: Store, name: str) -> list[str]:
    heads = await store.heads(NettingSetHead)
    if ids := [head.id for head in heads if NettingTerms.model_validate_json(head.terms).counterparty == name]:
        return ids
    raise refused(404, f"No stored netting set is with {name}. Store one, or correct the name.", "counterparty")


def queue_for(request: PricingRequest) -> Queue:
    """By the work that the request itself shows. A quick worker passes on large stored books that it finds cold."""
    trades = sum(len(given.trades) for _, given in request.named_netting_sets() if isinstance(given, NettingSet))
    if isinstance(request, WhatIfRequest):
        trades += len(request.add) + len(request.remove)
        is_long = bool(request.scenarios)
    elif isinstance(request, ComparisonRequest):
        trades += sum(len(each.add or request.add) + len(each.remove) for each in request.alternatives)
        is_long = len(request.alternatives) > _MOST_QUICK_ALTERNATIVES
    else:
        is_long = isinstance(request, PortfolioRequest)
    if isinstance(request, WhatIfRequest | XvaRequest):
        is_long |= "sensitivities" in request.include or "allocation" in request.include
    dates = len(request.settings.grid) if request.settings.grid else _ABOUT_THE_DEFAULT_GRID
    is_long |= trades > MOST_QUICK_TRADES or request.settings.paths * dates > _MOST_QUICK_PATH_DATES
    return "long" if is_long else "quick"
