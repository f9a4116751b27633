"""`python -m benchmarks.default_grid` measures how far the default grid's adjustments are from a daily grid's.

Each book, and each trade added to it, is priced under each kind of CSA. The two grids have different random numbers,
so each figure is a mean over several seeds, and its gap comes with a standard error.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from benchmarks import books
from benchmarks.pre_deal import CAPITAL, FUNDING
from engine.pricing import Pricer
from engine.spec import ComparisonRequest

Json = dict[str, Any]
_ADJUSTMENTS = "cva", "dva", "fca", "fba", "colva", "mva", "kva"
_SMALL_INCREMENT = 0.1
"""An increment is measured against itself, or against this share of the book's figure if that is larger."""


def _swap(name: str, direction: str, millions: int, rate: float, **terms: Any) -> Json:
    amounts = {"direction": direction, "notional": millions * 1e6, "fixed_rate": rate}
    return {"id": name, "type": "swap", "index": books.INDEX, **amounts, **terms}


def _forward(name: str, maturity: str, dollars: float) -> Json:
    amounts = {"buy": {"currency": "USD", "amount": dollars}, "sell": {"currency": "EUR", "amount": 2e7}}
    return {"id": name, "type": "fx_forward", **amounts, "maturity": maturity}


def _two_way(**side: float) -> Json:
    return {"counterparty": side, "bank": side}


_CAP = {"id": "cap", "type": "cap", "index": books.INDEX, "position": "long", "notional": 1e8, "strike": 0.026}
BOOKS = {
    "one swap": [_swap("A", "pay_fixed", 100, 0.025, maturity="5Y")],
    "mixed": [
        _swap("A", "pay_fixed", 80, 0.024, start="2026-03-17", maturity="2031-07-02"),
        _swap("B", "receive_fixed", 50, 0.028, start="2027-02-10", maturity="3Y"),
        _forward("C", "2029-11-14", 2.45e7),
        _CAP | {"start": "2026-08-20", "maturity": "4Y"},
    ],
}
ADDED = {
    "a swap": _swap("NEW", "pay_fixed", 60, 0.024, maturity="4Y"),
    "an offsetting swap": _swap("NEW", "receive_fixed", 40, 0.026, start="2026-11-18", maturity="3Y"),
    "an FX forward": _forward("NEW", "2028-03-22", 2.37e7),
}
_LONG_BOOK = [
    _swap("A", "pay_fixed", 80, 0.028, start="2026-03-17", maturity="2046-07-02"),
    _swap("B", "receive_fixed", 50, 0.028, start="2027-02-10", maturity="12Y"),
]
_LONG_ADDED = {
    "a 15-year swap": _swap("NEW", "pay_fixed", 60, 0.03, maturity="15Y"),
    "a 15-year FX forward": _forward("NEW", "2041-03-22", 2.9e7),
}
_CASES = [*((book, ADDED, 4096, 1843) for book in BOOKS.values()), (_LONG_BOOK, _LONG_ADDED, 1024, 7322)]
"""A book, the trades that are added, the paths, and the daily grid's end.

That is a margin period after the book's. A longer grid would go on counting any balance below the minimum transfer.
"""
CSAS: dict[str, tuple[Json | None, float]] = {
    "none": (None, 0.01),
    "zero thresholds": (_two_way() | {"spread_received": 0.002}, 0.01),
    "thresholds of 500,000": (_two_way(threshold=5e5), 0.01),
    "one-way, in dollars": ({"counterparty": {}, "currency": "USD"}, 0.01),
    "a funding lag of one day": (_two_way() | {"funding_lag_days": 1}, 0.01),
    "weekly calls (warned of)": (_two_way() | {"call_frequency": "1W"}, 0.02),
    "initial margin": (_two_way() | {"initial_margin": {}}, 0.01),
    "minimum transfers of 100,000": (_two_way(minimum_transfer=1e5), 0.02),
    "minimum transfers of 500,000": (_two_way(minimum_transfer=5e5), 0.02),
    "flows paid": (_two_way() | {"flows_in_margin_period": "paid"}, 0.02),
    "only the bank pays": (_two_way() | {"flows_in_margin_period": "bank_pays"}, 0.02),
    "flows paid, initial margin (warned of)": (
        _two_way() | {"flows_in_margin_period": "paid", "initial_margin": {}},
        0.02,
    ),
}
"""Each with the gap that it is allowed."""


