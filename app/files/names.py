"""The names that trades refer to: how desks and vendors spell indices, and which names no market defines."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from app.files.headers import squashed
from engine.spec import Notice, Trade
from engine.spec.market.indices import BUILT_IN_INDICES

_TICKERS = {
    "EUR-EURIBOR-1M": "EUR001M",
    "EUR-EURIBOR-3M": "EUR003M",
    "EUR-EURIBOR-6M": "EUR006M",
    "EUR-EURIBOR-12M": "EUR012M, Euribor 1Y, 1Y Euribor, EUR-EURIBOR-1Y, EURIBOR1YD=",
    "EUR-ESTR": "ESTER, EUR-ESTER, ESTRON, EuroSTR, EUR-EuroSTR, EUROSTR=",
    "USD-SOFR": "SOFRRATE, USDSOFR=",
    "GBP-SONIA": "SONIO/N, SONIAOSR=",
    "JPY-TONA": "MUTKCALM, TONAR, JPY-TONAR",
    "CHF-SARON": "SRFXON3",
    "CAD-CORRA": "CAONREPO",
    "AUD-AONIA": "RBACOR",
}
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


def _spellings(name: str) -> set[str]:
    """Its parts in the usual orders, its vendors' tickers, and its names in ISDA's definitions."""
    currency, rate, *rest = name.split("-")
    tenor = "".join(rest)
    plain = [
        name,
        rate + tenor,
        tenor + rate,
        currency + tenor + rate,
        *filter(None, _TICKERS.get(name, "").split(", ")),
    ]
    suffixes = ("", " Index") if tenor else ("", " Index", " Compound", " OIS Compound")
    screens = [f"{currency}{rate}Reuters{tenor}", f"{rate}{tenor}D="] if tenor else []
    return {squashed(spelling) for spelling in (*screens, *(stem + suffix for stem in plain for suffix in suffixes))}


_USES = Counter(spelling for name in BUILT_IN_INDICES for spelling in _spellings(name))
_INDICES = {spelling: name for name in BUILT_IN_INDICES for spelling in _spellings(name) if _USES[spelling] == 1}


def index_named(text: str) -> str:
    return _INDICES.get(squashed(text), text)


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
