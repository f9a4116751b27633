"""Settings of the service, from `XVA_` environment variables. docs/operations/running.md describes them."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from workers.servers import connection_options


def _split(value: Any) -> Any:
    return [item.strip() for item in value.split(",") if item.strip()] if isinstance(value, str) else value


def _readable(url: str) -> str:
    if not url.startswith(("redis://", "rediss://", "unix://")):
        raise ValueError("Start it with redis://, rediss:// or unix://. Cluster and Sentinel URLs are not supported")
    connection_options(url)
    return url


RedisUrl = Annotated[str, AfterValidator(_readable)]
_Origin = Annotated[str, StringConstraints(pattern=r"^https?://[^/*\s]+$", to_lower=True)]
_Host = Annotated[str, StringConstraints(pattern=r"^[^/*:\s]+$", to_lower=True)]
_Count = Annotated[int, Field(ge=1)]


class Config(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="XVA_", env_ignore_empty=True, hide_input_in_errors=True)

    redis_url: Annotated[RedisUrl | None, Field(repr=False)] = None
    cache_url: Annotated[RedisUrl | None, Field(repr=False)] = None
    worker_memory_mb: _Count = 512
    cache_memory_mb: _Count = 2048

    job_memory_mb: _Count = 8192
    job_seconds: Annotated[float, Field(gt=0, le=86_400)] = 3600
    most_queued: _Count = 1000
    requests_per_minute: _Count = 12_000
    drain_seconds: Annotated[int, Field(ge=0)] = 25
    audit_hours: Annotated[float, Field(ge=0, le=1e6)] = 168

    allowed_origins: Annotated[list[_Origin], NoDecode, BeforeValidator(_split)] = []
    allowed_hosts: Annotated[list[_Host], NoDecode, BeforeValidator(_split)] = []
    jwt_issuer: str | None = None
    jwt_audience: str | None = None
    jwt_keys: str | None = None

    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_file: Path | None = None

    @model_validator(mode="after")
    def _has_all_of_single_sign_on_or_none(self) -> Self:
        if len({self.jwt_issuer is None, self.jwt_audience is None, self.jwt_keys is None}) > 1:
            raise ValueError("Set all of XVA_JWT_ISSUER, XVA_JWT_AUDIENCE and XVA_JWT_KEYS, or none")
        return self

    @property
    def state_server(self) -> str:
        if self.redis_url is None:
            raise RuntimeError("Set XVA_REDIS_URL, for example to redis://localhost:6379/0.")
        return self.redis_url

    @property
    def cache_server(self) -> str:
        return self.cache_url or self.state_server
