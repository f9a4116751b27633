"""What is kept of each answer: its job message, which pins the stored versions that it read, and its result."""

import json
import zlib
from datetime import UTC, datetime
from typing import Any, Literal

from pydantic import BaseModel, Field, ValidationError
from redis.asyncio import Redis

from workers.jobs.messages import JobMessage
from workers.problems import refused
from workers.store.retention import ANSWER_PREFIX


class AuditRecord(BaseModel):
    format: Literal[1]
    id: str
    answered_at: datetime
    engine: str
    message: JobMessage = Field(alias="order")
    result: dict[str, Any]


def key(answer_id: str) -> str:
    return ANSWER_PREFIX + answer_id


def pack(answer_id: str, engine: str, message_json: str, result_json: str) -> bytes:
    opening = json.dumps({"format": 1, "id": answer_id, "answered_at": datetime.now(UTC).isoformat(), "engine": engine})
    # Clearing the usual, larger tables takes longer than packing a what-if.
    packer = zlib.compressobj(1, wbits=13, memLevel=5)
    return packer.compress(f'{opening[:-1]},"order":{message_json},"result":{result_json}}}'.encode()) + packer.flush()


async def read(server: Redis, answer_id: str) -> AuditRecord:
    stored: Any = await server.get(key(answer_id))
    if stored is None:
        raise refused(404, f"There is no answer {answer_id}. Each is kept for XVA_AUDIT_HOURS.")
    try:
        return AuditRecord.model_validate_json(zlib.decompress(stored))
    except (ValidationError, zlib.error):
        raise refused(500, "That answer is in a format that this release cannot read. Upgrade it.") from None
