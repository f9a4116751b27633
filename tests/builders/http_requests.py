"""Requests as the service's tests send them, and answers as they come back."""

from benchmarks import books
from tests.builders.inputs import GRID

SETTINGS = {"grid": GRID, "paths": 256}
AT_ONCE = {"Prefer": "respond-async"}


def as_json(answer):
    return answer.model_dump(mode="json", exclude_none=True)


def stored(client, name, body):
    """The request with its market and netting set stored and named."""
    for collection, field in (("markets", "market"), ("netting-sets", "netting_set")):
        assert client.put(f"/v1/{collection}/{name}", json=body[field]).is_success
    return body | {"market": name, "netting_set": name}


def slow_request(seed):
    return books.request(3000) | {"settings": books.settings() | {"paths": 32_768, "seed": seed}}
