"""Keeps the embedded state server up for reads while its disk is full.

A server that syncs every write exits when one fails, since it cannot take the write back. So it is told to refuse
writes shortly before the disk fills. If a write fails all the same, it is started again that way.
"""

import logging
import resource
import shutil
import signal
import time
from contextlib import suppress

from redis import RedisError

from workers.embedded import EmbeddedServer

_RESERVE_BYTES = 2**20
_RETRY_SECONDS = 60
"""After a write has failed. A quota, for one, does not show in the free space, so only another write can tell."""
_FAILED_WRITE_CODES = 1, -signal.SIGXFSZ
_log = logging.getLogger(__name__)


class DiskWatch:
    def __init__(self, server: EmbeddedServer) -> None:
        self._server = server
        self._has_been_up = False
        self._room_at_failure, self._failed_at = 0, -1e9
        self._is_read_only = False
        self._note(self._lacks_room())

    def is_full(self) -> bool:
        return self._is_read_only or self._lacks_room()

    def command(self) -> list[str]:
        return self._server.command(read_only=self._is_read_only)

    def explains_exit(self, code: int) -> bool:
        """Whether the server ended because a write failed. If so, `command` now starts it for reads alone."""
        if self._is_read_only or not self._has_been_up or code not in _FAILED_WRITE_CODES:
            return False
        self._room_at_failure, self._failed_at = self._room(), time.monotonic()
        self._note(True)
        return True

    def check(self) -> None:
        """Once the server is up, and often."""
        self._has_been_up = True
        if (lacks_room := self._lacks_room()) != self._is_read_only:
            with suppress(RedisError):
                self._server.set_read_only(lacks_room)
                self._note(lacks_room)

    def _lacks_room(self) -> bool:
        """Writes resume only with a second reserve to spare, so that they do not stop and start with each one."""
        floor = self._room_at_failure if time.monotonic() - self._failed_at < _RETRY_SECONDS else 0
        return self._room() < max(floor, _RESERVE_BYTES * self._is_read_only) + _RESERVE_BYTES

    def _room(self) -> int:
        """The bytes by which the server's log of writes can still grow."""
        room = shutil.disk_usage(self._server.directory).free
        largest_file = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
        if largest_file == resource.RLIM_INFINITY:
            return room
        return min(room, largest_file - self._server.append_log_bytes())

    def _note(self, is_read_only: bool) -> None:
        if is_read_only:
            _log.error("The disk of %s is full. Only reads are served until there is room.", self._server.directory)
        elif self._is_read_only:
            _log.warning("The disk of %s has room again, so writes are taken.", self._server.directory)
        self._is_read_only = is_read_only
