"""Settings of the service, from `XVA_` environment variables."""

from typing import Annotated

from pydantic import Field, StringConstraints
from pydantic_settings import BaseSettings, SettingsConfigDict

RedisUrl = Annotated[str, StringConstraints(pattern=r"^(redis|rediss|unix)://")]


class Config(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="XVA_", env_ignore_empty=True, hide_input_in_errors=True)

    redis_url: RedisUrl | None = None
    cache_url: RedisUrl | None = None
    worker_memory_mb: Annotated[int, Field(ge=1)] = 512
    cache_memory_mb: Annotated[int, Field(ge=1)] = 2048

    @property
    def state_server(self) -> str:
        if self.redis_url is None:
            raise RuntimeError("Set XVA_REDIS_URL, for example to redis://localhost:6379/0.")
        return self.redis_url

    @property
    def cache_server(self) -> str:
        return self.cache_url or self.state_server
