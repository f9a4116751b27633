"""One of ORE's netting set definitions as a CSA. What it leaves out has ORE's default."""

import re

from app.files.ore.nodes import Fields, Node
from engine.spec import Csa
from engine.spec.base import LARGEST_AMOUNT
from engine.spec.dates import months_and_days

_WHO_POSTS = {"bilateral": ("counterparty", "bank"), "callonly": ("counterparty",), "postonly": ("bank",)}
_WHO_POSTS_INITIAL_MARGIN = {"bilateral": "both", "callonly": "counterparty", "postonly": "bank"}


def read_csa(definition: Node) -> Csa | None:
    terms = _terms(definition.one("CSADetails")) if definition.flag("ActiveCSAFlag", True) else None
    definition.skip("NettingSetId", "NettingSetDetails", "Counterparty", *([] if terms else ["CSADetails"]))
    definition.check()
    return Csa.model_validate(terms) if terms else None


def _terms(details: Node) -> Fields:
    if not (period := re.fullmatch(r"([0-9]{1,3})([DW])", details.text("MarginPeriodOfRisk", "2W").upper())):
        details.refuse("MarginPeriodOfRisk must be in days or weeks.")
    fields: Fields = {
        "margin_period_days": months_and_days(period[0])[1] if period else 0,
        "spread_received": details.number("CollateralCompoundingSpreadReceive", 0.0),
        "spread_posted": details.number("CollateralCompoundingSpreadPay", 0.0),
        **_sides(details),
        **_currency(details),
    }
    if held := details.number("IndependentAmount/IndependentAmountHeld", 0.0):
        fields["net_independent_amount"] = held
    details.expect("IndependentAmount/IndependentAmountType", ["fixed"])
    calls, posts = (details.text(f"MarginingFrequency/{who}Frequency", "1D").upper() for who in ("Call", "Post"))
    if calls != posts:
        details.refuse("A CallFrequency that differs from the PostFrequency is not supported.")
    elif calls != "1D":
        fields["call_frequency"] = calls
    posted_by = details.choice("InitialMarginType", _WHO_POSTS_INITIAL_MARGIN, "bilateral")
    if details.flag("ApplyInitialMargin", False):
        fields["initial_margin"] = {"posted_by": posted_by}
    # These ask for today's balances to be worked out, which is our default, and under which regulations.
    details.skip("CalculateIMAmount", "CalculateVMAmount", "NonExemptIMRegulations")
    return fields


def _sides(details: Node) -> Fields:
    posting, sides = details.choice("Bilateral", _WHO_POSTS, "bilateral"), {}
    for side, word in (("counterparty", "Receive"), ("bank", "Pay")):
        threshold, minimum = (details.number(f"{name}{word}", 0.0) for name in ("Threshold", "MinimumTransferAmount"))
        # A party that never posts still returns collateral, and its minimum holds for that.
        if side in posting or minimum:
            sides[side] = {"threshold": threshold if side in posting else LARGEST_AMOUNT, "minimum_transfer": minimum}
    return sides


def _currency(details: Node) -> Fields:
    """Collateral earns the discount rate, so `Index` must be an overnight one: its name has no tenor."""
    currency = details.text("CSACurrency", "") or details.text("EligibleCollaterals/Currencies/Currency", "")
    details.expect("EligibleCollaterals/Currencies/Currency", [currency])
    if index := details.text("Index", ""):
        currency = currency or index[:3]
        if not re.fullmatch(rf"{re.escape(currency)}-[A-Za-z]+(-(1D|ON))?", index):
            details.refuse(f"Index {index[:40]} is not supported. Name an overnight rate in the CSACurrency.")
    return {"currency": currency} if currency else {}
