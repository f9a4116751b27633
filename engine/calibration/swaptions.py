"""At-the-money European swaptions, and the volatility that fits them all.

At its expiry a swap is worth, in units of the bond to that day, a sum of p exp(-B X - B^2 s^2 / 2) over its flows,
where X is normal with deviation s under the forward measure, p is a flow's value today and B its duration from the
expiry. With X* the root of that sum, the payer swaption is Jamshidian's

    price = sum of p N(-(X* + B s^2) / s)

It depends on the model only through s, the deviation of x at the expiry. So each expiry is one least-squares problem in
s, on the differences between implied and quoted volatilities, and the volatility steps follow from the deviations.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from engine.cashflows.flows import Flows
from engine.cashflows.legs import standard_swap
from engine.cashflows.schedules import span
from engine.market import calendars
from engine.market.snapshot import Snapshot
from engine.numerics import Arrays, Floats, Integers
from engine.simulation.cross_asset import Rates
from engine.simulation.hull_white import Parameters
from engine.simulation.rate_model import decayed_years
from engine.spec import InputError, SwaptionVolatilities
from engine.spec.dates import DAYS_PER_YEAR, HORIZON_DAYS, pillar_date
from engine.spec.errors import within
from engine.valuation.projection import Bonds, project

_SMALLEST_DEVIATION, _LARGEST_DEVIATION = 1e-12, 0.5


@dataclass(frozen=True)
class Expiry:
    """The swaptions of one expiry. Arrays are [swaption], or [swaption, flow] padded with zeros."""

    pillar: str
    day: int
    is_lognormal: bool
    quotes: Floats
    forwards: Floats
    annuities: Floats
    npvs: Floats
    durations: Floats

    @classmethod
    def of(cls, pillar: str, surface: SwaptionVolatilities, rates: Rates) -> Self:
        index = rates.market.index(surface.index)
        day = index.adjusted(pillar_date(rates.market.as_of, pillar))
        start = calendars.spot_of(index.conventions, index.date_of(day))
        if day <= 0:
            raise InputError("On a business day, this expiry is not after as_of. Remove it.")
        swaps = _standard_swaps(index, start, list(surface.quotes[pillar]), rates)
        annuities = np.array([fixed.sum() for _, _, fixed in swaps])
        forwards = np.array([floating.sum() for _, floating, _ in swaps]) / annuities
        for tenor, forward in zip(surface.quotes[pillar], forwards, strict=True):
            if surface.type == "lognormal" and forward <= 0:
                raise InputError(
                    f"The forward swap rate is {forward:.4%}, and a lognormal volatility needs a positive one. "
                    'Quote "normal" volatilities.',
                    tenor,
                )
        durations, npvs = np.zeros((2, len(swaps), max(len(maturities) for maturities, _, _ in swaps)))
        for row, (maturities, floating, fixed) in enumerate(swaps):
            durations[row, : len(fixed)] = rates.model.durations(maturities - day)
            npvs[row, : len(fixed)] = floating - forwards[row] * fixed
        quotes = np.array(list(surface.quotes[pillar].values()))
        return cls(pillar, day, surface.type == "lognormal", quotes, forwards, annuities, npvs, durations)

    def implied(self, deviation: float) -> Floats:
        """The volatilities, of the quotes' own type, of the model's prices when x has this deviation at the expiry."""
        deviation, durations = max(deviation, _SMALLEST_DEVIATION), self.durations
        root = -durations.max(axis=1, keepdims=True) * deviation**2 / 2
        for _ in range(100):
            terms = self.npvs * np.exp(-durations * (root + durations * deviation**2 / 2))
            newton_step = terms.sum(axis=1, keepdims=True) / (terms * durations).sum(axis=1, keepdims=True)
            root += newton_step
            # The price is stationary in the root, so this leaves it exact to rounding.
            if abs(newton_step).max() < 1e-5 * deviation + 1e-15:
                break
        payers = (self.npvs * ndtr(-root / deviation - durations * deviation)).sum(axis=1)
        prices = np.maximum(payers, 0) / self.annuities
        root_years = math.sqrt(self.day / DAYS_PER_YEAR)
        if self.is_lognormal:
            return np.array(2 / root_years * ndtri(np.minimum((1 + prices / self.forwards) / 2, 1 - 1e-15)))
        return np.array(prices * math.sqrt(2 * math.pi) / root_years)

    def best_deviation(self) -> float:
        """By Gauss-Newton, which takes a few steps, since implied volatilities are all but linear in the deviation."""
        deviation = min(1e-2, self.largest)
        for _ in range(50):
            implied = self.implied(deviation)
            slopes = (implied - self.implied(deviation * (1 - 1e-5))) / (deviation * 1e-5)
            step = float(slopes @ (self.quotes - implied) / (slopes @ slopes)) if slopes.any() else -deviation
            earlier, deviation = deviation, min(max(deviation + step, deviation / 1000), self.largest)
            if deviation < 10 * _SMALLEST_DEVIATION:
                return 0.0
            if abs(deviation - earlier) < 1e-7 * deviation:
                break
        return deviation

    def exact_deviations(self) -> Floats:
        """For each swaption, the deviation that reprices it alone."""

        def miss(deviation: float, number: int) -> float:
            return float(self.implied(deviation)[number] - self.quotes[number])

        deviations = np.where(self.implied(0.0) >= self.quotes, 0.0, self.largest)
        for number in np.flatnonzero((deviations > 0) & (self.implied(self.largest) > self.quotes)):
            deviations[number] = brentq(miss, 0.0, self.largest, args=(number,))
        return deviations

    @property
    def largest(self) -> float:
        """Beyond this deviation bond prices are out of all range, and a quote is left as a poor fit."""
        return min(_LARGEST_DEVIATION, 4 / float(self.durations.max()))


def _standard_swaps(
    index: calendars.DatedIndex, start: date, tenors: list[str], rates: Rates
) -> list[tuple[Floats, Floats, Floats]]:
    """For each tenor: the maturities of its bonds, and what the floating leg and a fixed rate of 1 hold of each.

    Swaps of whole years from one day share their dates, so those are all cut from the longest.
    """
    periods = {tenor: calendars.periods_within(index.conventions.fixed_frequency, tenor) for tenor in tenors}
    steps = "1Y", index.conventions.floating_frequency
    is_nested = {
        tenor: periods[tenor] and all(calendars.periods_within(step, tenor) for step in steps) for tenor in tenors
    }
    longest = max(filter(is_nested.get, tenors), key=periods.__getitem__, default="")

    @cache
    def resolved(tenor: str) -> tuple[Integers, Integers, Bonds]:
        fixed, floating = standard_swap(index, span(index, str(start), tenor, tenor))
        flows = project(Flows.joined([fixed, floating]), rates.market)
        return fixed.days, flows.payment_days(), flows.as_bonds(rates.model)

    swaps = []
    for tenor in tenors:
        is_cut = is_nested[tenor] and (start.month, start.day) != (2, 29)
        fixed_payments, payments, bonds = resolved(longest if is_cut else tenor)
        chosen = np.flatnonzero(payments <= fixed_payments[periods[tenor] - 1 if is_cut else -1])
        npvs, is_fixed = bonds.npvs[chosen], chosen < len(fixed_payments)
        swaps.append((bonds.maturities[chosen], npvs * ~is_fixed, npvs * is_fixed))
    return swaps


def pillars_in_order(surface: SwaptionVolatilities, as_of: date) -> list[str]:
    """The order of the expiries, which is also that of `calibrate`'s arrays."""
    return sorted(surface.quotes, key=lambda pillar: pillar_date(as_of, pillar))


