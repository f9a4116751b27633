"""One of ORE's netting set definitions as a CSA. What it leaves out has ORE's default."""

import re

from app.files.ore.nodes import Fields, Node, UnsupportedError
from engine.spec import Csa
from engine.spec.base import LARGEST_AMOUNT

_WHO_POSTS = {"bilateral": ("counterparty", "bank"), "callonly": ("counterparty",), "postonly": ("bank",)}


def read_csa(definition: Node) -> Csa | None:
    if not definition.flag("ActiveCSAFlag", "true"):
        definition.skip("CSADetails")
        csa = None
    else:
        csa = Csa.model_validate(_terms(definition.one("CSADetails")))
    definition.skip("NettingSetId", "NettingSetDetails", "Counterparty")
    definition.check_all_read()
    return csa


def _terms(details: Node) -> Fields:
    if not (period := re.fullmatch(r"([0-9]{1,3})([DW])", details.text("MarginPeriodOfRisk", "2W").upper())):
        raise UnsupportedError("MarginPeriodOfRisk must be in days or weeks.")
    fields: Fields = {
        "margin_period_days": int(period[1]) * (7 if period[2] == "W" else 1),
        "spread_received": details.number("CollateralCompoundingSpreadReceive", "0"),
        "spread_posted": details.number("CollateralCompoundingSpreadPay", "0"),
        **_sides(details),
        **_currency(details),
    }
    if held := details.number("IndependentAmount/IndependentAmountHeld", "0"):
        fields["net_independent_amount"] = held
    details.expect("IndependentAmount/IndependentAmountType", ["fixed"])
    for path in ("CallFrequency", "PostFrequency"):
        details.expect(f"MarginingFrequency/{path}", ["1d"])
    for path in ("ApplyInitialMargin", "CalculateIMAmount"):
        details.expect_flag(path, False)
    # With no initial margin, the first two describe nothing. The last asks for today's balance, which is our default.
    details.skip("InitialMarginType", "NonExemptIMRegulations", "CalculateVMAmount")
    return fields


def _sides(details: Node) -> Fields:
    posting, sides = details.choice("Bilateral", _WHO_POSTS, "bilateral"), {}
    for side, word in (("counterparty", "Receive"), ("bank", "Pay")):
        threshold, minimum = (details.number(f"{name}{word}", "0") for name in ("Threshold", "MinimumTransferAmount"))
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
            raise UnsupportedError(f"Index {index[:40]} is not supported. Name an overnight rate in the CSACurrency.")
    return {"currency": currency} if currency else {}
