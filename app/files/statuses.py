"""The words that say whether a trade is live."""

from collections.abc import Iterable

from app.files.headers import squashed

LIVE = {"live", "active", "open", "outstanding", "new", "booked", "done", "executed", "cleared", "valid"}
LIVE |= {"verified", "validated", "approved", "confirmed", "affirmed", "matched"}
DEAD = {"cancelled", "canceled", "cancel", "canc", "cxl", "void", "voided", "deleted", "rejected", "dead", "inactive"}
DEAD |= {"terminated", "matured", "expired", "unwound", "closed", "reversed", "superseded", "compressed", "tornup"}


def wanted_statuses(given: Iterable[str]) -> set[str]:
    """The option `status` may be repeated, or have commas."""
    return {squashed(word) for text in given for word in text.split(",")} - {""}


def is_taken(status: str, wanted: set[str]) -> bool:
    """With no filter, a blank is live. A ValueError says that the word settles nothing."""
    word = squashed(status)
    if status.startswith("#") or (not word if wanted else word and word not in LIVE and word not in DEAD):
        cure = "Give it one." if wanted else "Write live or cancelled, or list those to take in the option status."
        raise ValueError(f'The status "{status[:40]}" does not say whether the trade is to be taken. {cure}')
    return word in wanted if wanted else word not in DEAD
