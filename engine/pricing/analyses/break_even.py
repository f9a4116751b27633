"""The rate or spread at which a trade pays for its own charge. The rate moves the charge, so it is solved for."""

from typing import Any

from engine.pricing.xva.changes import ResolvedChange, state_after
from engine.pricing.xva.figures import BatchEstimates, XvaResult
from engine.products.registry import resolve
from engine.spec import BreakEven, InputError, Trade
from engine.spec.errors import Path, json_pointer
from engine.spec.market.moves import moved
from engine.spec.trades.base import OptionBase
from engine.spec.trades.declarations import declared

_TOLERANCE = 1e-7
"""On the rate: a thousandth of a basis point."""
_MOST_STEPS = 30
_WIDEST_SPREAD = 0.5
_MOST_CURVATURE = 20.0
"""A generous bound on the margin's second derivative in the rate, over twice its first."""


def break_even(before: BatchEstimates, after: XvaResult, change: ResolvedChange) -> BreakEven:
    """By secant steps on the margin: incremental value less incremental charge, on the what-if's own paths."""
    (given, field, as_given), pointer = _solvable(change), (*change.pointer, "add", 0)

    def priced_at(rate: float) -> XvaResult:
        trade = moved(given, {field: rate})
        return XvaResult.of(state_after(change._replace(added=[(trade, resolve(trade, change.book.model, *pointer))])))

    def margin(priced: XvaResult) -> float:
        increment = priced.sample - before
        return increment.npv - increment.means["charge"]

    model = change.book.model
    at_par = resolve(moved(given, {field: "par"}), model, *pointer)
    par = next(iter(at_par.par.values()), 0.0)
    if not (slope := (resolve(moved(given, {field: par + 1e-4}), model).npv - at_par.npv) / 1e-4):
        raise InputError("The fixed rate does not move this trade's value. Leave break_even out.", *pointer)
    rate, priced = par if as_given == "par" else as_given, after
    gap, earlier_step = margin(after), 0.0
    for number in range(_MOST_STEPS):
        step = -gap / slope
        # A secant's error is about the curvature times the last two distances from the root.
        if abs(step) * (min(_MOST_CURVATURE * abs(step + earlier_step), 1.0) if number else 1.0) < _TOLERANCE:
            error = (priced.sample - before).errors()["charge"] / abs(slope)
            return BreakEven(
                fixed_rate=rate + step,
                solved_for=json_pointer(field),
                running_spread=rate + step - par,
                standard_error=error,
            )
        if abs(rate + step - par) > _WIDEST_SPREAD:
            break
        rate, priced, earlier_gap, earlier_step = rate + step, priced_at(rate + step), gap, step
        gap = margin(priced)
        # Minimum transfers make the charge jump a little, which must not be taken for a slope.
        if (secant := (gap - earlier_gap) / step) / slope > 0.1:
            slope = secant
    raise InputError("No fixed rate pays for this charge. Leave break_even out.", "include")


def _solvable(change: ResolvedChange) -> tuple[Trade, Path, Any]:
    """The added trade, and the field that is `par` or else its one fixed rate, with its value."""
    pointer = *change.pointer, "add"
    if len(change.added) != 1 or isinstance(swap := change.added[0][0], OptionBase) or swap.type == "replicated":
        raise InputError("break_even is for a what-if that adds one swap. Add just one, or leave it out.", *pointer)
    _, pars, rates = declared(swap)
    if len(fields := dict.fromkeys(pars, "par") or rates) != 1:
        detail = 'break_even needs one rate or spread to solve for. Give that one as "par", or leave break_even out.'
        raise InputError(detail, *pointer, 0)
    if swap.desk_npv is not None:
        detail = "desk_npv fixes the value whatever the rate, so there is no break_even. Remove one of the two."
        raise InputError(detail, *pointer, 0, "desk_npv")
    if not change.added[0][1].last_day_at_risk:
        detail = "The swap has ended by as_of, so it has no break_even. Check its maturity and any break_date."
        raise InputError(detail, *pointer, 0, "break_date" if swap.break_date else "maturity")
    return swap, *next(iter(fields.items()))
