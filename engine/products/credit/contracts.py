"""From a credit derivative's terms to a holding, and to what SA-CCR sees of it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.cashflows.flows import Bonds, Flows
from engine.market.curves import CreditCurve
from engine.numerics import Flags, Floats, Integers
from engine.products.credit.legs import Schedule
from engine.products.supervisory import RiskPosition
from engine.simulation import shocks
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.hull_white import HullWhiteGrid
from engine.simulation.paths import Paths
from engine.spec import InputError, LognormalDefaultRate
from engine.spec.digests import digest
from engine.spec.errors import within
from engine.spec.trades.credit import Protection
from engine.valuation.position import CurrencyPosition, PathPricer, Rows
from engine.valuation.state_tables import add_rows


@dataclass(frozen=True)
class Contract:
    """Bought protection. Each kind says what it expects to lose, and what it is worth on the paths."""

    market: CrossAssetModel
    schedule: Schedule
    curves: Sequence[CreditCurve]
    pool: shocks.Pool
    spread: float = 0.0
    npv: float = 0.0

    def expected_today(self) -> tuple[Floats, Floats]:
        """L and O on the schedule's edges."""
        raise NotImplementedError

    def valuer(self, model: HullWhiteGrid, paths: Paths, rows: Rows) -> Callable[[int], Floats]:
        """For a batch, [row, path]. The rows are in date order, and all are alive."""
        raise NotImplementedError

    def adder(self, model: HullWhiteGrid, paths: Paths, rows: Rows, amount: float) -> PathPricer:
        alive = np.flatnonzero(rows.unpaid_after < self.schedule.last_day)
        alive = alive[np.argsort(rows.days[alive], kind="stable")]
        if not len(alive):
            return lambda batch, out: None
        values = self.valuer(model, paths, rows.chosen(alive))
        return lambda batch, out: add_rows(out, alive, values(batch), amount)

    def payment_days(self) -> Integers:
        return np.arange(1, self.schedule.last_day + 1)

    def scheduled_days(self) -> Integers:
        return self.schedule.edges[1:][self.schedule.coupons > 0].astype(np.int64)

    def equivalent_bonds(self, model: HullWhiteGrid, day: int) -> Iterator[Bonds]:
        raise not_for_portfolio_calibration()

    @property
    def loss_rates(self) -> Floats:
        return np.array([1 - curve.recovery for curve in self.curves])

    def struck_by(self, rows: Rows) -> Flags:
        """[name]: whether the rows' jump defaults it."""
        return np.isin(self.pool.names, rows.jump.defaulted if rows.jump else ())


def holding(
    terms: Protection, names: Sequence[str], model: CrossAssetModel, kind: Callable[..., Contract], amount: float
) -> dict[str, CurrencyPosition]:
    market, rates = model.rates(terms.currency, "currency")
    if (schedule := Schedule.of(terms, market.as_of)) is None:
        return {terms.currency: CurrencyPosition.of(Flows(), market.discount)}
    given, base = model.market, model.snapshot(model.market.base_currency)
    for number, name in enumerate(names):
        with within(*(("names", number) if len(names) > 1 else ("name",))):
            base.check_has_credit(name)
            if isinstance(given.credit_models.get(name), LognormalDefaultRate):
                raise InputError(f'Protection on {name}, whose model is "lognormal", is not supported. Use "cir++".')
    curves, factors = list(map(base.credit, names)), set(model.correlations.factors.names)
    every = [shocks.own_shock(given, curve, factors) for curve in curves] + shocks.common_shocks(given, names)
    contract = kind(model, schedule, curves, shocks.Pool(names, every, frozenset((given.bank, model.counterparty))))
    protection, premium = schedule.legs_today(rates, *contract.expected_today())
    if terms.spread == "par" and not premium:
        raise InputError("No premium is left to pay, so there is no par spread. Give a number.", "spread")
    spread = protection / premium if terms.spread == "par" else terms.spread
    claim = replace(contract, spread=spread, npv=protection - spread * premium)
    held = CurrencyPosition.of(Flows(), market.discount, [(amount if terms.protection == "buy" else -amount, claim)])
    return {terms.currency: replace(held, par_spread=spread if terms.spread == "par" else None)}


def not_for_portfolio_calibration() -> InputError:
    return InputError(
        'A portfolio calibration is for interest-rate trades alone. Use "global".', "settings", "calibration"
    )


def risk_position(terms: Protection, names: Sequence[str], model: CrossAssetModel, notional: float) -> RiskPosition:
    schedule, size = Schedule.of(terms, model.market.as_of), notional * model.spot(terms.currency)
    assert schedule
    return on_names(names, model, size if terms.protection == "buy" else -size, schedule.last_day)


def on_names(names: Sequence[str], model: CrossAssetModel, bought: float, end: int) -> RiskPosition:
    """`bought` is the signed notional, in the base currency. A pool is of investment grade if all its names are."""
    capital = model.market.capital
    assert capital
    for name in names:
        if name not in capital.credit_ratings:
            detail = f"{name} has no rating, which SA-CCR needs for protection on it. Add one."
            raise InputError(detail, "market", "capital", "credit_ratings")
    ratings = {capital.credit_ratings[name] for name in names}
    grade = "speculative" if ratings & {"BB", "B", "CCC"} else "investment"
    kind, name = (ratings.pop(), names[0]) if len(names) == 1 else (f"{grade}_grade_index", digest(*sorted(names)))
    return RiskPosition(kind, "", name, abs(bought), math.copysign(1, bought), 0, end, end)
