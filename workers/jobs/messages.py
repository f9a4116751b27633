"""A job as it travels to a worker: its request and the stored versions that it names."""

from typing import Any, Literal

from pydantic import BaseModel, model_validator

from engine.spec import (
    ComparisonRequest,
    ExplanationRequest,
    MarketNeedsRequest,
    PortfolioRequest,
    ReplicationRequest,
    WhatIfRequest,
    XvaRequest,
)
from engine.spec.requests.pricing import MarketRequest
from workers.store.versions import MarketVersion, NettingSetVersion

Kind = Literal[
    "xva",
    "what-if",
    "comparison",
    "portfolio",
    "explanation",
    "replication",
    "market-needs",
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
    "market-needs": MarketNeedsRequest,
    "trade-check": XvaRequest,
}
MOST_QUICK_TRADES = 500


class JobMessage(BaseModel):
    """One job. `request` is JSON, and the version records pin the stored resources that it names."""

    kind: Kind
    request: str = ""
    market: MarketVersion | None = None
    previous_market: MarketVersion | None = None
    netting_sets: list[NettingSetVersion] = []
    caller: str | None = None
    request_id: str | None = None
    parent: str | None = None  # the run that this is a part of

    @model_validator(mode="before")
    @classmethod
    def _may_name_one_netting_set(cls, fields: Any) -> Any:
        """A job can wait in the queue across an upgrade, and older messages have room for just one."""
        return fields | {"netting_sets": [fields["netting_set"]]} if fields.get("netting_set") else fields

    def markets(self) -> dict[str, MarketVersion]:
        """By id."""
        return {version.id: version for version in (self.market, self.previous_market) if version}

    def body_keys(self) -> list[str]:
        return [version.body_key for version in self.netting_sets] + [
            version.body_key for version in self.markets().values()
        ]
