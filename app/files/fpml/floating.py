"""A stream's floating rate: a term rate, an overnight rate or a swap rate."""

import operator
import re
from datetime import date

from app.files.fpml.dates import DAY_COUNTS, Adjustment, Calendars, Offset, Period, calendars_in, joined
from app.files.fpml.nodes import Fields, Node
from app.files.fpml.periods import Periods
from app.files.fpml.steps import Stepped, stepped
from app.files.names import index_of
from engine.spec.market.indices import BUILT_IN_INDICES

COMPOUNDING = {"None": "", "Straight": "straight", "Flat": "flat", "SpreadExclusive": "spread_exclusive"}
_AVERAGING = {"": "", "Weighted": "averaged", "Unweighted": "averaged_unweighted"}
_IN_ARREARS = {"CalculationPeriodStartDate": False, "CalculationPeriodEndDate": True}
_DAILY_METHODS = {"Compounding": "compounded", "CompoundedIndex": "compounded", "Averaging": "arithmetic"}
_COMPOUNDS = re.compile(r"COMP|OIS|^(BRL-CDI|CLP-ICP|CLP-TNA|CL-CLICP)", re.IGNORECASE)
"""The rate options whose own definitions compound an overnight rate over the period."""
_SWAP_RATE = re.compile(
    r"([A-Z]{3})-(?:ISDA-|ISDAFIX3-?|Annual )?(EURIBOR|LIBOR|SOFR|SONIA|TONA|EuroSTR)?[ -]?(?:ICE )?Swap Rate"
    r"(?:-(?:[0-9]{1,2}:00|Bloomberg|Reference Banks))*"
)
_USUAL_DAYS = 5
"""Of a lookback, a shift or a lockout that gives none, by the 2021 ISDA Definitions."""
NEUTRAL = {"spreadSchedule": 0.0, "floatingRateMultiplierSchedule": 1.0}
_DAILY = Period(days=1)


def index_named(node: Node, tenor: Node | None) -> str | None:
    name, period = node.text("floatingRateIndex"), str(Period.of(tenor)) if tenor else None
    if found := index_of(name, period):
        return found
    node.refuse(f"The floatingRateIndex {name[:64]}{f' of {period}' if period else ''} is not a built-in index.")
    return None


def _swap_index(name: str, tenor: Period) -> str | None:
    """The index of the swap whose rate it is."""
    if not (parts := _SWAP_RATE.fullmatch(name)):
        return None
    currency, family = parts[1], parts[2] or ("EURIBOR" if parts[1] == "EUR" else "LIBOR")
    return index_of(f"{currency}-{family}", "3M" if currency == "USD" or tenor.months <= 12 else "6M")


def floating_leg(stream: Node, calculation: Node, periods: Periods, currency: str) -> Fields:
    """All but its cap and floor."""
    rate, resets = calculation.one("floatingRateCalculation"), stream.find("resetDates")
    tenor, method = rate.find("indexTenor"), calculation.choice("compoundingMethod", COMPOUNDING, "None")
    method = method if periods.is_gathered else ""
    of_swap = tenor and _swap_index(rate.text("floatingRateIndex"), Period.of(tenor))
    index = of_swap or index_named(rate, tenor)
    is_overnight = bool(index and not of_swap and BUILT_IN_INDICES[index].overnight)
    if method and not is_overnight:
        fields = periods.compounding()
    else:
        fields = (periods.as_paid() if method else periods).each_accruing()
    fields |= {"type": "floating", "index": index or "unknown"} | _spread_and_gearing(rate, periods, method)
    if index and BUILT_IN_INDICES[index].currency != currency:
        rate.refuse(f"Paying {index} in {currency} is not supported.")
    fields |= _stubs(stream, rate, periods, index)
    if index and is_overnight:
        fields |= _overnight(rate, resets, periods, index)
        if method and not _compounds_through(calculation, fields, periods):
            rate.refuse("A compoundingMethod is supported on an overnight rate only if that is compounded plainly.")
    else:
        if index and (parameters := rate.find("calculationParameters")):
            parameters.skip()
            rate.refuse(f"calculationParameters are not supported on {index}, which is not an overnight rate.")
        fields |= (_fixings(resets, periods) if resets else {}) | _sub_periods(rate, resets, periods, method)
    if not method and "sub_periods" in fields and stream.find("stubCalculationPeriodAmount"):
        rate.refuse("stubCalculationPeriodAmount is not supported on a rate that is averaged.")
    if tenor and of_swap:
        fields |= {"type": "cms", "tenor": str(Period.of(tenor))}
        if fields.keys() & {"sub_periods", "first_stub", "last_stub"}:
            rate.refuse("A swap rate is not supported with averaging, compounding, an initialRate or stub rates.")
    if rounding := rate.find("finalRateRounding"):
        rounding.leave_out("finalRateRounding is left out: rates are not rounded.")
    if (fallback := rate.find("fallbackRate")) and fallback.find("effectiveDate"):
        fallback.skip()
        rate.refuse("A fallbackRate with an effectiveDate is not supported. Book the trade on its new rate.")
    elif fallback:
        fallback.leave_out("fallbackRate is left out: the index is taken to go on.")
    return fields


