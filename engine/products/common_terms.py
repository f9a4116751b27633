"""Terms that any trade may carry: premiums and fees, the desk's own value, and a mandatory break."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from engine.cashflows import legs
from engine.cashflows.flows import Flows
from engine.numerics import Floats, Integers
from engine.products.resolved import npv_in_base
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import Fee, InputError, Premium
from engine.spec.errors import Path, within
from engine.spec.results.valuation import Adjustment
from engine.spec.trades.base import SIGNS, OptionBase, TradeBase
from engine.valuation.payoffs.payoff import Payoff
from engine.valuation.position import CurrencyPosition, by_currency
from engine.valuation.projection import Bonds
from engine.valuation.rows import PathPricer, Rows
from engine.valuation.state_tables import add_rows

_WIDEST_SCALE = 10.0


def apply(
    terms: TradeBase, own: Sequence[CurrencyPosition], model: CrossAssetModel, kept: Adjustment | None
) -> tuple[dict[str, CurrencyPosition], int, Adjustment | None]:
    """The positions by currency, their last day without fees, and how they were adjusted to the desk's value.

    `kept` is an adjustment that was made in another market, and stays as it is in this one.
    """
    break_day = legs.day_of(model.market.as_of, terms.break_date, "break_date") if terms.break_date else None
    positions = list(by_currency(own).values())
    due = list(fees(terms, [position.currency for position in positions], model))
    if break_day is not None and break_day <= 0:
        positions, due = [], []
    last_day = max((position.last_day for position in positions), default=0)
    adjustment = kept if last_day else None
    if terms.desk_npv is not None and not kept:
        if not last_day:
            raise InputError("The trade has nothing left to pay that could be adjusted. Remove desk_npv.", "desk_npv")
        adjustment = _match(terms, npv_in_base(positions, model), terms.desk_npv, npv_in_base(due, model))
    with_fees = by_currency([*(_adjusted(positions, adjustment, model) if adjustment else positions), *due])
    return {currency: _broken(position, break_day) for currency, position in with_fees.items()}, last_day, adjustment


def fees(terms: TradeBase, currencies: list[str], model: CrossAssetModel) -> Iterator[CurrencyPosition]:
    payments: list[tuple[Fee | Premium, float, Path]] = [
        (fee, 1.0, ("fees", number)) for number, fee in enumerate(terms.fees)
    ]
    if isinstance(terms, OptionBase) and terms.premium:
        payments.append((terms.premium, -SIGNS[terms.position], ("premium",)))
    for payment, sign, path in payments:
        with within(*path):
            if payment.currency is None and len(currencies) > 1:
                raise InputError(f"The trade is in {' and '.join(currencies)}. Say which this is paid in.", "currency")
            currency, day = payment.currency or currencies[0], legs.day_of(model.market.as_of, payment.date, "date")
            rates = model.rates(currency, "currency")
        if day > 0:
            yield CurrencyPosition(rates, Flows(np.array([day]), np.array([sign * payment.amount])))


def _match(terms: TradeBase, npv: float, desk_npv: float, of_fees: float) -> Adjustment:
    """The out-of-model adjuster, on the trade without its fees, which is worth `npv`.

    An option is scaled, which keeps it an option. A swap may be worth nothing, so it gets a running amount instead.
    """
    wanted = desk_npv - of_fees
    if not isinstance(terms, OptionBase):
        return Adjustment(method="running_amount", model_npv=npv + of_fees, amount=wanted - npv)
    if not 1 / _WIDEST_SCALE <= (factor := wanted / npv if npv else 0.0) <= _WIDEST_SCALE:
        raise InputError(
            f"Without premium and fees the model has {npv:,.2f} and the desk {wanted:,.2f}. "
            f"Scaling is limited to a factor of {_WIDEST_SCALE:g} either way. "
            "Check the sign, which is the bank's, or remove desk_npv.",
            "desk_npv",
        )
    return Adjustment(method="scaled", model_npv=npv + of_fees, amount=wanted - npv, factor=factor)


def _adjusted(positions: list[CurrencyPosition], made: Adjustment, model: CrossAssetModel) -> list[CurrencyPosition]:
    if made.factor:
        return [position.times(made.factor) for position in positions]
    first = next(position for position in positions if position.last_day)
    running = CurrencyPosition(first.rates, Flows(days := first.payment_days(), 1.0 * np.diff(days, prepend=0)))
    return [*positions, running.times(made.amount / npv_in_base([running], model))]


def _broken(position: CurrencyPosition, day: int | None) -> CurrencyPosition:
    if day is None or day >= position.last_day:
        return position
    return CurrencyPosition(position.rates, payoffs=[(1.0, _Broken(position, day))])


@dataclass(frozen=True)
class _Broken(Payoff):
    """A position that pays its value on `day` and ends. Its value until then is unchanged."""

    position: CurrencyPosition
    day: int

    @property
    def npv(self) -> float:
        return self.position.npv

    def payment_days(self) -> Integers:
        return np.unique(np.minimum(self.position.payment_days(), self.day))

    def scheduled_days(self) -> Integers:
        days = self.position.scheduled_days()
        return np.append(days[days < self.day], self.day)

    def equivalent_bonds(self, day: int) -> Iterator[Bonds]:
        return self.position.equivalent_bonds(day) if day < self.day else iter(())

    def pricer(self, rows: Rows, amount: float) -> PathPricer:
        alive = np.flatnonzero(rows.unpaid_after < self.day)
        # Once it is settled, nothing can jump.
        may_jump = (rows.days[alive] < self.day) & (rows.jump is not None)
        parts = []
        for some, jump in ((alive[may_jump], rows.jump), (alive[~may_jump], None)):
            if len(some):
                own = rows.chosen(some)._replace(days=np.minimum(rows.days[some], self.day), jump=jump)
                parts.append((some, own.values_by(self.position.pricer(own, 1.0))))

        def add(batch: int, out: Floats) -> None:
            for some, values in parts:
                add_rows(out, some, values(batch), amount)

        return add
