"""The rate or spread of one leg at which a trade is worth nothing."""

from collections.abc import Callable, Sequence

from scipy.optimize import brentq

from engine.products.legs.resolved_legs import Legs, ResolvedLeg, par_field, resolve_leg
from engine.products.resolved import npv_in_base
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import InputError

_PROBE, _TOLERANCE = 0.01, 1e-12
_NOT_LINEAR = "zero_coupon", "compounding_frequency", "amortisation", "compounds_spread", "sub_periods"


class NoParError(InputError):
    """The registry points it at the field that is `par`."""

    def __init__(
        self, detail: str = "No coupon is left to pay, so there is no par rate or spread. Give a number."
    ) -> None:
        super().__init__(detail)


def solved(
    legs: Legs,
    model: CrossAssetModel,
    counted: Callable[[Sequence[ResolvedLeg]], Sequence[ResolvedLeg]] = lambda legs: legs,
    more: Callable[[Sequence[ResolvedLeg]], float] | None = None,
) -> tuple[list[ResolvedLeg], float | None]:
    """The legs with any `par` solved for, and its value. Only their `counted` part counts, and the value of `more`."""
    defaults, pairs = legs.defaults(model), list(zip(legs.terms, legs.paths, strict=True))
    at, field = next(((at, field) for at, (given, _) in enumerate(pairs) if (field := par_field(given))), (0, None))
    if not field:
        return [resolve_leg(*pair, model, defaults) for pair in pairs], None
    given, path = pairs.pop(at)
    others = [resolve_leg(*pair, model, defaults) for pair in pairs]

    def at_rate(rate: float) -> list[ResolvedLeg]:
        return [*others[:at], resolve_leg(given.model_copy(update={field: rate}), path, model, defaults), *others[at:]]

    def npv(some: Sequence[ResolvedLeg]) -> float:
        return npv_in_base((position for leg in some for position in leg.positions()), model)

    first = counted(at_rate(_PROBE))
    of_others, at_probe = npv([*first[:at], *first[at + 1 :]]), npv(first[at : at + 1])
    is_in_proportion = field == "rate" and given.type == "fixed" and not given.exchanges
    at_zero = 0.0 if is_in_proportion else npv(counted(at_rate(0.0))[at : at + 1])
    if not (slope := (at_probe - at_zero) / _PROBE):
        raise NoParError
    rate = -(of_others + at_zero) / slope
    has_options = any(getattr(given, name, None) is not None for name in ("cap", "floor"))
    if more or has_options or any(getattr(given, name, None) for name in _NOT_LINEAR):

        def value(rate: float) -> float:
            every = at_rate(rate)
            return of_others + npv(counted(every)[at : at + 1]) + (more(every) if more else 0.0)

        rate = _root(value, min(max(rate, -0.1), 0.5), abs(slope))
    return at_rate(rate), rate


def _root(value: Callable[[float], float], guess: float, slope: float) -> float:
    """The bracket widens from the guess. A value that only touches zero has no root."""
    for width in (0.01, 0.05, 0.25):
        if value(guess - width) * value(guess + width) < -((1e-6 * slope) ** 2):
            return float(brentq(value, guess - width, guess + width, xtol=_TOLERANCE))
    raise NoParError("No rate makes it worth zero, as when it can be called before it pays. Give a number.")
