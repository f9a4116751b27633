"""`python -m benchmarks.ore.adjustments` sets our figures and their errors beside ORE's, and prints Markdown."""

import json
import subprocess
import sys
from collections.abc import Iterator

from benchmarks import books, currency_books
from benchmarks.books import Json
from engine.pricing import Pricer
from engine.spec import XvaRequest

_FUNDING = {"borrowing_spread": 0.012, "lending_spread": 0.004}
_CONFIDENCE, _MARGIN_PERIOD_DAYS, _LAST_DAY = 0.99, 14, 3700
_CSA = {
    "counterparty": {},
    "bank": {},
    "margin_period_days": _MARGIN_PERIOD_DAYS,
    "initial_margin": {"confidence": _CONFIDENCE},
}


def _ore(*arguments: str, given: Json | None = None) -> Json:
    """In a process of its own, since ORE bundles another QuantLib."""
    command = [sys.executable, "-m", "benchmarks.ore", *arguments]
    figures: Json = json.loads(subprocess.check_output(command, input=json.dumps(given), text=True))
    figures.pop("seconds", None)
    return figures


def _with(request: Json, **terms: object) -> Json:
    return request | {"netting_set": request["netting_set"] | terms}


def _cases() -> Iterator[tuple[str, Json, Json]]:
    """Each one's name, our request, and ORE's figures."""
    for size in (100, 1_000):
        yield f"{size:,} swaps", books.request(size), _ore("valuation", str(size))
    yield "one Bermudan", _with(books.request(0), trades=[books.bermudan(0)]), _ore("bermudan", "0")
    in_currencies = currency_books.request(100, currency_books.COMPARED_WITH_ORE)
    yield "100 trades in 5 currencies", in_currencies, _ore("currencies", "100")

    swap = books.request(1)
    swap["market"]["funding"] = _FUNDING
    swap["settings"]["grid"] = [f"{day}D" for day in range(_MARGIN_PERIOD_DAYS, _LAST_DAY, _MARGIN_PERIOD_DAYS)]
    task = {"request": swap, "confidence": _CONFIDENCE, "margin_period_days": _MARGIN_PERIOD_DAYS}
    figures = _ore("funding", given=task)
    mva = figures.pop("mva")
    yield "one swap", swap, figures
    yield "one swap, with initial margin", _with(swap, csa=_CSA), {"mva": mva}


def main() -> None:
    pricer = Pricer()
    print("| book | figure | ours | our standard error | ORE | gap |\n" + "| --- " * 6 + "|")
    for book, request, theirs in _cases():
        answer = pricer.value(XvaRequest.model_validate(request))
        for name, peer in theirs.items():
            ours, error = getattr(answer, name), getattr(answer.standard_errors, name, 0.0)
            amounts = f"{ours:,.0f} | {error:,.0f} | {peer:,.0f} | {peer / ours - 1:+z.2%}"
            print(f"| {book} | {name.upper()} | {amounts} |", flush=True)


if __name__ == "__main__":
    main()
