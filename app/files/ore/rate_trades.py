"""ORE's swaps, caps, floors and FRAs as ours."""

from app.files.ore import business_days, shorthands
from app.files.ore.conventions import POSITIONS, read_index
from app.files.ore.interest_legs import as_options
from app.files.ore.legs import multi_leg, read_legs
from app.files.ore.nodes import Fields, Node
from app.files.ore.options import SETTLEMENTS, read_premiums
from app.files.ore.steps import read_by_period
from engine.spec.dates import pillar_date


def swap(data: Node) -> Fields:
    data.expect("Settlement", SETTLEMENTS)  # It changes no flow. A leg that is not delivered has Indexings.
    legs = read_legs(data)
    if data.faults:
        return {}
    plain = shorthands.swap(legs, "averaging") or shorthands.basis_swap(legs) or shorthands.cross_currency_swap(legs)
    return plain or multi_leg(legs)


def cap_or_floor(data: Node) -> Fields:
    """`LongShort` gives the side, whichever way the leg's `Payer` points. A long collar holds the cap."""
    position, legs = data.choice("LongShort", POSITIONS), read_legs(data)
    if len(legs) != 1 or legs[0].fields["type"] not in ("floating", "cms", "year_on_year"):
        if legs or not data.faults:
            data.refuse("A CapFloor is supported on one Floating, CMS or YY leg.")
        data.skip("Caps", "Floors")
        return read_premiums(data, position)
    leg = as_options(data, legs[0]).updated({"side": "receive" if position == "long" else "pay"})
    if {"cap", "floor", "exchanges", "sub_periods"} & set(leg.fields):
        data.refuse("A CapFloor's leg is not supported with Caps, Floors, Exchanges, an FXReset or HasSubPeriods.")
    strikes = {kind.lower(): read_by_period(data, kind, leg.schedule) for kind in ("Cap", "Floor")}
    options = [leg.updated({kind: strike}) for kind, strike in strikes.items() if strike is not None]
    if not options:
        data.refuse("It has no Cap and no Floor.")
    options[1:] = [floor.opposite() for floor in options[1:]]
    plain = None if data.faults else shorthands.cap_or_floor(options)
    return (plain or multi_leg(options)) | read_premiums(data, position, as_fees=not plain)


def fra(data: Node) -> Fields:
    index, start, end = read_index(data, data.text("Currency", "")), data.date("StartDate"), data.date("EndDate")
    if index and index.standard.overnight:
        data.refuse("A FRA on an overnight Index is not supported.")
    elif index and not data.faults:
        if end <= start or end - start > 2 * (pillar_date(start, index.standard.floating_frequency) - start):
            data.refuse("Its EndDate must be after its StartDate, by at most twice its index's tenor.")
        if any(business_days.is_closed(index.standard.calendar, day) for day in (start, end)):
            data.refuse("Its StartDate and EndDate must be business days, since ORE does not adjust them.")
    return {
        "type": "fra",
        "index": index and index.name,
        "direction": "pay_fixed" if data.choice("LongShort", POSITIONS) == "long" else "receive_fixed",
        "notional": data.number("Notional"),
        "fixed_rate": data.number("Strike"),
        "start": str(start),
        "maturity": str(end),
    }
