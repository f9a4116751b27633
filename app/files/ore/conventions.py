"""ORE's words for day counts, business-day conventions, calendars, indices and periods."""

import re
from typing import NamedTuple

from app.files.names import calendar_of, index_of, is_averaged
from app.files.ore.nodes import Node
from engine.spec.dates import months_and_days
from engine.spec.market.indices import BUILT_IN_INDICES, RESERVED_INDICES, IndexConventions


def _words(meanings: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in meanings.items() for word in words.split("|")}


def _actual_actual(*variants: str) -> str:
    stems = "actact{}", "act/act.{}", "actual/actual ({})", "actualactual ({})"
    return "|".join(stem.format(variant) for variant in variants for stem in stems)


WHOLE_YEARS = "Year"
"""ORE's count of a period to the nearest whole year."""
DAY_COUNTS = _words(
    {
        "ACT/360": "a360|act/360|actual/360",
        "ACT/365F": "a365|a365f|act/365|act/365.fixed|actual/365 (fixed)|act/365l",
        "30/360 US": "30/360|t360|30/360 us|30/360 (us)|30u/360|30us/360|act/nact",
        "30/360": "30/360 (bond basis)",
        "30E/360": "30e/360|30e/360 (eurobond basis)|30e/360.icma|30e/360 icma|30/360 aibd (euro)",
        "30E/360 ISDA": "30e/360.isda|30e/360 isda|30e/360e|30/360 german|30/360 (german)",
        "ACT/ACT": f"act|act/act|actact|{_actual_actual('isda')}",
        "ACT/ACT ICMA": _actual_actual("icma", "isma"),
        "ACT/ACT AFB": f"act29|{_actual_actual('afb')}",
        "NL/365": "nl/365|act/365 (nl)|actual/365 (no leap)|actual/365 (jgb)",
        "BUS/252": "bus/252|business/252",
        "1/1": "1/1",
        WHOLE_YEARS: "year",
    }
)
_CONVENTIONS = _words(
    {
        "modified_following": "mf|modifiedfollowing|modified following|modifiedf|modfollowing|modified_following",
        "following": "f|following",
        "preceding": "p|preceding",
        "modified_preceding": "mp|modifiedpreceding|modified preceding|modifiedp|modified_preceding",
        "unadjusted": "u|unadjusted|indiff|none|notapplicable",
    }
)
_OWN_CALENDARS = {"USNY": "US"}
"""Where ORE reads a name otherwise than FpML does."""
SWAP_CALENDARS = {name[:3]: BUILT_IN_INDICES[name].calendar for name in RESERVED_INDICES}
"""By currency: those that a `cross_currency_swap` takes."""
POSITIONS = {"long": "long", "l": "long", "short": "short", "s": "short"}


class Index(NamedTuple):
    name: str
    standard: IndexConventions


def read_convention(node: Node, path: str, default: str) -> str:
    return node.choice(path, _CONVENTIONS, default)


def read_calendar(node: Node, path: str, default: str = "none") -> str:
    if not (text := node.text(path, "")):
        return default
    parts = text.removeprefix("JoinHolidays(").removesuffix(")").split(",")
    names = [calendar_of(_OWN_CALENDARS.get(part.strip(), part)) for part in parts]
    if None in names:
        node.refuse(f"{path} {text[:40]} is not supported.")
    return "+".join(name for name in dict.fromkeys(names) if name and name != "none") or "none"


def read_index(node: Node, currency: str) -> Index | None:
    if not (text := node.text("Index")):
        return None
    if is_averaged(text) or not (name := index_of(text)):
        node.refuse(f"Index {text[:40]} is not supported.")
        return None
    if currency and currency != BUILT_IN_INDICES[name].currency:
        node.refuse(f"Paying {name} in the Currency {currency[:40]} is not supported.")
    return Index(name, BUILT_IN_INDICES[name])


def read_period(node: Node, path: str, default: str | None = None) -> str:
    """Such as `6M` or `1Y6M`. One of no length is empty."""
    text = node.text(path, default).upper()
    if re.fullmatch("[0-9]{1,3}[DWMY]|[0-9]{1,2}Y[0-9]{1,2}M", text):
        months, days = months_and_days(text)
        return "" if not months + days else f"{int(text[:-1])}{text[-1]}" if text[:-1].isdigit() else f"{months}M"
    if text:
        node.refuse(f"{path} {text[:40]} is not supported.")
    return ""
