"""Risk participations: protection on what a third name owes on a swap. It is worth that swap's unilateral CVA.

With V the swap's value, S the name's survival and R its recovery, defaults are put in the middle m(k) of short buckets
that end at each payment. While the name lives, the value at t is

    (1 - R) / S(t) x the sum over m(k) > t of the chance of default in bucket k x E_t[D(t, m(k)) V(m(k))+]

which `induction` rolls back. A coupon that is running at m(k) is taken at its regression on the state of that day.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from engine.cashflows.flows import NO_DAYS, Flows, Method
from engine.market.curves import CreditCurve
from engine.numerics import Floats, Integers, ratio_or_zero
from engine.products.credit.protection import on_names
from engine.products.legs import par
from engine.products.rates.swap import legs_of
from engine.products.resolved import Resolution, npv_in_base
from engine.products.supervisory import RiskPosition
from engine.simulation import shocks
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.hull_white import HullWhite, gaussian
from engine.spec import InputError, RiskParticipation
from engine.spec.errors import within
from engine.spec.trades.base import SIGNS
from engine.valuation.flow_valuer import FlowValuer
from engine.valuation.payoffs.induction import Opportunity, table_before
from engine.valuation.payoffs.payoff import Payoff
from engine.valuation.position import CurrencyPosition
from engine.valuation.projection import Bonds, ProjectedFlows, project
from engine.valuation.rows import PathPricer, Rows, together
from engine.valuation.series import expand
from engine.valuation.state_tables import TableValuer, add_rows

_SHORTEST_BUCKET, _BUCKETS = 15, 120


def resolve(trade: RiskParticipation, model: CrossAssetModel) -> Resolution:
    with within("underlying"):
        legs, rate = par.solved(legs_of(trade.underlying, model), model)
        flows, rates = Flows.joined([own.flows for leg in legs for own in leg.positions()]), legs[0].rates
        swap = project(flows, rates.market)
    normal, (curve, pool) = gaussian(rates.model, "A risk participation", "type"), _reference(trade.name, model)
    if not swap.last_day():
        return Resolution([CurrencyPosition(rates)])
    amount = trade.share * (1 - curve.recovery) * SIGNS[trade.protection]
    bought = _Participation(swap, curve, pool, _defaults(swap, curve, normal))
    return Resolution([CurrencyPosition(rates, payoffs=[(amount, bought)])], rate)


def risk_positions(trade: RiskParticipation, model: CrossAssetModel) -> list[RiskPosition]:
    """A credit default swap on the mean exposure at the name's default."""
    (held,), curve = resolve(trade, model).positions, _reference(trade.name, model)[0]
    loss = (1 - curve.recovery) * (1 - curve.survival(np.array([held.last_day]))[0])
    return [on_names([trade.name], model, npv_in_base([held], model) / loss if loss else 0.0, held.last_day)]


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


def _defaults(swap: ProjectedFlows, curve: CreditCurve, model: HullWhite) -> list[Opportunity]:
    """On each, entering is worth waiting plus the bucket's chance times the swap."""
    longest, payments = max(swap.last_day() / _BUCKETS, _SHORTEST_BUCKET), np.union1d([0], swap.payment_days())
    cuts = (np.linspace(start, end, int(np.ceil((end - start) / longest)) + 1) for start, end in pairwise(payments))
    edges, defaults = np.unique(np.concatenate(list(cuts))), list[Opportunity]()
    chances = -np.diff(np.exp(curve.survival.log(edges)))
    for middle, chance in zip(((edges[1:] + edges[:-1]) // 2)[::-1], chances[::-1], strict=True):
        left = _left_on(int(middle), swap, model).after(middle, chance)
        default = Opportunity.before(defaults, int(middle), left, model)
        defaults.insert(0, default._replace(entering=default.entering + default.waiting))
    return defaults


def _left_on(day: int, swap: ProjectedFlows, model: HullWhite) -> Bonds:
    """The flows as bonds on the day, until they are paid. A running coupon's maturity may lie before it."""
    bonds, (fixings, starts, ends, payments, methods) = swap.as_bonds(model), swap.coupons.T
    seen, tables = np.minimum(fixings, day), model.tables
    slopes = ratio_or_zero(tables.decay[day - seen] * tables.variance[seen], np.full(len(seen), tables.variance[day]))
    on_state = np.where(
        methods == Method.COMPOUNDED, ends - day + (day - starts) * (1 + slopes) / 2, (ends - starts) * slopes
    )
    maturities = bonds.maturities.copy()
    maturities[len(swap.known_days) :][fixings < day] = (payments - on_state)[fixings < day]
    return Bonds(swap.payment_days(), maturities, bonds.npvs)


@dataclass(frozen=True)
class _Participation(Payoff):
    """For a recovery of 0."""

    swap: ProjectedFlows
    curve: CreditCurve
    pool: shocks.Pool
    defaults: Sequence[Opportunity]

    @cached_property
    def npv(self) -> float:
        return self.defaults[0].npv()

    def payment_days(self) -> Integers:
        return np.arange(1, self.swap.last_day() + 1)

    def scheduled_days(self) -> Integers:
        return NO_DAYS

    def pricer(self, rows: Rows, amount: float) -> PathPricer:
        alive = np.flatnonzero(rows.unpaid_after < self.swap.last_day())
        if not len(alive):
            return together()
        own = rows.chosen(alive)
        days, since, names = own.days, own.unpaid_defaults_after, shocks.PoolPaths(self.pool, rows.paths, own.days)
        table = table_before(self.defaults, days) / self.curve.survival(days)[:, None]
        protection = TableValuer(table, own, lowest=0.0)
        swap = FlowValuer(expand(self.swap, own._replace(unpaid_after=since)), rows.paths)
        has_defaulted = bool(rows.jump and self.curve.name in rows.jump.defaulted)
        could_pay = has_defaulted or (since < days).any()

        def add(batch: int, out: Floats) -> None:
            (times,), _ = names.draw(batch)
            lives = (times > days[:, None]) & (not has_defaulted)
            values = protection.values(batch) * lives
            if could_pay:
                values += np.maximum(swap.values(batch), 0.0) * (~lives & (times > since[:, None]))
            add_rows(out, alive, values, amount)

        return add
