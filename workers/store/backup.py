"""A backup: gzipped JSON lines that restore into any Redis-compatible server. See docs/operations/storage.md."""

import base64
import gzip
import json
import time
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import IO, Any

from redis import Redis
from redis.client import Pipeline

from workers.store import keys
from workers.store.retention import ANSWER_PREFIX, PIN_PREFIX
from workers.store.versions import (
    ColumnMappingVersion,
    FundingSetVersion,
    MarketVersion,
    NettingSetVersion,
    VersionRecord,
)

_HEADER = {"whatif_xva_backup": 1}
_KINDS: dict[str, type[VersionRecord]] = {
    kind.kind: kind for kind in (MarketVersion, NettingSetVersion, FundingSetVersion, ColumnMappingVersion)
}
_BODIES = "xva:market-body:", "xva:trades:"
_OWNED = (
    *(kind.key("") for kind in _KINDS.values()),
    *_BODIES,
    "xva:trade-positions:",
    ANSWER_PREFIX,
    PIN_PREFIX,
)
_SNAPSHOT = """
local records = {}
for _, index in ipairs(KEYS) do
    local ids = redis.call('ZRANGE', index, 0, -1, 'WITHSCORES')
    local prefix = string.sub(index, 1, -2) .. ':'
    for number = 1, #ids, 2 do
        table.insert(records, {string.sub(index, 5, -2), redis.call('GET', prefix .. ids[number]), ids[number + 1]})
    end
end
return records
"""


class BadBackupError(Exception):
    pass


def back_up(server: Redis, file: IO[bytes]) -> Counter[str]:
    """While the service runs. The counts are by kind of entry."""
    counts: Counter[str] = Counter()
    with gzip.open(file, "wt", encoding="utf-8", compresslevel=6) as lines:
        print(json.dumps(_HEADER), file=lines)
        for entry in _entries(server):
            counts[entry["kind"]] += 1
            print(json.dumps(entry), file=lines)
        print(json.dumps({"entries": counts.total()}), file=lines)
    return counts


def _entries(server: Redis) -> Iterator[dict[str, Any]]:
    """Answers, then version records at one instant, then bodies: each refers only to what stays as it is meanwhile."""
    for name, value, expires in _strings(server, ANSWER_PREFIX):
        yield {"kind": "answer", "key": name, "value": base64.b64encode(value).decode(), "expires": expires}
    api_keys: Any = server.hgetall(keys.KEYS)
    yield from ({"kind": "api-key", "value": record.decode()} for record in api_keys.values())
    current = set()
    snapshot: Any = server.eval(_SNAPSHOT, len(_KINDS), *(kind.index_key() for kind in _KINDS.values()))
    for kind, stored, written_at in snapshot:
        version = _KINDS[kind.decode()].read(stored)
        body = version.body_key and _body(
            server, version.body_key, version.trade_count if isinstance(version, NettingSetVersion) else None
        )
        current.add(version.body_key)
        yield {"kind": version.kind, "head": stored.decode(), "written_at": float(written_at), "body": body}
    for name, _, expires in _strings(server, PIN_PREFIX):
        body_key = name.removeprefix(PIN_PREFIX)
        body = None if body_key in current else _body(server, body_key, None)
        yield {"kind": "pin", "key": body_key, "body": body, "expires": expires}


def _strings(server: Redis, prefix: str) -> Iterator[tuple[str, bytes, int]]:
    """Each key with its value and the millisecond at which it expires."""
    names = iter(set(server.scan_iter(prefix + "*", 1000)))
    while some := list(islice(names, 500)):
        with server.pipeline(transaction=False) as pipe:
            for name in some:
                pipe.get(name)
                pipe.pttl(name)
            replies, now = pipe.execute(), round(1000 * time.time())
        for name, value, left in zip(some, replies[::2], replies[1::2], strict=True):
            if value is not None and left > 0:
                yield name.decode(), value, now + left


def _body(server: Redis, key: str, count: int | None) -> str | list[str] | None:
    if key.startswith(_BODIES[0]):
        market: Any = server.get(key)
        return market and str(market.decode())
    trades: Any = [] if count == 0 else server.lrange(key, 0, (count or 0) - 1)
    return [trade.decode() for trade in trades]


def holds_data(server: Redis) -> bool:
    return bool(server.exists(keys.KEYS, *(kind.index_key() for kind in _KINDS.values())))


def restore(server: Redis, file: IO[bytes]) -> Counter[str]:
    """Replace all that is stored, in one transaction, which is sent only once the whole file has been read."""
    counts: Counter[str] = Counter()
    api_keys = []
    with server.pipeline() as pipe:
        doomed = [name for prefix in _OWNED for name in server.scan_iter(prefix + "*", 1000)]
        pipe.delete(*doomed, *(kind.index_key() for kind in _KINDS.values()))
        try:
            for entry in _read(file):
                if entry["kind"] == "api-key":
                    api_keys.append(entry["value"])
                else:
                    _write(pipe, entry)
                counts[entry["kind"]] += 1
            # Keys go only if the backup has some: a restore must not open a closed service.
            if api_keys:
                keys.replace_all(pipe, api_keys)
        except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError):
            raise BadBackupError("The file is damaged, cut short or no backup. Nothing was changed.") from None
        pipe.execute()
    return counts


def _read(file: IO[bytes]) -> Iterator[dict[str, Any]]:
    with gzip.open(file, "rt", encoding="utf-8") as lines:
        entries: Iterable[dict[str, Any]] = map(json.loads, lines)
        if (header := next(iter(entries), {})) != _HEADER:
            raise BadBackupError(f"This backup is in format {int(header['whatif_xva_backup'])}. Upgrade to restore it.")
        is_whole = False
        for number, entry in enumerate(entries):
            if not (is_whole := entry.get("entries") == number):
                yield entry
        if not is_whole:
            raise EOFError


def _write(pipe: Pipeline, entry: dict[str, Any]) -> None:
    match entry["kind"]:
        case "answer":
            pipe.set(
                ANSWER_PREFIX + entry["key"].removeprefix(ANSWER_PREFIX),
                base64.b64decode(entry["value"]),
                pxat=entry["expires"],
            )
        case "pin":
            if not entry["key"].startswith(_BODIES):
                raise KeyError
            pipe.set(PIN_PREFIX + entry["key"], 1, pxat=entry["expires"])
            if entry["body"]:
                _write_body(pipe, entry["key"], entry["body"])
                pipe.pexpireat(entry["key"], entry["expires"])
        case kind:
            version = _KINDS[kind].model_validate_json(entry["head"])
            pipe.set(version.key(version.id), entry["head"])
            pipe.zadd(version.index_key(), {version.id: entry["written_at"]})
            if version.body_key and entry["body"]:
                _write_body(pipe, version.body_key, entry["body"])
            if isinstance(version, NettingSetVersion) and entry["body"]:
                pipe.hset(
                    version.positions_key,
                    mapping={json.loads(trade)["id"]: at for at, trade in enumerate(entry["body"])},
                )


def _write_body(pipe: Pipeline, key: str, body: str | list[str]) -> None:
    if isinstance(body, str):
        pipe.set(key, body)
    else:
        pipe.rpush(key, *body)
