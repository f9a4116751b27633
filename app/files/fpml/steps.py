"""Notionals, rates, spreads and strikes that step."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

from app.files.fpml.cycles import Cycle, Span, divided
from app.files.fpml.dates import Period
from app.files.fpml.nodes import Node, UnreadableError

_NEAR = timedelta(7)


class Stepped(NamedTuple):
    initial: float
    steps: tuple[tuple[date, float], ...] = ()  # in date order

    @classmethod
    def of(cls, node: Node | None, default: float = 0.0) -> "Stepped":
        if not node:
            return cls(default)
        steps = {step.date("stepDate"): step.number("stepValue") for step in node.all("step")}
        if len(steps) < len(node.all("step")):
            node.refuse(f"{node} has two steps on one date.")
        return cls(node.number("initialValue"), tuple(sorted(steps.items())))

    def on(self, day: date) -> float:
        at = bisect_left(self.steps, (day + timedelta(1),))
        return self.steps[at - 1][1] if at else self.initial

    def combined(self, other: "Stepped", by: Callable[[float, float], float]) -> "Stepped":
        days = sorted({day for day, _ in self.steps + other.steps})
        steps = tuple((day, round(by(self.on(day), other.on(day)), 14)) for day in days)
        return Stepped(round(by(self.initial, other.initial), 14), steps)

    def on_starts(self, dates: Sequence[date], node: Node) -> "Stepped":
        """Each step at the start of its period. `dates` has the periods' starts, and then the end."""
        steps, value = {}, self.initial
        for day, later in self.steps:
            at = bisect_left(dates, day)
            start = min(dates[max(at - 1, 0) : at + 1], key=lambda start: abs(start - day))
            if later != value and abs(start - day) > _NEAR and dates[0] < day < dates[-1]:
                node.refuse(f"{node} steps on {day}, within a period that has one amount.")
            steps[min(start, day)] = value = later
        return Stepped(self.initial, tuple(sorted(steps.items())))

    @property
    def field(self) -> Any:
        return {"initial": [self.initial], "steps": dict(self.steps)} if self.steps else self.initial


def stepped(node: Node | None, dates: Sequence[date], default: float = 0.0) -> Stepped:
    return Stepped.of(node, default).on_starts(dates, node) if node else Stepped(default)


def notionals(node: Node, cycle: Cycle, dates: Sequence[date]) -> tuple[str, Stepped]:
    """The currency too. `node` is a `notionalSchedule`, or the `notionalStepSchedule` of one."""
    listed = node if node.tag == "notionalStepSchedule" else node.one("notionalStepSchedule")
    amounts = Stepped.of(listed)
    if rule := node.find("notionalStepParameters"):
        by_rule = _by_rule(rule, amounts.initial, cycle)
        amounts = amounts if amounts.steps else by_rule
    return listed.text("currency"), amounts.on_starts(dates, node)


def _by_rule(rule: Node, initial: float, cycle: Cycle) -> Stepped:
    rule.skip("calculationPeriodDatesReference")
    first, last = rule.date("firstNotionalStepDate"), rule.date("lastNotionalStepDate")
    if not (every := Period.frequency(rule.one("stepFrequency"))):
        raise UnreadableError("A stepFrequency cannot be the whole term.")
    days = [first]
    if first != last:
        days = divided(rule, Cycle(every, cycle.roll if every.months else None), Span(first, last, first))[1]
    step = rule.one("notionalStepAmount", "notionalStepRate")
    is_compound = step.tag == "notionalStepRate" and rule.choice("stepRelativeTo", {"Initial": False, "Previous": True})
    size, steps, amount = step.number(), [], initial
    for day in days:
        amount += size * (1.0 if step.tag == "notionalStepAmount" else amount if is_compound else initial)
        steps.append((day, round(amount, 4) + 0.0))
    return Stepped(initial, tuple(steps))
