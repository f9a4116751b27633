"""A trade's legs, each by its type. One of ORE's may make two of ours."""

from collections.abc import Callable

from app.files.ore import inflation_legs, interest_legs
from app.files.ore.accruals import Leg, in_whole_years
from app.files.ore.nodes import Fields, Node
from app.files.ore.schedules import Schedule, read_schedule
from engine.spec.trades.legs import MOST_LEGS

_READERS: dict[str, Callable[[Node, Node, Schedule], list[Leg]]] = {
    "Fixed": interest_legs.fixed,
    "ZeroCouponFixed": interest_legs.zero_coupon,
    "Floating": interest_legs.floating,
    "CMS": interest_legs.cms,
    "CPI": inflation_legs.cpi,
    "YY": inflation_legs.year_on_year,
}


def read_legs(data: Node) -> list[Leg]:
    if not (nodes := data.all("LegData")):
        data.refuse("LegData is missing.")
    if len(nodes) > MOST_LEGS:
        data.refuse(f"It has {len(nodes)} legs, where {MOST_LEGS} are supported.")
        data.skip("LegData")
        return []
    named = [node.named(f"Leg {number}") for number, node in enumerate(nodes, 1)] if nodes[1:] else nodes
    return [leg for node in named for leg in _read_leg(node)]


def _read_leg(node: Node) -> list[Leg]:
    if (kind := node.text("LegType")) == "Cashflow":
        return interest_legs.cash_flows(node)
    if kind not in _READERS:
        if kind:
            node.refuse(f"LegType {kind[:40]} is not supported.")
        node.skip(".")
        return []
    legs = _READERS[kind](node, node.one(f"{kind}LegData"), read_schedule(node.one("ScheduleData")))
    return [in_whole_years(node, leg) for leg in legs]


def multi_leg(legs: list[Leg]) -> Fields:
    return {"type": "multi_leg", "legs": [leg.fields for leg in legs]}
