"""A program written against a release keeps working: each release's interface is a subset of today's.

What a release stored is opened in tests/service/workers/store.
"""

import gzip
import json
import operator
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter

from app.gateway import create_gateway
from engine.spec.base import LABEL_PATTERN, NAME_PATTERN
from engine.spec.dates import CurvePillar, Frequency, Pillar
from engine.spec.market.indices import Calendar
from tests.builders import interface
from workers.config import Config

DATA = Path(__file__).parent / "data"
RELEASES = ["0.1.0"]
PROSE = {"description", "summary", "title", "example", "examples", "version"}
BY_NAME = {"properties", "schemas", "paths", "headers", "mapping"}
"""The keys under these are names, so a field called `description` is no prose."""
LOOSER = dict.fromkeys(("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties"), operator.ge)
LOOSER |= dict.fromkeys(("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties"), operator.le)
CONSTRAINTS = {*LOOSER, "pattern", "enum", "const", "multipleOf", "uniqueItems", "additionalProperties"}
_PILLAR = "^([0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]{1,5}[DWMY])$"
WIDER = [
    (NAME_PATTERN, LABEL_PATTERN),
    (_PILLAR, TypeAdapter(Pillar).json_schema()["pattern"]),
    (_PILLAR, TypeAdapter(CurvePillar).json_schema()["pattern"]),
    ("^[1-9][0-9]{0,3}[WMY]$", TypeAdapter(Frequency).json_schema()["pattern"]),
]
"""A released pattern, and one that takes all that it does."""
REPLACEABLE = {"Cds.maturity", "IndexCds.maturity", "CdoTranche.maturity", "Index.tenor"}
"""What is stored comes back as it was given, so it lacks one of these only if its owner gave a newer field instead."""


def released(release, part):
    return json.loads(gzip.decompress((DATA / f"release-{release}-{part}.json.gz").read_bytes()))


def losses(old, new, pointer="", *, by_name=False):
    """Where `new` lacks what `old` had, or accepts less."""
    if isinstance(old, list) and isinstance(new, list):
        for number, item in enumerate(old):
            if all(list(losses(item, candidate)) for candidate in new):
                yield f"{pointer}/{number}"
    elif not (isinstance(old, dict) and isinstance(new, dict)):
        if old != new and (old, new) not in WIDER:
            yield pointer
    elif by_name:
        for name in old:
            yield from losses(old[name], new.get(name), f"{pointer}/{name}")
    elif union := next((key for key in ("anyOf", "oneOf") if key in new and key not in old), None):
        if all(list(losses(old, branch | {key: new[key] for key in new if key != union})) for branch in new[union]):
            yield pointer
    elif "enum" in old and not {"enum", "pattern"} & new.keys() and old["type"] == new.get("type") == "string":
        yield from (pointer for name in old["enum"] if len(name) > new.get("maxLength", len(name)))
    else:
        yield from (f"{pointer}/{key}" for key in CONSTRAINTS & new.keys() - old.keys())
        for key in old.keys() - PROSE:
            if key in LOOSER:
                if key in new and not LOOSER[key](new[key], old[key]):
                    yield f"{pointer}/{key}"
            elif key != "required":
                yield from losses(
                    old[key], new.get(key, new.get(dict(WIDER).get(key))), f"{pointer}/{key}", by_name=key in BY_NAME
                )


def schemas_under(part, document):
    """The names of those that the operations' request bodies, or their responses, can reach."""
    names, schemas = set(), document["components"]["schemas"]
    unread = [operation.get(part) for path in document["paths"].values() for operation in path.values()]
    while unread:
        fresh = set(re.findall(r'#/components/schemas/([^"]+)', json.dumps(unread))) - names
        names, unread = names | fresh, [schemas[name] for name in fresh]
    return names