def expiries(market: Snapshot) -> Iterator[Expiry]:
    """Those of the currency's surface, in order."""
    given = market.spec.models[market.currency]
    surface, earlier = given.swaption_volatilities, None
    # Discount factors and durations do not depend on the volatility.
    rates = Rates(market, Parameters(given.mean_reversion, (HORIZON_DAYS,), (0.0,)).fit(market.discount))
    assert surface
    for pillar in pillars_in_order(surface, market.as_of):
        with within("market", "models", market.currency, "swaption_volatilities", "quotes", pillar):
            expiry = Expiry.of(pillar, surface, rates)
            if earlier and earlier.day == expiry.day:
                raise InputError(f"{earlier.pillar} and {pillar} expire on the same business day. Keep one of them.")
        yield (earlier := expiry)


def steps_for(reversion: float, days: list[int], deviations: list[float]) -> tuple[Parameters, list[float]]:
    """The volatilities that give x these deviations on these days, and the deviations that they do give.

    The two differ where variance would have to fall faster than mean reversion takes it: the step is then 0.
    """
    volatilities, reached, variance = [], [], 0.0
    for years, deviation in zip(np.diff(days, prepend=0) / DAYS_PER_YEAR, deviations, strict=True):
        variance *= math.exp(-2 * reversion * years)
        added = max(deviation**2 - variance, 0.0)
        volatilities.append(math.sqrt(added / float(decayed_years(2 * reversion, years))))
        variance += added
        reached.append(math.sqrt(variance))
    return Parameters(reversion, tuple(days), tuple(volatilities)), reached


def calibrate(market: Snapshot) -> Arrays:
    """`deviations`, `ends` and `volatilities` by expiry; then `forwards` and `fitted` by expiry and quoted tenor."""
    quoted, reversion = list(expiries(market)), market.spec.models[market.currency].mean_reversion
    best = [expiry.best_deviation() for expiry in quoted]
    parameters, deviations = steps_for(reversion, [expiry.day for expiry in quoted], best)
    return {
        "deviations": np.array(best),
        "ends": np.array(parameters.ends),
        "volatilities": np.array(parameters.volatilities),
        "forwards": np.concatenate([expiry.forwards for expiry in quoted]),
        "fitted": np.concatenate(list(map(Expiry.implied, quoted, deviations))),
    }
