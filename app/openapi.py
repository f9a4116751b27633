"""Tidies FastAPI's OpenAPI document for client generators."""

from functools import cache
from typing import Any

from fastapi import FastAPI

from app.problems import PROBLEM_JSON


def tidy_when_asked(gateway: FastAPI) -> None:
    generate = gateway.openapi

    @cache
    def tidied() -> dict[str, Any]:
        document = generate()
        for path in document["paths"].values():
            for operation in path.values():
                _tidy_operation(operation)
        _spell_out_maps(document["components"]["schemas"])
        return document

    gateway.openapi = tidied  # type: ignore[method-assign]


def _tidy_operation(operation: dict[str, Any]) -> None:
    for status, response in operation["responses"].items():
        if int(status) >= 400:
            response["content"] = {PROBLEM_JSON: response["content"]["application/json"]}
    operation["responses"] = dict(sorted(operation["responses"].items()))
    for parameter in operation.get("parameters", ()):
        if parameter["in"] == "header":
            parameter["name"], parameter["schema"] = parameter["name"].title(), {"type": "string"}


def _spell_out_maps(node: Any) -> None:
    """Generators read `additionalProperties` as a map, and mostly pass over `patternProperties`."""
    if isinstance(node, dict) and "patternProperties" in node:
        ((pattern, values),) = node.pop("patternProperties").items()
        node |= {"propertyNames": {"pattern": pattern}, "additionalProperties": values}
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        _spell_out_maps(child)
