"""A state of the world in which trades are valued besides the paths' own: prices that move, and names that default."""

from typing import NamedTuple

import numpy as np

from engine.market.curves import LogLinearCurve
from engine.numerics import Floats, Integers
from engine.simulation.forms import Form


class Move(NamedTuple):
    """Of the log of an FX rate or an equity: at once, and for each unit of hazard that has passed with no default."""

    factor: str
    size: float
    drift: float = 0.0


class Jump(NamedTuple):
    """It happens on the day of valuation, so what has fixed by then stays. `survival` has a curve's knots."""

    moves: tuple[Move, ...] = ()
    survival: tuple[tuple[int, float], ...] = ()
    defaulted: tuple[str, ...] = ()

    def log_shifts(self, form: Form, days: Integers, *, is_spot: bool = False) -> Floats:
        """[item]: what it adds to the form, as that is seen on `days`. A spot moves on the day itself."""
        shifts = np.zeros(len(days))
        for factor, size, drift in self.moves:
            for state in form.states:
                if state.factor == factor and not state.is_integral:
                    shifts += state.weights * size * (is_spot | (state.days > days))
                    if drift:
                        hazards = -LogLinearCurve.through(self.survival).log(np.minimum(state.days, days))
                        shifts += state.weights * drift * hazards
        return shifts
