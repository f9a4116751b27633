"""Terms that change from one period to the next: lists, steps by `startDate`, and amortisation."""

from datetime import date

from app.files.ore.conventions import read_period
from app.files.ore.nodes import Fields, Node
from app.files.ore.schedules import STAND_IN, Schedule
from engine.spec.dates import months_and_days

ByPeriod = float | Fields
_AMORTISATIONS = {
    "fixedamount": "fixed_amount",
    "relativetoinitialnotional": "share_of_initial",
    "relativetopreviousnotional": "share_of_previous",
    "annuity": "annuity",
    "lineartomaturity": "linear",
}


def read_by_period(node: Node, name: str, schedule: Schedule, *, is_needed: bool = False) -> ByPeriod | None:
    """The values of `name`, such as `Rate` under `Rates`. The last of a list holds for the periods after it."""
    marked = node.marked(path := f"{name}s/{name}", "startDate")
    if not (values := [node.as_number(path, text) for text, _ in marked]):
        if is_needed:
            node.refuse(f"{name} is missing.")
        return None
    dates = [node.as_date(f"{name}'s startDate", text) for _, text in marked if text]
    if marked[0][1] and dates.pop(0) > schedule.dates[0] and schedule is not STAND_IN:
        node.refuse(f"The first {name} has a startDate after the leg's, which is not supported.")
    if dates and (len(dates) != len(values) - 1 or dates != sorted(set(dates))):
        node.refuse(f"Each {name} after the first needs a startDate, in order, if any has one.")
    elif len(set(values)) == 1:
        return values[0]
    elif dates:
        return {
            "initial": values[:1],
            "steps": dict(zip(map(str, dates), values[1:], strict=True)),
            "dates_are_adjusted": True,
        }
    elif len(values) > max(schedule.periods, 1) and schedule is not STAND_IN:
        node.refuse(f"It has {len(values)} of {name} on a leg of {schedule.periods} periods.")
    return {"initial": values}


def read_amortisation(leg: Node, notional: ByPeriod | None, schedule: Schedule, is_fixed: bool) -> Fields:
    rules, blocks = [], [block for block in leg.all("Amortizations/AmortizationData") if block.says(".")]
    for block in blocks:
        kind, every = block.choice("Type", _AMORTISATIONS), read_period(block, "Frequency", "")
        start, end = block.date_if_any("StartDate"), block.date_if_any("EndDate")
        rule: Fields = {"type": kind} | {name: str(day) for name, day in (("start", start), ("end", end)) if day}
        if kind == "annuity" and not is_fixed:
            block.refuse("An Annuity is supported on a Fixed leg alone.")
        elif kind != "annuity" and months_and_days(every) >= (0, 7):
            rule["frequency"] = every
        if kind == "linear":
            rule = _linear(block, rule, start, schedule)
        else:
            rule["value"] = block.number("Value")
        if block.flag("Underflow", False) and not _stays_positive(
            rule, notional if len(blocks) == 1 else None, schedule
        ):
            block.refuse("Underflow is not supported where a notional may fall below zero.")
        rules.append(rule)
    return {"amortisation": rules} if rules else {}


def _linear(block: Node, rule: Fields, start: date | None, schedule: Schedule) -> Fields:
    """ORE divides the notional by the number of the schedule's dates that are left, the first one included."""
    block.skip("Value")
    if "end" in rule or months_and_days(rule.get("frequency", "")) > months_and_days(schedule.tenor):
        block.refuse("LinearToMaturity is not supported with an EndDate, or a Frequency longer than the leg's Tenor.")
    if start and start > schedule.adjusted()[0]:
        return {"type": "linear", "start": str(start)}
    return {"type": "share_of_initial", "value": 1 / len(schedule.dates)}


def _stays_positive(rule: Fields, notional: ByPeriod | None, schedule: Schedule) -> bool:
    """Even if every period but the first were to redeem."""
    if rule["type"] in ("linear", "share_of_previous") or (rule["value"] <= 0 and rule["type"] != "annuity"):
        return True
    if not isinstance(notional, float):
        return False
    return bool(rule["value"] * (schedule.periods - 1) <= (1 if rule["type"] == "share_of_initial" else notional))
