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

from workers.config import Config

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
            json.dumps({name: each for name, each in fields.items() if each is not None}, default=str)
        )


def configure(config: Config) -> None:
    """With a log file, standard error still gets the warnings."""
    handlers: list[logging.Handler] = [logging.StreamHandler(sys.stderr)]
    if config.log_file:
        handlers[0].setLevel(logging.WARNING)
        handlers.append(WatchedFileHandler(config.log_file))
    for handler in handlers:
        handler.setFormatter(_JsonFormatter())
    logging.basicConfig(
        level=max(logging.WARNING, logging.getLevelName(config.log_level.upper())), handlers=handlers, force=True
    )
    logging.captureWarnings(True)
    for ours in ("app", "workers"):
        logging.getLogger(ours).setLevel(config.log_level.upper())
