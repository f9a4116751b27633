"""Piecewise constant hazard rates at which standard credit default swaps are at par, in the ISDA standard model.

Contracts end on the IMM dates of the semi-annual roll, pay quarterly on ACT/360, and pay their accrual at default.
Each hazard is solved for here, on QuantLib's contracts, because its own bootstrap stops at a hazard of 1 and does not
say which quote it failed on.
"""

from collections.abc import Mapping
from datetime import date

import numpy as np
import QuantLib as ql
from scipy.optimize import brentq

from engine.market.cds_dates import CALENDAR
from engine.market.curves import LogLinearCurve
from engine.market.quantlib_state import as_handle, evaluated_on
from engine.numerics import Arrays
from engine.spec import InputError
from engine.spec.dates import is_tenor

_HIGHEST_HAZARD = 50.0


def bootstrap(as_of: date, spreads: Mapping[str, float], recovery: float, discount: LogLinearCurve) -> Arrays:
    """The `days` up to which the `hazards` hold, and the `fitted` spreads in the order of `spreads`."""
    with evaluated_on(as_of) as today:
        survival = ql.RelinkableDefaultProbabilityTermStructureHandle()
        engine = ql.IsdaCdsEngine(survival, recovery, as_handle(discount, today))
        contracts = {pillar: _contract(today, pillar, spread, engine) for pillar, spread in spreads.items()}
        ends: dict[ql.Date, str] = {}
        hazards: list[float] = []

        def value(hazard: float, contract: ql.CreditDefaultSwap) -> float:
            rates = [*hazards, hazard]
            curve = ql.HazardRateCurve([today, *ends], [rates[0], *rates], ql.Actual365Fixed())
            curve.enableExtrapolation()
            survival.linkTo(curve)
            return float(contract.NPV())

        for pillar, contract in sorted(contracts.items(), key=lambda item: item[1].protectionEndDate()):
            # A day past the last payment, so that no later hazard moves this contract.
            end = CALENDAR.adjust(contract.protectionEndDate()) + 1
            if end in ends:
                raise InputError(
                    f"The contracts {ends[end]} and {pillar} end on the same day. Keep one of them.", pillar
                )
            ends[end] = pillar
            if (at_zero := value(0.0, contract)) > 0:
                raise InputError(
                    "This spread is so far below the shorter ones that it needs a negative hazard rate. Check them.",
                    pillar,
                )
            if at_zero and value(_HIGHEST_HAZARD, contract) < 0:
                raise InputError(
                    f"No hazard rate is high enough for this spread at a recovery of {recovery:g}. Check both.", pillar
                )
            hazard = brentq(value, 0.0, _HIGHEST_HAZARD, args=(contract,), xtol=1e-14) if at_zero else 0.0
            value(hazard, contract)
            hazards.append(hazard)
        fitted = [contract.fairSpread() if spreads[pillar] > 1e-100 else 0.0 for pillar, contract in contracts.items()]
        return {
            "days": np.array([end - today for end in ends]),
            "hazards": np.array(hazards),
            "fitted": np.array(fitted),
        }


def _contract(today: ql.Date, pillar: str, spread: float, engine: ql.PricingEngine) -> ql.CreditDefaultSwap:
    """Bought protection on a notional of 1. A maturity date must be an IMM date, as a tenor's is."""
    rule = ql.DateGeneration.CDS2015
    try:
        maturity = (
            ql.cdsMaturity(today, ql.Period(pillar), rule) if is_tenor(pillar) else ql.DateParser.parseISO(pillar)
        )
    except RuntimeError:
        maturity = today
    if maturity <= today + 1 or maturity.dayOfMonth() != 20 or maturity.month() % 3:
        raise InputError(
            "This is no standard contract with time left to run. Give a tenor in whole quarters, or a later 20th of "
            "March, June, September or December.",
            pillar,
        )
    dates = ql.Schedule(today, maturity, ql.Period("3M"), CALENDAR, ql.Following, ql.Unadjusted, rule, False)
    terms = dates, ql.Following, ql.Actual360(), True, True, today, ql.FaceValueClaim(), ql.Actual360(True), True, today
    contract = ql.CreditDefaultSwap(ql.Protection.Buyer, 1.0, spread, *terms)
    contract.setPricingEngine(engine)
    return contract