def _compounds_through(calculation: Node, leg: Fields, periods: Periods) -> bool:
    """Whether compounding its periods is the same as compounding its days over each whole payment period."""
    own = BUILT_IN_INDICES[leg["index"]].day_count
    terms = "spread", "averaging", "lockout", "observation_shift", "first_stub", "last_stub"
    is_plain = not any(map(leg.get, terms)) and leg.get("gearing", 1) == 1 and "in_arrears" not in leg
    has_options = embedded_options(calculation.one("floatingRateCalculation"), periods.dates)
    return is_plain and not has_options and DAY_COUNTS.get(calculation.text("dayCountFraction")) == own


def _spread_and_gearing(rate: Node, periods: Periods, method: str) -> Fields:
    fields, dates = {}, periods.paid if method else periods.dates
    if spread := rate.find("spreadSchedule"):
        spread.choice("type", {"Long": None}, "Long")
        fields["spread"] = stepped(spread, dates).field
    if gearing := rate.find("floatingRateMultiplierSchedule"):
        fields["gearing"] = stepped(gearing, dates).field
    return fields


def _fixings(resets: Node, periods: Periods) -> Fields:
    resets.skip("calculationPeriodDatesReference")
    node, moved = resets.one("fixingDates"), Adjustment.of(resets.one("resetDatesAdjustments"))
    offset, own = Offset.of(node), periods.adjustment
    if offset.anchor and offset.anchor.tag not in ("resetDates", "calculationPeriodDates"):
        node.refuse(f"fixingDates relative to {offset.anchor.tag} are not supported.")
    fields: Fields = {"fixing_days": offset.business_days(node, -1)}
    if calendars := offset.adjustment.calendars:
        fields["fixing_calendar"] = joined(calendars)
    if resets.choice("resetRelativeTo", _IN_ARREARS, "CalculationPeriodStartDate"):
        fields["in_arrears"] = True
    if (first := resets.find("initialFixingDate")) and Offset.of(first) != offset:
        first.leave_out("initialFixingDate is left out: the first period fixes as the others do.")
    rolls_on = not fields["fixing_days"] and offset.adjustment.convention.endswith("following")
    if any(
        used and not (own.moves and centres <= own.calendars)
        for used, centres in ((moved.moves, moved.calendars), (rolls_on, calendars))
    ):
        resets.approximate("Fixings count from the periods' own dates, so one near a holiday may be a day early.")
    return fields


