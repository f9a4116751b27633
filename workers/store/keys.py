"""API keys. Only a key's SHA-256 is stored: it has 256 random bits, so there is nothing to guess from the hash."""

import hmac
import re
import secrets
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from hashlib import sha256
from typing import Any, Literal

from pydantic import BaseModel
from redis import Redis
from redis.client import Pipeline

KEYS = "xva:api-keys"
FRESH_SECONDS = 1.0
"""A gateway's copy of the keys is at most this old."""
Scope = Literal["price", "book", "market_data", "admin"]
_SHAPE = re.compile(r"xva_([0-9a-f]{12})_[\w-]{43}", re.ASCII)
_REPLACE_ALL = """
local present = redis.call('HGETALL', KEYS[1])
for number = 1, #present, 2 do
    if type(cjson.decode(present[number + 1]).revoked_at) ~= 'string' then
        redis.call('HDEL', KEYS[1], present[number])
    end
end
for number = 1, #ARGV, 2 do redis.call('HSETNX', KEYS[1], ARGV[number], ARGV[number + 1]) end
"""


class ApiKey(BaseModel):
    """A revoked key's record stays, so that revoking the last does not open the service to all."""

    format: Literal[1] = 1
    id: str
    name: str
    scopes: list[Scope]
    hash: str
    created_at: datetime
    revoked_at: datetime | None = None


def parse(stored: Mapping[bytes, bytes]) -> dict[str, ApiKey]:
    return {key_id.decode(): ApiKey.model_validate_json(record) for key_id, record in stored.items()}


def find(keys: Mapping[str, ApiKey], token: str) -> ApiKey | None:
    key = keys.get(match[1]) if (match := _SHAPE.fullmatch(token)) else None
    return key if key and hmac.compare_digest(key.hash, fingerprint(token)) and not key.revoked_at else None


def listed(server: Redis) -> list[ApiKey]:
    stored: Any = server.hgetall(KEYS)
    return sorted(parse(stored).values(), key=lambda key: key.created_at)


def create(server: Redis, name: str, scopes: Iterable[Scope]) -> tuple[ApiKey, str]:
    """Its record, and the key itself."""
    key_id = secrets.token_hex(6)
    token = f"xva_{key_id}_{secrets.token_urlsafe(32)}"
    key = ApiKey(
        id=key_id, name=name, scopes=sorted(set(scopes)), hash=fingerprint(token), created_at=datetime.now(UTC)
    )
    server.hset(KEYS, key_id, key.model_dump_json())
    return key, token


def revoke(server: Redis, key: ApiKey) -> None:
    server.hset(KEYS, key.id, key.model_copy(update={"revoked_at": datetime.now(UTC)}).model_dump_json())


def replace_all(transaction: Pipeline, records: Sequence[str]) -> None:
    """With those of a backup, as JSON. A key that is revoked now stays so, whatever the backup says of it."""
    ids = [ApiKey.model_validate_json(record).id for record in records]
    transaction.eval(_REPLACE_ALL, 1, KEYS, *(word for pair in zip(ids, records, strict=True) for word in pair))


def fingerprint(text: str) -> str:
    return sha256(text.encode(errors="backslashreplace")).hexdigest()
