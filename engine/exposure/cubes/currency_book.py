"""All that a set of trades holds in one currency, and its value in that currency."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from engine.cashflows.flows import Flows
from engine.numerics import Floats, Singles, aligned
from engine.valuation.flow_valuer import FlowValuer
from engine.valuation.payment_timing import RowStrata, flow_timing, payoff_timing
from engine.valuation.payoffs.payoff import Payoff, netted
from engine.valuation.position import CurrencyPosition
from engine.valuation.projection import ProjectedFlows, project
from engine.valuation.receipts import ReceiptWindows, receipt_pricers
from engine.valuation.rows import PathPricer, Rows
from engine.valuation.series import Series, expand


@dataclass(frozen=True)
class CurrencyBook:
    """Each trade's position comes with a sign, which is -1 to take it out again."""

    positions: Sequence[tuple[float, CurrencyPosition]]

    @cached_property
    def flows(self) -> ProjectedFlows:
        """Netted by index, and then projected."""
        sign, first = self.positions[0]
        if len(self.positions) == 1:
            return first.projected.netted(sign)
        flows = Flows.joined([position.times(sign).flows for sign, position in self.positions])
        return project(flows.netted(), first.rates.market).netted()

    @cached_property
    def payoffs(self) -> list[tuple[float, Payoff]]:
        return netted(
            (sign * amount, payoff) for sign, position in self.positions for amount, payoff in position.payoffs
        )

    @cached_property
    def last_day(self) -> int:
        return max(position.last_day for _, position in self.positions)


class Baseline(NamedTuple):
    """Flows as they were valued in one market. In a nearby one, only what differs has to be evaluated."""

    series: Series
    nodes: Singles
    values: Floats  # [batch, row, path]


Baselines = dict[str, Baseline]
"""By currency."""


class CurrencyValuer:
    """`strata` is for stratified rows, and `receipt_windows` for those in which only receipts go unpaid."""

    def __init__(
        self, book: CurrencyBook, rows: Rows, strata: RowStrata, receipt_windows: Sequence[ReceiptWindows]
    ) -> None:
        self._book, self._rows, self._paths, self._strata, self._windows = (
            book,
            rows,
            rows.paths,
            strata,
            receipt_windows,
        )
        self._series = expand(book.flows, rows)

    @cached_property
    def _flows(self) -> FlowValuer:
        return FlowValuer(self._series, self._paths)

    def write(self, batch: int, out: Floats) -> None:
        """Fill `out` [row, path]."""
        self._flows.write(batch, out)
        for add in self._kept_pricers:
            add(batch, out)

    def all_batches(self, advance: Callable[[float], None], baselines: Baselines | None, currency: str) -> Floats:
        """[batch, row, path]. `advance` hears of the work done, in which the flows and each payoff count 1.

        The currency's baseline is used if there is one, and is otherwise recorded.
        """
        values = aligned((self._paths.batches.count, len(self._rows.days), self._paths.batches.size))

        def run(fill: PathPricer) -> None:
            for batch, out in enumerate(values):
                advance(1 / len(values))
                fill(batch, out)

        run(self._writer_from(baselines.get(currency) if baselines else None))
        if baselines is not None and currency not in baselines:
            baselines[currency] = Baseline(self._series, self._paths.nodes, values.copy())
        for add in self._pricers():
            run(add)
        return values

    def _writer_from(self, baseline: Baseline | None) -> PathPricer:
        is_on_these_paths = baseline is not None and baseline.nodes is self._paths.nodes
        difference = self._series.less(baseline.series) if baseline and is_on_these_paths else None
        if baseline is None or difference is None:
            return self._flows.write
        valuer = FlowValuer(difference, self._paths)

        def write(batch: int, out: Floats) -> None:
            valuer.write(batch, out)
            out += baseline.values[batch]

        return write

    @cached_property
    def _kept_pricers(self) -> list[PathPricer]:
        return list(self._pricers())

    def _pricers(self) -> Iterator[PathPricer]:
        if self._strata:
            yield flow_timing(self._book.flows, self._rows, self._strata)
        for amount, payoff in self._book.payoffs if len(self._rows.days) else ():
            yield payoff.pricer(self._rows, amount)
            if self._strata:
                yield payoff_timing(payoff, amount, self._rows, self._strata)
        for windows in self._windows:
            yield from receipt_pricers(self._book.positions, self._rows, windows)
