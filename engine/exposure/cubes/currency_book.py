"""All that a set of trades holds in one currency, and its value in that currency."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from engine.cashflows.flows import Flows
from engine.numerics import Floats, Singles, aligned
from engine.simulation.hull_white import HullWhiteGrid
from engine.simulation.paths import Paths
from engine.valuation.flow_valuer import FlowValuer
from engine.valuation.payment_timing import RowStrata, flow_timing, payoff_timing
from engine.valuation.position import CurrencyPosition, PathPricer, Rows
from engine.valuation.receipts import ReceiptWindows, receipt_pricers
from engine.valuation.series import Expansion, expand


@dataclass(frozen=True)
class CurrencyBook:
    """Each holding comes with a sign, which is -1 to take it out again."""

    holdings: Sequence[tuple[float, CurrencyPosition]]

    @cached_property
    def flows(self) -> Flows:
        parts = [holding.flows if sign > 0 else holding.flows.times(-1) for sign, holding in self.holdings]
        return parts[0] if len(parts) == 1 else Flows.joined(parts).netted()

    @cached_property
    def last_day(self) -> int:
        return max(holding.last_day for _, holding in self.holdings)

    @cached_property
    def claim_count(self) -> int:
        return sum(len(holding.claims) for _, holding in self.holdings)


class Baseline(NamedTuple):
    """Flows as they were valued in one market. In a nearby one, only what differs has to be evaluated."""

    expansion: Expansion
    nodes: Singles
    values: Floats  # [batch, row, path]


Baselines = dict[str, Baseline]
"""By currency."""


class CurrencyValuer:
    """`strata` is for stratified rows, and `receipt_windows` for those in which only receipts go unpaid."""

    def __init__(
        self,
        book: CurrencyBook,
        model: HullWhiteGrid,
        paths: Paths,
        rows: Rows,
        strata: RowStrata,
        receipt_windows: Sequence[ReceiptWindows],
    ) -> None:
        self._book, self._model, self._paths, self._rows, self._windows = book, model, paths, rows, receipt_windows
        self._strata = strata
        self._expansion = expand(book.flows, model, rows.days, rows.unpaid_after)

    @cached_property
    def _flows(self) -> FlowValuer:
        return FlowValuer(self._expansion, self._paths, self._rows.days)

    def write(self, batch: int, out: Floats) -> None:
        """Fill `out` [row, path]."""
        self._flows.write(batch, out)
        for add in self._kept_adders:
            add(batch, out)

    def all_batches(self, advance: Callable[[float], None], baselines: Baselines | None, currency: str) -> Floats:
        """[batch, row, path]. `advance` hears of the work done, in which the flows and each claim count 1.

        The currency's baseline is used if there is one, and is otherwise recorded.
        """
        values = aligned((self._paths.batches.count, len(self._rows.days), self._paths.batches.size))

        def run(fill: PathPricer) -> None:
            for batch, out in enumerate(values):
                advance(1 / len(values))
                fill(batch, out)

        run(self._writer_from(baselines.get(currency) if baselines else None))
        if baselines is not None and currency not in baselines:
            baselines[currency] = Baseline(self._expansion, self._paths.nodes, values.copy())
        for add in self._adders():
            run(add)
        return values

    def _writer_from(self, baseline: Baseline | None) -> PathPricer:
        is_on_these_paths = baseline is not None and baseline.nodes is self._paths.nodes
        difference = self._expansion.less(baseline.expansion) if baseline and is_on_these_paths else None
        if baseline is None or difference is None:
            return self._flows.write
        valuer = FlowValuer(difference, self._paths, self._rows.days)

        def write(batch: int, out: Floats) -> None:
            valuer.write(batch, out)
            out += baseline.values[batch]

        return write

    @cached_property
    def _kept_adders(self) -> list[PathPricer]:
        return list(self._adders())

    def _adders(self) -> Iterator[PathPricer]:
        on_rows = self._model, self._paths, self._rows
        if self._strata:
            yield flow_timing(self._book.flows, *on_rows, self._strata)
        for sign, holding in self._book.holdings if len(self._rows.days) else ():
            for amount, claim in holding.claims:
                yield claim.adder(*on_rows, sign * amount)
                if self._strata:
                    yield payoff_timing(claim, sign * amount, *on_rows, self._strata)
        for windows in self._windows:
            yield from receipt_pricers(self._book.holdings, self._model, self._paths, windows)
