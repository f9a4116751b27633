"""Terms that any trade may carry: premiums and fees, the desk's own value, and a mandatory break."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from engine.cashflows import legs
from engine.cashflows.flows import Bonds, Flows
from engine.numerics import Floats, Integers
from engine.products.resolved import ResolvedTrade, npv_in_base
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.hull_white import HullWhiteGrid
from engine.simulation.paths import Paths
from engine.spec import Fee, InputError, Premium
from engine.spec.errors import Path, within
from engine.spec.results.valuation import Adjustment
from engine.spec.trades.base import OptionBase, TradeBase
from engine.valuation.position import CurrencyPosition, PathPricer, Rows
from engine.valuation.state_tables import add_rows

_WIDEST_SCALE = 10.0


def apply(
    terms: TradeBase, holdings: dict[str, CurrencyPosition], model: CrossAssetModel, kept: Adjustment | None
) -> ResolvedTrade:
    """`kept` is an adjustment that was made in another market, and stays as it is in this one."""
    as_of = model.market.as_of
    break_day = legs.day_of(as_of, terms.break_date, "break_date") if terms.break_date else None
    fees, adjustment = _fees(terms, list(holdings), model), None
    if break_day is not None and break_day <= 0:
        holdings, fees = {}, {}
    last_day_at_risk = max((holding.last_day for holding in holdings.values()), default=0)
    if kept:
        holdings, adjustment = (_adjusted(holdings, kept, model), kept) if last_day_at_risk else (holdings, None)
    elif terms.desk_npv is not None:
        adjustment = _match(terms, holdings, terms.desk_npv, npv_in_base(fees, model), model)
        holdings = _adjusted(holdings, adjustment, model)
    holdings |= {
        currency: holdings[currency].plus(fee) if currency in holdings else fee for currency, fee in fees.items()
    }
    if break_day is not None:
        holdings = {currency: _broken(holding, break_day) for currency, holding in holdings.items()}
    return ResolvedTrade.of(holdings, model, last_day_at_risk, terms, adjustment)


def _fees(terms: TradeBase, currencies: list[str], model: CrossAssetModel) -> dict[str, CurrencyPosition]:
    payments: list[tuple[Fee | Premium, float, Path]] = [
        (fee, 1.0, ("fees", number)) for number, fee in enumerate(terms.fees)
    ]
    if isinstance(terms, OptionBase) and terms.premium:
        payments.append((terms.premium, -1.0 if terms.position == "long" else 1.0, ("premium",)))
    fees: dict[str, CurrencyPosition] = {}
    for payment, sign, path in payments:
        with within(*path):
            if payment.currency is None and len(currencies) > 1:
                raise InputError(f"The trade is in {' and '.join(currencies)}. Say which this is paid in.", "currency")
            currency, day = payment.currency or currencies[0], legs.day_of(model.market.as_of, payment.date, "date")
            market, _ = model.rates(currency, "currency")
        if day > 0:
            fee = CurrencyPosition.of(Flows(np.array([day]), np.array([sign * payment.amount])), market.discount)
            fees[currency] = fees[currency].plus(fee) if currency in fees else fee
    return fees


def _match(
    terms: TradeBase, holdings: dict[str, CurrencyPosition], desk_npv: float, of_fees: float, model: CrossAssetModel
) -> Adjustment:
    """The out-of-model adjuster, on the trade without its fees.

    An option is scaled, which keeps it an option. A swap may be worth nothing, so it gets a running amount instead.
    """
    npv = npv_in_base(holdings, model)
    wanted, made = (
        desk_npv - of_fees,
        Adjustment(method="running_amount", model_npv=npv + of_fees, amount=desk_npv - npv - of_fees),
    )
    if not any(holding.last_day for holding in holdings.values()):
        raise InputError("The trade has nothing left to pay that could be adjusted. Remove desk_npv.", "desk_npv")
    if isinstance(terms, OptionBase):
        factor = wanted / npv if npv else 0.0
        if not 1 / _WIDEST_SCALE <= factor <= _WIDEST_SCALE:
            raise InputError(
                f"Without premium and fees the model has {npv:,.2f} and the desk {wanted:,.2f}. "
                f"Scaling is limited to a factor of {_WIDEST_SCALE:g} either way. "
                "Check the sign, which is the bank's, or remove desk_npv.",
                "desk_npv",
            )
        return made.model_copy(update={"method": "scaled", "factor": factor})
    return made


def _adjusted(
    holdings: dict[str, CurrencyPosition], made: Adjustment, model: CrossAssetModel
) -> dict[str, CurrencyPosition]:
    if made.factor:
        return {currency: holding.times(made.factor) for currency, holding in holdings.items()}
    currency = next(currency for currency, holding in holdings.items() if holding.last_day)
    days = holdings[currency].payment_days()
    running = CurrencyPosition.of(
        Flows(days, np.diff(days, prepend=0).astype(np.float64)), model.snapshot(currency).discount
    )
    adjusted = holdings[currency].plus(running.times(made.amount / (running.npv * model.spot(currency))))
    return holdings | {currency: adjusted}


def _broken(holding: CurrencyPosition, day: int) -> CurrencyPosition:
    if day >= holding.last_day:
        return holding
    return replace(holding, flows=Flows(), claims=((1.0, _Broken(holding, day)),), last_day=day)


@dataclass(frozen=True)
class _Broken:
    """A holding that pays its value on `day` and ends. Its value until then is unchanged."""

    holding: CurrencyPosition
    day: int

    @property
    def npv(self) -> float:
        return self.holding.npv

    def payment_days(self) -> Integers:
        return np.unique(np.minimum(self.holding.payment_days(), self.day))

    def scheduled_days(self) -> Integers:
        days = self.holding.scheduled_days()
        return np.append(days[days < self.day], self.day)

    def equivalent_bonds(self, model: HullWhiteGrid, day: int) -> Iterator[Bonds]:
        return self.holding.equivalent_bonds(model, day) if day < self.day else iter(())

    def adder(self, model: HullWhiteGrid, paths: Paths, rows: Rows, amount: float) -> PathPricer:
        alive = np.flatnonzero(rows.unpaid_after < self.day)
        # Once it is settled, nothing can jump.
        may_jump = (rows.days[alive] < self.day) & (rows.jump is not None)
        parts = []
        for some, jump in ((alive[may_jump], rows.jump), (alive[~may_jump], None)):
            if len(some):
                own = rows.chosen(some)._replace(days=np.minimum(rows.days[some], self.day), jump=jump)
                parts.append((some, self.holding.adder(model, paths, own, 1.0)))

        def add(batch: int, out: Floats) -> None:
            for some, add_whole in parts:
                values = np.zeros((len(some), out.shape[1]))
                add_whole(batch, values)
                add_rows(out, some, values, amount)

        return add
