"""A job as it travels to a worker: its request and the stored versions that it names."""

from typing import Any, Literal

from pydantic import BaseModel, model_validator

from engine.spec import (
    ComparisonRequest,
    ExplanationRequest,
    PortfolioRequest,
    ReplicationRequest,
    WhatIfRequest,
    XvaRequest,
)
from engine.spec.requests.pricing import MarketRequest
from workers.records import MarketHead, NettingSetHead

Kind = Literal[
    "xva",
    "what-if",
    "comparison",
    "portfolio",
    "explanation",
    "replication",
    "run",
    "calibration",
    "trade-check",
    "trade-dates",
    "ping",
]
REQUESTS: dict[Kind, type[MarketRequest]] = {
    "xva": XvaRequest,
    "what-if": WhatIfRequest,
    "comparison": ComparisonRequest,
    "portfolio": PortfolioRequest,
    "explanation": ExplanationRequest,
    "replication": ReplicationRequest,
    "trade-check": XvaRequest,
}
MOST_QUICK_TRADES = 500


class Order(BaseModel):
    """One job. `request` is JSON, and the heads pin the versions of the stored resources that it names."""

    kind: Kind
    request: str = ""
    market: MarketHead | None = None
    previous_market: MarketHead | None = None
    netting_sets: list[NettingSetHead] = []
    caller: str | None = None
    request_id: str | None = None
    parent: str | None = None  # the run that this is a part of

    @model_validator(mode="before")
    @classmethod
    def _may_name_one_netting_set(cls, fields: Any) -> Any:
        """A job can wait in the queue across an upgrade, and orders used to have room for just one."""
        return fields | {"netting_sets": [fields["netting_set"]]} if fields.get("netting_set") else fields

    def markets(self) -> dict[str, MarketHead]:
        """By id."""
        return {head.id: head for head in (self.market, self.previous_market) if head}

    def body_keys(self) -> list[str]:
        return [head.body_key for head in self.netting_sets] + [head.body_key for head in self.markets().values()]
