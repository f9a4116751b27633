"""What a file books in one netting set, and how that differs from what is stored."""

import json
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from pydantic import TypeAdapter, ValidationError

from engine.spec import Csa, Trade
from engine.spec.base import Result

_TRADE: TypeAdapter[Trade] = TypeAdapter(Trade)


@dataclass(frozen=True)
class SetBooking:
    """`counterparty` makes the set if it is not there, and must be its own if it is. `terms` replaces the CSA.

    If it `replaces`, stored trades that are neither in `trades` nor in `kept` go.
    """

    set_id: str
    trades: Sequence[Trade]
    expected: Collection[str] | None = None
    counterparty: str | None = None
    terms: Mapping[str, Csa | None] = field(default_factory=dict)
    replaces: bool = False
    kept: Collection[str] = ()


class TradeChanges(Result):
    """From a netting set's stored trades to a file's."""

    added: list[str]
    changed: dict[str, list[str]]
    """By id, the fields that differ."""
    gone: list[str]
    unchanged: int
    """How many stay as they are. Stored trades that `skip_unsupported` left out of the file are among them."""


def replaced(stored: Sequence[str], booking: SetBooking) -> tuple[dict[str, str], TradeChanges]:
    """The set's trades as JSON, by id. Those that stay keep their order and their text, and so the set its digest."""
    incoming, trades = {trade.id: trade for trade in booking.trades}, dict[str, str]()
    changed, gone = dict[str, list[str]](), list[str]()
    for text in stored:
        if (trade := incoming.pop(name := json.loads(text)["id"], None)) is None:
            # One trade in a file can be stored as several: T/1, T/2.
            if name in booking.kept or re.sub("/[0-9]{1,2}$", "", name) in booking.kept:
                trades[name] = text
            else:
                gone.append(name)
        elif (fresh := trade.canonical_json()) != text and (fields := _differences(text, trade)):
            trades[name], changed[name] = fresh, fields
        else:
            trades[name] = text
    changes = TradeChanges(added=list(incoming), changed=changed, gone=gone, unchanged=len(trades) - len(changed))
    return trades | {name: trade.canonical_json() for name, trade in incoming.items()}, changes


def _differences(stored: str, trade: Trade) -> list[str]:
    """A default that is written out is no change."""
    try:
        old = _TRADE.validate_json(stored).model_dump(mode="json")
    except ValidationError:
        old = json.loads(stored)
    new = trade.model_dump(mode="json")
    return ["type"] if old["type"] != new["type"] else [name for name in new if old.get(name) != new[name]]
