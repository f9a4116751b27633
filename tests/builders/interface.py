"""What a program can call: the engine's exports and the command's flags, as JSON.

Run in a release's checkout, this file prints what `tests/data` keeps of that release.
"""

import inspect
import json

from pydantic import BaseModel
from pydantic_core import to_jsonable_python
from typer.main import get_command

import engine.pricing
import engine.spec
from app.cli import xva


def _parameters(function):
    """Each is a name, a kind, and its default if it has one."""
    return [
        {"name": name, "kind": parameter.kind.name}
        | ({} if parameter.default is parameter.empty else {"default": repr(parameter.default)})
        for name, parameter in inspect.signature(function).parameters.items()
    ]


def _fields(model):
    """A default that is itself a model is given by the fields that it sets, as it may gain others."""

    def default(field):
        value = field.get_default(call_default_factory=True)
        given = value.model_dump(exclude_unset=True) if isinstance(value, BaseModel) else value
        return {"default": json.dumps(to_jsonable_python(given))}

    return [
        {"name": name, "kind": "KEYWORD_ONLY"} | ({} if field.is_required() else default(field))
        for name, field in model.model_fields.items()
    ]


def signatures():
    """By dotted name: a model's fields, and the parameters of another class's methods."""
    by_name = {}
    for module in (engine.spec, engine.pricing):
        for name in module.__all__:
            export, dotted = getattr(module, name), f"{module.__name__}.{name}"
            is_class = inspect.isclass(export)
            by_name[dotted] = _fields(export) if is_class and issubclass(export, BaseModel) else []
            if is_class and not issubclass(export, BaseModel):
                for method, function in inspect.getmembers(export, inspect.isfunction):
                    if method == "__init__" or not method.startswith("_"):
                        by_name[f"{dotted}.{method}"] = _parameters(function)
    return by_name


def flags(command=None, words="xva"):
    """By command: its options' spellings and its arguments' names."""
    command = command or get_command(xva)
    by_command = {words: [spelling for parameter in command.params for spelling in parameter.opts]}
    for name, subcommand in getattr(command, "commands", {}).items():
        by_command |= flags(subcommand, f"{words} {name}")
    return by_command


if __name__ == "__main__":
    print(json.dumps({"signatures": signatures(), "flags": flags()}))
