"""The base of every model, and the kinds of number and name that they share."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Discriminator, Field, Strict, StringConstraints, Tag

from engine.spec.errors import InputError

NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"
LONGEST_LABEL = 128
LABEL_PATTERN = rf"^[^\x00-/:-@\[-`{{-\xbf][^\x00-\x1f<>\x7f-\xa0]{{0,{LONGEST_LABEL - 1}}}$"
LABEL_RULE = f"Use 1 to {LONGEST_LABEL} printable characters but < and >, starting with a letter or a digit."
LARGEST_AMOUNT = 1e15
_LABEL = re.compile(LABEL_PATTERN)
_DOT_SEGMENT = re.compile(r"[/\\]\.\.?(?:[/\\]|$)")
_Members = TypeVar("_Members", bound=Sequence[Any])


class Spec(BaseModel):
    """A frozen value that refuses unknown fields, NaN and infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    def canonical_json(self) -> str:
        """JSON with only the fields that were set, so that a field left out stays distinct from a null."""
        return self.model_dump_json(exclude_unset=True)

    def as_given(self) -> str:
        """The first release's name for `canonical_json`."""
        return self.canonical_json()


class Result(BaseModel):
    """A frozen, finite answer. Unknown fields are let through, so that a client can read a later release's."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


def decimal_between(low: float, high: float, *, ends: str = "()") -> tuple[Any, ...]:
    """Bounds for a figure that people mistype in percent. `ends` is the interval's brackets, such as "[)"."""
    low_included, high_included = ends[0] == "[", ends[1] == "]"

    def inside(value: float) -> bool:
        return low < value < high or (low_included and value == low) or (high_included and value == high)

    def check(value: float) -> float:
        if inside(value):
            return value
        cure = f"if you mean {value:g}%, write {value / 100:g}" if inside(value / 100) else "0.025 is 2.5%"
        raise InputError(f"{value:g} is outside {ends[0]}{low:g}, {high:g}{ends[1]}. It is a decimal: {cure}.")

    bounds: dict[str, Any] = {
        "minimum" if low_included else "exclusiveMinimum": low,
        "maximum" if high_included else "exclusiveMaximum": high,
    }
    return AfterValidator(check), Field(json_schema_extra=bounds)


def label_fault(text: str) -> str | None:
    """Why the text cannot be a `Label`, with the cure. Two labels that differ should also look different."""
    if not (_LABEL.fullmatch(text) and text.isprintable() and text[0].isalnum()):
        return LABEL_RULE
    if text.endswith(" "):
        return "Remove the space at its end."
    if _DOT_SEGMENT.search(text):
        return "In a URL, a dot or two after a slash would lead elsewhere. Remove them."
    if not unicodedata.is_normalized("NFC", text):
        return "Write each accented letter as one character (Unicode's NFC)."
    return None


def _check_label(text: str) -> str:
    if cure := label_fault(text):
        raise InputError(f"{text!r} is not valid here. {cure}")
    return text


def check_one_of(model: Spec, *fields: str) -> None:
    if sum(getattr(model, field) is not None for field in fields) != 1:
        raise InputError(f"Give exactly one of {', '.join(fields[:-1])} and {fields[-1]}.")


def check_distinct(members: _Members, *path: str, fault: str = "is listed twice. Name it once.") -> _Members:
    """Only names are compared."""
    seen: set[str] = set()
    for position, member in enumerate(members):
        if isinstance(member, str):
            if member in seen:
                raise InputError(f"{member} {fault}", *path, position)
            seen.add(member)
    return members


def check_distinct_names(members: Sequence[Any], field: str) -> None:
    check_distinct([member.name for member in members], field, fault="is used twice. Give each its own name.")


def either(is_second: Callable[[Any], bool]) -> Discriminator:
    """Picks between a `FIRST` and a `SECOND` type by the input's shape, so a fault is reported for one alone."""
    return Discriminator(lambda value: SECOND.tag if is_second(value) else FIRST.tag)


FIRST, SECOND = Tag("<first>"), Tag("<second>")
LISTED_ONCE = AfterValidator(check_distinct)
BY_ID_OR_INLINE = either(lambda value: not isinstance(value, str))

Name = Annotated[str, StringConstraints(strict=True, pattern=NAME_PATTERN)]
Label = Annotated[str, StringConstraints(strict=True, pattern=LABEL_PATTERN), AfterValidator(_check_label)]
"""A trade's id or a legal entity's name, as another system writes it. Unlike a `Name`, it is never part of a key."""
Currency = Annotated[str, StringConstraints(strict=True, pattern=r"^[A-Z]{3}$")]
Number = Annotated[float, Strict()]
Count = Annotated[int, Strict()]
Flag = Annotated[bool, Strict()]
Amount = Annotated[Number, Field(ge=0, le=LARGEST_AMOUNT)]
SignedAmount = Annotated[Number, Field(ge=-LARGEST_AMOUNT, le=LARGEST_AMOUNT)]
_RATE_BOUNDS = decimal_between(-0.1, 0.5)
check_rate: Callable[[float], float] = _RATE_BOUNDS[0].func
Rate = Annotated[Number, *_RATE_BOUNDS]
Price = Annotated[Number, Field(ge=1e-9, le=1e9)]
Spread = Annotated[Number, *decimal_between(-0.2, 0.2)]
Fraction = Annotated[Number, *decimal_between(0, 1, ends="[]")]
