"""Terms that any trade may carry: premiums and fees, the desk's own value, and a mandatory break."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from engine.market.snapshot import Snapshot
from engine.numerics import Floats, Integers
from engine.products import legs
from engine.products.flows import Bonds, Flows
from engine.products.resolved import Adder, ResolvedTrade, Rows
from engine.products.tables import add_rows
from engine.simulation.hull_white import HullWhiteGrid
from engine.simulation.paths import Paths
from engine.spec import InputError
from engine.spec.results import Adjustment
from engine.spec.trades import OptionBase, TradeBase

_WIDEST_SCALE = 10.0


def apply(terms: TradeBase, trade: ResolvedTrade, market: Snapshot) -> ResolvedTrade:
    break_day = legs.day_of(market.as_of, terms.break_date, "break_date") if terms.break_date else None
    fees = _fees(terms, market)
    if break_day is not None and break_day <= 0:
        trade, fees = ResolvedTrade.of(Flows(), market.discount), None
    if terms.desk_npv is not None:
        trade = _matched(terms, trade, terms.desk_npv, fees.npv if fees else 0.0, market)
    if fees:
        trade = trade.plus(fees)
    if break_day is None or not 0 < break_day < trade.last_day:
        return trade
    return replace(trade, flows=Flows(), claims=((1.0, _Broken(trade, break_day)),), last_day=break_day)


def _fees(terms: TradeBase, market: Snapshot) -> ResolvedTrade | None:
    due = [
        (legs.day_of(market.as_of, fee.date, "fees", number, "date"), fee.amount)
        for number, fee in enumerate(terms.fees)
    ]
    if isinstance(terms, OptionBase) and (premium := terms.premium):
        amount = -premium.amount if terms.position == "long" else premium.amount
        due.append((legs.day_of(market.as_of, premium.date, "premium", "date"), amount))
    if not (due := [(day, amount) for day, amount in due if day > 0]):
        return None
    days, amounts = zip(*due, strict=True)
    return ResolvedTrade.of(Flows(np.array(days), np.array(amounts)), market.discount)


def _matched(
    terms: TradeBase, trade: ResolvedTrade, desk_npv: float, of_fees: float, market: Snapshot
) -> ResolvedTrade:
    """The out-of-model adjuster, on the trade without its fees.

    An option is scaled, which keeps it an option. A swap may be worth nothing, so it gets a running amount instead.
    """
    wanted, model_npv = desk_npv - of_fees, trade.npv + of_fees
    if not trade.last_day:
        raise InputError("The trade has nothing left to pay that could be adjusted. Remove desk_npv.", "desk_npv")
    if isinstance(terms, OptionBase):
        factor = wanted / trade.npv if trade.npv else 0.0
        if not 1 / _WIDEST_SCALE <= factor <= _WIDEST_SCALE:
            raise InputError(
                f"Without premium and fees the model has {trade.npv:,.2f} and the desk {wanted:,.2f}. "
                f"Scaling is limited to a factor of {_WIDEST_SCALE:g} either way. "
                "Check the sign, which is the bank's, or remove desk_npv.",
                "desk_npv",
            )
        made = Adjustment(method="scaled", model_npv=model_npv, amount=desk_npv - model_npv, factor=factor)
        return replace(trade.times(factor), adjustment=made)
    days = trade.payment_days()
    running = ResolvedTrade.of(Flows(days, np.diff(days, prepend=0).astype(np.float64)), market.discount)
    made = Adjustment(method="running_amount", model_npv=model_npv, amount=desk_npv - model_npv)
    return replace(trade.plus(running.times(made.amount / running.npv)), adjustment=made)


@dataclass(frozen=True)
class _Broken:
    """A trade that pays its value on `day` and ends. Its value until then is unchanged."""

    trade: ResolvedTrade
    day: int

    @property
    def npv(self) -> float:
        return self.trade.npv

    def payment_days(self) -> Integers:
        return np.unique(np.minimum(self.trade.payment_days(), self.day))

    def equivalent_bonds(self, model: HullWhiteGrid, day: int) -> Iterator[Bonds]:
        return self.trade.equivalent_bonds(model, day) if day < self.day else iter(())

    def adder(self, model: HullWhiteGrid, paths: Paths, rows: Rows, amount: float) -> Adder:
        alive = np.flatnonzero(rows.unpaid_after < self.day)
        add_whole = self.trade.adder(
            model, paths, Rows(np.minimum(rows.days[alive], self.day), rows.unpaid_after[alive]), 1.0
        )

        def add(batch: int, out: Floats) -> None:
            values = np.zeros((len(alive), out.shape[1]))
            add_whole(batch, values)
            add_rows(out, alive, values, amount)

        return add
