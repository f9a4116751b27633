"""Every kind of trade."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from engine.spec.errors import InputError
from engine.spec.trades.assets import AssetTrade
from engine.spec.trades.credit import CreditTrade
from engine.spec.trades.rates import RateTrade
from engine.spec.trades.unmodelled import UnmodelledTrade

Trade = Annotated[RateTrade | AssetTrade | CreditTrade | UnmodelledTrade, Field(discriminator="type")]


def check_distinct_ids(trades: Sequence[Trade], field: str) -> None:
    seen: set[str] = set()
    for position, trade in enumerate(trades):
        if trade.id in seen:
            raise InputError(f"The id {trade.id} is used twice. Give each trade its own.", field, position, "id")
        seen.add(trade.id)
