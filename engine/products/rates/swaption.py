"""European and Bermudan swaptions."""

from dataclasses import replace

from engine.cashflows.flows import Flows
from engine.market.snapshot import Snapshot
from engine.products.rates.swap_legs import SwapLegs
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.hull_white import HullWhiteGrid, check_is_gaussian
from engine.spec import InputError, Notice, Swaption
from engine.spec.errors import within
from engine.valuation.payoffs.exercise import ExerciseRight
from engine.valuation.position import CurrencyPosition


def resolve(swaption: Swaption, model: CrossAssetModel) -> dict[str, CurrencyPosition]:
    with within("underlying"):
        market, rates = model.rates_of_index(swaption.underlying.index)
    return {market.currency: _holding(swaption, market, rates)}


def _holding(swaption: Swaption, market: Snapshot, model: HullWhiteGrid) -> CurrencyPosition:
    check_is_gaussian(model, "A swaption", "type")
    terms, is_physical = swaption.underlying, swaption.settlement == "physical"
    with within("underlying"):
        swap = SwapLegs.of(terms, market.index(terms.index))
    days = swap.exercise_days(market.as_of, swaption.exercise_dates, "exercise_dates")
    if not days:
        if is_physical and len(swap.fixed.payments):
            raise InputError(
                "Its last exercise date has passed, and whether it was exercised is not known. "
                "Replace it with the swap if it was, and remove it if it was not.",
                "exercise_dates",
            )
        return CurrencyPosition.of(Flows(), market.discount)
    with within("underlying"):
        rate = swap.starting_in(days[0]).par_rate(market.discount) if terms.fixed_rate == "par" else terms.fixed_rate
    right = ExerciseRight.of(days, swap.tranches(days, rate), is_physical, model)
    trade = CurrencyPosition.of(Flows(), market.discount, [(1.0 if swaption.position == "long" else -1.0, right)])
    warnings = _early_start(swap, days[0]) if len(swaption.exercise_dates) == 1 else ()
    return replace(trade, par_rate=rate if terms.fixed_rate == "par" else None, warnings=warnings)


def _early_start(swap: SwapLegs, exercise: int) -> tuple[Notice, ...]:
    if all(leg.starts.min(initial=exercise) == exercise for leg in (swap.fixed, swap.floating)):
        return ()
    detail = (
        f"The underlying starts before the exercise on {swap.index.date_of(exercise)}, and only the periods that start "
        "from then on are entered. For the whole swap, give it a start on or after that day."
    )
    return (Notice(code="underlying_starts_early", detail=detail),)


def risk_positions(swaption: Swaption, model: CrossAssetModel) -> list[RiskPosition]:
    terms = swaption.underlying
    swap = SwapLegs.of(terms, model.rates_of_index(terms.index)[0].index(terms.index))
    days = swap.exercise_days(model.market.as_of, swaption.exercise_dates)
    right = swap.option_position(model, days, float(terms.fixed_rate))
    return [right if swaption.position == "long" else replace(right, delta=-right.delta)]
