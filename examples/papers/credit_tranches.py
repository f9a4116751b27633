"""Tables 9.1 to 9.3 of Crepey and Song, "Counterparty risk and funding: immersion and beyond".

The bank buys two years of protection on a pool of 120 names that holds both parties, under four common shocks. The
paper's figures are those of tranches cut at 5% and 35%, though its text says 3% and 14%. They are in brackets.

    python examples/papers/credit_tranches.py [--url URL] [--paths N]
"""

from service import Json, connect, print_heading, print_row

NAMES = [f"N{number}" for number in range(1, 121)]
SHOCKS = [(NAMES[-size:], intensity) for size, intensity in ((4, 20e-4), (11, 10e-4), (25, 6.67e-4), (120, 5e-4))]
MULTIPLES = 1, 10, 100, 1_000, 10_000
TRANCHES = {
    (0.0, 0.05): (229.65, 4.94, 0.99, 0.97, 0.85, 0.16, 0, 0),
    (0.05, 0.35): (5.68, 2.14, 2.12, 2.12, 2.11, 1.99, 0.87, 0),
    (0.35, 1.0): (2.99, 1.74, 1.76, 1.77, 1.76, 1.66, 0.73, 0),
}
"""The printed value, and the TVAs: with no margin, with variation margin, then with each multiple of that posted."""
GRID = [*(f"{days}D" for days in range(30, 720, 30)), "729D"]


def market() -> Json:
    hazards = {
        name: 1e-4 * (100 + number) + sum(intensity for names, intensity in SHOCKS if name in names)
        for number, name in enumerate(NAMES, 1)
    }
    return {
        "as_of": "2026-06-30",
        "base_currency": "USD",
        "curves": {"USD-SOFR": {"zero_rates": {"1Y": 0}}},
        "discounting": {"USD": "USD-SOFR"},
        "models": {"USD": {"type": "hull_white", "mean_reversion": 0, "volatility": 0}},
        "bank": "N10",
        "credit": {name: {"recovery": 0.4, "hazard_rates": {"2Y": hazard}} for name, hazard in hazards.items()},
        "common_shocks": [{"names": names, "intensity": intensity} for names, intensity in SHOCKS],
        "funding": {"borrowing_spread": 0.01, "lending_spread": 0},
    }


def netting_set(attachment: float, detachment: float, initial_margin: float | None = None) -> Json:
    """With no `initial_margin`, there is no variation margin either."""
    terms = {"protection": "buy", "currency": "USD", "spread": 0, "maturity": "2028-06-29", "notional_per_name": 100}
    trade = {"id": "T", "type": "cdo_tranche", "names": NAMES, "attachment": attachment, "detachment": detachment}
    csa = {"counterparty": {"independent_amount": initial_margin}, "bank": {}, "margin_period_days": 0}
    return {"counterparty": "N11", "trades": [trade | terms], "csa": None if initial_margin is None else csa}


def main() -> None:
    value = connect(__doc__, paths=2048)
    print_heading("tranche", "value", "no margin", "variation margin", *(f"and {each:,} x" for each in MULTIPLES))
    for points, printed in TRANCHES.items():
        bare, margined = (value(market(), netting_set(*points, margin), grid=GRID) for margin in (None, 0))
        figures = [bare["npv"], bare["nonlinear"]["tva"], gap := margined["nonlinear"]["tva"]]
        for multiple in MULTIPLES:
            figures.append(value(market(), netting_set(*points, multiple * gap), grid=GRID)["nonlinear"]["tva"])
        cells = (f"{ours:z.2f} ({theirs:.2f})" for ours, theirs in zip(figures, printed, strict=True))
        print_row(f"{points[0]:.0%} to {points[1]:.0%}", *cells)


if __name__ == "__main__":
    main()
