"""Arrays in the cache server: a JSON header and raw bytes, never a pickle. Any failure there is just a miss."""

import json
import logging
import math
import struct
import zlib
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from redis import Redis, RedisError

import engine
from engine.numerics import Arrays

_PREFIX = struct.Struct("<4sII")  # the mark, the header's length, and a checksum of all that follows
_MARK = b"XVA1"
_ALIGNMENT = 64
_LARGEST_ENTRY = 2**28
_KEPT_SECONDS = 24 * 3600
"""A server that holds the state too evicts nothing, so entries must leave by themselves."""
_log = logging.getLogger(__name__)


def engine_fingerprint() -> str:
    """The engine's version, with a digest of its code and its libraries, since a version number can lag a change."""
    found = sha256(" ".join(version(name) for name in ("numba", "numpy", "QuantLib", "scipy")).encode())
    for source in sorted(Path(engine.__file__).parent.rglob("*.py")):
        found.update(source.read_bytes())
    return f"{engine.__version__}-{found.hexdigest()[:12]}"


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
    """Read-only views into `stored`, or None if it is damaged."""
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
            arrays[name] = array = np.frombuffer(stored, dtype, math.prod(shape), offset).reshape(shape)
            offset += array.nbytes + -array.nbytes % _ALIGNMENT
    except ValueError:
        return None
    return arrays


class RedisArrays:
    def __init__(self, server: Redis) -> None:
        self._server = server
        self._put_off: list[tuple[str, Hashable, Arrays]] = []
        self._putting_off = ContextVar("putting_off", default=False)
        self._prefix = f"xva:cache:{engine_fingerprint()}"

    def load(self, stage: str, key: Hashable) -> Arrays | None:
        try:
            stored: Any = self._server.get(self._name(stage, key))
        except RedisError as error:
            _log.warning("Could not read %s from the cache: %s", stage, error)
            return None
        return None if stored is None else decode(stored)

    @contextmanager
    def saving_afterwards(self) -> Iterator[None]:
        """Put off this thread's writes until the block ends, so that an answer does not wait for them."""
        token = self._putting_off.set(True)
        try:
            yield
        finally:
            self._putting_off.reset(token)
            while self._put_off:
                self.save(*self._put_off.pop())

    def save(self, stage: str, key: Hashable, arrays: Arrays) -> None:
        if self._putting_off.get():
            self._put_off.append((stage, key, arrays))
            return
        if sum(array.nbytes for array in arrays.values()) > _LARGEST_ENTRY:
            return
        try:
            self._server.set(self._name(stage, key), encode(arrays), ex=_KEPT_SECONDS)
        except RedisError as error:
            _log.warning("Could not write %s to the cache: %s", stage, error)

    def _name(self, stage: str, key: Hashable) -> str:
        return f"{self._prefix}:{stage}:{sha256(repr(key).encode()).hexdigest()}"
