"""What the routes share: the backend, ids, and conditional requests."""

from typing import Annotated, Any

from fastapi import Header, Path, Request

from engine.spec.base import LABEL_PATTERN, NAME_PATTERN
from workers.client import Backend
from workers.store.resources import Expected
from workers.store.versions import VersionRecord

JSON = "application/json"
BINARY = {"schema": {"type": "string", "format": "binary"}}
Id = Annotated[str, Path(pattern=NAME_PATTERN, description="Letters, digits, dots, dashes and underscores.")]
TradeId = Annotated[str, Path(pattern=LABEL_PATTERN, description="The trade's `id`, percent-encoded.")]
IfMatch = Annotated[str | None, Header(description="Write only if the stored version has this `ETag`.")]
WITH_ETAG: dict[str, Any] = {
    "headers": {"ETag": {"description": "The version now stored.", "schema": {"type": "string"}}}
}


def backend(request: Request) -> Backend:
    service: Backend = request.state.backend
    return service


def etag(version: VersionRecord) -> dict[str, str]:
    return {"ETag": f'"{version.digest}"'}


def expected(if_match: str | None) -> Expected:
    return None if if_match is None else [tag.strip().strip('"') for tag in if_match.split(",")]
