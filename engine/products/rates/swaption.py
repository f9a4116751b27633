"""European and Bermudan swaptions."""

from engine.products.rates.swap_legs import SwapLegs
from engine.products.resolved import Resolution
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.hull_white import gaussian
from engine.spec import InputError, Notice, Swaption
from engine.spec.errors import within
from engine.spec.trades.base import SIGNS
from engine.valuation.position import CurrencyPosition


def _underlying(swaption: Swaption, model: CrossAssetModel) -> tuple[SwapLegs, list[int]]:
    with within("underlying"):
        swap = SwapLegs.of(swaption.underlying, model.index(swaption.underlying.index)[0])
    return swap, swap.exercise_days(swaption.exercise_dates, "exercise_dates")


def resolve(swaption: Swaption, model: CrossAssetModel) -> Resolution:
    (swap, days) = _underlying(swaption, model)
    given = swaption.underlying.fixed_rate
    is_physical = swaption.settlement == "physical"
    normal = gaussian(swap.rates.model, "A swaption", "type")
    if not days:
        if is_physical and len(swap.fixed):
            raise InputError(
                "Its last exercise date has passed, and whether it was exercised is not known. "
                "Replace it with the swap if it was, and remove it if it was not.",
                "exercise_dates",
            )
        return Resolution([CurrencyPosition(swap.rates)])
    with within("underlying"):
        rate = swap.starting_in(days[0]).par_rate() if given == "par" else given
    right = swap.exercise_right(days, rate, is_physical, normal)
    position = CurrencyPosition(swap.rates, payoffs=[(SIGNS[swaption.position], right)])
    return Resolution([position], rate, _early_start(swap, days[0]) if len(swaption.exercise_dates) == 1 else ())


def _early_start(swap: SwapLegs, exercise: int) -> tuple[Notice, ...]:
    if all(leg.starts.min(initial=exercise) == exercise for leg in (swap.fixed, swap.floating)):
        return ()
    detail = (
        f"The underlying starts before the exercise on {swap.index.date_of(exercise)}, and only the periods that start "
        "from then on are entered. For the whole swap, give it a start on or after that day."
    )
    return (Notice(code="underlying_starts_early", detail=detail),)


def risk_positions(swaption: Swaption, model: CrossAssetModel) -> list[RiskPosition]:
    swap, days = _underlying(swaption, model)
    return [swap.option_position(model, days, float(swaption.underlying.fixed_rate), SIGNS[swaption.position])]
