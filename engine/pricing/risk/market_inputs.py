"""A market's inputs as they are quoted, each with the shift that a sensitivity takes."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from engine.spec import Market
from engine.spec.base import Spec
from engine.spec.errors import Path
from engine.spec.market.factors import SECTIONS

BASIS_POINT = 1e-4
_SHIFTS = {
    "recovery": 0.01,
    "mean_reversion": 0.001,
    "volatility": 0.001,
    "implied_volatilities": 0.001,
    "dividend_yield": BASIS_POINT,
    "zero_coupon_rates": BASIS_POINT,
    **dict.fromkeys(("zero_rates", "swap_rates", "discount_factors", "hazard_rates", "cds_spreads"), BASIS_POINT),
    **dict.fromkeys(("borrowing_spread", "lending_spread", "intensity", "initial", "long_term"), BASIS_POINT),
    **dict.fromkeys(("spots", "collateral_loss"), 0.01),
    "loadings": 0.001,
}
_OF_RATES = "models", "funding", "collateral_rates"
_PRICE_MOVE, _CORRELATION_SHIFT = 0.001, 0.01


class Input(NamedTuple):
    path: Path
    value: float
    shift: float


def inputs_of(
    market: Market, names: Collection[str], factors: Collection[str], indices: Collection[str]
) -> list[Input]:
    """Those that bear on these credit names, factors and indices. The ones that leave values alone come first."""
    found = [each for name in names for each in _within(market.credit[name], ("credit", name))]
    for number, shock in enumerate(market.common_shocks):
        if not set(shock.names).isdisjoint(names):
            found += _within(shock, ("common_shocks", number))
            found += _within(shock.model, ("common_shocks", number, "model")) if shock.model else ()
    for section in ("credit_models", "jumps_at_default"):
        for name in filter(getattr(market, section).__contains__, names):
            found += _within(getattr(market, section)[name], (section, name))
    if market.default_copula:
        found += (each for each in _within(market.default_copula, ("default_copula",)) if each.path[-1] in names)
    found += _within(market.funding, ("funding",)) if market.funding else ()
    found += _within(market.funding.model, ("funding", "model")) if market.funding and market.funding.model else ()
    currencies = [currency for currency in market.models if f"rates:{currency}" in factors]
    surfaces = (market.models[currency].swaption_volatilities for currency in currencies)
    curves = {*indices, *map(market.discounting.get, currencies), *(each.index for each in surfaces if each)}
    curves.update(cap.index for currency in currencies if (cap := getattr(market.models[currency], "cap", None)))
    for currency, rate in market.collateral_rates.items():
        if f"rates:{currency}" in factors:
            curves.update((rate.curve, market.discounting[currency]))
            found += _within(rate.model, ("collateral_rates", currency, "model")) if rate.model else ()
    for name, curve in market.curves.items():
        if name in curves:
            found += (
                each for each in _within(curve, ("curves", name)) if each.path[-1] not in ("0D", str(market.as_of))
            )
    for kind, section in SECTIONS.items():
        for name, asset in getattr(market, section).items():
            if f"{kind}:{name}" in factors:
                found += _within(asset, (section, name))
    used = {*factors, *(f"fx:{name[6:]}{name[3:6]}" for name in factors if name.startswith("fx:"))}
    for number, correlation in enumerate(market.correlations):
        if used.issuperset(correlation.between) or market.factor_loadings:
            found.append(Input(("correlations", number, "value"), correlation.value, _CORRELATION_SHIFT))
    for name in used & market.factor_loadings.keys():
        for other, loading in market.factor_loadings[name].items():
            found.append(Input(("factor_loadings", name, other), loading, _CORRELATION_SHIFT))
    # One at the top of its range is shifted down.
    capped = ("recovery", "value", "collateral_loss")
    return [
        each._replace(shift=-each.shift) if each.path[-1] in capped and each.value + each.shift > 1 else each
        for each in found
    ]


def _within(quotes: Spec, path: Path) -> Iterator[Input]:
    for field, values in quotes:
        if field == "swaption_volatilities" and values:
            shift = BASIS_POINT if values.type == "normal" else _SHIFTS["volatility"]
            yield from (Input(*leaf, shift) for leaf in _leaves(values.quotes, (*path, field, "quotes")))
        elif field == "cap" and values:
            yield Input((*path, field, "price"), values.price, values.price * _PRICE_MOVE)
        elif field in ("spot", "futures", "shape") and values:
            yield from (Input(at, price, price * _PRICE_MOVE) for at, price in _leaves(values, (*path, field)))
        elif field in _SHIFTS and values is not None:
            shift = BASIS_POINT if field == "volatility" and path[0] in _OF_RATES else _SHIFTS[field]
            yield from (Input(*leaf, shift) for leaf in _leaves(values, (*path, field)))


def _leaves(values: float | Mapping[str, Any], path: Path) -> Iterator[tuple[Path, float]]:
    if isinstance(values, Mapping):
        for key, value in values.items():
            yield from _leaves(value, (*path, key))
    else:
        yield path, values


def with_value(node: Any, path: Path, value: float) -> Any:
    """A copy that shares all else, and is not checked again."""
    if not path:
        return value
    step, rest = path[0], path[1:]
    if isinstance(node, Spec):
        return node.model_copy(update={str(step): with_value(getattr(node, str(step)), rest, value)})
    copy = node.copy()
    copy[step] = with_value(node[step], rest, value)
    return copy


def indices_in(terms: Spec) -> Iterator[str]:
    """And any other curves that a trade names."""
    for field, value in terms:
        for each in value if isinstance(value, list) else [value]:
            if isinstance(each, Spec):
                yield from indices_in(each)
            elif field in ("index", "curve", "discount_curve") and each:
                yield each
