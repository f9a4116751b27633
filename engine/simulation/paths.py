"""Paths of one factor's state (x, y): simulated on the grid's nodes, and filled in on any other day that is read.

A state variable on a day is named by its code, 2 * day for x and 2 * day + 1 for y. States are kept in single
precision, which halves the memory that a what-if reads.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from engine.numerics import Arrays, Floats, Integers, Remember, Singles, aligned, frozen, in_place_kernel
from engine.simulation.grid import Grid
from engine.simulation.random_numbers import Batches
from engine.spec.digests import digest

States = tuple[Singles, Singles]
"""One batch's states on the nodes, and those that were filled in between them. Each is [row, path]."""


class PathInputs(NamedTuple):
    """What a model simulates from: the factor's correlated `normals`, or numbers of its own that it has remembered."""

    grid: Grid
    seed: int
    sampling: str
    batches: Batches
    normals: Callable[[], Arrays]
    remember: Remember
    means: Floats | None  # [day, (x, y)]: the quanto drift, if there is one
    is_numeraire: bool


class BetweenNodes(Protocol):
    def filler(self, codes: Integers) -> Callable[[int, States], None]:
        """Given a batch and its nodes, it fills in the states that the rising `codes` name."""


def node_rows(days: Integers) -> Integers:
    """[code]: the row among the nodes, or -1."""
    rows = np.full(2 * (days[-1] + 1), -1, np.int64)
    rows[2 * days], rows[2 * days + 1] = np.arange(2 * len(days)).reshape(2, -1)
    return rows


def _alone(factor: str) -> "Paths":
    raise LookupError(f"These paths are not among those of {factor}.")


@dataclass(frozen=True)
class Paths:
    """They depend on the model's parameters but not on the curve. `of_factor` gives the simulation's others."""

    nodes: Singles  # [batch, row, path]: x on each node, then y on each
    deflators: Singles  # [batch, exposure date, path]: D(t) / P(0, t); only for the base currency's rates
    node_row: Integers
    between: BetweenNodes
    of_factor: Callable[[str], "Paths"] = _alone
    origin: tuple[int, int] = 0, 0  # the seed, and the number of the first batch

    @classmethod
    def of(cls, nodes: Singles, inputs: PathInputs, convexity: Floats, between: BetweenNodes) -> Self:
        rows, dates = node_rows(inputs.grid.nodes), inputs.grid.days[: None if inputs.is_numeraire else 0]
        deflators = aligned((len(nodes), len(dates), nodes.shape[2]), np.float32)
        for states, out in zip(nodes, deflators, strict=True):
            np.exp(-convexity[dates, None].astype(np.float32) - states[rows[2 * dates + 1]], out=out)
        return cls(frozen(nodes), frozen(deflators), rows, between)

    @property
    def batches(self) -> Batches:
        return Batches(self.nodes.shape[0], self.nodes.shape[2])

    def generator(self, purpose: str, batch: int) -> np.random.Generator:
        """Random numbers apart from the factors', which are the same whatever else is drawn."""
        return np.random.default_rng([self.origin[0], self.origin[1] + batch, int(digest(purpose)[:24], 16)])

    def among(self, of_factor: Callable[[str], "Paths"], origin: tuple[int, int]) -> "Paths":
        return Paths(self.nodes, self.deflators, self.node_row, self.between, of_factor, origin)


class StateReader:
    """Reads chosen state variables off the paths, one batch at a time.

    `rows` has the shape of `codes`. A row counts through the batch's nodes and then on through the states between.
    """

    def __init__(self, paths: Paths, codes: Integers) -> None:
        self._nodes = paths.nodes
        self.rows: Integers = paths.node_row[codes]
        is_between = self.rows < 0
        distinct, positions = np.unique(codes[is_between], return_inverse=True)
        self.rows[is_between] = paths.nodes.shape[1] + positions
        self._fill = paths.between.filler(distinct)
        self._between = aligned((len(distinct), paths.nodes.shape[2]), np.float32)

    def states(self, batch: int) -> States:
        """The next call overwrites those between the nodes."""
        states = self._nodes[batch], self._between
        if len(self._between):
            self._fill(batch, states)
        return states

    def gather(self, batch: int, out: Singles | None = None) -> Singles:
        """[code, path]: a copy of the batch's states, in the order of a flat `codes`."""
        out = np.empty((len(self.rows), self._between.shape[1]), np.float32) if out is None else out
        _gather(self.states(batch), self.rows, out)
        return out


@in_place_kernel
def _gather(states: States, rows: Integers, out: Singles) -> None:
    nodes, between = states
    for number in range(len(rows)):
        state = nodes[rows[number]] if rows[number] < len(nodes) else between[rows[number] - len(nodes)]
        copy = out[number]
        for path in range(len(state)):
            copy[path] = state[path]
