"""JSON web tokens from a single sign-on, checked against its issuer and its public keys."""

import asyncio
import logging
import time
from pathlib import Path
from typing import Any

import httpx
import jwt

from workers.config import Config
from workers.problems import refused

_ALGORITHMS = {f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)} | {"EdDSA"}
"""None that shares a secret, or a public key could be used to sign."""
_KEYS_FRESH_SECONDS, _SOONEST_REFETCH_SECONDS, _CLOCK_SLACK_SECONDS = 600, 10, 30
_log = logging.getLogger(__name__)


class TokenChecker:
    def __init__(self, config: Config) -> None:
        assert config.jwt_keys
        self._config, self._source = config, config.jwt_keys
        self._keys: list[tuple[str | None, Any]] = []
        self._tried_at, self._turn = -1e9, asyncio.Lock()

    async def check(self, token: str) -> tuple[str | None, set[str], str]:
        """Its subject and scopes; or no subject, and what is wrong."""
        try:
            header = jwt.get_unverified_header(token)
            if (algorithm := str(header.get("alg"))) not in _ALGORITHMS:
                raise jwt.InvalidAlgorithmError("It is not signed with a public-key algorithm")
            claims = self._decoded(token, algorithm, await self._keys_named(header.get("kid")))
        except jwt.PyJWTError as error:
            return None, set(), f"This token is not accepted: {error}. Sign in again."
        granted: set[str] = set()
        for value in map(claims.get, ("scope", "scp", "roles")):
            words = value.split() if isinstance(value, str) else value if isinstance(value, list) else ()
            granted.update(
                word.removeprefix("xva:") for word in words if isinstance(word, str) and word.startswith("xva:")
            )
        return claims["sub"], granted, "This token has no subject. Sign in again."

    def _decoded(self, token: str, algorithm: str, candidates: list[Any]) -> dict[str, Any]:
        for key in candidates:
            try:
                claims: dict[str, Any] = jwt.decode(
                    token,
                    key,
                    algorithms=[algorithm],
                    issuer=self._config.jwt_issuer,
                    audience=self._config.jwt_audience,
                    leeway=_CLOCK_SLACK_SECONDS,
                    options={"require": ["exp", "iss", "aud", "sub"]},
                )
            except (jwt.InvalidSignatureError, jwt.InvalidKeyError, TypeError, ValueError):
                continue
            return claims
        raise jwt.InvalidSignatureError("None of the issuer's keys signed it")

    async def _keys_named(self, key_id: str | None) -> list[Any]:
        def matching() -> list[Any]:
            return [key for name, key in self._keys if None in (name, key_id) or name == key_id]

        def is_due() -> bool:
            return time.monotonic() - self._tried_at > (_KEYS_FRESH_SECONDS if matching() else _SOONEST_REFETCH_SECONDS)

        if is_due() or not self._keys:
            async with self._turn:
                if is_due():
                    self._tried_at = time.monotonic()
                    await self._load()
        if not self._keys:
            raise refused(503, "The sign-on's keys could not be read. The gateway's log says why.")
        return matching()

    async def _load(self) -> None:
        """The earlier keys stay if this fails."""
        try:
            if self._source.startswith("https://"):
                async with httpx.AsyncClient(timeout=5) as client:
                    text = (await client.get(self._source)).raise_for_status().text
            else:
                text = Path(self._source).read_text()
            if text.lstrip().startswith("-----BEGIN"):
                self._keys = [(None, text)]
            else:
                self._keys = [(each.key_id, each.key) for each in jwt.PyJWKSet.from_json(text).keys]
        except (OSError, ValueError, httpx.HTTPError, jwt.PyJWTError) as error:
            _log.error("Could not read XVA_JWT_KEYS, which is a file or an https URL: %s", error)
