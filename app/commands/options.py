"""What the commands share: their options and the configuration."""

from pathlib import Path
from typing import Annotated

import typer
from pydantic import ValidationError

from app.commands import CommandError
from workers.config import Config

DEFAULT_URL, DEFAULT_DATA = "http://127.0.0.1:8000", Path(".xva")
Url = Annotated[
    str, typer.Option(envvar="XVA_URL", help="Where the service listens. Its key is read from XVA_API_KEY.")
]
DataDir = Annotated[Path, typer.Option(help="Where the embedded servers keep their data, unless XVA_REDIS_URL is set.")]


def read_config(*, needs_redis: bool = False) -> Config:
    try:
        config = Config()
    except ValidationError as error:
        places = (f"XVA_{str(fault['loc'][0]).upper()}: " if fault["loc"] else "" for fault in error.errors())
        raise CommandError(
            "\n".join(f"{place}{fault['msg']}." for place, fault in zip(places, error.errors(), strict=True))
        ) from None
    if needs_redis and config.redis_url is None:
        raise CommandError("Set XVA_REDIS_URL, for example to redis://localhost:6379/0, or use `xva serve`.")
    return config
