"""Tidies FastAPI's OpenAPI document for client generators."""

from functools import cache
from typing import Any

from fastapi import FastAPI

from app.access import is_guarded, scopes_for
from app.problems import PROBLEM_JSON, documented

_BEARER = {
    "type": "http",
    "scheme": "bearer",
    "description": "A key from `xva keys create`, or a single sign-on's JWT. A service with neither needs none.",
}
_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "required": False,
    "description": "Any text of up to 255 characters. For a day, repeating a request that succeeded repeats its reply.",
}


def tidy_when_asked(gateway: FastAPI) -> None:
    generate = gateway.openapi

    @cache
    def tidied() -> dict[str, Any]:
        document = generate()
        document["components"]["securitySchemes"] = {"bearer": _BEARER}
        for path, operations in document["paths"].items():
            for method, operation in operations.items():
                if is_guarded(path):
                    _describe_access(operation, method.upper(), path)
                _tidy_operation(operation)
        _spell_out_maps(document["components"]["schemas"])
        return document

    gateway.openapi = tidied  # type: ignore[method-assign]


def _describe_access(operation: dict[str, Any], method: str, path: str) -> None:
    """What the middleware adds, which FastAPI cannot see."""
    scopes = " or ".join(f"`{scope}`" for scope in scopes_for(method, path))
    operation["description"] = f"{operation.get('description', '')}\n\nScope: {scopes}.".lstrip()
    operation["security"] = [{"bearer": []}, {}]
    statuses = [401, 403, 429]
    if method == "POST":
        statuses += [409, 422]
        operation["parameters"] = [*operation.get("parameters", ()), dict(_IDEMPOTENCY_KEY)]
    for status, response in documented(*statuses).items():
        operation["responses"].setdefault(str(status), {"description": response["description"]})


def _tidy_operation(operation: dict[str, Any]) -> None:
    for status, response in operation["responses"].items():
        if int(status) >= 400:
            response["content"] = {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/Problem"}}}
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
