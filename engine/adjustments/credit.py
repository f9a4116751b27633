"""CVA and DVA, with defaults independent of each other and of the market.

    CVA = (1 - R) sum over periods i of p[i] (w E[i] + (1 - w) E[i - 1])

R is the counterparty's recovery, E its discounted expected positive exposure, w the `exposure_weight`, and p[i] the
probability that it defaults in period i; with `first_to_default`, that it does so while the bank survives. DVA is the
same with the parties exchanged.
"""

import numpy as np

from engine.market.curves import CreditCurve, LogLinearCurve
from engine.numerics import Floats, Integers, ratio_or_zero
from engine.spec import Settings


def loss_weights(defaulter: CreditCurve, other: CreditCurve, days: Integers, settings: Settings) -> Floats:
    """[date]: the adjustment is the sum of these times the discounted exposures on `days`, which start at 0."""
    if settings.first_to_default:
        defaults = _defaults_first(defaulter.survival, other.survival, days)
    else:
        defaults = -np.diff(defaulter.survival(days))
    weights = np.zeros(len(days))
    weights[1:] += settings.exposure_weight * defaults
    weights[:-1] += (1 - settings.exposure_weight) * defaults
    return (1 - defaulter.recovery) * weights


def _defaults_first(own: LogLinearCurve, other: LogLinearCurve, days: Integers) -> Floats:
    """[period], exactly: while both hazards are constant, first defaults are shared in proportion to them."""
    knots = np.unique(np.concatenate([days, own.days, other.days]))
    knots = knots[knots <= days[-1]]
    own_log = own.log(knots)
    joint_log = own_log + other.log(knots)
    firsts = -np.diff(np.exp(joint_log)) * ratio_or_zero(-np.diff(own_log), -np.diff(joint_log))
    return np.add.reduceat(firsts, knots.searchsorted(days[:-1]))
