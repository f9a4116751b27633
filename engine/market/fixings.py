"""What happens when a trade needs a fixing that the market lacks: an error, unless such needs are being listed."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date

from engine.spec import InputError

_ANY_VALUE = 0.02
"""It serves as a rate, a price and an index level alike, while only the dates matter."""
_listed = ContextVar[defaultdict[str, set[date]] | None]("listed", default=None)


def missing_fixing(name: str, day: date, purpose: str = "and is not in the market", is_monthly: bool = False) -> float:
    if (listed := _listed.get()) is not None:
        listed[name].add(day)
        return _ANY_VALUE
    what = f"for {day:%Y-%m} is needed" if is_monthly else f"of {day} is needed {purpose}"
    raise InputError(f'The {name} fixing {what}. Add "{day}" under /fixings/{name}.')


@contextmanager
def listing_missing_fixings() -> Iterator[dict[str, set[date]]]:
    """By name, the dates that are missed within the block. Its values mean nothing, and must not be kept."""
    token = _listed.set(listed := defaultdict[str, set[date]](set))
    try:
        yield listed
    finally:
        _listed.reset(token)
