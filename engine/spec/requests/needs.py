"""What a netting set needs of a market, and the market lacks."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated

from pydantic import Field

from engine.spec.agreements.netting_set import MOST_TRADES, IdOrNettingSet, NettingSet
from engine.spec.base import Result
from engine.spec.errors import Path
from engine.spec.requests.pricing import MarketRequest
from engine.spec.trades.trade import Trade


class MarketNeedsRequest(MarketRequest):
    """List all that a netting set needs and a market lacks."""

    netting_set: IdOrNettingSet
    """The id of a stored netting set, or the netting set itself."""
    add: Annotated[list[Trade], Field(max_length=MOST_TRADES)] = Field(default_factory=list)
    """Proposed trades, whose needs count too."""

    def named_netting_sets(self) -> Iterator[tuple[Path, str | NettingSet]]:
        yield ("netting_set",), self.netting_set


class TradeFault(Result):
    trade: str
    pointer: str
    """The field, within the trade."""
    detail: str


class MarketNeeds(Result):
    """What is missing, under the name of the market's section that should have it."""

    is_complete: bool
    """Whether nothing is missing, and no trade has a fault."""
    indices: list[str]
    """Names that are not built in. Until one is defined, the fixings of its trades cannot be listed."""
    curves: list[str]
    discounting: list[str]
    """Currencies."""
    models: list[str]
    """Currencies."""
    fx: list[str]
    """Pairs with the base currency. Any chain of pairs that leads to it would serve."""
    equities: list[str]
    commodities: list[str]
    inflation: list[str]
    credit: list[str]
    collateral_rates: list[str]
    """Currencies."""
    fixings: dict[str, list[date]]
    """By name, every date that is needed. A price index's are the first days of their months."""
    faults: list[TradeFault]
    """Trades that no such data would cure."""
