"""Risk participations: protection on what a third name owes on a swap. It is worth that swap's unilateral CVA.

With V the swap's value, S the name's survival and R its recovery, defaults are put in the middle m(k) of short buckets
that end at each payment. While the name lives, the value at t is

    (1 - R) / S(t) x the sum over m(k) > t of the chance of default in bucket k x E_t[D(t, m(k)) V(m(k))+]

which `induction` rolls back. A coupon that is running at m(k) is taken at its regression on the state of that day.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from engine.cashflows.flows import Bonds, Flows
from engine.market.curves import CreditCurve
from engine.numerics import Floats, Integers, ratio_or_zero
from engine.products.credit import contracts
from engine.products.rates.swap_legs import SwapLegs
from engine.products.supervisory import RiskPosition
from engine.simulation import shocks
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.hull_white import HullWhiteGrid, check_is_gaussian
from engine.simulation.paths import Paths
from engine.spec import InputError, RiskParticipation
from engine.spec.errors import within
from engine.valuation.flow_valuer import FlowValuer
from engine.valuation.payoffs.induction import Opportunity
from engine.valuation.position import CurrencyPosition, PathPricer, Rows
from engine.valuation.series import expand
from engine.valuation.state_tables import CELLS, TableValuer, add_rows

_SHORTEST_BUCKET, _BUCKETS = 15, 120


def resolve(trade: RiskParticipation, model: CrossAssetModel) -> dict[str, CurrencyPosition]:
    with within("underlying"):
        market, rates = model.rates_of_index(trade.underlying.index)
        both, given = SwapLegs.of(trade.underlying, market.index(trade.underlying.index)), trade.underlying.fixed_rate
        swap = both.flows(rate := both.par_rate(market.discount) if given == "par" else given)
    check_is_gaussian(rates, "A risk participation", "type")
    curve, pool = _reference(trade.name, model)
    if not swap.last_day():
        return {market.currency: CurrencyPosition.of(Flows(), market.discount)}
    defaults = _defaults(swap, curve, rates)
    amount = trade.share * (1 - curve.recovery) * (1 if trade.protection == "buy" else -1)
    claim = _Participation(swap, curve, pool, defaults, defaults[0].npv(rates))
    held = CurrencyPosition.of(Flows(), market.discount, [(amount, claim)])
    return {market.currency: replace(held, par_rate=rate if given == "par" else None)}


def risk_positions(trade: RiskParticipation, model: CrossAssetModel) -> list[RiskPosition]:
    """A credit default swap on the mean exposure at the name's default."""
    ((currency, held),), curve = resolve(trade, model).items(), _reference(trade.name, model)[0]
    loss = (1 - curve.recovery) * (1 - curve.survival(np.array([held.last_day]))[0])
    return [
        contracts.on_names([trade.name], model, held.npv / loss * model.spot(currency) if loss else 0.0, held.last_day)
    ]


def _reference(name: str, model: CrossAssetModel) -> tuple[CreditCurve, shocks.Pool]:
    given, base = model.market, model.snapshot(model.market.base_currency)
    with within("name"):
        base.check_has_credit(name)
        if name in (given.bank, model.counterparty):
            raise InputError(f"{name} is a party to the participation. Name the one that owes on the swap.")
        every = [shocks.own_shock(given, base.credit(name), ()), *shocks.common_shocks(given, [name])]
        if given.default_copula or name in given.credit_models or any(shock.process for shock in every):
            detail = f"A participation under a copula, or where {name}'s intensity is random, is not supported."
            raise InputError(f"{detail} Remove that from the market.")
    return base.credit(name), shocks.Pool([name], every, frozenset((given.bank, model.counterparty)))


def _defaults(swap: Flows, curve: CreditCurve, model: HullWhiteGrid) -> list[Opportunity]:
    """On each, entering is worth waiting plus the bucket's chance times the swap."""
    longest, payments = max(swap.last_day() / _BUCKETS, _SHORTEST_BUCKET), np.union1d([0], swap.payment_days())
    cuts = (np.linspace(start, end, int(np.ceil((end - start) / longest)) + 1) for start, end in pairwise(payments))
    edges, found = np.unique(np.concatenate(list(cuts))), list[Opportunity]()
    chances = -np.diff(np.exp(curve.survival.log(edges)))
    for middle, chance in zip(((edges[1:] + edges[:-1]) // 2)[::-1], chances[::-1], strict=True):
        maturities, npvs = _left_on(int(middle), swap, model)
        each = Opportunity.on_bonds(found[-1] if found else None, int(middle), maturities, chance * npvs, model)
        found.append(replace(each, entering=each.entering + each.waiting))
    return found[::-1]


def _left_on(day: int, swap: Flows, model: HullWhiteGrid) -> tuple[Floats, Floats]:
    """The flows that are paid after the day, as bonds. A running coupon's maturity may lie before it."""
    bonds, (fixings, starts, ends, payments, is_compounded) = swap.as_bonds(model), swap.coupons.T
    seen = np.minimum(fixings, day)
    slopes = ratio_or_zero(model.decay[day - seen] * model.variance[seen], np.full(len(seen), model.variance[day]))
    on_state = np.where(is_compounded, ends - day + (day - starts) * (1 + slopes) / 2, (ends - starts) * slopes)
    maturities = bonds.maturities.copy()
    maturities[len(swap.known_days) :][fixings < day] = (payments - on_state)[fixings < day]
    return Bonds(swap.payment_days(), maturities, bonds.npvs).after(day).netted()


@dataclass(frozen=True)
class _Participation:
    """For a recovery of 0."""

    swap: Flows
    curve: CreditCurve
    pool: shocks.Pool
    defaults: Sequence[Opportunity]
    npv: float

    def payment_days(self) -> Integers:
        return np.arange(1, self.swap.last_day() + 1)

    def scheduled_days(self) -> Integers:
        return np.empty(0, np.int64)

    def equivalent_bonds(self, model: HullWhiteGrid, day: int) -> Iterator[Bonds]:
        raise contracts.not_for_portfolio_calibration()

    def adder(self, model: HullWhiteGrid, paths: Paths, rows: Rows, amount: float) -> PathPricer:
        alive = np.flatnonzero(rows.unpaid_after < self.swap.last_day())
        if not len(alive):
            return lambda batch, out: None
        days, since = rows.days[alive], rows.unpaid_defaults_after[alive]
        following, table = (
            np.searchsorted([each.day for each in self.defaults], days, "right"),
            np.zeros((len(days), CELLS + 1)),
        )
        for number in np.unique(following[following < len(self.defaults)]):
            table[following == number] = self.defaults[number].table(model, days[following == number])
        protection = TableValuer(table / self.curve.survival(days)[:, None], model, paths, days, lowest=0.0)
        swap, names = (
            FlowValuer(expand(self.swap, model, days, since), paths, days),
            shocks.PoolPaths(self.pool, paths, days),
        )
        is_struck = bool(rows.jump and self.curve.name in rows.jump.defaulted)
        could_pay = is_struck or (since < days).any()

        def add(batch: int, out: Floats) -> None:
            (times,), _ = names.draw(batch)
            lives = (times > days[:, None]) & (not is_struck)
            values = protection.values(batch) * lives
            if could_pay:
                values += np.maximum(swap.values(batch), 0.0) * (~lives & (times > since[:, None]))
            add_rows(out, alive, values, amount)

        return add
