"""Errors as clients see them (RFC 9457). Workers make them too, since some faults show only in pricing."""

from http import HTTPStatus

from pydantic import BaseModel, ConfigDict

from engine.spec import InputError


class Fault(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    pointer: str
    """An RFC 6901 pointer into the request, as if stored resources stood in place of their ids."""
    detail: str
    """What is wrong there, and the cure."""


class Problem(BaseModel):
    """What went wrong."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[Fault] | None = None

    @classmethod
    def of(cls, status: int, detail: str, errors: list[Fault] | None = None) -> "Problem":
        return cls(title=HTTPStatus(status).phrase, status=status, detail=detail, errors=errors)

    @classmethod
    def of_faults(cls, faults: list[Fault], status: int = 422) -> "Problem":
        first = f"{faults[0].pointer}: {faults[0].detail}" if faults[0].pointer else faults[0].detail
        return cls.of(status, first + (f" ({len(faults) - 1} more under errors.)" if faults[1:] else ""), faults)

    @classmethod
    def of_input(cls, error: InputError, status: int = 422) -> "Problem":
        return cls.of_faults([Fault(pointer=error.pointer, detail=error.detail)], status)


class RefusedError(Exception):
    """A request that ends in a problem."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.detail)
        self.problem = problem
        self.headers: dict[str, str] = {}


def refused(status: int, detail: str, *path: str | int) -> RefusedError:
    return RefusedError(Problem.of_input(InputError(detail, *path), status) if path else Problem.of(status, detail))
