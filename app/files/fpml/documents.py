"""The trades of an FpML file, as the bank sees them."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from app.files.blotter import Booking
from app.files.ore.documents import OreFile
from app.files.ore.nodes import parse
from app.files.reports import Reading, unreadable

_NAMESPACE = re.compile(r"""xmlns(?::[\w.-]+)?\s*=\s*["']https?://www\.fpml\.org/""")


class Party(NamedTuple):
    """`names` has its `partyId`s, its `partyName` and its `id` in the document, in that order."""

    names: tuple[str, ...]

    @property
    def name(self) -> str:
        return self.names[0]


@dataclass
class FpmlFile(OreFile):
    """`counterparty_of` is by trade id. It has the unsupported trades too, where their parties can be told."""

    counterparty_of: dict[str, Party] = field(default_factory=dict)


def is_fpml(text: str) -> bool:
    return bool(_NAMESPACE.search(text))


def read_fpml(content: bytes, party: str | None, counterparty: str | None = None) -> FpmlFile:
    """`party` is the bank in the document. `counterparty` is the netting set's, if it has one yet."""
    if not party:
        raise unreadable("FpML does not say which side is the bank's. Give its id or partyId as the option party.")
    file = FpmlFile(Booking(Reading(format="fpml"), [], []))
    for number, trade in enumerate(parse(content).iterfind(".//{*}trade"), 1):
        name = (trade.findtext(".//{*}tradeId") or f"trade-{number}").strip()[:64]
        file.unsupported[name] = "Its product is not supported."
    return file
