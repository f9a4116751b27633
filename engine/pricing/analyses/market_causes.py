"""The markets that lie between two: the earlier one's quotes on the later date, and then with one part moved."""

from collections import defaultdict
from datetime import date
from typing import Any

from engine.spec import Market
from engine.spec.dates import is_tenor, pillar_date
from engine.spec.errors import Path
from engine.spec.market.moves import moved, quotes_in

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


def rolled(earlier: Market, later: Market) -> Market:
    """It has the later market's fixings too, and whatever that one alone quotes, which its other parts may name."""
    by_pillar = defaultdict[Path, dict[str, Any]](dict)
    for pointer, field, value in quotes_in(earlier):
        if field == "quotes":
            by_pillar[pointer[:-2]].setdefault(str(pointer[-2]), {})[pointer[-1]] = value
        elif field in _BY_PILLAR and pointer[-2] == field:
            by_pillar[pointer[:-1]][str(pointer[-1])] = value
    moves: dict[Path, Any] = {("as_of",): later.as_of}
    moves |= {at: _rolled(str(at[-1]), quotes, earlier.as_of, later.as_of) for at, quotes in by_pillar.items()}
    for section in (*_ASSETS, *(section for sections in _BY_NAME.values() for section in sections)):
        known = getattr(earlier, section)
        moves |= {(section, name): entry for name, entry in getattr(later, section).items() if name not in known}
    moves |= {("fixings", name): earlier.fixings.get(name, {}) | fixings for name, fixings in later.fixings.items()}
    return moved(earlier, moves)


def with_cause(start: Market, later: Market, cause: str) -> Market:
    """`start` with the later market's quotes of one kind."""
    moves: dict[Path, Any] = {(section,): getattr(later, section) for section in _WHOLE_SECTIONS.get(cause, ())}
    for section in _BY_NAME.get(cause, ()):
        moves |= {(section, name): entry for name, entry in getattr(later, section).items()}
    for section, own_cause in _ASSETS.items():
        for name, asset in getattr(later, section).items():
            for field, value in asset:
                if cause == ("volatility" if field in _OF_VOLATILITY else own_cause):
                    moves[section, name, field] = value
    correlations = [pair for pair in start.correlations if _cause_of(*pair.between) != cause]
    correlations += [pair for pair in later.correlations if _cause_of(*pair.between) == cause]
    if correlations != start.correlations:
        # A mixture of two valid matrices need not be valid.
        moves |= {("correlations",): correlations, ("repair_correlations",): True}
    moves["factor_loadings",] = {
        name: loadings
        for side in (start, later)
        for name, loadings in side.factor_loadings.items()
        if (_cause_of(name, *loadings) == cause) == (side is later)
    }
    return moved(start, moves)


def _cause_of(*factors: str) -> str:
    """A correlation goes with the model without which it could not stand."""
    kinds = {factor.partition(":")[0] for factor in factors}
    return next((kind for kind in ("credit", "funding") if kind in kinds), "volatility")


def _rolled(field: str, quotes: dict[str, Any], then: date, now: date) -> dict[str, Any]:
    """Tenors count from the new date. Dates stay, and go once they have passed; a discount factor keeps its rate."""
    left, taken = {}, set()
    for pillar, quote in quotes.items():
        if (day := pillar_date(now, pillar)) > now and day not in taken:
            is_shorter = field == "discount_factors" and not is_tenor(pillar)
            left[pillar] = quote ** ((day - now) / (day - then)) if is_shorter else quote
            taken.add(day)
    last = max(quotes, key=lambda pillar: pillar_date(then, pillar))
    return left or {f"{(pillar_date(then, last) - then).days}D": quotes[last]}
