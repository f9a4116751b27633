"""Finds the trades that cannot be priced on a market, by pricing them on a few paths."""

from collections.abc import Callable

from pydantic import BaseModel

from engine.spec import InputError, NettingSet, XvaRequest

_TRADES_AT_ONCE = 250
"""It bounds the depth of the search too."""


class UnpriceableTrade(BaseModel):
    """`field` is the path to the fault within the trade. It is empty if the fault is in what the market lacks."""

    position: int
    field: tuple[str | int, ...]
    detail: str


class TradeCheck(BaseModel):
    unpriceable: list[UnpriceableTrade]


def check_trades(
    request: XvaRequest, value: Callable[[XvaRequest], object], progress: Callable[[float], None]
) -> TradeCheck:
    """A valuation stops at its first fault, so a list that fails is searched until each fault has its trade.

    A fault in the netting set's terms, or in trades that each price alone, is raised.
    """
    netting_set = request.netting_set
    assert isinstance(netting_set, NettingSet)

    def fault_in(positions: range) -> InputError | None:
        progress(positions.start / (len(netting_set.trades) or 1))
        part = netting_set.model_copy(update={"trades": netting_set.trades[positions.start : positions.stop]})
        try:
            value(request.model_copy(update={"netting_set": part}))
        except InputError as error:
            return error
        return None

    def search(positions: range) -> list[UnpriceableTrade]:
        if not positions or (error := fault_in(positions)) is None:
            return []
        if len(positions) == 1:
            return [_unpriceable(positions.start, netting_set.trades[positions.start].id, error)]
        # A fault in what the market lacks points at no trade, and is found by halving.
        suspect = int(error.path[2]) if _is_in_a_trade(error) else len(positions) // 2
        parts = positions[:suspect], positions[suspect : suspect + 1], positions[suspect + 1 :]
        failed = []
        for part in parts:
            failed += search(part)
        if not failed:
            raise error
        return failed

    if in_the_terms := fault_in(range(0)):
        raise in_the_terms
    every = range(len(netting_set.trades))
    lists = (every[first : first + _TRADES_AT_ONCE] for first in every[::_TRADES_AT_ONCE])
    return TradeCheck(unpriceable=[trade for positions in lists for trade in search(positions)])


def _is_in_a_trade(error: InputError) -> bool:
    return error.path[:2] == ("netting_set", "trades") and len(error.path) > 2


def _unpriceable(position: int, trade_id: str, error: InputError) -> UnpriceableTrade:
    detail = error.detail.removeprefix(f"Trade {trade_id}: ")
    if _is_in_a_trade(error):
        return UnpriceableTrade(position=position, field=error.path[3:], detail=detail)
    return UnpriceableTrade(position=position, field=(), detail=f"At {error.pointer}: {detail}")
