"""Correlations between factors, in two tiers.

Primary factors have a full matrix C. A secondary factor's Brownian motion is b . W + sqrt(1 - b' C b) Z, where b are
its loadings on the primaries' motions W, and Z is its own. Each factor is then written in independent sources, one for
each factor, by a Cholesky decomposition in the order of `Factors.names`.
"""

from itertools import combinations

import numpy as np

from engine.numerics import Floats
from engine.spec import InputError, Notice
from engine.spec.market.factors import Factors
from engine.spec.results.calibration import CorrelationChange

_ROUNDING = 1e-10


class Correlations:
    def __init__(self, factors: Factors, may_repair: bool) -> None:
        self.factors, self._position = factors, {name: number for number, name in enumerate(factors.names)}
        primaries = [name for name in factors.names if name not in factors.loadings]
        given = np.eye(len(primaries))
        for pair, value in factors.correlations.items():
            first, second = map(self._position.__getitem__, pair)
            given[first, second] = given[second, first] = value
        self.changes: list[CorrelationChange] = []
        self._matrix = self._with_secondaries(
            given if _is_valid(given) else self._repaired(given, primaries, may_repair)
        )
        self._cholesky = _cholesky(self._matrix)
        self._sources: dict[str, tuple[tuple[int, float], ...]] = {}

    def between(self, first: str, second: str) -> float:
        return float(self._matrix[self._position[first], self._position[second]])

    def sources(self, name: str) -> tuple[tuple[int, float], ...]:
        """(source's number, weight) pairs whose sum drives the factor."""
        if name not in self._sources:
            row = self._cholesky[self._position[name]].tolist()
            self._sources[name] = tuple(pair for pair in enumerate(row) if abs(pair[1]) > _ROUNDING)
        return self._sources[name]

    def warnings(self) -> list[Notice]:
        if not self.changes:
            return []
        worst = max(self.changes, key=lambda change: abs(change.repaired - change.given))
        detail = (
            f"The correlations were not positive semi-definite, and {len(self.changes)} were moved. "
            f"The largest move is {worst.between[0]} with {worst.between[1]}, "
            f"from {worst.given:.3f} to {worst.repaired:.3f}."
        )
        return [Notice(code="correlations_repaired", detail=detail)]

    def _repaired(self, given: Floats, names: list[str], may_repair: bool) -> Floats:
        if not may_repair:
            raise InputError(
                f"No market can have these correlations among {', '.join(names[at] for at in _offenders(given))}: "
                "their matrix is not positive semi-definite. Pairs left out count as 0. Correct them, or set "
                "repair_correlations to use the nearest valid matrix.",
                "market",
                "correlations",
            )
        repaired = _nearest_valid(given)
        self.changes = [
            CorrelationChange(
                between=(names[first], names[second]), given=given[first, second], repaired=repaired[first, second]
            )
            for first, second in combinations(range(len(names)), 2)
            if abs(repaired[first, second] - given[first, second]) > _ROUNDING
        ]
        return repaired

    def _with_secondaries(self, primary: Floats) -> Floats:
        loadings = np.eye(len(self._position), len(primary))
        for name, on_primaries in self.factors.loadings.items():
            row = loadings[self._position[name]]
            row[[self._position[other] for other in on_primaries]] = list(on_primaries.values())
            if (explained := row @ primary @ row) > 1 + _ROUNDING:
                raise InputError(
                    f"These loadings give {name} a variance of {explained:.3f}, and it must be at most 1. Lower them.",
                    "market",
                    "factor_loadings",
                    name,
                )
        matrix = loadings @ primary @ loadings.T
        np.fill_diagonal(matrix, 1.0)
        return matrix


def _is_valid(matrix: Floats) -> bool:
    return bool(np.linalg.eigvalsh(matrix)[0] > -_ROUNDING)


def _offenders(matrix: Floats) -> list[int]:
    """Factors whose own matrix is invalid, and would not be without any one of them."""
    kept = list(range(len(matrix)))
    for least_involved in np.argsort(abs(np.linalg.eigh(matrix)[1][:, 0])):
        fewer = [factor for factor in kept if factor != least_involved]
        if not _is_valid(matrix[np.ix_(fewer, fewer)]):
            kept = fewer
    return kept


def _nearest_valid(matrix: Floats) -> Floats:
    """In the Frobenius norm, by Higham's alternating projections."""
    unit_diagonal, correction = matrix, np.zeros_like(matrix)
    for _ in range(500):
        values, vectors = np.linalg.eigh(unit_diagonal - correction)
        definite = (vectors * np.maximum(values, 0.0)) @ vectors.T
        correction += definite - unit_diagonal
        unit_diagonal = definite.copy()
        np.fill_diagonal(unit_diagonal, 1.0)
        if abs(definite.diagonal() - 1).max() < _ROUNDING:
            break
    scale = np.sqrt(definite.diagonal())
    repaired: Floats = definite / np.outer(scale, scale)
    return repaired


def _cholesky(matrix: Floats) -> Floats:
    """Unlike NumPy's, it takes a singular matrix: a factor that earlier ones explain has no source of its own."""
    lower = np.zeros_like(matrix)
    for column in range(len(matrix)):
        left = matrix[column:, column] - lower[column:, :column] @ lower[column, :column]
        if left[0] > _ROUNDING:
            lower[column:, column] = left / np.sqrt(left[0])
    return lower
