"""Digests that identify inputs, in provenance, ETags and cache keys."""

from collections.abc import Iterable
from hashlib import sha256


def digest(*parts: str) -> str:
    return sha256("\n".join(parts).encode()).hexdigest()


def trades_digest(trades_as_json: Iterable[str], earlier: str = digest()) -> str:
    """A chain over the trades in order, so that booking one more does not read those that are there."""
    for trade in trades_as_json:
        earlier = digest(earlier, trade)
    return earlier


def netting_set_digest(terms_as_json: str, of_trades: str) -> str:
    return digest(terms_as_json, of_trades)
