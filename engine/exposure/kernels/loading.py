"""Reads a row of an NPV cube: the book's values plus the change's."""

from typing import Any

from numba.typed import List

from engine.exposure.kernels.records import Workspace, line_of
from engine.numerics import Floats, in_place_kernel, kernel, summing_subroutine

Cubes = list[Floats]
"""Read-only arrays [batch, row, path]: each cube's book, then its change. One of a single batch serves them all."""


@kernel
def new_cubes(first: Floats) -> Cubes:
    """A typed list that is made from Python would be compiled anew in every process."""
    cubes: Cubes = List()
    cubes.append(first)
    return cubes


@kernel
def append_cube(cubes: Cubes, cube: Floats) -> None:
    cubes.append(cube)


@summing_subroutine
def _load(cube: Any, book: Floats, change: Floats, batch: int, row: int, out: Floats) -> None:
    own, start = row - cube["first_row"], cube["change_start"]
    if own < 0 or own >= max(cube["book_rows"], cube["change_rows"]):
        out.fill(cube["today"] if own < 0 else 0.0)
    elif own < min(cube["book_rows"], cube["change_rows"]):
        held, added = book[batch, own], change[batch % len(change), start + own]
        for path in range(len(out)):
            out[path] = held[path] + added[path]
    else:
        only = book[batch, own] if own < cube["book_rows"] else change[batch % len(change), start + own]
        for path in range(len(out)):
            out[path] = only[path]


@summing_subroutine
def load_line(cube: Any, book: Floats, change: Floats, batch: int, row: int, work: Workspace) -> None:
    _load(cube, book, change, batch, row, line_of(work, cube["line"], row))


@in_place_kernel
def load_cube(cube: Any, book: Floats, change: Floats, batch: int, out: Floats) -> None:
    for row in range(len(out)):
        _load(cube, book, change, batch, row, out[row])
