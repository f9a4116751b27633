"""A market with a scenario's shifts applied to its quotes."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date

import numpy as np

from engine.pricing.xva.checks import unused
from engine.spec import InputError, Market, Notice, Scenario
from engine.spec.dates import DAYS_PER_YEAR, pillar_date, term_structure
from engine.spec.errors import Path, json_pointer, within
from engine.spec.market.factors import SECTIONS
from engine.spec.market.moves import Quote, checked, moved, quotes_in

_RATES, _SPREADS = ("zero_rates", "swap_rates", "discount_factors"), ("cds_spreads", "hazard_rates")
_VOLATILITIES, _FUNDING = ("quotes", "volatility", "implied_volatilities"), ("borrowing_spread", "lending_spread")


def shifted_market(market: Market, scenario: Scenario, number: int) -> tuple[Market, list[Notice]]:
    """With warnings of the shifts that did not apply in full. `number` is the scenario's, in the request."""
    with within("scenarios", number):
        shifts = list(_shifts(market, scenario))
        floored = [quote for quote, shift in shifts if quote.value + shift < 0 and quote.field not in _RATES]
        moves = {quote.pointer: quote.value + shift for quote, shift in shifts}
        try:
            shifted = checked(moved(market, moves | {quote.pointer: 0.0 for quote in floored}))
        except InputError as fault:
            taken = fault.pointer[1:] or "the market"
            raise InputError(f"This shift takes {taken} out of range. Make it smaller. {fault.detail}") from None
    warnings = list(_unused_pillars(market, scenario, ("scenarios", number)))
    if floored:
        detail = f"In {scenario.name}, spreads or volatilities that would be negative stop at zero: {len(floored)}"
        warnings.append(Notice(code="shift_floored", detail=f"{detail}, first {json_pointer(floored[0].pointer)}."))
    return shifted, warnings


@contextmanager
def in_scenario(number: int) -> Iterator[None]:
    """A fault of the shifted market is the scenario's."""
    try:
        yield
    except InputError as error:
        if not error.is_in_market:
            raise
        detail = f"Once shifted, the market cannot be used at {error.pointer}. {error.detail}"
        raise InputError(detail, "scenarios", number) from None


def _shifts(market: Market, scenario: Scenario) -> Iterator[tuple[Quote, float]]:
    """Each quote that moves, with what is added to it."""
    for name, shifts in scenario.curves.items():
        with within("curves", name):
            for quote, day, shift in _by_pillar(market.as_of, _quotes(market, "curves", name, _RATES), shifts):
                is_factor = quote.field == "discount_factors"
                yield quote, quote.value * math.expm1(-shift * day / DAYS_PER_YEAR) if is_factor else shift
    for name, shifts in scenario.spreads.items():
        with within("spreads", name):
            for quote, _, shift in _by_pillar(market.as_of, _quotes(market, "credit", name, _SPREADS), shifts):
                if not (loss := 1.0 if quote.field == "cds_spreads" else 1 - market.credit[name].recovery):
                    raise InputError(f"{name} has a recovery of 1, so it has no spread to shift. Remove this.")
                yield quote, shift / loss
    if scenario.funding_spread:
        if not market.funding:
            raise InputError("The market has no funding to shift. Add it, or remove this.", "funding_spread")
        yield from (
            (quote, scenario.funding_spread) for quote in quotes_in(market, "funding") if quote.field in _FUNDING
        )
    for factor, shift in scenario.volatilities.items():
        with within("volatilities", factor):
            if not (quotes := _quotes(market, *_entry_of(factor), _VOLATILITIES)):
                raise InputError("This model is not given by a volatility. Give it one in the market, or remove this.")
        yield from ((quote, shift) for quote in quotes)
    for factor, move in scenario.spots.items():
        with within("spots", factor):
            if not (quotes := _quotes(market, *_entry_of(factor), ("spot", "futures"))):
                raise InputError("This factor has no spot. Name an FX pair, an equity or a commodity.")
        yield from ((quote, quote.value * move) for quote in quotes)


def _by_pillar(as_of: date, quotes: list[Quote], shifts: float | Mapping[str, float]) -> list[tuple[Quote, int, float]]:
    """Each with its day and its shift, which is linear between the shifts' pillars and flat beyond them."""
    days = [(pillar_date(as_of, str(quote.pointer[-1])) - as_of).days for quote in quotes]
    return list(zip(quotes, days, np.interp(days, *term_structure(as_of, shifts)).tolist(), strict=True))


def _unused_pillars(market: Market, scenario: Scenario, pointer: Path) -> Iterator[Notice]:
    """Only quotes are shifted, so a shift's pillar counts only if a quote lies between its two neighbours."""
    for field, section, fields in (("curves", "curves", _RATES), ("spreads", "credit", _SPREADS)):
        for name, shifts in getattr(scenario, field).items():
            if isinstance(shifts, dict) and len(set(shifts.values())) > 1:
                in_order = sorted(shifts, key=lambda pillar: pillar_date(market.as_of, pillar))
                ranks = {pillar: float(rank) for rank, pillar in enumerate(in_order)}
                between = _by_pillar(market.as_of, _quotes(market, section, name, fields), ranks)
                reached = {step(rank) for _, day, rank in between if day for step in (math.floor, math.ceil)}
                for pillar in (pillar for pillar in in_order if ranks[pillar] not in reached):
                    yield unused((*pointer, field, name, pillar), f"{name} has no quote near enough to this pillar.")


def _quotes(market: Market, section: str, name: str, fields: tuple[str, ...]) -> list[Quote]:
    if name not in getattr(market, section):
        raise InputError(f"The market has no {name} under {section}. Name one as it is written there.")
    return [quote for quote in quotes_in(market, section, name) if quote.field in fields]


def _entry_of(factor: str) -> tuple[str, str]:
    kind, _, name = factor.partition(":")
    if kind not in SECTIONS:
        raise InputError(f"{factor} is not a factor. Name one such as rates:EUR, fx:EURUSD or equity:SX5E.")
    return SECTIONS[kind], name
