"""The case study of Reinvall, "Total Valuation Adjustment with Collateralisation for Interest Rate Derivatives".

Bank A buys a physically settled 5 x 5 at-the-money payer swaption from Bank B. market.json holds the thesis's Tables
5.1 to 5.4. This prices each CSA as a what-if on a running service, prints a Markdown table, and can draw it.

    python examples/thesis_case_study/run.py [--url URL] [--plot FILE]
"""

import argparse
import json
from pathlib import Path
from typing import Any

import httpx

Json = dict[str, Any]
NOTIONAL = 100_000_000
THRESHOLDS = (0, 0.005, 0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2)
SWAPTION = {
    "id": "5x5",
    "type": "swaption",
    "position": "long",
    "settlement": "physical",
    "exercise_dates": ["5Y"],
    "underlying": {
        "index": "USD-3M",
        "direction": "pay_fixed",
        "notional": NOTIONAL,
        "fixed_rate": "par",
        "start": "5Y",
        "maturity": "5Y",
    },
}
# As in the thesis: steps of ten days, each counted at its end, and a default only while the other bank survives.
SETTINGS = {"grid": [f"{day}D" for day in range(10, 3671, 10)], "exposure_weight": 1, "first_to_default": True}
OTHER_CSAS: dict[str, Json | None] = {
    "no CSA": None,
    "only Bank A posts": {"bank": {}},
    "only Bank B posts": {"counterparty": {}},
}


def price(client: httpx.Client, csa: Json | None) -> Json:
    request = {
        "market": json.loads(Path(__file__).with_name("market.json").read_text()),
        "netting_set": {"counterparty": "BANK-B", "trades": [SWAPTION]},
        "csa": csa and csa | {"margin_period_days": 10},
        "settings": SETTINGS,
    }
    after: Json = (
        client.post("/v1/what-if", json=request, headers={"Prefer": "wait=120"}).raise_for_status().json()["after"]
    )
    return after


def basis_points(amount: float) -> float:
    return 10_000 * amount / NOTIONAL


def draw(others: dict[str, Json], two_way: list[Json], file: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.8), layout="constrained")
    bars, lines = figure.subplots(1, 2, sharey=True, width_ratios=(2, 3))
    for shift, (field, label) in enumerate((("cva", "CVA"), ("dva", "DVA"), ("charge", "CVA less DVA")), start=-1):
        places = [number + 0.27 * shift for number in range(len(others))]
        bars.bar(places, [basis_points(answer[field]) for answer in others.values()], 0.27)
        lines.plot(
            [100 * each for each in THRESHOLDS], [basis_points(answer[field]) for answer in two_way], "o-", label=label
        )
    bars.set_xticks(range(len(others)), [name.replace(" posts", "\nposts") for name in others])
    bars.set(title="No CSA, and one-way CSAs", ylabel="basis points of notional")
    lines.set(title="Two-way CSAs", xlabel="each bank's threshold, % of notional")
    lines.legend()
    for axes in (bars, lines):
        axes.grid(axis="y", alpha=0.3)
        axes.set_axisbelow(True)
    figure.savefig(file, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description="Reinvall's swaption under each CSA.")
    parser.add_argument("--url", default="http://127.0.0.1:8000")
    parser.add_argument("--plot", type=Path, help="where to save the figure; needs matplotlib")
    options = parser.parse_args()
    with httpx.Client(base_url=options.url, timeout=130, trust_env=False) as client:
        others = {name: price(client, csa) for name, csa in OTHER_CSAS.items()}
        sides = [{"threshold": share * NOTIONAL} for share in THRESHOLDS]
        two_way = [price(client, {"bank": side, "counterparty": side}) for side in sides]

    print("| collateral | CVA | DVA | CVA less DVA | its standard error |\n| --- | --- | --- | --- | --- |")
    named = {f"two-way, threshold {100 * share:g}%": answer for share, answer in zip(THRESHOLDS, two_way, strict=True)}
    for name, answer in (others | named).items():
        amounts = answer["cva"], answer["dva"], answer["charge"], answer["standard_errors"]["charge"]
        print(f"| {name} |", *(f"{basis_points(amount):.2f} |" for amount in amounts))
    print(f"\nThe swaption is worth {basis_points(two_way[0]['npv']):.1f} basis points.")
    for warning in two_way[0]["warnings"]:
        print(f"Warning: {warning['detail']}")
    if options.plot:
        draw(others, two_way, options.plot)


if __name__ == "__main__":
    main()
