"""Roughly how long a request's own trades take to value, so that a slow request never reaches the quick queue.

It reads a trade's terms and no market. The figures were measured on one core, and need only be right within a few
times: the watchdog moves a job that turns out slower.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from pydantic import BaseModel

from engine.spec import Settings, Trade
from engine.spec.dates import pillar_date
from workers.jobs.sizes import dates_of

_MEASURED_PATH_DATES = 5_000_000
_NETTED_SECONDS, _NETTED_PERIOD_SECONDS = 0.001, 0.00003
"""For a trade whose flows net with the others', and for each of its periods."""
_ALONE_SECONDS, _ALONE_PERIOD_SECONDS = 0.04, 0.0006
"""Likewise for one that is valued by itself on each path."""
_EXERCISE_SECONDS, _CREDIT_NAME_SECONDS = 0.002, 0.01
_VALUED_ALONE = {"averaging", "call", "deliverables", "exercise_dates", "expiry", "strike", "underlying"}
_VALUED_ALONE |= {"cap", "floor", "fx_reset", "inflation", "sub_periods"}
_USUAL_PERIOD_DAYS = 183


def estimated_seconds(trades: Iterable[Trade], settings: Settings, as_of: date) -> float:
    scale = settings.paths * dates_of(settings) / _MEASURED_PATH_DATES
    return scale * sum(_seconds(trade, as_of) for trade in trades)


def _seconds(trade: Trade, as_of: date) -> float:
    if portfolio := getattr(trade, "portfolio", None):
        return sum(_seconds(weighted.trade, as_of) for weighted in portfolio)
    life_days, period_days, is_alone, seconds = 0, _USUAL_PERIOD_DAYS, False, 0.0
    for name, value in _terms(trade):
        is_alone |= name in _VALUED_ALONE and value != "compounded"
        if name == "maturity":
            life_days = max(life_days, (pillar_date(as_of, value) - as_of).days)
        elif name.endswith("frequency") and value != "term":
            period_days = min(period_days, (pillar_date(as_of, value) - as_of).days)
        elif name in ("dates", "exercise_dates") and isinstance(value[0], str):  # a schedule's are no pillars
            seconds += _EXERCISE_SECONDS * len(value)
        elif name == "names":
            seconds += _CREDIT_NAME_SECONDS * len(value)
    periods = life_days / period_days
    if is_alone:
        return seconds + _ALONE_SECONDS + _ALONE_PERIOD_SECONDS * periods
    return seconds + _NETTED_SECONDS + _NETTED_PERIOD_SECONDS * periods


def _terms(model: BaseModel) -> Iterator[tuple[str, Any]]:
    """Each field that has a value, with those of its legs and its underlying."""
    for name, value in vars(model).items():
        if value is not None:
            yield name, value
        for part in value if name == "legs" else [value]:
            yield from _terms(part) if isinstance(part, BaseModel) else ()
