"""Legs as SA-CCR sees them (CRE52).

Legs in several currencies are an FX position. In one currency, each floating leg is a rate position on its notional
times its gearing, and each caplet an option. Two floating legs against each other are a basis position, and each price
index is a hedging set of its own. Known flows count only where nothing floats.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from engine.cashflows.legs import Periods
from engine.products.legs.conversions import Resets
from engine.products.legs.exercise import Exercise, starting_in
from engine.products.legs.resolved_legs import ResolvedLeg
from engine.products.legs.streams import Stream
from engine.products.resolved import npv_in_base
from engine.products.supervisory import RiskPosition, on_exchange, on_rate
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec.trades.base import SIDES
from engine.valuation.position import CurrencyPosition


def basis_pair(legs: Sequence[ResolvedLeg]) -> list[str]:
    """The two indices, in order, if the legs are one currency's floating rates against each other."""
    floating = [leg.given for leg in legs if leg.given.type in ("floating", "cms")]
    if len(floating) != 2 or any(leg.given.type not in ("floating", "cms", "payments") for leg in legs):
        return []
    (first, second), names = floating, sorted({_index_name(given) for given in floating})
    return names if first.side != second.side and first.currency == second.currency and len(names) == 2 else []


def _index_name(given: object) -> str:
    return ":".join(getattr(given, field) for field in ("index", "tenor") if hasattr(given, field))


def risk_positions(legs: Sequence[ResolvedLeg], model: CrossAssetModel) -> list[RiskPosition]:
    live = [(leg, stream) for leg in legs for stream in leg.streams if len(stream.periods)]
    options = [risk for leg, stream in live if stream.type in SIDES for risk in _options(leg, stream, model)]
    if len({leg.given.currency for leg in legs}) > 1:
        return [*_exchanges(legs, model), *(replace(option, share=0.0) for option in options)]
    linear = [(leg, stream) for leg, stream in live if stream.type in ("floating", "cms", "inflation")]
    pair, risks = basis_pair(legs), []
    for leg, stream in linear:
        if pair and _index_name(leg.given) != pair[0] and len(linear) > 1:
            continue
        gearings = 1.0 if stream.gearings is None else stream.gearings[stream.periods.numbers]
        risk = _on_periods(leg, stream.periods.times(gearings), model)
        if pair:
            sign = 1.0 if _index_name(leg.given) == pair[0] else -1.0
            risk = replace(risk, kind="basis", hedging_set="/".join(pair), delta=sign * risk.delta)
        elif stream.type == "inflation":
            if stream is not leg.streams[0]:  # a redemption beside coupons is the same notional
                continue
            risk = replace(risk, hedging_set=f"inflation:{getattr(leg.given, 'inflation', '')}")
        risks.append(risk)
    if not (risks or options):
        risks = [_on_periods(leg, some.times(-1.0), model) for leg, stream in live for some in _known_parts(stream)]
    largest = max(risks, key=lambda risk: risk.notional, default=None)
    risks = [replace(risk, share=float(risk is largest)) for risk in risks]
    return [*risks, *(replace(option, share=0.0) if risks else option for option in options)]


def _known_parts(stream: Stream) -> list[Periods]:
    """A fixed leg as a whole, and each payment as a loan that is running."""
    if stream.type == "fixed":
        return [stream.periods]
    each = (stream.periods[at : at + 1] for at in range(len(stream.periods)))
    return [replace(part, days=part.days * np.array([0, 0, 1, 1])) for part in each]


def _on_periods(leg: ResolvedLeg, periods: Periods, model: CrossAssetModel) -> RiskPosition:
    largest = periods.notionals[abs(periods.notionals).argmax()]
    risk = on_rate(model, leg.given.currency, largest, periods.starts[0], periods.ends[-1])
    steps = zip(periods.ends.tolist(), (periods.notionals / (largest or 1.0)).tolist(), strict=True)
    return replace(risk, steps=list(steps)) if np.ptp(periods.notionals) else risk


