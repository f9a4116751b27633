"""A request's models, correlations and settings as ORE's simulation."""

from typing import Literal

from benchmarks.books import Json
from benchmarks.ore.indices import BASE_CURRENCY, ore_name
from benchmarks.ore.template import elements, render

Discretization = Literal["Euler", "Exact"]


def translate_simulation(
    market: Json, paths: int, grid_days: list[int], shift_horizon: float, discretization: Discretization
) -> str:
    """Every FX pair must be quoted per unit of the base currency."""
    foreign = {pair[3:]: quote for pair, quote in market.get("fx", {}).items()}
    currencies = [BASE_CURRENCY, *foreign]
    return render(
        "simulation",
        grid=",".join(f"{days}D" for days in grid_days),
        paths=paths,
        discretization=discretization,
        currencies=elements("Currency", currencies),
        rate_models="".join(
            render(
                "rate_model",
                currency=currency,
                mean_reversion=market["models"][currency]["mean_reversion"],
                volatility=market["models"][currency]["volatility"],
                shift_horizon=shift_horizon if currency == BASE_CURRENCY else 0,
            )
            for currency in currencies
        ),
        fx_models="".join(
            render("fx_model", currency=currency, volatility=quote["volatility"]) for currency, quote in foreign.items()
        ),
        correlations="".join(map(_correlation, market.get("correlations", []))),
        indices=elements("Index", map(ore_name, market["curves"])),
        pairs=elements("CurrencyPair", (currency + BASE_CURRENCY for currency in foreign)),
    )


def _correlation(entry: Json) -> str:
    (first, first_sign), (second, second_sign) = map(_factor, entry["between"])
    value = first_sign * second_sign * entry["value"]
    return f'<Correlation factor1="{first}" factor2="{second}">{value}</Correlation>'


def _factor(name: str) -> tuple[str, int]:
    """ORE's name for a factor, and -1 if ORE's moves against ours: it models the inverse of each FX quote."""
    kind, subject = name.split(":")
    return (f"IR:{subject}", 1) if kind == "rates" else (f"FX:{subject[3:]}{subject[:3]}", -1)
