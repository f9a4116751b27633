"""How a request is to be simulated and integrated."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidatorFunctionWrapHandler, field_validator, model_validator

from engine.spec.base import (
    Count,
    Flag,
    Fraction,
    Number,
    Spec,
    decimal_between,
)
from engine.spec.dates import Pillar
from engine.spec.errors import InputError

ChargeTerm = Literal["cva", "dva", "fca", "fba", "colva", "mva", "kva", "tva"]
FundingStrategy = Literal["perfect_replication", "I", "II", "III", "IV"]
_checked_grids: list[list[str]] = []


class Settings(Spec):
    """How to simulate and integrate. The same settings give the same numbers."""

    paths: Annotated[Count, Field(ge=16, le=262_144)] = 8192
    """Monte Carlo paths, rounded up to fill equal batches. Powers of two converge best."""
    seed: Annotated[Count, Field(ge=0, lt=2**63)] = 1
    """Picks the scrambling of the random numbers."""
    sampling: Literal["sobol", "antithetic", "quadratic_resampling"] = "sobol"
    """`antithetic` uses pseudo-random pairs. `quadratic_resampling` also fixes each batch's mean and variance."""
    grid: Annotated[list[Pillar], Field(min_length=1, max_length=10_000)] | None = None
    """Exposure dates. The default is the service's own grid, which is the same whatever the trades."""
    exposure_weight: Fraction = 0.5
    """A period's exposure is this share of its end's, and the rest of its start's."""
    first_to_default: Flag = False
    """If true, a default counts only while the other party survives."""
    pfe_quantile: Annotated[Number, *decimal_between(0, 1)] = 0.975
    """The confidence level of the potential future exposure."""
    method: Literal["linear", "nonlinear"] = "linear"
    """`nonlinear` also solves for the price with funding and close-out fed back into it."""
    solver: Literal["regression", "expansion"] | None = None
    """For the nonlinear method. The default is regression, or the expansion where trades refer to over ten names."""
    funding_strategy: FundingStrategy | None = None
    """The nonlinear method then funds with the bank's own bonds, as Burgard and Kjaer do, and not at its spreads."""
    calibration: Literal["global", "portfolio"] = "global"
    """What the rate model is fitted to: all of the market's swaptions, or those that match the netting set."""
    charge_terms: Annotated[list[ChargeTerm], Field(min_length=1)] | None = None
    """The adjustments in `charge`. The default is all that the inputs allow, except FBA, which overlaps DVA."""

    @field_validator("grid", mode="wrap")
    @classmethod
    def _checks_a_grid_once(cls, grid: Any, check: ValidatorFunctionWrapHandler) -> Any:
        """A desk sends the same long grid with every request."""
        if type(grid) is list and grid in _checked_grids:
            return grid.copy()
        if checked := check(grid):
            _checked_grids[:] = [checked.copy(), *_checked_grids[:3]]
        return checked

    @model_validator(mode="after")
    def _has_enough_paths_to_resample(self) -> Self:
        if self.sampling == "quadratic_resampling" and self.paths < 1024:
            raise InputError("Resampling small batches biases them. Use at least 1024 paths.", "paths")
        return self

    @model_validator(mode="after")
    def _fits_its_method(self) -> Self:
        if self.method == "nonlinear" and self.paths < 1024:
            raise InputError("Regression on small batches is biased. Use at least 1024 paths.", "paths")
        for field in ("solver", "funding_strategy"):
            if getattr(self, field) and self.method == "linear":
                raise InputError(f'{field} needs the method "nonlinear". Set that, or leave it out.', field)
        terms = set(self.charge_terms or ())
        if "tva" in terms and (self.method == "linear" or terms - {"tva", "mva", "kva"}):
            raise InputError('tva needs the method "nonlinear", and covers all but mva and kva.', "charge_terms")
        return self

    @field_validator("charge_terms")
    @classmethod
    def _names_each_term_once(cls, terms: list[ChargeTerm] | None) -> list[ChargeTerm] | None:
        if terms and len(set(terms)) < len(terms):
            raise InputError("A term is listed twice. Name each one once.")
        return terms
