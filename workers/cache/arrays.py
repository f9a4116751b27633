"""Arrays in the cache server: a JSON header and raw bytes, never a pickle. Any failure there is just a miss."""

import json
import logging
import math
import struct
import time
import zlib
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from redis import Redis, RedisError, ResponseError

import engine

Arrays = dict[str, NDArray[Any]]
_PREFIX = struct.Struct("<4sII")  # the mark, the header's length, and a checksum of all that follows
_MARK = b"XVA1"
_ALIGNMENT = 64
_LARGEST_ENTRY = 2**28
_KEPT_SECONDS = 24 * 3600
"""A server that holds the state too evicts nothing, so entries must leave by themselves."""
_CLAIM_SECONDS, _POLL_SECONDS, _REST_SECONDS = 8, 0.01, 10
_CLAIM = "return redis.call('SET', KEYS[1], 1, 'NX', 'EX', ARGV[1]) and 1 or 0"
_log = logging.getLogger(__name__)


def engine_fingerprint() -> str:
    """The engine's version, with a digest of its code and its libraries, since a version number can lag a change."""
    digest = sha256(" ".join(version(name) for name in ("numba", "numpy", "QuantLib", "scipy")).encode())
    for source in sorted(Path(engine.__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return f"{engine.__version__}-{digest.hexdigest()[:12]}"


def encode(arrays: Arrays) -> bytes:
    header = json.dumps([[name, array.dtype.str, array.shape] for name, array in arrays.items()]).encode()
    header += b" " * (-(_PREFIX.size + len(header)) % _ALIGNMENT)
    parts: list[Any] = [header]
    for array in arrays.values():
        parts += [array.reshape(-1).view(np.uint8), bytes(-array.nbytes % _ALIGNMENT)]
    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    return b"".join([_PREFIX.pack(_MARK, len(header), checksum), *parts])


def decode(stored: bytes) -> Arrays | None:
    """None if it is damaged. The arrays are copies, since NumPy's own memory gets huge pages and is quicker to read."""
    if len(stored) < _PREFIX.size:
        return None
    mark, header_length, checksum = _PREFIX.unpack_from(stored)
    if mark != _MARK or header_length % _ALIGNMENT != -_PREFIX.size % _ALIGNMENT:
        return None
    if zlib.crc32(memoryview(stored)[_PREFIX.size :]) != checksum:
        return None
    arrays, offset = {}, _PREFIX.size + header_length
    try:
        for name, dtype, shape in json.loads(stored[_PREFIX.size : offset]):
            array = np.frombuffer(stored, dtype, math.prod(shape), offset).reshape(shape)
            arrays[name] = _aligned_copy(array)
            offset += array.nbytes + -array.nbytes % _ALIGNMENT
    except (ValueError, TypeError):
        return None
    return arrays


def _aligned_copy(array: NDArray[Any]) -> NDArray[Any]:
    """Read-only, and on a cache line, as the engine's own arrays are."""
    room = np.empty(array.nbytes + _ALIGNMENT, np.uint8)
    start = -room.ctypes.data % _ALIGNMENT
    copy = room[start : start + array.nbytes].view(array.dtype).reshape(array.shape)
    copy[...] = array
    copy.flags.writeable = False
    return copy


class RedisArrays:
    """A process claims an entry while it builds it, and others wait for it. A claim lapses soon after its process."""

    def __init__(self, server: Redis) -> None:
        self._server, self.engine = server, engine_fingerprint()
        self._put_off: ContextVar[list[tuple[str, Arrays | None]] | None] = ContextVar("put_off", default=None)
        self._on_wait: ContextVar[Callable[[float], None]] = ContextVar("on_wait", default=lambda _: None)
        self._claims: set[str] = set()
        self._resting_until = 0.0

    def load(self, stage: str, key: Hashable) -> Arrays | None:
        stored = self._ask("GET", self._name(stage, key))
        return None if stored is None else decode(stored)

    def load_or_claim(self, stage: str, key: Hashable) -> Arrays | None:
        name, started = self._name(stage, key), time.monotonic()
        while self._ask("EVAL", _CLAIM, 1, f"{name}:claim", _CLAIM_SECONDS) == 0:
            # The builder may be waiting in turn for an entry that is only put off here.
            self._save_put_off()
            self._on_wait.get()(time.monotonic() - started)
            time.sleep(_POLL_SECONDS)
        self._claims.add(name)
        if (arrays := self.load(stage, key)) is not None:
            self._write(name, None)
        return arrays

    def save(self, stage: str, key: Hashable, arrays: Arrays | None) -> None:
        if (put_off := self._put_off.get()) is None:
            self._write(self._name(stage, key), arrays)
        else:
            put_off.append((self._name(stage, key), arrays))

    def renew_claims(self) -> None:
        for name in list(self._claims):
            self._ask("EXPIRE", f"{name}:claim", _CLAIM_SECONDS)

    def release_claims(self) -> None:
        for name in list(self._claims):
            self._write(name, None)

    @contextmanager
    def saving_afterwards(self) -> Iterator[None]:
        """Put off this thread's writes until the block ends, so that an answer does not wait for them."""
        token = self._put_off.set([])
        try:
            yield
        finally:
            self._save_put_off()
            self._put_off.reset(token)

    @contextmanager
    def waiting_with(self, on_wait: Callable[[float], None]) -> Iterator[None]:
        """`on_wait` hears for how many seconds this thread has waited for an entry, and may raise to stop it."""
        token = self._on_wait.set(on_wait)
        try:
            yield
        finally:
            self._on_wait.reset(token)

    def _save_put_off(self) -> None:
        while put_off := self._put_off.get():
            self._write(*put_off.pop())

    def _write(self, name: str, arrays: Arrays | None) -> None:
        try:
            if arrays is not None and sum(array.nbytes for array in arrays.values()) <= _LARGEST_ENTRY:
                self._ask("SET", name, encode(arrays), "EX", _KEPT_SECONDS)
        finally:
            self._claims.discard(name)
            self._ask("DEL", f"{name}:claim")

    def _ask(self, *command: object) -> Any:
        """None if it fails. A server that is out of reach is left alone for a while, or each stage would wait."""
        if time.monotonic() < self._resting_until:
            return None
        try:
            return self._server.execute_command(*command)  # type: ignore[no-untyped-call]
        except ResponseError as error:
            _log.warning("The cache refused a %s: %s", command[0], error)
        except RedisError as error:
            self._resting_until = time.monotonic() + _REST_SECONDS
            _log.warning("The cache cannot be reached: %s", error)
        return None

    def _name(self, stage: str, key: Hashable) -> str:
        return f"xva:cache:{self.engine}:{stage}:{sha256(repr(key).encode()).hexdigest()}"
