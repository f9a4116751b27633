"""Every kind of trade."""

from typing import Annotated

from pydantic import Field

from engine.spec.asset_trades import (
    CommodityForward,
    CommodityOption,
    CommoditySwap,
    CrossCurrencySwap,
    EquityForward,
    EquityOption,
    FxForward,
    FxOption,
    InflationSwap,
)
from engine.spec.credit_trades import CdoTranche, Cds, IndexCds
from engine.spec.errors import InputError
from engine.spec.rate_trades import BasisSwap, Cap, Floor, Fra, Swap, Swaption

Trade = Annotated[
    Swap
    | Fra
    | BasisSwap
    | Cap
    | Floor
    | Swaption
    | FxForward
    | FxOption
    | CrossCurrencySwap
    | EquityForward
    | EquityOption
    | CommodityForward
    | CommoditySwap
    | CommodityOption
    | InflationSwap
    | Cds
    | IndexCds
    | CdoTranche,
    Field(discriminator="type"),
]


def check_distinct_ids(trades: list[Trade], field: str) -> None:
    seen: set[str] = set()
    for position, trade in enumerate(trades):
        if trade.id in seen:
            raise InputError(f"The id {trade.id} is used twice. Give each trade its own.", field, position, "id")
        seen.add(trade.id)
