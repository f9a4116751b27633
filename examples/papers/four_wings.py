"""Table 1 of Crepey, Gerboud, Grbac and Ngor, "Counterparty risk and funding: the four wings of the TVA".

A ten-year par swap under five CSAs, in a Gaussian and an inverse Gaussian model of rates. This prices each on a running
service, and prints a Markdown table with the printed figures, in our signs, in brackets.

    python examples/papers/four_wings.py [--url URL] [--paths N]
"""

import math
from typing import Any

from service import Json, connect, print_heading, print_row

TERMS = "tva", "cva", "dva", "lva", "rc"
MODELS = {
    "Gaussian": {"type": "hull_white", "mean_reversion": 0.25, "volatility": 0.004},
    "Levy": {"type": "levy_hull_white", "mean_reversion": 0.25, "shape": 17.570728},
}
FULL = {"counterparty": {}, "bank": {}, "margin_period_days": 0, "spread_received": 0.015, "spread_posted": 0.015}
# What the bank's funder recovers, what its counterparty does, and the netting set's terms.
CSAS: list[tuple[float, float, Json]] = [
    (0.4, 0.4, {}),
    (1, 0.4, {}),
    (1, 1, {}),
    (1, 1, {"close_out": "pre_default"}),
    (1, 0.4, {"csa": FULL}),
]
PRINTED = {
    ("Gaussian", "receive_fixed"): "-1.47 0.06 1.75 -0.71 0.92, -1.40 0.06 1.75 -0.64 0.91, -0.40 0.06 0 -0.76 0.29, "
    "-0.66 0.08 0 -0.74 0, -0.43 0 0 -0.72 0.29",
    ("Gaussian", "pay_fixed"): "1.90 2.45 0.04 0.68 -1.17, 2.64 2.45 0.04 1.92 -1.67, 2.67 2.45 0 1.92 -1.68, "
    "3.59 1.77 0 1.83 0, 0.50 0 0 0.81 -0.31",
    ("Levy", "receive_fixed"): "-1.34 0.90 2.34 -0.72 0.85, -0.93 0.90 2.34 -0.15 0.68, 0.45 0.90 0 -0.32 -0.12, "
    "0.43 0.76 0 -0.32 0, -0.44 0 0 -0.72 0.29",
    ("Levy", "pay_fixed"): "2.08 3.28 0.64 0.66 -1.25, 3.17 3.28 0.64 2.41 -1.92, 3.59 3.28 0 2.38 -2.11, "
    "4.80 2.49 0 2.26 0, 0.51 0 0 0.81 -0.31",
}


def vasicek_discount(
    years: float, a: float = 0.25, level: float = 0.05, sigma: float = 0.004, r: float = 0.02
) -> float:
    duration = (1 - math.exp(-a * years)) / a
    return math.exp(
        (level - sigma**2 / (2 * a**2)) * (duration - years) - (sigma * duration) ** 2 / (4 * a) - duration * r
    )


def market(model: Json, to_funder: float = 1, bank_recovery: float = 0.4) -> Json:
    index = {"currency": "USD", "tenor": "1Y", "day_count": "30/360", "calendar": "none", "fixing_days": 0}
    return {
        "as_of": "2026-06-30",
        "base_currency": "USD",
        "indices": {"LIBOR": index},
        "curves": {"LIBOR": {"discount_factors": {f"{year}Y": vasicek_discount(year) for year in range(1, 12)}}},
        "discounting": {"USD": "LIBOR"},
        "models": {"USD": model},
        "bank": "BANK",
        "credit": {
            "BANK": {"recovery": bank_recovery, "hazard_rates": {"10Y": 0.05}},
            "CLIENT": {"recovery": 0.4, "hazard_rates": {"10Y": 0.07}},
        },
        "common_shocks": [{"names": ["BANK", "CLIENT"], "intensity": 0.02}],
        "funding": {"borrowing_spread": 0.045, "lending_spread": 0.015, "recovery_to_funder": to_funder},
    }


def main() -> None:
    value = connect(__doc__)
    swap: dict[str, Any] = {"id": "S", "type": "swap", "index": "LIBOR", "notional": 310.136066, "fixed_rate": "par"}
    print_heading("model", "bank", "CSA", *map(str.upper, TERMS))
    for (model, direction), rows in PRINTED.items():
        trades = [swap | {"direction": direction, "maturity": "10Y"}]
        for number, ((to_funder, recovery, terms), row) in enumerate(zip(CSAS, rows.split(", "), strict=True), 1):
            held = {"counterparty": "CLIENT", "trades": trades} | terms
            found = value(market(MODELS[model], to_funder, recovery), held)["nonlinear"]
            cells = (f"{found[term]:z.2f} ({printed})" for term, printed in zip(TERMS, row.split(), strict=True))
            print_row(model, direction.removesuffix("_fixed") + "s", number, *cells)


if __name__ == "__main__":
    main()
