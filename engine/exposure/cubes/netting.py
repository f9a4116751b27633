"""The net values of a set of trades, in the base currency, that exposure is computed from. They add up over trades."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.exposure.cubes.currency_book import Baselines, CurrencyBook, CurrencyValuer
from engine.exposure.cubes.slices import CubeSlice
from engine.numerics import Floats
from engine.products.resolved import ResolvedTrade
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.exponentials import Exponentials
from engine.simulation.exposure_dates import ExposureDates, Strata
from engine.simulation.paths import Paths
from engine.valuation.position import CurrencyPosition
from engine.valuation.receipts import ReceiptWindows
from engine.valuation.rows import Rows

_MOST_PAYOFFS_AT_ONCE = 16


@dataclass(frozen=True)
class Position:
    """Trades held, less trades that are unwound."""

    held: Sequence[ResolvedTrade]
    unwound: Sequence[ResolvedTrade] = ()

    def signed_trades(self) -> list[tuple[float, ResolvedTrade]]:
        return [(sign, trade) for sign, trades in ((1.0, self.held), (-1.0, self.unwound)) for trade in trades]

    def in_group(self, group: str) -> "Position":
        held, unwound = ([trade for trade in trades if trade.group == group] for trades in (self.held, self.unwound))
        return self if len(held) == len(self.held) and len(unwound) == len(self.unwound) else Position(held, unwound)

    @cached_property
    def books(self) -> dict[str, CurrencyBook]:
        """By currency, for those in which anything is left to pay."""
        by_currency: dict[str, list[tuple[float, CurrencyPosition]]] = {}
        for sign, trade in self.signed_trades():
            for currency, position in trade.positions.items():
                if position.last_day:
                    by_currency.setdefault(currency, []).append((sign, position))
        return {currency: CurrencyBook(by_currency[currency]) for currency in sorted(by_currency)}


class NetValuer:
    """Slices of a position, each on the exposure dates on which it can be worth anything.

    They are valued together, since they see the same fixings, and must have one jump or none. `rows` says where each
    slice's dates are in the output.
    """

    def __init__(
        self,
        position: Position,
        slices: Sequence[CubeSlice],
        model: CrossAssetModel,
        paths: Paths,
        dates: ExposureDates,
    ) -> None:
        self._books, self._model, self._paths = position.books, model, paths
        last_day = max((book.last_day for book in self._books.values()), default=0)
        self._has_many_payoffs = (
            sum(len(held.payoffs) for book in self._books.values() for _, held in book.positions)
            > _MOST_PAYOFFS_AT_ONCE
        )
        self.rows: list[slice] = []
        self.row_count = 0
        self._strata, self._receipt_windows, columns = list[tuple[int, Strata]](), list[ReceiptWindows](), []
        for cube_slice in slices:
            days, strata = cube_slice.days_and_strata(dates, last_day)
            if len(days) and dates.is_stratified and not cube_slice.only_day:
                self._strata.append((self.row_count, strata.earlier_by(cube_slice.days_all_unpaid)))
            if len(days) and cube_slice.only_receipts_unpaid:
                self._receipt_windows.append(ReceiptWindows(self.row_count, strata, cube_slice.unpaid_days))
            self.rows.append(slice(self.row_count, self.row_count + len(days)))
            self.row_count += len(days)
            unpaid_after = np.maximum(days - cube_slice.days_all_unpaid, 0)
            columns.append((days, unpaid_after, strata.starts - cube_slice.unpaid_days))
        self._days, self._unpaid_after, self._since = map(np.concatenate, zip(*columns, strict=True))
        self._jump = slices[0].jump

    def write(self, batch: int, out: Floats) -> None:
        """Fill `out` [row, path]."""
        if self._has_many_payoffs:
            out[:] = self._all_batches[batch]
            return
        base, foreign, in_own_currency = self._kept
        if base:
            base.write(batch, out)
        else:
            out[:] = 0
        for valuer, rates in foreign:
            valuer.write(batch, in_own_currency)
            rates.add(batch, out, in_own_currency)

    def all_batches(
        self, progress: Callable[[float], None] = lambda _: None, baselines: Baselines | None = None
    ) -> Floats:
        """[batch, row, path]. It takes one currency and one payoff at a time, as all might not fit in memory."""
        base, steps = self._model.market.base_currency, sum(1 + len(book.payoffs) for book in self._books.values())
        done = 0.0

        def advance(share_of_a_step: float) -> None:
            nonlocal done
            done += share_of_a_step
            progress(min(done / steps, 1.0))

        if base in self._books:
            values = self._valuer(base).all_batches(advance, baselines, base)
        else:
            values = np.zeros((self._paths.batches.count, self.row_count, self._paths.batches.size))
        for currency in self._foreign_currencies():
            rates = self._exchange_rates(currency)
            for batch, in_own_currency in enumerate(self._valuer(currency).all_batches(advance, baselines, currency)):
                rates.add(batch, values[batch], in_own_currency)
        return values

    @cached_property
    def _all_batches(self) -> Floats:
        return self.all_batches()

    @cached_property
    def _kept(self) -> tuple[CurrencyValuer | None, list[tuple[CurrencyValuer, Exponentials]], Floats]:
        base = self._model.market.base_currency
        foreign = [(self._valuer(currency), self._exchange_rates(currency)) for currency in self._foreign_currencies()]
        scratch = np.empty((self.row_count if foreign else 0, self._paths.batches.size))
        return self._valuer(base) if base in self._books else None, foreign, scratch

    def _foreign_currencies(self) -> list[str]:
        return [currency for currency in self._books if currency != self._model.market.base_currency]

    def _valuer(self, currency: str) -> CurrencyValuer:
        model, paths = self._model.of_factor(f"rates:{currency}"), self._paths.of_factor(f"rates:{currency}")
        rows = Rows(model, paths, self._days, self._unpaid_after, self._jump)
        return CurrencyValuer(self._books[currency], rows, self._strata, self._receipt_windows)

    def _exchange_rates(self, currency: str) -> Exponentials:
        alive = np.flatnonzero(self._since < self._books[currency].last_day)
        logs = self._model.log_fx(currency, self._model.market.base_currency, self._days[alive])
        if self._jump:
            logs += self._jump.log_shifts(logs, self._days[alive], is_spot=True)
        return Exponentials(self._paths, logs, rows=alive)
