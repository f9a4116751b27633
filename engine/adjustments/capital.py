"""KVA: the sum of `sums` whose rate is the hurdle rate, accrued while both parties survive, and whose X is capital.

    capital = capital ratio x (risk weight x EAD + 12.5 K)
    K       = 0.65 x the sector's weight x M x EAD x (1 - exp(-0.05 M)) / (0.05 M) / 1.4

EAD is SA-CCR's, and M the effective maturity. K is the reduced BA-CVA (chapter MAR50) of this counterparty alone, so it
takes no credit for hedges or for diversification across counterparties.
"""

import numpy as np

from engine.exposure.kernels.capital import ALPHA
from engine.numerics import Floats
from engine.spec import Capital, InputError, RiskClass

_SECTOR_WEIGHTS = {
    "sovereign": (0.005, 0.02),
    "local_government": (0.01, 0.04),
    "financial": (0.05, 0.12),
    "industrial": (0.03, 0.07),
    "consumer": (0.03, 0.085),
    "technology": (0.02, 0.055),
    "health_care": (0.015, 0.05),
    "other": (0.05, 0.12),
}
"""For investment grade, and for the rest."""


def risk_class(capital: Capital, name: str) -> RiskClass:
    if name not in capital.counterparties:
        detail = f"Capital needs the risk weight and sector of {name}. Add them here."
        raise InputError(detail, "market", "capital", "counterparties")
    return capital.counterparties[name]


def capital_per_exposure(capital: Capital, name: str, maturities: Floats) -> Floats:
    risk = risk_class(capital, name)
    weight = 0.0 if risk.cva_exempt else _SECTOR_WEIGHTS[risk.sector][not risk.investment_grade]
    for_cva = 0.65 * weight * -np.expm1(-0.05 * maturities) / 0.05 / ALPHA
    return capital.capital_ratio * (risk.risk_weight + 12.5 * for_cva)
