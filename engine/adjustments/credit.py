"""CVA and DVA.

CVA is the sum of `sums` whose rate is the chance that the counterparty defaults in the period (with
`first_to_default`, that it does so while the bank survives), and whose X is (1 - R) times the discounted expected
positive exposure. With a recovery map, the loss is taken path by path. DVA is the same with the parties exchanged.
"""

import numpy as np

from engine.adjustments.sums import Summand
from engine.market.curves import CreditCurve, LogLinearCurve
from engine.numerics import Floats, ratio_or_zero


def default_loss(defaulter: CreditCurve, exposure: str, defaults: Floats, discounts: Floats) -> Summand:
    if defaulter.recovery_map:
        return Summand(f"{exposure}_loss", defaults, discounts)
    return Summand(exposure, defaults, (1 - defaulter.recovery) * discounts)


def defaults_first(own: LogLinearCurve, both: LogLinearCurve, times: Floats) -> Floats:
    """[interval], exactly: while hazards are constant, first defaults are shared in proportion to them.

    `both` is the chance that both parties survive. A default of the two together counts for each.
    """
    knots = np.unique(np.concatenate([times, both.days]))
    own_log, joint_log = own.log(knots), both.log(knots)
    firsts = -np.diff(np.exp(joint_log)) * ratio_or_zero(-np.diff(own_log), -np.diff(joint_log))
    return np.bincount(times.searchsorted(knots[1:]), firsts, len(times))[1 : len(times)].astype(np.float64)
