"""Turns pydantic's errors into faults with a pointer into the request and a cure."""

import json
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import cache
from typing import Any

from engine.spec import InputError
from engine.spec.base import LABEL_PATTERN, LABEL_RULE, NAME_PATTERN, Spec
from engine.spec.errors import Path, json_pointer
from workers.problems import Fault

_MOST_FAULTS = 50
_LONGEST_ECHO = 80
_RULES = {
    NAME_PATTERN: "Use 1 to 64 letters, digits, dots, dashes or underscores, starting with a letter or a digit.",
    LABEL_PATTERN: LABEL_RULE,
}
_CURES = {
    "finite_number": "Give a finite number.",
    "float_type": "Give a number, with no quotes, unit or percent sign.",
    "int_type": "Give a whole number, with no quotes or decimal point.",
    "bool_type": "Give true or false, with no quotes.",
    "string_type": "Give text, in quotes.",
    "list_type": "Give a list, in square brackets.",
    **dict.fromkeys(("dict_type", "model_type", "model_attributes_type"), "Give an object, in braces."),
}


def faults(errors: Sequence[Mapping[str, Any]], body: Any) -> list[Fault]:
    """`errors` are FastAPI's: each location starts with the part of the request, such as "body" or "path"."""
    explained = []
    for error in errors[:_MOST_FAULTS]:
        part, *location = error["loc"]
        inner_path, detail = _explain(error)
        if part == "body":
            explained.append(fault((*_path_in(body, location, error["type"] == "missing"), *inner_path), detail))
        else:
            explained.append(fault((), f"The {location[0]} in the {part}: {detail}"))
    return explained


def fault(path: Path, detail: str) -> Fault:
    """Half a surrogate pair is legal in JSON but not in UTF-8, and both parts may quote the user's text."""
    pointer, detail = (text.encode(errors="backslashreplace").decode() for text in (json_pointer(path), detail))
    return Fault(pointer=pointer, detail=detail)


def _path_in(body: Any, location: list[Any], is_missing: bool) -> Path:
    """A location also names the branches of unions. They are the steps that lead nowhere in the body."""
    path = []
    for number, step in enumerate(location):
        if (isinstance(body, dict) and step in body) or (isinstance(body, list) and isinstance(step, int)):
            is_tag = isinstance(body, dict) and step == body.get("type") and number < len(location) - 1
            if not is_tag:
                path.append(step)
                body = body[step]
        elif is_missing and number == len(location) - 1:
            path.append(step)
    return tuple(path)


def _explain(error: Mapping[str, Any]) -> tuple[Path, str]:
    kind, context, name = error["type"], error.get("ctx", {}), error["loc"][-1]
    if isinstance(context.get("error"), InputError):
        return context["error"].path, context["error"].detail
    if kind == "missing":
        return (), "The request needs a JSON body." if len(error["loc"]) == 1 else f"{name} is required. Add it."
    if kind == "extra_forbidden":
        return (), _unknown_field(str(name))
    if kind == "union_tag_invalid":
        return ("type",), f"The type {_echo(context['tag'])} is not supported. Use one of {context['expected_tags']}."
    if kind == "union_tag_not_found":
        return ("type",), 'type is required. Add it, for example as "swap".'
    if kind == "literal_error":
        return (), f"{_echo(error['input'])} is not supported. Use {context['expected']}."
    cure = _RULES.get(context.get("pattern")) or _CURES.get(kind, f"{error['msg']}.")
    if isinstance(error["input"], dict | list):
        return (), cure
    return (), f"{_echo(error['input'])} is not valid here. {cure}"


def _unknown_field(name: str) -> str:
    close = get_close_matches(name[:_LONGEST_ECHO].lower(), _field_names() - {name}, n=1, cutoff=0.75)
    return f"{_echo(name)} is not a field here. " + (f"Did you mean {close[0]}?" if close else "Remove it.")


@cache
def _field_names(model: type[Spec] = Spec) -> frozenset[str]:
    return frozenset(model.model_fields).union(*map(_field_names, model.__subclasses__()))


def _echo(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False, default=repr)
    return text if len(text) <= _LONGEST_ECHO else text[:_LONGEST_ECHO] + "..."
