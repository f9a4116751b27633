"""Affine functions of the states of several factors on several days. The log of every price in the model is one."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.numerics import Floats, Integers


class State(NamedTuple):
    """`weights` times a factor's x, or its integral y, on `days`. Both arrays are [item]."""

    factor: str
    is_integral: bool
    days: Integers
    weights: Floats


@dataclass(frozen=True)
class AffineFunction:
    """Many functions of one shape at once: `constant` [item], plus the sum of `states`."""

    constant: Floats
    states: tuple[State, ...] = ()

    @classmethod
    def of(cls, factor: str, days: Integers, *, is_integral: bool = False) -> "AffineFunction":
        return cls(np.zeros(len(days)), (State(factor, is_integral, days, np.ones(len(days))),))

    def __add__(self, other: "AffineFunction | Floats | float") -> "AffineFunction":
        if not isinstance(other, AffineFunction):
            return AffineFunction(self.constant + other, self.states)
        states = list(self.states)
        for added in other.states:
            for number, state in enumerate(states):
                if state[:2] == added[:2] and (state.days == added.days).all():
                    states[number] = state._replace(weights=state.weights + added.weights)
                    break
            else:
                states.append(added)
        return AffineFunction(self.constant + other.constant, tuple(state for state in states if state.weights.any()))

    def __mul__(self, factor: Floats | float) -> "AffineFunction":
        return AffineFunction(
            self.constant * factor, tuple(state._replace(weights=state.weights * factor) for state in self.states)
        )

    def __sub__(self, other: "AffineFunction | Floats | float") -> "AffineFunction":
        return self + other * -1.0

    def __getitem__(self, items: Integers) -> "AffineFunction":
        states = (state._replace(days=state.days[items], weights=state.weights[items]) for state in self.states)
        return AffineFunction(self.constant[items], tuple(states))
