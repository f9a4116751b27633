"""The stored format, which docs/operations/storage.md describes. Every later release must read what this one writes.

A small record names the current version of a resource. The body that it points to never changes (a list of trades only
grows), and outlives it for as long as a job or an answer pins it, so a job prices what was stored when it was accepted.
"""

import re
from collections.abc import Iterable
from datetime import date
from typing import ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from engine.spec.digests import digest, netting_set_digest
from workers.problems import RefusedError, refused

_UNDERLYING = re.compile(r'"(?:currency|index)":"([^"]{1,3})|"((?:equity|commodity|inflation)":"[^"]+)')


class VersionRecord(BaseModel):
    model_config = ConfigDict(frozen=True)
    kind: ClassVar[str]

    format: Literal[1] = 1
    id: str

    @classmethod
    def key(cls, resource_id: str) -> str:
        return f"xva:{cls.kind}:{resource_id}"

    @classmethod
    def index_key(cls) -> str:
        """A sorted set of the ids, scored by when each was last written."""
        return f"xva:{cls.kind}s"

    @classmethod
    def read(cls, stored: bytes) -> Self:
        try:
            return cls.model_validate_json(stored)
        except ValidationError:
            raise refused(
                500, f"A stored {cls.kind} is in a format that this release cannot read. Upgrade it."
            ) from None

    @property
    def digest(self) -> str:
        raise NotImplementedError

    @property
    def body_key(self) -> str | None:
        return None


class MarketVersion(VersionRecord):
    kind = "market"

    body_digest: str
    as_of: date
    base_currency: str

    @property
    def digest(self) -> str:
        return self.body_digest

    @property
    def body_key(self) -> str:
        """A string: the market as JSON."""
        return f"xva:market-body:{self.id}:{self.body_digest}"


class NettingSetVersion(VersionRecord):
    kind = "netting-set"

    terms: str
    generation: str
    trades_digest: str
    trade_count: int
    underlyings: tuple[str, ...] = ()  # only to estimate a job's size

    @property
    def digest(self) -> str:
        return netting_set_digest(self.terms, self.trades_digest)

    @property
    def body_key(self) -> str:
        """A list of trades as JSON, of which this version is the first `trade_count`."""
        return f"xva:trades:{self.id}:{self.generation}"

    @property
    def positions_key(self) -> str:
        """A hash from each current trade's id to its position in the list."""
        return f"xva:trade-positions:{self.id}"


class FundingSetVersion(VersionRecord):
    kind = "funding-set"

    netting_sets: tuple[str, ...]

    @property
    def digest(self) -> str:
        return digest(*self.netting_sets)


class ColumnMappingVersion(VersionRecord):
    kind = "column-mapping"

    mapping: str  # as JSON

    @property
    def digest(self) -> str:
        return digest(self.mapping)


def underlyings(trades_as_json: Iterable[str]) -> set[str]:
    """Currencies, and assets as `kind:name`. An index is taken to start with its currency, as those built in do."""
    matches = set(_UNDERLYING.findall("".join(trades_as_json)))
    return {currency or asset.replace('":"', ":") for currency, asset in matches}


def superseded(version: VersionRecord) -> RefusedError:
    return refused(
        409, f"{version.id} was replaced, and the version that is needed is no longer kept. Send a new request."
    )
