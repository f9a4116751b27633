"""A trade of legs. A callable one is its legs, and the right to enter their opposite."""

from collections.abc import Sequence
from dataclasses import replace

from engine.products.legs import par, supervisory
from engine.products.legs.exercise import Exercise
from engine.products.legs.resolved_legs import Legs, ResolvedLeg
from engine.products.resolved import Resolution
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import Call, MultiLegTerms, Notice
from engine.valuation.position import CurrencyPosition

_FIXED_BASIS = Notice(
    code="basis_not_simulated",
    detail="The basis between its indices stays today's on every path, so its exposure is understated.",
)


def legs_of(trade: MultiLegTerms, model: CrossAssetModel) -> Legs:
    return Legs(trade.legs, [("legs", number) for number in range(len(trade.legs))], getattr(trade, "call", None))


def _call(call: Call, legs: Sequence[ResolvedLeg]) -> tuple[float, Exercise]:
    """How many rights the bank holds, and when."""
    return 1.0 if call.holder == "bank" else -1.0, Exercise.of(legs, call, call.dates, "A call", "call", "dates")


def call_position(call: Call, legs: Sequence[ResolvedLeg]) -> CurrencyPosition:
    held, exercise = _call(call, legs)
    return CurrencyPosition(
        exercise.rates, payoffs=[(held, exercise.right(-held, "physical"))] if exercise.days else []
    )


def resolve(given: Legs, model: CrossAssetModel) -> Resolution:
    call = given.call
    more = (lambda legs: call_position(call, legs).npv * model.spot(legs[0].given.currency)) if call else None
    legs, rate = par.solved(given, model, more=more)
    positions = [position for leg in legs for position in leg.positions()]
    warnings = [notice for leg in legs for notice in leg.warnings]
    warnings += [_FIXED_BASIS] if supervisory.basis_pair(legs) else []
    positions += [call_position(call, legs)] if call else []
    return Resolution(positions, rate, tuple(warnings), is_market_free=all(leg.is_market_free for leg in legs))


def risk_positions(given: Legs, model: CrossAssetModel) -> list[RiskPosition]:
    legs, rights = given.resolved(model), []
    if given.call and (call := _call(given.call, legs))[1].days:
        rights = supervisory.option_positions(call[1], -call[0], call[0], model)
    return [*supervisory.risk_positions(legs, model), *(replace(right, share=0.0) for right in rights)]
