"""The inputs that a price rests on, as they are quoted, each with the shift that a sensitivity takes."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from engine.simulation.correlations import Correlations
from engine.spec import Market
from engine.spec.errors import Path, json_pointer
from engine.spec.market.inputs import inputs_behind, with_drivers
from engine.spec.market.moves import Quote, quotes_in

BASIS_POINT, VOLATILITY_SHIFT, _PRICE_MOVE = 1e-4, 0.001, 0.001
_SHARES = "recovery", "recovery_to_funder", "collateral_loss", "value"
"""These are at most 1, and one at the top of its range is shifted down."""
_SHIFTS = {
    **dict.fromkeys(("zero_rates", "swap_rates", "discount_factors", "zero_coupon_rates"), BASIS_POINT),
    **dict.fromkeys(("hazard_rates", "cds_spreads", "intensity", "initial", "long_term"), BASIS_POINT),
    **dict.fromkeys(("borrowing_spread", "lending_spread", "dividend_yield"), BASIS_POINT),
    **dict.fromkeys(("volatility", "implied_volatilities", "mean_reversion", "loadings"), VOLATILITY_SHIFT),
    **dict.fromkeys((*_SHARES, "spots", "factor_loadings"), 0.01),
}
_PRICES = "spot", "futures", "shape", "price", "above"
_OF_RATES = "models", "funding", "collateral_rates"
_FIRST = "credit", "common_shocks", "credit_models", "jumps_at_default", "default_copula", "funding"
"""They leave the trades' values alone, so they are shifted while those are still in the cache."""
_NAMED_WHOLE = "fixings", "indices", "ratings", "capital", "correlations", "factor_loadings"


class Input(NamedTuple):
    pointer: Path
    value: float
    shift: float


def inputs_of(
    market: Market, correlations: Correlations, underlyings: Collection[str]
) -> tuple[list[Input], list[str]]:
    """Every number that bears on these: those with a shift, and pointers to those without."""
    used = with_drivers(market, correlations.factors, underlyings)
    correlated = used.union(*(correlations.factors.loadings.get(factor, ()) for factor in used))
    correlated |= {f"fx:{name[6:]}{name[3:6]}" for name in correlated if name.startswith("fx:")}
    inputs, unshifted = [], dict[str, None]()
    for quote in _quotes_behind(market, used):
        section, entry = quote.pointer[:2]
        shift = _shift_of(market, quote)
        # A correlation of other factors changes which random numbers drive ours, but not their law.
        if section == "correlations" and not correlations.changes:
            shift = shift * correlated.issuperset(market.correlations[int(entry)].between)
        if shift and (section != "factor_loadings" or entry in correlated):
            inputs.append(Input(quote.pointer, quote.value, shift))
        else:
            unshifted[json_pointer(quote.pointer[:1] if section in _NAMED_WHOLE else quote.pointer)] = None
    return inputs, list(unshifted)


def _quotes_behind(market: Market, underlyings: Collection[str]) -> Iterator[Quote]:
    sections = inputs_behind(market, underlyings)
    sections.update(dict.fromkeys(("funding", *_NAMED_WHOLE), True))
    names, shocks = sections["credit"], enumerate(market.common_shocks)
    sections["common_shocks"] = {number for number, shock in shocks if not names.isdisjoint(shock.names)}
    for section in dict.fromkeys([*_FIRST, *Market.model_fields]):
        entries = sections[section]
        for quote in quotes_in(market, section):
            is_read = entries is True or quote.pointer[1] in entries
            if is_read and (quote.field != "loadings" or quote.pointer[-1] in names) and not _is_anchor(market, quote):
                yield quote


def _is_anchor(market: Market, quote: Quote) -> bool:
    """Today's discount factor and the start of the first layer can have no other value."""
    is_today = quote.field == "discount_factors" and quote.pointer[-1] in ("0D", str(market.as_of))
    return is_today or (quote.field == "above" and not quote.value)


def _shift_of(market: Market, quote: Quote) -> float:
    """0 if it is not shifted."""
    if quote.field in _PRICES:
        return quote.value * _PRICE_MOVE
    if quote.field == "quotes":
        return swaption_shift(market, str(quote.pointer[1]))
    if quote.field == "volatility" and quote.pointer[0] in _OF_RATES:
        return BASIS_POINT
    shift = _SHIFTS.get(quote.field, 0.0)
    return -shift if quote.field in _SHARES and quote.value + shift > 1 else shift


def swaption_shift(market: Market, currency: str) -> float:
    surface = market.models[currency].swaption_volatilities
    return BASIS_POINT if surface and surface.type == "normal" else VOLATILITY_SHIFT
