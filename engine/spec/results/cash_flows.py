"""The flows that are left of each trade, for reconciling with a front-office system."""

from datetime import date
from typing import Literal

from engine.spec.base import Result

FlowType = Literal[
    "fixed", "floating", "cms", "inflation", "cap", "floor", "notional", "payment", "fee", "option", "adjustment"
]


class CashFlow(Result):
    """One flow after `as_of`. A trade's `npv` is the sum of its flows'."""

    trade: str
    leg: int | None = None
    """The leg's position, from 0. A `swap` has its fixed leg first; others have `receive` or `buy` first."""
    type: FlowType
    """`option` is all of a right or of a contingent payoff, and `adjustment` what matches the desk's value."""
    currency: str
    payment_date: date
    accrual_start: date | None = None
    accrual_end: date | None = None
    fixing_date: date | None = None
    """The last day on which a fixing bears on its rate, or for an exchange on a leg that resets, on its amount."""
    notional: float | None = None
    """In the leg's currency. One that is still to be reset is at today's FX forward."""
    rate: float | None = None
    """With gearing, spread and convexity: the amount over the notional and the year fraction."""
    amount: float
    """Positive if it is due to the bank. One that is still to fix is its mean under the payment's forward measure."""
    discount_factor: float
    """In its own currency."""
    npv: float
    """In the base currency."""
