"""The markets that lie between two: the earlier one's quotes on the later date, and then with one part moved."""

from collections.abc import Callable
from datetime import date
from typing import Any

from engine.spec.base import Spec
from engine.spec.dates import is_tenor, pillar_date
from engine.spec.market.market import Market

Fields = dict[str, Any]
CAUSES = "rates", "fx", "assets", "volatility", "credit", "funding"
_WHOLE_SECTIONS = {
    "volatility": ("repair_correlations",),
    "credit": ("common_shocks", "credit_models", "jumps_at_default", "default_copula", "ratings"),
    "funding": ("funding", "capital"),
    "rates": ("collateral_rates",),
}
_BY_NAME = {"rates": ("indices", "curves", "discounting"), "volatility": ("models",), "credit": ("credit",)}
_ASSETS = {"fx": "fx", "equities": "assets", "commodities": "assets", "inflation": "assets"}
_OF_VOLATILITY = "volatility", "implied_volatilities", "mean_reversion"
_BY_PILLAR = {
    *("zero_rates", "discount_factors", "swap_rates", "hazard_rates", "cds_spreads", "futures", "zero_coupon_rates"),
    *("volatility", "implied_volatilities", "quotes", "borrowing_spread", "lending_spread"),
}


def rolled(previous: Market, current: Market) -> Fields:
    """It has the later market's fixings too, and whatever that one alone quotes, which its other parts may name."""

    def roll(field: str, quotes: Fields) -> Fields:
        return _rolled_quotes(field, quotes, previous.as_of, current.as_of)

    found, later = _fields(previous, roll), current.model_dump()
    found["as_of"] = current.as_of
    for section in (*_ASSETS, *(each for sections in _BY_NAME.values() for each in sections)):
        found[section] = found[section] | {
            name: entry for name, entry in later[section].items() if name not in found[section]
        }
    found["fixings"] |= {name: found["fixings"].get(name, {}) | each for name, each in later["fixings"].items()}
    return found


def moved(start: Fields, current: Market, cause: str) -> Fields:
    """`start` with the later market's quotes of one kind."""
    later = current.model_dump()
    found = start | {section: later[section] for section in _WHOLE_SECTIONS.get(cause, ())}
    found |= {section: start[section] | later[section] for section in _BY_NAME.get(cause, ())}

    def owner(section: str, field: str) -> str:
        return "volatility" if field in _OF_VOLATILITY else _ASSETS[section]

    for section in _ASSETS:
        found[section] = start[section] | {
            name: start[section][name]
            | {field: each for field, each in entry.items() if owner(section, field) == cause}
            for name, entry in later[section].items()
        }
    found["correlations"] = [each for each in start["correlations"] if _owner(*each["between"]) != cause]
    found["correlations"] += [each for each in later["correlations"] if _owner(*each["between"]) == cause]
    found["factor_loadings"] = {
        name: loadings
        for side in (start, later)
        for name, loadings in side["factor_loadings"].items()
        if (_owner(name, *loadings) == cause) == (side is later)
    }
    if found["correlations"] != start["correlations"]:
        found["repair_correlations"] = True  # a mixture of two valid matrices need not be valid
    return found


def _owner(*factors: str) -> str:
    """A correlation goes with the model without which it could not stand."""
    kinds = {factor.partition(":")[0] for factor in factors}
    return next((kind for kind in ("credit", "funding") if kind in kinds), "volatility")


def _fields(model: Spec, change: Callable[[str, Fields], Fields]) -> Fields:
    """As plain values, with `change` applied to each set of quotes by pillar."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(each) for key, each in value.items()}
        if isinstance(value, list):
            return [plain(each) for each in value]
        return _fields(value, change) if isinstance(value, Spec) else value

    return {
        field: change(field, value) if field in _BY_PILLAR and isinstance(value, dict) else plain(value)
        for field, value in model
    }


def _rolled_quotes(field: str, quotes: Fields, then: date, now: date) -> Fields:
    """Tenors count from the new date. Dates stay, and go once they have passed; a discount factor keeps its rate."""
    found, taken = {}, set()
    for pillar, quote in quotes.items():
        if (day := pillar_date(now, pillar)) > now and day not in taken:
            is_shorter = field == "discount_factors" and not is_tenor(pillar)
            found[pillar] = quote ** ((day - now) / (day - then)) if is_shorter else quote
            taken.add(day)
    if found:
        return found
    last = max(quotes, key=lambda pillar: pillar_date(then, pillar))
    return {f"{(pillar_date(then, last) - then).days}D": quotes[last]}
