"""The fixed rate at which a swap pays for its own charge. The rate moves the charge, so it is solved for."""

from engine.pricing.xva.changes import ResolvedChange, state_after
from engine.pricing.xva.figures import BatchEstimates, XvaResult
from engine.products.registry import resolve
from engine.spec import BreakEven, InputError, Swap

_TOLERANCE = 1e-7
"""On the rate: a thousandth of a basis point."""
_MOST_STEPS = 30
_WIDEST_SPREAD = 0.5
_MOST_CURVATURE = 20.0
"""A generous bound on the margin's second derivative in the rate, over twice its first."""


def break_even(before: BatchEstimates, after: XvaResult, change: ResolvedChange) -> BreakEven:
    """By secant steps on the margin: incremental value less incremental charge, on the what-if's own paths."""
    swap, pointer = _the_swap(change), (*change.pointer, "add", 0)

    def priced_at(rate: float) -> XvaResult:
        trade = swap.model_copy(update={"fixed_rate": rate})
        return XvaResult.of(state_after(change._replace(added=[(trade, resolve(trade, change.book.model, *pointer))])))

    def margin(priced: XvaResult) -> float:
        increment = priced.sample - before
        return increment.npv - increment.means["charge"]

    model = after.state.simulation.model
    at_par = resolve(swap.model_copy(update={"fixed_rate": "par"}), model, *pointer)
    par = at_par.par.get("fixed_rate", 0.0)
    if not (slope := (resolve(swap.model_copy(update={"fixed_rate": par + 1e-4}), model).npv - at_par.npv) / 1e-4):
        raise InputError("The fixed rate does not move this swap's value. Leave break_even out.", *pointer)
    rate, priced = par if swap.fixed_rate == "par" else swap.fixed_rate, after
    gap, earlier_step = margin(after), 0.0
    for number in range(_MOST_STEPS):
        step = -gap / slope
        # A secant's error is about the curvature times the last two distances from the root.
        if abs(step) * (min(_MOST_CURVATURE * abs(step + earlier_step), 1.0) if number else 1.0) < _TOLERANCE:
            error = (priced.sample - before).errors()["charge"] / abs(slope)
            return BreakEven(fixed_rate=rate + step, running_spread=rate + step - par, standard_error=error)
        if abs(rate + step - par) > _WIDEST_SPREAD:
            break
        rate, priced, earlier_gap, earlier_step = rate + step, priced_at(rate + step), gap, step
        gap = margin(priced)
        # Minimum transfers make the charge jump a little, which must not be taken for a slope.
        if (secant := (gap - earlier_gap) / step) / slope > 0.1:
            slope = secant
    raise InputError("No fixed rate pays for this charge. Leave break_even out.", "include")


def _the_swap(change: ResolvedChange) -> Swap:
    pointer = *change.pointer, "add"
    if len(change.added) != 1 or not isinstance(swap := change.added[0][0], Swap):
        raise InputError("break_even is for a what-if that adds one swap. Add just one, or leave it out.", *pointer)
    if swap.desk_npv is not None:
        detail = "desk_npv fixes the value whatever the rate, so there is no break_even. Remove one of the two."
        raise InputError(detail, *pointer, 0, "desk_npv")
    if not change.added[0][1].last_day_at_risk:
        detail = "The swap has ended by as_of, so it has no break_even. Check its maturity and any break_date."
        raise InputError(detail, *pointer, 0, "break_date" if swap.break_date else "maturity")
    return swap
