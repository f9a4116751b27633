"""The names that trades refer to: how desks and vendors spell indices, and which names no market defines."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from app.files.calendar_names import calendar_of as calendar_of
from app.files.index_names import index_of as index_of
from app.files.index_names import is_averaged as is_averaged
from engine.spec import Notice, Trade
from engine.spec.market.indices import BUILT_IN_INDICES

_SECTIONS = {
    "index": "indices",
    "equity": "equities",
    "commodity": "commodities",
    "inflation": "inflation",
    "name": "credit",
    "names": "credit",
}
"""Where a market defines the name that a trade's field holds."""
_MOST_NAMED = 20


def index_named(text: str) -> str:
    """The text itself if it is no synonym, or is one that also says how the rate accrues."""
    return text if is_averaged(text) else index_of(text) or text


def names_for_a_market(trades: Iterable[Trade]) -> dict[tuple[str, str], list[str]]:
    """The ids of the trades that use each name that is not built in, by a market's section and the name."""
    users: dict[tuple[str, str], list[str]] = {}
    for trade in trades:
        for section, name in dict.fromkeys(_names_in(trade.model_dump(exclude_unset=True))):
            if section != "indices" or name not in BUILT_IN_INDICES:
                users.setdefault((section, name), []).append(trade.id)
    return users


def _names_in(node: Any, section: str | None = None) -> Iterator[tuple[str, str]]:
    if isinstance(node, dict):
        for key, value in node.items():
            if key in _SECTIONS or isinstance(value, dict | list):
                yield from _names_in(value, _SECTIONS.get(key))
    elif isinstance(node, list):
        for item in node:
            yield from _names_in(item, section)
    elif section and isinstance(node, str):
        yield section, node


def unknown_names(users: Mapping[tuple[str, str], list[str]]) -> list[Notice]:
    return [
        Notice(
            code="unknown_name",
            detail=f"{name} is not built in, and no stored market has it under {section}. Until one does, the netting "
            f"set cannot be priced with {', '.join(ids[:_MOST_NAMED])}{' and others' * (len(ids) > _MOST_NAMED)}. "
            "Correct the name, or add it to the market.",
        )
        for (section, name), ids in users.items()
    ]
