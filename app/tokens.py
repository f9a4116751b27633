"""JSON web tokens from a single sign-on, checked against its issuer and its public keys."""

import asyncio
import json
import logging
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import httpx
import jwt

from workers.config import Config
from workers.problems import refused

_ALGORITHMS = {f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)} | {"EdDSA"}
"""None that shares a secret, or a public key could be used to sign."""
_KEYS_FRESH_SECONDS, _SOONEST_REFETCH_SECONDS, _CLOCK_SLACK_SECONDS = 600, 10, 30
_log = logging.getLogger(__name__)


class _PublicKey(NamedTuple):
    id: str | None
    key: Any
    algorithms: set[str]
    """Those whose signatures it may verify."""


def _public_keys(text: str) -> Iterator[_PublicKey]:
    """Of a PEM file or a JWK set. A JWK's `use`, `key_ops` and `alg` bind it (RFC 7517, sections 4.2 to 4.4)."""
    if text.lstrip().startswith("-----BEGIN"):
        yield _PublicKey(None, text, _ALGORITHMS)
        return
    for jwk in json.loads(text)["keys"]:
        is_for_signatures = jwk.get("use", "sig") == "sig" and "verify" in jwk.get("key_ops", ["verify"])
        algorithms = _ALGORITHMS & {jwk["alg"]} if "alg" in jwk else _ALGORITHMS
        if not (is_for_signatures and algorithms):
            yield _PublicKey(jwk.get("kid"), None, set())
            continue
        try:
            yield _PublicKey(jwk.get("kid"), jwt.PyJWK(jwk).key, algorithms)
        except jwt.PyJWTError as error:
            _log.warning("Leaving out the key %s of XVA_JWT_KEYS: %s", jwk.get("kid"), type(error).__name__)


class TokenChecker:
    def __init__(self, config: Config) -> None:
        assert config.jwt_keys
        self._config, self._source = config, config.jwt_keys
        self._keys: list[_PublicKey] = []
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

    def _decoded(self, token: str, algorithm: str, candidates: list[_PublicKey]) -> dict[str, Any]:
        for key in (candidate.key for candidate in candidates if algorithm in candidate.algorithms):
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
        raise jwt.InvalidSignatureError(f"None of the issuer's keys for {algorithm} signatures signed it")

    async def _keys_named(self, key_id: str | None) -> list[_PublicKey]:
        def matching() -> list[_PublicKey]:
            return [key for key in self._keys if None in (key.id, key_id) or key.id == key_id]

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
            if not (keys := list(_public_keys(text))):
                raise ValueError("It has no key that can be used.")
            self._keys = keys
        except (OSError, ValueError, LookupError, TypeError, AttributeError, httpx.HTTPError) as error:
            _log.error("Could not read XVA_JWT_KEYS, which is a file or an https URL: %s", error)