def _options(leg: ResolvedLeg, stream: Stream, model: CrossAssetModel) -> Iterator[RiskPosition]:
    """One for each caplet. A floor on an inflation redemption is left to the leg's own position."""
    if not stream.forwards_and_strikes or stream.gearings is None:
        return
    periods, is_overnight = stream.periods, hasattr(leg.given, "lookback") and _is_overnight(leg)
    gearings, (levels, strikes) = stream.gearings[periods.numbers], stream.forwards_and_strikes(periods)
    expiries = periods.ends if is_overnight or leg.given.type == "year_on_year" else periods.fixings
    for at, level in enumerate(levels.tolist()):
        if gearing := gearings[at]:
            size = periods.notionals[at] * abs(gearing)
            period = on_rate(model, leg.given.currency, size, periods.starts[at], periods.ends[at])
            if leg.given.type == "year_on_year":
                period = replace(period, hedging_set=f"inflation:{leg.given.inflation}")
            option = period.as_option(level, strikes[at] / gearing, expiries[at], SIDES[stream.type] * np.sign(gearing))
            yield replace(option, share=float(at == len(periods) - 1))


def _is_overnight(leg: ResolvedLeg) -> bool:
    return leg.rates.market.index(getattr(leg.given, "index", "")).conventions.overnight


def _exchanges(legs: Sequence[ResolvedLeg], model: CrossAssetModel) -> Iterator[RiskPosition]:
    """The accruing legs' notionals are one exchange, at their end. Each day's plain payments are one too."""
    by_day, accruing, largest = defaultdict[int, dict[str, float]](dict), dict[str, float](), None
    for leg in legs:
        periods, currency = leg.streams[0].periods, leg.given.currency
        if leg.given.type == "payments":
            for day, amount in zip(periods.payments.tolist(), periods.notionals.tolist(), strict=True):
                by_day[day][currency] = by_day[day].get(currency, 0.0) + amount
        elif len(periods) and leg.streams[0].type not in SIDES:
            # A resetting leg is worth what its other currency's notional is.
            price = model.spot(leg.conversion.unit) / model.spot(currency) if isinstance(leg.conversion, Resets) else 1
            risk = _on_periods(leg, periods.times(price), model)
            accruing[currency] = accruing.get(currency, 0.0) + risk.delta * risk.notional / model.spot(currency)
            largest = max(largest or risk, risk, key=lambda risk: (risk.end, risk.notional))
    if largest:
        for risk in _exchanged(accruing, int(largest.end), model):
            yield replace(risk, steps=largest.steps, start=largest.start if largest.steps else 0)
    for day, amounts in by_day.items():
        yield from _exchanged(amounts, day, model)


def _exchanged(amounts: dict[str, float], day: int, model: CrossAssetModel) -> list[RiskPosition]:
    """Two currencies that go opposite ways are their pair. Otherwise each stands against the base currency."""
    base, signed = model.market.base_currency, sorted((amount, name) for name, amount in amounts.items() if amount)
    if len(signed) == 2 and signed[0][0] < 0 < signed[1][0]:
        return [on_exchange(model, (signed[1][1], signed[1][0]), (signed[0][1], -signed[0][0]), day)]
    sides = (((name, abs(amount)), (base, 0.0))[:: 1 if amount > 0 else -1] for amount, name in signed if name != base)
    return [on_exchange(model, bought, sold, day) for bought, sold in sides]


def option_positions(exercise: Exercise, sign: float, held: float, model: CrossAssetModel) -> list[RiskPosition]:
    """So many rights to enter the legs, or with a `sign` of -1 their opposite. The strike is the fixed legs' mean."""
    legs = starting_in(exercise.legs, exercise.days[0])
    fixed = [leg for leg in legs if leg.given.type == "fixed"]
    of_fixed, whole = (npv_in_base((own for leg in some for own in leg.positions()), model) for some in (fixed, legs))
    units = [CurrencyPosition(leg.rates, leg.streams[0].periods.flows()) for leg in fixed]
    annuity = npv_in_base(units, model)
    strike, forward = (of_fixed / annuity, (of_fixed - whole) / annuity) if annuity else (1.0, 1.0)
    return [
        replace(risk, delta=held).as_option(forward, strike, exercise.days[-1], sign * risk.delta)
        for risk in risk_positions(legs, model)
    ]
