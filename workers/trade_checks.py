"""Finds the trades that cannot be priced on a market, by pricing them on a few paths."""

from collections.abc import Callable

from pydantic import BaseModel

from engine.spec import InputError, NettingSet, XvaRequest

_TRADES_AT_ONCE = 500


class UnpriceableTrade(BaseModel):
    """`field` is the path to the fault within the trade. It is empty if the fault is in what the market lacks."""

    position: int
    field: tuple[str | int, ...]
    detail: str


class TradeCheck(BaseModel):
    unpriceable: list[UnpriceableTrade]


def check_trades(request: XvaRequest, value: Callable[[XvaRequest], object]) -> TradeCheck:
    """A valuation stops at its first fault, so a list that fails is halved until each fault has its trade.

    A fault in the netting set's terms, or in trades that each price alone, is raised.
    """
    netting_set = request.netting_set
    assert isinstance(netting_set, NettingSet)

    def price(positions: range) -> None:
        part = netting_set.model_copy(update={"trades": netting_set.trades[positions.start : positions.stop]})
        value(request.model_copy(update={"netting_set": part}))

    def search(positions: range) -> list[UnpriceableTrade]:
        try:
            price(positions)
        except InputError as error:
            if len(positions) == 1:
                return [_unpriceable(positions.start, netting_set.trades[positions.start].id, error)]
            middle = len(positions) // 2
            if failed := search(positions[:middle]) + search(positions[middle:]):
                return failed
            raise
        return []

    price(range(0))
    every = range(len(netting_set.trades))
    parts = (every[first : first + _TRADES_AT_ONCE] for first in every[::_TRADES_AT_ONCE])
    return TradeCheck(unpriceable=[trade for part in parts for trade in search(part)])


def _unpriceable(position: int, trade_id: str, error: InputError) -> UnpriceableTrade:
    detail = error.detail.removeprefix(f"Trade {trade_id}: ")
    if error.path[:3] == ("netting_set", "trades", 0):
        return UnpriceableTrade(position=position, field=error.path[3:], detail=detail)
    return UnpriceableTrade(position=position, field=(), detail=f"At {error.pointer}: {detail}")
