"""What a trade declares on its fields: which name a part of the market, and which may be solved for as `par`."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, NamedTuple, cast, get_args

from engine.spec.base import Spec
from engine.spec.errors import Path


@dataclass(frozen=True)
class Underlying:
    """The field names one or more of this kind, as `spec.market.inputs` has them."""

    kind: Literal["curve", "equity", "commodity", "inflation", "credit"]


@dataclass(frozen=True)
class Solvable:
    """The field may be `par`. An answer gives the solution as the trade's `fixed_rate` or its `spread`."""

    reported_as: str


class Declared(NamedTuple):
    underlyings: list[str]  # such as `curve:EUR-ESTR` and `equity:SX5E`; the market says what their currencies are
    pars: dict[Path, str]  # the field that is to be solved for, if any, and what it is reported as
    fixed_rates: dict[Path, Any]  # those that are one number, which could be solved for instead


def declared(terms: Spec) -> Declared:
    _read(terms, (), declarations := Declared([], {}, {}))
    return declarations


def _read(terms: Spec, path: Path, into: Declared) -> None:
    for field, mark in _fields(cast(Any, type(terms))):
        parts = value if isinstance(value := getattr(terms, field), list) else [value] if value else []
        if isinstance(mark, Underlying):
            into.underlyings.extend(f"{mark.kind}:{name}" for name in parts)
        elif mark and value == "par":
            into.pars[*path, field] = mark.reported_as
        elif mark and mark.reported_as == "fixed_rate" and isinstance(value, float | int):
            into.fixed_rates[*path, field] = value
        for number, part in enumerate(parts if not mark and parts and isinstance(parts[0], Spec) else ()):
            _read(part, (*path, field, number) if parts is value else (*path, field), into)


@cache
def _fields(model: Any) -> list[tuple[str, Underlying | Solvable | None]]:
    """Those that have a mark, and with None those that hold other terms."""
    fields = []
    for name, field in model.model_fields.items():
        mark = next((mark for mark in field.metadata if isinstance(mark, Underlying | Solvable)), None)
        fields += [(name, mark)] if mark or _holds_terms(field.annotation) else []
    return fields


def _holds_terms(kind: Any) -> bool:
    return any(map(_holds_terms, get_args(kind))) or (isinstance(kind, type) and issubclass(kind, Spec))
