"""Burgard and Kjaer's funding strategies, as terms of `equation`.

The bank funds itself with its own bonds, which pay s = (1 - R) h over the short rate. What a strategy leaves to the
bondholders at the bank's default is paid for while it lives. With N the funding requirement, and b the hazard of its
defaulting alone:

    perfect replication   nothing
    I     s N + dva'             N in senior bonds, and U in bonds that recover nothing
    II    s (N - U) + dva' + b U   all of it in senior bonds
    III   s N+ + dva'            a funding benefit earns no spread
    IV    as III, + b UCVA       so that the whole unilateral CVA is charged
"""

import numpy as np

from engine.adjustments.nonlinear.equation import Clock, Equation, Hazards
from engine.numerics import Floats, positive_part
from engine.spec.requests.settings import FundingStrategy


def with_strategy(
    plain: Equation, strategy: FundingStrategy, hazards: Hazards, recovery: float, clock: Clock, discounts: Floats
) -> Equation:
    """`plain` has no spreads, and `discounts` is D(0, t) on the paths."""
    if strategy == "perfect_replication":
        return plain
    spread, alone = (1 - recovery) * hazards.bank, hazards.first - hazards.counterparty
    funded = plain.requirement if strategy in ("I", "II") else positive_part(plain.requirement)
    carry = plain.carry + spread * funded + plain.gains.at_zero()
    if strategy == "IV":
        carry += alone * _unilateral_cva(plain.losses.at_zero(), hazards.counterparty, clock, discounts)
    return plain._replace(carry=carry, carry_slope=alone - spread if strategy == "II" else plain.carry_slope)


def _unilateral_cva(losses: Floats, hazard: Floats, clock: Clock, discounts: Floats) -> Floats:
    """What each path goes on to lose. It enters linearly, so that serves as well as its expectation."""
    expected, later = np.empty(losses.shape), np.zeros(losses.shape[1])
    for row in reversed(range(len(losses))):
        expected[row] = (later / discounts[row] + clock.after[row] * losses[row]) / (1 + clock.after[row] * hazard[row])
        later += clock.spans[row] * discounts[row] * (losses[row] - hazard[row] * expected[row])
    return expected
