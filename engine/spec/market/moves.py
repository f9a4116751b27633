"""The one way to change a market: new values at pointers into it.

A sensitivity moves one quote, a scenario many, and an explanation whole entries.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError

from engine.spec.base import Spec
from engine.spec.errors import Path, first_fault

Moves = Mapping[Path, Any]
_Model = TypeVar("_Model", bound=Spec)


class Quote(NamedTuple):
    """A number in a market. `field` is the innermost field that holds it, by itself or under a pillar or a name."""

    pointer: Path
    field: str
    value: float


def quotes_in(node: Any, *pointer: Any) -> Iterator[Quote]:
    """Every number at or under `pointer`."""
    for step in pointer:
        node = _child(node, step)
    return _quotes(node, pointer, str(pointer[-1]) if pointer else "")


def _quotes(node: Any, pointer: Path, field: str) -> Iterator[Quote]:
    if isinstance(node, Spec):
        for name, value in node:
            yield from _quotes(value, (*pointer, name), name)
    elif isinstance(node, dict | list):
        for step, value in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _quotes(value, (*pointer, step), field)
    elif isinstance(node, int | float) and not isinstance(node, bool):
        yield Quote(pointer, field, node)


def moved(node: _Model, moves: Moves) -> _Model:
    """A copy that shares all else. It is not checked again."""
    copy: _Model = _moved(node, moves)
    return copy


def _moved(node: Any, moves: Moves) -> Any:
    by_step = defaultdict[Any, dict[Path, Any]](dict)
    for pointer, value in moves.items():
        by_step[pointer[0]][pointer[1:]] = value
    new = {step: rest[()] if () in rest else _moved(_child(node, step), rest) for step, rest in by_step.items()}
    if isinstance(node, Spec):
        return node.model_copy(update=new)
    return node | new if isinstance(node, dict) else [new.get(number, item) for number, item in enumerate(node)]


def _child(node: Any, step: Any) -> Any:
    return getattr(node, step) if isinstance(node, Spec) else node[step]


def checked(node: _Model) -> _Model:
    """It raises `InputError` if moves have made it one that would be refused."""
    try:
        return type(node).model_validate(node.model_dump(exclude_unset=True))
    except ValidationError as error:
        raise first_fault(error) from None
