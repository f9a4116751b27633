"""A request's market and settings as the quotes and configuration that ORE reads."""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import permutations

import ORE

from benchmarks.books import Json
from benchmarks.ore.indices import BASE_CURRENCY, ore_name
from benchmarks.ore.simulation import Discretization, translate_simulation
from benchmarks.ore.template import elements, render

DAYS_PER_YEAR = 365
BORROWING, LENDING = "borrowing_spread", "lending_spread"
"""ORE's funding curves are named after the spreads that make them."""


@dataclass(frozen=True)
class Market:
    as_of: str
    bank: str
    paths: int
    has_fx: bool
    quotes: list[str]
    fixings: list[str]
    conventions: str
    curve_configuration: str
    todays_market: str
    simulation: str
    grid_engine: str


def days_to(as_of: str, tenor: str) -> int:
    today = ORE.Date.from_date(date.fromisoformat(as_of))
    return int(today + ORE.Period(tenor) - today)


def translate_market(request: Json, discretization: Discretization = "Euler") -> Market:
    """AMC-CG steps the model by Euler's scheme; plain AMC can step it exactly."""
    market, settings = request["market"], request["settings"]
    as_of, bank, counterparty = market["as_of"], market["bank"], request["netting_set"]["counterparty"]

    # The volatility quotes are never priced from: see curve_configuration.xml.
    quotes = {f"SWAPTION/RATE_NVOL/{currency}/1Y/1Y/ATM": 0.01 for currency in market["discounting"]}
    for unit, price in _pairs(market):
        quotes[f"FX_OPTION/RATE_LNVOL/{unit}/{price}/1Y/ATM"] = 0.1
        quotes[f"FX/RATE/{unit}/{price}"] = market["fx"][unit + price]["spot"]
    yield_curves = default_curves = ""
    curves = {name: (name[:3], curve["zero_rates"]) for name, curve in market["curves"].items()}
    for name, spread in market.get("funding", {}).items():
        _, rates = curves[market["discounting"][BASE_CURRENCY]]
        curves[name] = BASE_CURRENCY, {tenor: rate + spread for tenor, rate in rates.items()}
    for name, (currency, rates) in curves.items():
        factors = _discount_factor_quotes(as_of, name, currency, rates)
        yield_curves += render("yield_curve", name=name, currency=currency, quotes=elements("Quote", factors))
        quotes |= factors
    for name in (bank, counterparty):
        credit = market["credit"][name]
        hazards = _hazard_rate_quotes(as_of, name, credit["hazard_rates"])
        default_curves += render("default_curve", name=name, quotes=elements("Quote", hazards))
        quotes |= hazards
        quotes[f"RECOVERY_RATE/RATE/{name}/SR/EUR"] = credit["recovery"]

    grid = [days_to(as_of, tenor) for tenor in settings["grid"]]
    model = market["models"][BASE_CURRENCY]
    return Market(
        as_of=as_of,
        bank=bank,
        paths=settings["paths"],
        has_fx=bool(market.get("fx")),
        quotes=[f"{as_of} {key} {value}" for key, value in quotes.items()],
        fixings=[
            f"{day} {ore_name(name)} {rate}"
            for name, rates in market["fixings"].items()
            if name in market["curves"]
            for day, rate in rates.items()
        ],
        conventions=_conventions(market),
        curve_configuration=render(
            "curve_configuration",
            yield_curves=yield_curves,
            default_curves=default_curves,
            surfaces="".join(render("unused_surface", currency=currency) for currency in market["discounting"]),
            fx_volatilities="".join(
                render("unused_fx_volatility", unit=unit, price=price) for unit, price in _pairs(market)
            ),
        ),
        todays_market=_todays_market(market, counterparty),
        simulation=translate_simulation(market, settings["paths"], grid, grid[-1] / DAYS_PER_YEAR / 2, discretization),
        grid_engine=render("grid_engine", mean_reversion=model["mean_reversion"], volatility=model["volatility"]),
    )


def _pairs(market: Json) -> list[tuple[str, str]]:
    return [(pair[:3], pair[3:]) for pair in market.get("fx", {})]


def _conventions(market: Json) -> str:
    return render(
        "conventions",
        surface_conventions="".join(
            render("unused_surface_conventions", currency=currency, index=ore_name(curve))
            for currency, curve in market["discounting"].items()
        ),
        fx_conventions="".join(
            render("fx_convention", source=source, target=target)
            for source, target in permutations(market["discounting"], 2)
        ),
    )


def _todays_market(market: Json, counterparty: str) -> str:
    """Tells ORE which curve or quote serves each purpose."""
    discount_curves = swap_indices = surfaces = ""
    for currency, curve in market["discounting"].items():
        discount_curves += f'<DiscountingCurve currency="{currency}">Yield/{currency}/{curve}</DiscountingCurve>'
        discounting = f"<Discounting>{ore_name(curve)}</Discounting>"
        swap_indices += f'<SwapIndex name="{currency}-CMS-1Y">{discounting}</SwapIndex>'
        surface = f"SwaptionVolatility/{currency}/{currency}-UNUSED"
        surfaces += f'<SwaptionVolatility key="{currency}">{surface}</SwaptionVolatility>'
    fx_spots = fx_volatilities = ""
    for unit, price in _pairs(market):
        fx_spots += f'<FxSpot pair="{unit}{price}">FX/{unit}/{price}</FxSpot>'
        volatility = f"FXVolatility/{unit}/{price}/{unit}{price}-UNUSED"
        fx_volatilities += f'<FxVolatility pair="{unit}{price}">{volatility}</FxVolatility>'
    return render(
        "todays_market",
        funding_curves="".join(
            f'<YieldCurve name="{name}">Yield/{BASE_CURRENCY}/{name}</YieldCurve>' for name in market.get("funding", ())
        ),
        discount_curves=discount_curves,
        index_curves="".join(
            f'<Index name="{ore_name(curve)}">Yield/{curve[:3]}/{curve}</Index>' for curve in market["curves"]
        ),
        fx_spots=fx_spots,
        fx_volatilities=fx_volatilities,
        bank=market["bank"],
        counterparty=counterparty,
        swap_indices=swap_indices,
        surfaces=surfaces,
    )


def _discount_factor_quotes(as_of: str, name: str, currency: str, zero_rates: dict[str, float]) -> dict[str, float]:
    """Factors on explicit dates leave ORE no convention to apply differently from the service."""
    quotes = {}
    for tenor, rate in zero_rates.items():
        days = days_to(as_of, tenor)
        pillar = date.fromisoformat(as_of) + timedelta(days=days)
        quotes[f"DISCOUNT/RATE/{currency}/{name}/{pillar}"] = math.exp(-rate * days / DAYS_PER_YEAR)
    return quotes


def _hazard_rate_quotes(as_of: str, name: str, hazard_rates: dict[str, float]) -> dict[str, float]:
    return {f"HAZARD_RATE/RATE/{name}/SR/EUR/{days_to(as_of, tenor)}D": rate for tenor, rate in hazard_rates.items()}
