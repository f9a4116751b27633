"""A state of the world in which trades are valued besides the paths' own: prices that move, and names that default."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from engine.market.curves import LogLinearCurve
from engine.numerics import Floats, Integers
from engine.simulation.affine import AffineFunction


class Move(NamedTuple):
    """Of the log of an FX rate or an equity: at once, and for each unit of hazard that has passed with no default."""

    factor: str
    size: float
    drift: float = 0.0


class DefaultScenario(NamedTuple):
    """Under a copula, a party's default: it comes in so many days, and the market may not know of it yet."""

    name: str
    days_left: int = 0
    is_known: bool = True


class Jump(NamedTuple):
    """It happens on the day of valuation, so what has fixed by then stays. `survival` has a curve's knots."""

    moves: tuple[Move, ...] = ()
    survival: tuple[tuple[int, float], ...] = ()
    defaulted: tuple[str, ...] = ()
    default_scenario: DefaultScenario | None = None

    def or_none(self) -> "Jump | None":
        return self if any(self) else None

    def called(self, days_left: int) -> "Jump":
        """As it is when margin is called, so many days before the default."""
        default = self.default_scenario
        return self._replace(default_scenario=default and DefaultScenario(default.name, days_left, is_known=False))

    def on(self, factors: Collection[str]) -> "Jump":
        """The part that trades on these factors feel."""
        moves = tuple(move for move in self.moves if move.factor in factors)
        defaulted = tuple(name for name in self.defaulted if f"credit:{name}" in factors)
        has_credit = any(factor.startswith("credit:") for factor in factors)
        return Jump(moves, self.survival if moves else (), defaulted, self.default_scenario if has_credit else None)

    def log_shifts(self, function: AffineFunction, days: Integers, *, is_spot: bool = False) -> Floats:
        """[item]: what it adds to the function, as that is seen on `days`. A spot moves on the day itself."""
        shifts = np.zeros(len(days))
        for factor, size, drift in self.moves:
            for state in function.states:
                if state.factor == factor and not state.is_integral:
                    shifts += state.weights * size * (is_spot | (state.days > days))
                    if drift:
                        hazards = -LogLinearCurve.through(self.survival).log(np.minimum(state.days, days))
                        shifts += state.weights * drift * hazards
        return shifts
