"""The NVA of a call, from Brigo's slides "Nonlinear valuation under credit gap risk, collateral margins, funding costs
and multiple curves".

Spot 100, strike 80, three years, 25% volatility and 1% rates, with the hedge funded by the treasury. The slides do not
give their credit curves, so this tries none, and hazards of 2% and 4%. The printed figures are in brackets.

    python examples/papers/equity_nva.py [--url URL] [--paths N]
"""

from service import Json, connect, print_heading, print_row

CALL = {"id": "C", "type": "equity_option", "equity": "STOCK", "option": "call", "quantity": 1, "strike": 80}
FULL = {"csa": {"counterparty": {}, "bank": {}, "margin_period_days": 0, "follows": "pre_default"}}
CASES: list[tuple[str, tuple[float, float], Json, tuple[float, ...]]] = [
    ("no default", (0, 0), {}, (-3.27, -3.60, 3.63, 3.25)),
    ("hazards of 2% and 4%", (0.02, 0.04), {}, (-3.27, -3.60, 3.63, 3.25)),
    ("no default, and reusable collateral", (0, 0), FULL, (-4.02, -4.45, 4.50, 4.03)),
]


def market(hazards: tuple[float, float], borrowing: float, lending: float) -> Json:
    return {
        "as_of": "2026-06-30",
        "base_currency": "USD",
        "curves": {"USD-SOFR": {"zero_rates": {"1Y": 0.01}}},
        "discounting": {"USD": "USD-SOFR"},
        "models": {"USD": {"type": "hull_white", "mean_reversion": 0, "volatility": 0}},
        "equities": {"STOCK": {"currency": "USD", "spot": 100, "dividend_yield": 0, "volatility": 0.25}},
        "bank": "BANK",
        "credit": {
            name: {"recovery": 0.4, "hazard_rates": {"3Y": hazard}}
            for name, hazard in zip(("BANK", "CLIENT"), hazards, strict=True)
        },
        "funding": {"borrowing_spread": borrowing, "lending_spread": lending, "hedge": "treasury"},
    }


def main() -> None:
    value = connect(__doc__)
    columns = [(spreads, position) for spreads in ((0.02, 0.0), (0.0, 0.02)) for position in ("long", "short")]
    print_heading("case", *(f"{side}, borrowing at {0.01 + spreads[0]:.0%}" for spreads, side in columns))
    for name, hazards, terms, printed in CASES:
        cells = []
        for (spreads, position), figure in zip(columns, printed, strict=True):
            held = {"counterparty": "CLIENT", "trades": [CALL | {"position": position, "expiry": "1095D"}]} | terms
            cells.append(f"{value(market(hazards, *spreads), held)['nonlinear']['nva']:.2f} ({figure:.2f})")
        print_row(name, *cells)


if __name__ == "__main__":
    main()