def _sub_periods(rate: Node, resets: Node | None, periods: Periods, method: str) -> Fields:
    cycle, averaging = periods.cycle, rate.choice("averagingMethod", _AVERAGING, "")
    every = Period.frequency(resets.one("resetFrequency")) if resets else cycle.every
    is_averaged = every.length < cycle.every.length and (len(periods.dates) > 2 or _is_longer(periods, every))
    if every.length > cycle.every.length and len(periods.dates) > 2:
        rate.refuse(f"A resetFrequency of {every}, longer than the calculation periods, is not supported.")
    if is_averaged and (method or not averaging or every.length < 7):
        why = "with compounding" if method else "daily" if averaging else "with no averagingMethod"
        rate.refuse(f"Several resets of a term rate in a period are not supported {why}.")
    elif is_averaged:
        is_regular = every.months and not cycle.stubs(periods.dates)
        if not is_regular:
            rate.approximate("The reset dates that are averaged are counted from the start of each period.")
        counting = {} if is_regular else {"counted_from": "period_start"}
        return {"sub_periods": {"method": averaging, "frequency": str(every)} | counting}
    elif method and cycle.every.days and periods.paid_cycle.every.months:
        return {"sub_periods": {"method": method, "frequency": str(cycle.every), "counted_from": "period_start"}}
    elif method:
        stubs = cycle.stubs(periods.dates)
        if not stubs and periods.paid_cycle.every and periods.paid_cycle.stubs(periods.paid):
            stubs = {"first_regular_date": periods.dates[0]}  # or a long payment period would not be divided
        return {"sub_periods": {"method": method, "frequency": str(cycle.every)} | stubs}
    return {}


def _is_longer(periods: Periods, every: Period) -> bool:
    return (periods.dates[-1] - periods.dates[0]).days > every.length + 7


def _overnight(rate: Node, resets: Node | None, periods: Periods, index: str) -> Fields:
    """The rate's own definition says which days are observed, so the reset's offset and centres do not bear."""
    name, fields = rate.text("floatingRateIndex"), dict[str, object]()
    averaging = "compounded" if _COMPOUNDS.search(name) else "arithmetic" if "AVERAGE" in name.upper() else ""
    weighing = rate.choice("averagingMethod", _AVERAGING, "")
    if resets:
        every, fixings = Period.frequency(resets.one("resetFrequency")), resets.one("fixingDates")
        lag, is_plain = Offset.of(fixings).business_days(fixings, -1), not averaging
        if every == _DAILY and is_plain and weighing:
            averaging = "arithmetic"
            fields |= {"lookback": lag} if lag else {}
            if weighing != "averaged":
                rate.approximate("An Unweighted average of overnight rates is weighted by calendar days.")
        elif every != _DAILY and every.length < periods.cycle.every.length and _is_longer(periods, every):
            rate.refuse(f"A resetFrequency of {every} within the periods of an overnight rate is not supported.")
        elif lag > 1 or (lag and is_plain):
            rate.approximate("The fixingDates offset of an overnight rate is not taken as a lookback.")
        if cut_off := resets.find("rateCutOffDaysOffset"):
            fields["lockout"] = Offset.of(cut_off).business_days(cut_off, -1)
        resets.skip("calculationPeriodDatesReference", "resetRelativeTo", "resetDatesAdjustments", "initialFixingDate")
    if parameters := rate.find("calculationParameters"):
        averaging = parameters.choice("calculationMethod", _DAILY_METHODS)
        fields |= _observation(parameters, frozenset(BUILT_IN_INDICES[index].fixing_calendar.split("+")))
    if rate.find("initialRate"):
        rate.refuse("An initialRate on an overnight rate is not supported.")
    if BUILT_IN_INDICES[index].day_count == "BUS/252":  # A spread or a percentage compounds in a way of its own.
        for tag, neutral in NEUTRAL.items():
            if Stepped.of(rate.find(tag), neutral) != Stepped(neutral):
                rate.refuse(f"A {tag} on {index} is not supported.")
    if not averaging:
        rate.refuse(f"{name[:64]} is an overnight rate, and the stream does not say how its days make a period's rate.")
    return fields | ({"averaging": averaging} if averaging == "arithmetic" else {})