class Gap(NamedTuple):
    """The default grid's figure less the daily grid's, as a share of the latter."""

    figure: str
    size: float
    standard_error: float


def market() -> Json:
    given = books.market()
    given["curves"] |= {"USD-SOFR": {"zero_rates": {"1Y": 0.04}}}
    given["discounting"] |= {"USD": "USD-SOFR"}
    given["models"] |= {"USD": {"type": "hull_white", "mean_reversion": 0.05, "volatility": 0.01}}
    return given | {"fx": {"EURUSD": {"spot": 1.15, "volatility": 0.08}}, "funding": FUNDING, "capital": CAPITAL}


def gaps(pricer: Pricer, netting_set: Json, added: Json, settings: Sequence[Json], last_day: int) -> Iterator[Gap]:
    """Of the book's figures and of each increment, as means over the `settings`."""
    alternatives = [{"name": str(number), "add": [trade]} for number, trade in enumerate(added.values())]

    def priced(grid: list[str] | None) -> tuple[np.ndarray, np.ndarray]:
        """Means and their variances, each [(the book, then each increment), adjustment]."""
        runs = []
        for own in settings:
            body = {"market": market(), "netting_set": netting_set, "settings": own | {"grid": grid}}
            answer = pricer.compare(ComparisonRequest.model_validate(body | {"alternatives": alternatives}))
            in_order = sorted(answer.alternatives, key=lambda alternative: alternative.position)
            rows = [in_order[0].what_if.before, *(alternative.incremental for alternative in in_order)]
            parts = rows, [row.standard_errors for row in rows]
            runs.append([[[getattr(row, name) or 0.0 for name in _ADJUSTMENTS] for row in part] for part in parts])
        figures, errors = np.array(runs).swapaxes(0, 1)
        return figures.mean(axis=0), (errors**2).mean(axis=0) / len(runs)

    (default, variances), (daily, more) = priced(None), priced([f"{day}D" for day in range(1, last_day)])
    sizes = np.maximum(abs(daily), _SMALL_INCREMENT * abs(daily[0]))
    for (row, column), size in np.ndenumerate(sizes):
        if size > 1:
            figure = f"{_ADJUSTMENTS[column]} of {['the book', *added][row]}"
            error = math.sqrt(variances[row, column] + more[row, column])
            yield Gap(figure, (default - daily)[row, column] / size, error / size)


def main(seeds: int = 8) -> None:
    print("| CSA | target | figures | within it | past it by 3 standard errors | largest gap |\n" + "| --- " * 6 + "|")
    for name, (csa, target) in CSAS.items():
        measured = list[Gap]()
        for trades, added, paths, last_day in _CASES:
            netting_set = {"counterparty": books.COUNTERPARTY, "trades": trades, "csa": csa}
            settings = [{"paths": paths, "seed": seed} for seed in range(seeds)]
            measured += gaps(Pricer(memory_bytes=2**30), netting_set, added, settings, last_day)
        within = sum(abs(gap.size) <= target for gap in measured)
        past = sum(abs(gap.size) > target + 3 * gap.standard_error for gap in measured)
        worst = max(measured, key=lambda gap: abs(gap.size))
        largest = f"{worst.size:+.1%} ± {worst.standard_error:.1%}, {worst.figure}"
        print(f"| {name} | {target:.0%} | {len(measured)} | {within} | {past} | {largest} |", flush=True)


if __name__ == "__main__":
    main()
