"""Commits a transaction, and finds out what became of it if the reply is lost.

redis-py raises `WatchError` both when another write came between and when the connection broke, in which case the
transaction may have been applied, or may still be on its way. So each one writes a receipt, which it also watches.
Finding the receipt proves that it was applied. Writing the receipt in its place ensures that it never will be.
"""

import asyncio
import time
from uuid import uuid4

from redis import ConnectionError as RedisConnectionError
from redis import WatchError
from redis.asyncio import Redis
from redis.asyncio.client import Pipeline

_APPLIED, _VOID = b"applied", b"void"
_RECEIPT_SECONDS = 600
_REPLY_SECONDS, _SLOWEST_BYTES_A_SECOND = 2, 1_000_000
_RECONNECT_SECONDS, _PAUSE_SECONDS = 2, 0.1


def new_receipt() -> str:
    return f"xva:receipt:{uuid4().hex}"


async def commit(server: Redis, transaction: Pipeline, receipt: str) -> bool:
    """False means that it was not applied and will not be. The transaction must be watching `receipt`."""
    transaction.set(receipt, _APPLIED, ex=_RECEIPT_SECONDS)
    size = sum(len(word) for words, _ in transaction.command_stack for word in words if isinstance(word, str))
    try:
        async with asyncio.timeout(_REPLY_SECONDS + size / _SLOWEST_BYTES_A_SECOND):
            await transaction.execute()
    except (WatchError, TimeoutError):
        return await _was_applied(server, receipt)
    return True


async def _was_applied(server: Redis, receipt: str) -> bool:
    deadline = time.monotonic() + _RECONNECT_SECONDS
    while True:
        try:
            # Read first, as a server whose disk has filled can still say so.
            if not await server.exists(receipt):
                await server.set(receipt, _VOID, ex=_RECEIPT_SECONDS, nx=True)
            return bool(await server.get(receipt) == _APPLIED)
        except RedisConnectionError:
            if time.monotonic() > deadline:
                raise
            await asyncio.sleep(_PAUSE_SECONDS)
