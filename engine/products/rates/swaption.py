"""European and Bermudan swaptions, on a swap or on any legs that `legs.exercise` supports."""

from collections.abc import Sequence

from engine.market import calendars
from engine.products.legs import multi_leg, par, supervisory
from engine.products.legs.exercise import Exercise, starting_in
from engine.products.legs.resolved_legs import Legs, ResolvedLeg, par_field
from engine.products.rates import swap
from engine.products.resolved import Resolution
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import InputError, Notice, SwapTerms, Swaption
from engine.spec.errors import within
from engine.spec.trades.base import SIGNS
from engine.valuation.position import CurrencyPosition


def _underlying(swaption: Swaption, model: CrossAssetModel) -> Legs:
    with within("underlying"):
        given = swaption.underlying
        legs = swap.legs_of(given, model) if isinstance(given, SwapTerms) else multi_leg.legs_of(given, model)
    return legs._replace(paths=[("underlying", *path) for path in legs.paths])


def _exercise(swaption: Swaption, legs: Sequence[ResolvedLeg]) -> Exercise:
    return Exercise.of(legs, swaption, swaption.exercise_dates, "A swaption", "exercise_dates")


def resolve(swaption: Swaption, model: CrossAssetModel) -> Resolution:
    given = _underlying(swaption, model)
    exercise, rate = _exercise(swaption, given.at_par_of(0.0).resolved(model)), None
    if not (days := exercise.days):
        if swaption.settlement == "physical" and any(len(leg.streams[0].periods) for leg in exercise.legs):
            raise InputError(
                "Its last exercise date has passed, and whether it was exercised is not known. "
                "Replace it with the swap if it was, and remove it if it was not.",
                "exercise_dates",
            )
        return Resolution([CurrencyPosition(exercise.rates)])
    if any(map(par_field, given.terms)):
        legs, rate = par.solved(given, model, counted=lambda legs: starting_in(legs, days[0]))
        exercise = _exercise(swaption, legs)
    right = exercise.right(1.0, swaption.settlement)
    position = CurrencyPosition(exercise.rates, payoffs=[(SIGNS[swaption.position], right)])
    warnings = _early_start(exercise) if len(swaption.exercise_dates) == 1 else ()
    return Resolution([position], rate, (*warnings, *(notice for leg in exercise.legs for notice in leg.warnings)))


def _early_start(exercise: Exercise) -> tuple[Notice, ...]:
    day, accruing = exercise.days[0], (leg for leg in exercise.legs if leg.given.type != "payments")
    if all(leg.streams[0].periods.starts.min(initial=day) == day for leg in accruing):
        return ()
    when = calendars.to_date(calendars.to_serial(exercise.rates.market.as_of) + day)
    detail = (
        f"The underlying starts before the exercise on {when}, and only the periods that start "
        "from then on are entered. For the whole swap, give it a start on or after that day."
    )
    return (Notice(code="underlying_starts_early", detail=detail),)


def risk_positions(swaption: Swaption, model: CrossAssetModel) -> list[RiskPosition]:
    exercise = _exercise(swaption, _underlying(swaption, model).resolved(model))
    return supervisory.option_positions(exercise, 1.0, SIGNS[swaption.position], model)
