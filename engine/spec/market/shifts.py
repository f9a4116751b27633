"""A market with a scenario's shifts applied to its quotes."""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from datetime import date
from typing import Any, TypeVar

from pydantic import ValidationError

from engine.spec.base import Spec
from engine.spec.dates import DAYS_PER_YEAR, pillar_date, term_structure
from engine.spec.errors import InputError, first_fault, within
from engine.spec.market.factors import SECTIONS
from engine.spec.market.market import Market
from engine.spec.market.quotes import Credit
from engine.spec.requests.scenarios import Scenario

_Model = TypeVar("_Model", bound=Spec)
_Shift = Callable[[str], float]


def shifted_market(market: Market, scenario: Scenario) -> Market:
    fields = market.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    for name, shifts in scenario.curves.items():
        with within("curves", name):
            _shift_curve(market.as_of, _entry(fields, "curves", name), _by_pillar(market.as_of, shifts))
    for name in scenario.spreads:
        with within("spreads", name):
            _entry(fields, "credit", name)
        credit = shifted_credit(market.as_of, name, market.credit[name], scenario)
        fields["credit"][name] = credit.model_dump(mode="json", exclude_unset=True)
    for field in ("borrowing_spread", "lending_spread") if scenario.funding_spread else ():
        if not market.funding:
            raise InputError("The market has no funding to shift. Add it, or remove this.", "funding_spread")
        fields["funding"][field] = _each(fields["funding"][field], lambda at: max(at + scenario.funding_spread, 0.0))
    for factor, shift in scenario.volatilities.items():
        with within("volatilities", factor):
            _shift_volatilities(_factor(fields, factor), shift)
    for factor, move in scenario.spots.items():
        with within("spots", factor):
            _move_spot(_factor(fields, factor), move)
    return _checked(Market, fields)


def shifted_credit(as_of: date, name: str, credit: Credit, scenario: Scenario) -> Credit:
    if name not in scenario.spreads:
        return credit
    with within("spreads", name):
        fields, shift = credit.model_dump(exclude_none=True), _by_pillar(as_of, scenario.spreads[name])
        field, loss = ("cds_spreads", 1.0) if credit.cds_spreads else ("hazard_rates", 1 - credit.recovery)
        if not loss:
            raise InputError(f"{name} has a recovery of 1, so it has no spread to shift. Remove this.")
        fields[field] = {pillar: max(value + shift(pillar) / loss, 0.0) for pillar, value in fields[field].items()}
        return _checked(Credit, fields)


def _shift_curve(as_of: date, curve: dict[str, Any], shift: _Shift) -> None:
    for field in ("zero_rates", "swap_rates"):
        for pillar in curve.get(field, ()):
            curve[field][pillar] += shift(pillar)
    for pillar in curve.get("discount_factors", ()):
        years = (pillar_date(as_of, pillar) - as_of).days / DAYS_PER_YEAR
        curve["discount_factors"][pillar] *= math.exp(-shift(pillar) * years)


def _shift_volatilities(model: dict[str, Any], shift: float) -> None:
    holder = model.get("swaption_volatilities", model)
    if not (fields := holder.keys() & {"quotes", "volatility", "implied_volatilities"}):
        raise InputError("This model is not given by a volatility. Give it one in the market, or remove this.")
    for field in fields:
        holder[field] = _each(holder[field], lambda value: max(value + shift, 0.0))


def _move_spot(asset: dict[str, Any], move: float) -> None:
    if not (prices := asset.keys() & {"spot", "futures"}):
        raise InputError("This factor has no spot. Name an FX pair, an equity or a commodity.")
    for field in prices:
        asset[field] = _each(asset[field], lambda price: price * (1 + move))


def _by_pillar(as_of: date, shifts: float | Mapping[str, float]) -> _Shift:
    days, values = term_structure(as_of, shifts)

    def shift(pillar: str) -> float:
        day = min(max((pillar_date(as_of, pillar) - as_of).days, days[0]), days[-1])
        if not (right := bisect_left(days, day)):
            return values[0]
        return values[right] - (values[right] - values[right - 1]) * (days[right] - day) / (
            days[right] - days[right - 1]
        )

    return shift


def _each(values: Any, change: Callable[[float], float]) -> Any:
    return {key: _each(value, change) for key, value in values.items()} if isinstance(values, dict) else change(values)


def _entry(fields: dict[str, Any], section: str, name: str) -> dict[str, Any]:
    if name not in fields.get(section, ()):
        raise InputError(f"The market has no {name} under {section}. Name one as it is written there.")
    found: dict[str, Any] = fields[section][name]
    return found


def _factor(fields: dict[str, Any], factor: str) -> dict[str, Any]:
    kind, _, name = factor.partition(":")
    if kind not in SECTIONS:
        raise InputError(f"{factor} is not a factor. Name one such as rates:EUR, fx:EURUSD or equity:SX5E.")
    return _entry(fields, SECTIONS[kind], name)


def _checked(model: type[_Model], fields: dict[str, Any]) -> _Model:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        fault = first_fault(error)
        place = fault.pointer[1:] or "the market"
        raise InputError(f"This shift takes {place} out of range. Make it smaller. {fault.detail}") from None