def changed_obligations(old, new):
    """What a request must now give, and what an answer may now leave out."""

    def required(document, name):
        return set(document["components"]["schemas"].get(name, {}).get("required", ()))

    def demands(operation):
        parts = [*operation.get("parameters", ()), {"name": "body"} | operation.get("requestBody", {})]
        return {part["name"] for part in parts if part.get("required")}

    for name in schemas_under("requestBody", old):
        yield from (f"{name}.{field}" for field in required(new, name) - required(old, name))
    for name in schemas_under("responses", old):
        yield from {f"{name}.{field}" for field in required(old, name) - required(new, name)} - REPLACEABLE
    for path, operations in old["paths"].items():
        for method, operation in operations.items():
            fresh = demands(new["paths"].get(path, {}).get(method, {})) - demands(operation)
            yield from (f"{method} {path} {name}" for name in fresh)


def breaks(old, new):
    return sorted([*losses(old, new), *changed_obligations(old, new)])


@pytest.mark.parametrize("release", RELEASES)
def test_the_released_openapi_document_is_a_subset_of_todays(release):
    assert breaks(released(release, "openapi"), create_gateway(Config()).openapi()) == []


@pytest.mark.parametrize(("old", "new"), WIDER)
@given(data=st.data())
def test_a_wider_pattern_takes_what_the_released_one_did(old, new, data):
    assert re.search(new, data.draw(st.from_regex(old, fullmatch=True)))


def test_the_released_calendars_are_still_known():
    names = released(RELEASES[0], "openapi")["components"]["schemas"]["Index"]["properties"]["calendar"]["enum"]
    assert TypeAdapter(list[Calendar]).validate_python(names) == names


@pytest.mark.parametrize(
    "damage",
    [
        lambda paths, schemas: paths.pop("/v1/what-if"),
        lambda paths, schemas: paths["/v1/xva"]["post"].update(operationId="renamed"),
        lambda paths, schemas: paths["/v1/xva"]["post"]["parameters"][0].update(required=True),
        lambda paths, schemas: schemas["Swap"]["properties"].pop("notional"),
        lambda paths, schemas: schemas["Swap"]["properties"]["direction"]["enum"].pop(),
        lambda paths, schemas: schemas["Swap"]["required"].append("start"),
        lambda paths, schemas: schemas["Settings"]["properties"]["paths"].update(maximum=16),
        lambda paths, schemas: schemas["Settings"]["properties"]["paths"].update(multipleOf=1000),
        lambda paths, schemas: schemas["Settings"]["properties"]["seed"].update(default=-1),
        lambda paths, schemas: schemas["Valuation"]["required"].remove("cva"),
    ],
)
def test_each_kind_of_break_is_noticed(damage):
    old, new = released(RELEASES[0], "openapi"), released(RELEASES[0], "openapi")
    damage(new["paths"], new["components"]["schemas"])
    assert breaks(old, new)


def broken_calls(old, new):
    """A parameter keeps its kind, its position and its default, and a new one has a default."""
    by_name = {parameter["name"]: parameter for parameter in new}
    for position, parameter in enumerate(old):
        current = by_name.pop(parameter["name"], {})
        has_moved = parameter["kind"] != "KEYWORD_ONLY" and new[position : position + 1] != [current]
        if has_moved or not parameter.items() <= current.items():
            yield parameter["name"]
    yield from (name for name, parameter in by_name.items() if "default" not in parameter)


@pytest.mark.parametrize("release", RELEASES)
def test_the_released_exports_take_the_same_calls(release):
    old, new = released(release, "interface")["signatures"], interface.signatures()
    answers = schemas_under("responses", released(release, "openapi"))
    answers -= schemas_under("requestBody", released(release, "openapi"))
    assert old.keys() - new.keys() == set()
    for name, parameters in old.items():
        broken = set(broken_calls(parameters, new[name]))
        if name.rpartition(".")[2] in answers:
            # Only the engine builds an answer, so it may gain fields that have no default.
            broken &= {parameter["name"] for parameter in parameters}
        assert not broken, name


@pytest.mark.parametrize("release", RELEASES)
def test_the_released_commands_keep_their_flags(release):
    current = interface.flags()
    for command, flags in released(release, "interface")["flags"].items():
        assert set(flags) <= set(current[command]), command
