"""Books of options and of averaged swaps, valued cold against one of plain swaps."""

from datetime import timedelta

from benchmarks import books
from benchmarks.measure import Json, cold_valuation
from benchmarks.report import Report

_SIZE = 1_000
_DAYS_OF_FIXINGS = 380  # an annual period and its payment lag


def _option(number: int) -> Json:
    return books.european(number) if number % 2 else books.cap(number)


def _averaged_swap(number: int) -> Json:
    return books.swap(number) | {"index": books.DISCOUNT_CURVE, "averaging": "arithmetic"}


def measure_netted_books(report: Report) -> None:
    market, seconds = books.market(), {}
    history = (books.AS_OF - timedelta(days) for days in range(1, _DAYS_OF_FIXINGS))
    market["fixings"][books.DISCOUNT_CURVE] = {day.isoformat(): 0.02 for day in history}
    kinds = {"swaps": books.swap, "caps and European swaptions": _option, "averaged swaps": _averaged_swap}
    for grid, settings in {"100 dates": books.settings(), "default grid": {}}.items():
        for kind, trade in kinds.items():
            netting_set = {"counterparty": books.COUNTERPARTY, "trades": list(map(trade, range(_SIZE)))}
            seconds[kind] = cold_valuation({"market": market, "netting_set": netting_set, "settings": settings}).seconds
            name = f"cold valuation, {_SIZE:,} {kind}"
            report.figure(f"{name}, {grid}", f"{seconds[kind]:.2f} s")
            if kind != "swaps":
                report.at_most(f"{name} / swaps, {grid}", seconds[kind] / seconds["swaps"], 5)
