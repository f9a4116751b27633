"""Logs as one JSON object a line, each with the request and the job that it is about."""

import json
import logging
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from logging.handlers import WatchedFileHandler
from types import MappingProxyType

from billiard.exceptions import RestartFreqExceeded
from redis import RedisError

from workers.config import Config

_REPEAT_SECONDS = 60
_about: ContextVar[Mapping[str, str | None]] = ContextVar("about", default=MappingProxyType({}))
_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message", "data"}
_SECRETS = re.compile(
    r'(?<=://)[^/@\s"]*(?=@)|(?<=password=)[^&\s"]+|xva_[0-9a-f]{12}_[\w-]+|eyJ[\w-]+\.[\w-]+\.[\w-]*'
)


@contextmanager
def about(**fields: str | None) -> Iterator[None]:
    token = _about.set(fields)
    try:
        yield
    finally:
        _about.reset(token)


def without_secrets(text: str) -> str:
    """No code of ours logs one, but a library may quote a URL, and a user may paste a key into an id."""
    return _SECRETS.sub("***", text)


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **_about.get(),
            **{name: value for name, value in vars(record).items() if name not in _STANDARD},
            "exception": self.formatException(record.exc_info) if record.exc_info else None,
        }
        return without_secrets(
            json.dumps({name: value for name, value in fields.items() if value is not None}, default=str)
        )


class _LogFile(WatchedFileHandler):
    """One that cannot be written, as on a full disk, says so once, and not with a traceback for each line."""

    _has_failed = False

    def emit(self, record: logging.LogRecord) -> None:
        try:
            super().emit(record)
        except OSError:
            self.handleError(record)

    def handleError(self, record: logging.LogRecord) -> None:
        if not isinstance(error := sys.exception(), OSError):
            super().handleError(record)
        elif not self._has_failed:
            self._has_failed = True
            logging.getLogger(__name__).warning("Lines are missing from %s: %s.", self.baseFilename, error.strerror)


class _LibraryFilter(logging.Filter):
    """While the state server fails, Celery says so several times a second, with tracebacks that add nothing."""

    def __init__(self, leaving_out: str | None) -> None:
        super().__init__()
        self._leaving_out, self._last_said = leaving_out, dict[object, float]()

    def filter(self, record: logging.LogRecord) -> bool:
        if record.name.startswith(("app", "workers")):
            return True
        if self._leaving_out and re.search(self._leaving_out, record.getMessage()):
            return False
        if not record.name.startswith(("celery.worker.consumer", "kombu")):
            return True
        if record.exc_info and isinstance(record.exc_info[1], RedisError | RestartFreqExceeded):
            record.exc_info = None
        if record.created - self._last_said.get(call_site := (record.pathname, record.lineno), 0) < _REPEAT_SECONDS:
            return False
        self._last_said[call_site] = record.created
        return True


def configure(config: Config, leaving_out: str | None = None) -> None:
    """With a log file, standard error still gets the warnings. `leaving_out` matches libraries' lines to drop."""
    handlers: list[logging.Handler] = [logging.StreamHandler(sys.stderr)]
    if config.log_file:
        handlers[0].setLevel(logging.WARNING)
        handlers.append(_LogFile(config.log_file))
    for handler in handlers:
        handler.setFormatter(_JsonFormatter())
        handler.addFilter(_LibraryFilter(leaving_out))
    logging.basicConfig(
        level=max(logging.WARNING, logging.getLevelName(config.log_level.upper())), handlers=handlers, force=True
    )
    logging.captureWarnings(True)
    for ours in ("app", "workers"):
        logging.getLogger(ours).setLevel(config.log_level.upper())