def _observation(parameters: Node, own: Calendars) -> Fields:
    fields: Fields = {}
    centres = [parameters.find("applicableBusinessDays")]
    for tag, field in (("lookback", "lookback"), ("observationShift", "lookback"), ("lockout", "lockout")):
        if field not in fields and (node := parameters.find(tag)):
            fields[field] = node.count("offsetDays") if node.find("offsetDays") else _USUAL_DAYS
            if tag == "observationShift":
                centres.append(node.find("additionalBusinessDays"))
                fields["observation_shift"] = fields[field] > 0
                if node.choice("observationPeriodDates", {"Standard": False, "SetInAdvance": True}, "Standard"):
                    fields["in_arrears"] = False
    if {calendars_in(node) for node in centres if node} - {own}:
        parameters.approximate("An overnight rate is observed on its own business days, not on the file's.")
    return fields


def _stubs(stream: Node, rate: Node, periods: Periods, index: str | None) -> Fields:
    fields: Fields = {}
    if amounts := stream.find("stubCalculationPeriodAmount"):
        amounts.skip("calculationPeriodDatesReference")
        for tag, field in (("initialStub", "first_stub"), ("finalStub", "last_stub")):
            if (stub := amounts.find(tag)) and (given := _stub(stub, rate, index)):
                fields[field] = given
    if initial := rate.find("initialRate"):
        agreed = {"rate": initial.number()}
        if fields.setdefault("first_stub", agreed) != agreed:
            rate.refuse("An initialRate beside the rate of an initialStub is not supported.")
        elif periods.has_first_stub:
            rate.approximate("initialRate is taken for the first period, a stub, and not for the first regular one.")
    return fields


def _stub(stub: Node, rate: Node, index: str | None) -> Fields:
    if agreed := stub.find("stubRate"):
        return {"rate": agreed.number()}
    names = []
    for own in stub.all("floatingRate"):
        tenor = own.find("indexTenor")
        is_the_legs = not tenor and own.text("floatingRateIndex") == rate.text("floatingRateIndex")
        names.append(index if is_the_legs else index_named(own, tenor))
        for tag, default in NEUTRAL.items():
            if (term := own.find(tag)) and Stepped.of(term) != Stepped.of(rate.find(tag), default):
                stub.refuse(f"A {tag} of the {stub.tag} that differs from the stream's is not supported.")
    return {} if None in names or set(names) <= {index} else {"indices": names}


def embedded_options(rate: Node, dates: list[date]) -> Fields:
    """FpML's strikes leave out the spread, and ours bound the whole rate."""
    spread, fields = stepped(rate.find("spreadSchedule"), dates), dict[str, Stepped]()
    for field, holder in (("cap", "Payer"), ("floor", "Receiver")):
        if node := rate.find(f"{field}RateSchedule"):
            if buyer_of(node, holder) != holder:
                node.refuse(f"A {node.tag} that the swap stream's {holder.lower()} sells is not supported.")
            fields[field] = stepped(node, dates).combined(spread, operator.add)
        if daily := rate.find(f"calculationParameters/observation{field.title()}Rate"):
            fields[f"daily_{field}"] = Stepped(daily.number())
    floors = {"NegativeInterestRateMethod": None, "ZeroInterestRateMethod": Stepped(0.0)}
    floors["ZeroInterestRateExcludingSpreadMethod"] = spread
    if floor := rate.choice("negativeInterestRateTreatment", floors, "NegativeInterestRateMethod"):
        fields["floor"] = fields.get("floor", floor).combined(floor, max)
    return {field: strikes.field for field, strikes in fields.items()}


def buyer_of(strikes: Node, default: str) -> str:
    """`Payer` or `Receiver`, of the stream."""
    others = {"Payer": "Receiver", "Receiver": "Payer"}
    seller = strikes.choice("seller", {"": ""} | {word: word for word in others}, "")
    buyer = strikes.choice("buyer", {word: word for word in others}, others.get(seller, default))
    if buyer == seller:
        strikes.refuse(f"{strikes.tag} has one party as both buyer and seller.")
    return buyer
