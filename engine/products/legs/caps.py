"""Gearing, spread, cap and floor: a coupon is its plain rate, plus a floorlet, less a caplet."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from engine.cashflows.flows import NO_AMOUNTS, NO_DAYS, PAYMENT, Method
from engine.cashflows.legs import Periods
from engine.numerics import Floats, Integers
from engine.products.legs.observations import IndexRates
from engine.products.legs.streams import Accrual, Stream
from engine.simulation.cross_asset import Rates
from engine.simulation.hull_white import HullWhite, gaussian
from engine.simulation.levy import LevyModel
from engine.spec import InputError
from engine.spec.trades.base import SIDES
from engine.spec.trades.legs import IndexedLeg
from engine.valuation.payoffs.caplets import Caplets
from engine.valuation.payoffs.levy_caplets import LevyCaplets
from engine.valuation.payoffs.payoff import Payoff
from engine.valuation.position import CurrencyPosition
from engine.valuation.projection import METHOD, ProjectedFlows, forwards, is_convex

_CAPLETS = {HullWhite: Caplets, LevyModel: LevyCaplets}
Options = list[tuple[float, Payoff]]
IndexOptions = Callable[[Rates, IndexRates, Floats, Floats, Floats], Options]
"""From index rates, and for each its strike, its side (1 for a call) and the amount that is held, which may be 0."""


@dataclass(frozen=True)
class CouponTerms:
    """Every array is [period], for all of a leg's."""

    gearings: Floats
    spreads: Floats
    strikes: dict[str, Floats]  # by "cap" and "floor"
    options_only: bool

    @classmethod
    def of(cls, given: IndexedLeg, accrual: Accrual) -> "CouponTerms":
        named = (("cap", given.cap), ("floor", given.floor))
        strikes = {field: accrual.by_period(strike, field) for field, strike in named if strike is not None}
        if len(strikes) == 2 and not given.options_only and (strikes["cap"] < strikes["floor"]).any():
            raise InputError("The cap is under the floor. Check both.", "cap")
        gearings, spreads = accrual.by_period(given.gearing, "gearing"), accrual.by_period(given.spread, "spread")
        return cls(gearings, spreads, strikes, given.options_only)

    def streams(
        self,
        type: str,
        every: Periods,
        rates: Rates,
        index_rates: Callable[[Periods], IndexRates],
        options: IndexOptions,
    ) -> list[Stream]:
        def plain(some: Periods) -> CurrencyPosition:
            flows = index_rates(some).flows(some, self.gearings[some.numbers], self.spreads[some.numbers])
            return CurrencyPosition(rates, flows)

        return self.with_options(
            Stream(type, every.unpaid(), plain, type == "floating", gearings=self.gearings),
            lambda kind, some: self._options(kind, some, rates, index_rates(some), options),
            lambda some: index_rates(some).forwards(rates.market)[0],
        )

    def with_options(
        self, plain: Stream, position: Callable[[str, Periods], CurrencyPosition], levels: Callable[[Periods], Floats]
    ) -> list[Stream]:
        """`position` values caps or floors, and `levels` gives the index's forwards."""

        def of_kind(kind: str) -> Stream:
            return plain._replace(
                type=kind,
                periods=plain.periods.times(-1.0 if kind == "cap" and not self.options_only else 1.0),
                position=partial(position, kind),
                is_market_free=False,
                forwards_and_strikes=lambda some: (levels(some), (self.strikes[kind] - self.spreads)[some.numbers]),
            )

        return [*([] if self.options_only else [plain]), *map(of_kind, self.strikes)]

    def _options(
        self, kind: str, periods: Periods, rates: Rates, index: IndexRates, options: IndexOptions
    ) -> CurrencyPosition:
        """Those that have fixed are known flows."""
        gearings, side, (levels, still_open) = self.gearings[periods.numbers], SIDES[kind], index.forwards(rates.market)
        strikes, is_open = (self.strikes[kind] - self.spreads)[periods.numbers], (still_open > 0) & (gearings != 0)
        known = periods[~is_open].flows(np.maximum(side * (gearings * levels - strikes), 0.0)[~is_open])
        amounts = periods.notionals * periods.accruals * abs(gearings) * is_open
        try:
            held = options(rates, index, strikes / np.where(is_open, gearings, 1.0), side * np.sign(gearings), amounts)
        except InputError as error:
            raise InputError(error.detail, *(error.path or (kind,))) from None
        return CurrencyPosition(rates, known, held)


def caplets(rates: Rates, index: IndexRates, strikes: Floats, sides: Floats, amounts: Floats) -> Options:
    """On rates that each have one observation left."""
    (levels, still_open), held = index.forwards(rates.market), []
    if (still_open[amounts != 0] > 1).any():
        raise InputError(
            "An option on an average or an interpolation of term rates is not supported. "
            "Give a stub an agreed rate or one index, or else use a replication."
        )
    for rate, days, owners, weights in index.observations:
        growths, coupons, is_open = forwards(rate, days, rates.market)
        chosen = is_open & (amounts[owners] != 0)
        owners, weights, growths, coupons = owners[chosen], weights[chosen], growths[chosen], coupons[chosen]
        excess = (strikes - levels)[owners] / weights
        if rate.method == Method.AVERAGED:
            # Y is taken as exp(Y) - 1, which has the same deviation to the first order, and is given the same mean.
            excess = excess - means_of(coupons, rates)
            coupons[:, METHOD] = Method.COMPOUNDED.value
            growths = 1 / means_of(coupons, rates)
            held += growth_options(rates, coupons, growths, 1 + excess, sides[owners], amounts[owners] * weights)
        else:
            held += growth_options(rates, coupons, growths, growths + excess, sides[owners], amounts[owners] * weights)
    return held


def means_of(coupons: Integers, rates: Rates) -> Floats:
    """Of what each projected coupon pays for an amount of 1, under its payment's forward measure."""
    npvs = ProjectedFlows(NO_DAYS, NO_AMOUNTS, coupons, np.ones(len(coupons))).npvs(rates.model)
    return npvs / rates.model.discount(coupons[:, PAYMENT])


def growth_options(
    rates: Rates, coupons: Integers, growths: Floats, strikes: Floats, sides: Floats, amounts: Floats
) -> Options:
    """So much of each option on a projected coupon's G, whose forward is in `growths`."""
    if (strikes <= 0).any():
        raise InputError("Over one period this strike is -100% or less. Raise it, or shorten the period.")
    if is_convex(coupons).any():
        gaussian(rates.model, "An option on a rate that is paid in arrears, early or late")
    held = Options()
    for side, sign in sorted(set(zip(sides.tolist(), np.sign(amounts).tolist(), strict=True))):
        if sign:
            chosen = (sides == side) & (sign * amounts > 0)
            sizes = amounts[chosen] / (largest := sign * abs(amounts[chosen]).max())
            flows = ProjectedFlows(
                coupons[chosen, PAYMENT], -sizes * strikes[chosen], coupons[chosen], sizes * growths[chosen]
            )
            held.append((largest, _CAPLETS[type(rates.model)](rates.model, flows, side)))
    return held
