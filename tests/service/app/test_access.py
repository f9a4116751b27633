"""Keys, tokens, scopes, browsers and limits."""

import json
import os
import re
import socket
import time

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from redis import Redis

from app.access import is_guarded, scopes_for
from benchmarks.service import XVA, running
from tests.builders.inputs import GRID, market, netting_set, request, swap
from tests.builders.world import asset_book, world
from tests.service.tools import ROOT, ok, problem, xva

ISSUER, ORIGIN = "https://sign-on.example", "https://desk.example"
SIGNER, STRANGER = rsa.generate_private_key(65537, 2048), ec.generate_private_key(ec.SECP256R1())


@pytest.fixture(scope="module")
def guarded(service, data_dir, tmp_path_factory):
    """A gateway on a database of its own, which has no workers."""
    keys = tmp_path_factory.mktemp("keys") / "jwks.json"
    public = jwt.algorithms.RSAAlgorithm.to_jwk(SIGNER.public_key(), as_dict=True)
    limits = {
        "one": {},
        "for-signing": {"use": "sig", "key_ops": ["verify"], "alg": "RS256"},
        "for-encrypting": {"use": "enc"},
        "for-wrapping": {"key_ops": ["wrapKey"]},
        "for-pss": {"alg": "PS256"},
        "for-oaep": {"alg": "RSA-OAEP"},
    }
    keys.write_text(json.dumps({"keys": [public | {"kid": kid} | limit for kid, limit in limits.items()]}))
    environment = {
        "XVA_REDIS_URL": f"unix://{data_dir}/state.sock?db=5",
        "XVA_JWT_ISSUER": ISSUER,
        "XVA_JWT_AUDIENCE": "xva",
        "XVA_JWT_KEYS": str(keys),
        "XVA_ALLOWED_ORIGINS": f"{ORIGIN}, https://other.example",
        "XVA_REQUESTS_PER_MINUTE": "20",
    }
    with running(XVA, "gateway", "--port", "0", environment=environment) as gateway, gateway.client() as client:
        yield gateway, client, lambda *arguments: xva("keys", *arguments, env=os.environ | environment)


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def token(scope="xva:price", key=SIGNER, algorithm="RS256", kid="one", **changes):
    claims = {"iss": ISSUER, "aud": "xva", "sub": "trader", "exp": time.time() + 600, "scope": scope} | changes
    return bearer(
        jwt.encode({name: each for name, each in claims.items() if each is not None}, key, algorithm, {"kid": kid})
    )


def test_a_key_works_until_it_is_revoked_and_only_its_hash_is_stored(guarded, data_dir):
    gateway, client, keys = guarded
    key = keys("create", "loader", "--scope", "market_data").stdout.strip()
    ok(client.put("/v1/markets/m", json=market(), headers=bearer(key)), 201)
    assert "book" in problem(client.put("/v1/netting-sets/n", json=netting_set([]), headers=bearer(key)), 403)["detail"]
    for headers in (
        {},
        bearer(key[:-1] + "."),
        bearer(key[:-2] + key[-1] + chr(ord(key[-1]) ^ 1)),
        {"Authorization": key},
    ):
        refused = client.get("/v1/markets", headers=headers)
        assert problem(refused, 401) and refused.headers["WWW-Authenticate"] == "Bearer"
    problem(client.get(f"/v1/markets/{key}"), 401)
    ok(client.get("/healthz"))

    assert re.fullmatch(r"\w{12}  loader  market_data  made [\d-]+\n", keys("list").stdout)
    assert keys("revoke", "loader").returncode == 0 and keys("revoke", "loader").returncode == 1
    problem(client.get("/v1/markets", headers=bearer(key)), 401)
    with Redis(unix_socket_path=str(data_dir / "state.sock"), db=5) as server:
        assert key[17:] not in str(server.hgetall("xva:api-keys")) + gateway.log.read_text()


def test_keys_are_made_for_a_data_directory_with_no_service_running(tmp_path):
    assert "Nothing is stored" in xva("keys", "list", "--data-dir", tmp_path / "data").stderr
    assert xva("keys", "create", "me", "--scope", "admin", "--data-dir", tmp_path / "data").stdout.startswith("xva_")
    assert " me " in xva("keys", "list", "--data-dir", tmp_path / "data").stdout


@pytest.mark.parametrize(
    ("method", "path", "allowed"),
    [
        ("POST", "/v1/what-if", {"price"}),
        ("POST", "/v1/runs", {"price"}),
        ("GET", "/v1/answers/a", {"price"}),
        ("GET", "/v1/netting-sets", {"price", "book"}),
        ("POST", "/v1/netting-sets/a/trades", {"book"}),
        ("DELETE", "/v1/funding-sets/a", {"book"}),
        ("GET", "/v1/markets/a", {"price", "market_data"}),
        ("DELETE", "/v1/markets/a", {"market_data"}),
        ("GET", "/v1/unheard-of", set()),
    ],
)
def test_each_scope_opens_its_own_routes(guarded, method, path, allowed):
    statuses = {
        scope: guarded[1].request(method, path, headers=token(f"xva:{scope}", sub=scope)).status_code
        for scope in ("price", "book", "market_data", "admin")
    }
    assert {scope for scope, status in statuses.items() if status not in (401, 403)} == allowed | {"admin"}


def test_every_route_but_the_probes_is_guarded_by_a_rule():
    for path, methods in json.loads((ROOT / "openapi/openapi.json").read_text())["paths"].items():
        assert is_guarded(path) != (path in ("/healthz", "/readyz"))
        assert not is_guarded(path) or all(len(scopes_for(method.upper(), path)) > 1 for method in methods)


@pytest.mark.parametrize(
    "changes",
    [
        {"exp": 1},
        {"exp": None},
        {"iss": "https://elsewhere.example"},
        {"aud": "another-service"},
        {"sub": None},
        {"kid": "two"},
        {"key": STRANGER, "algorithm": "ES256"},
        {"key": "a shared secret that is long enough", "algorithm": "HS256"},
        {"key": None, "algorithm": "none"},
    ],
    ids=lambda changes: changes.get("algorithm") or next(iter(changes)),
)
def test_a_token_that_is_not_the_issuers_for_us_and_for_now_is_refused(guarded, changes):
    problem(guarded[1].get("/v1/markets", headers=token(**changes)), 401)


@pytest.mark.parametrize(
    ("kid", "algorithm", "status"),
    [
        ("for-signing", "RS256", 200),
        ("for-signing", "RS512", 401),
        ("for-pss", "PS256", 200),
        ("for-pss", "RS256", 401),
        ("for-encrypting", "RS256", 401),
        ("for-wrapping", "RS256", 401),
        ("for-oaep", "RS256", 401),
        ("one", "PS384", 200),
    ],
)
def test_an_issuers_key_verifies_only_what_it_is_published_for(guarded, kid, algorithm, status):
    ok(guarded[1].get("/v1/markets", headers=token(kid=kid, algorithm=algorithm, sub=kid)), status)


def test_a_job_is_read_by_the_scopes_that_could_ask_for_it_and_cancelled_by_its_caller(guarded, data_dir):
    client = guarded[1]
    asker, colleague = (token(sub=name) | {"Prefer": "respond-async"} for name in ("asker", "colleague"))
    loader, admin = token("xva:market_data", sub="feed"), token("xva:admin", sub="root")
    ok(client.put("/v1/markets/jobs", json=market(), headers=loader), 201)
    ok(client.put("/v1/netting-sets/jobs", json=netting_set([swap()]), headers=admin), 201)
    run, valuation, released = (
        client.post(path, json={"market": "jobs"} | more, headers=asker).headers["Location"]
        for path, more in (("/v1/runs", {}), *[("/v1/xva", {"netting_set": "jobs"})] * 2)
    )
    with Redis(unix_socket_path=str(data_dir / "state.sock"), db=5) as server:
        assert server.hdel("xva:job:" + released.rpartition("/")[2], "kind", "caller") == 2  # as the release wrote it
    for job in (run, valuation, released):
        assert "price" in problem(client.get(job, headers=loader), 403)["detail"]
        problem(client.delete(job, headers=loader), 403)
        assert "another caller" in problem(client.delete(job, headers=colleague), 403)["detail"]
        assert ok(client.get(job, headers=colleague))["status"] == "queued"
    for job, headers in ((run, admin), (valuation, asker), (released, asker)):
        assert ok(client.delete(job, headers=headers))["status"] == "cancelled"
        problem(client.get(job, headers=loader), 403)

    started = client.get("/v1/markets/jobs/calibration", headers=loader | {"Prefer": "respond-async"})
    calibration = started.headers["Location"]
    ok(client.get(calibration, headers=colleague))
    problem(client.delete(calibration, headers=colleague), 403)
    assert ok(client.delete(calibration, headers=loader))["status"] == "cancelled"


def test_no_restore_revives_a_revoked_key(tmp_path):
    def command(*arguments):
        finished = xva(*arguments, "--data-dir", tmp_path / "data")
        assert finished.returncode == 0, finished.stderr
        return finished.stdout

    command("keys", "create", "stays", "--scope", "admin")
    command("backup", tmp_path / "older")
    command("keys", "create", "leaked", "--scope", "admin")
    command("backup", tmp_path / "newer")
    command("keys", "revoke", "leaked")
    for backup in ("newer", "older", "newer"):
        assert "Keys now in use: stays." in command("restore", tmp_path / backup, "--replace")


def test_scopes_may_come_as_roles_and_need_their_prefix(guarded):
    ok(guarded[1].get("/v1/markets", headers=token(None, roles=["xva:price"])))
    problem(guarded[1].get("/v1/markets", headers=token("openid admin")), 403)


def test_each_caller_has_its_own_allowance(guarded):
    replies = [guarded[1].get("/v1/markets", headers=token(sub="eager")) for _ in range(45)]
    refused = next(reply for reply in replies if not reply.is_success)
    assert all(reply.is_success for reply in replies[:20]) and problem(refused, 429)
    assert 0 < int(refused.headers["Retry-After"]) <= 60
    ok(guarded[1].get("/v1/markets", headers=token(sub="patient")))


def test_cors_is_for_listed_origins_alone(guarded):
    def allowed(origin):
        asked = {
            "Origin": origin,
            "Access-Control-Request-Method": "POST",
            "Access-Control-Request-Headers": "authorization",
        }
        return guarded[1].options("/v1/what-if", headers=asked).headers.get("Access-Control-Allow-Origin")

    assert (allowed(ORIGIN), allowed("https://evil.example")) == (ORIGIN, None)
    assert guarded[1].get("/v1/markets", headers={"Origin": ORIGIN}).headers["Access-Control-Allow-Origin"] == ORIGIN


def test_with_no_keys_no_other_page_or_name_reaches_the_service(client, url):
    for headers in (
        {"Host": "evil.example"},
        {"Host": "127.0.0.1.evil.example:80"},
        {"Origin": "https://evil.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
    ):
        problem(client.get("/v1/markets", headers=headers), 403)
    for headers in ({"Origin": url}, {"Host": "localhost:8000"}, {"Host": "[::1]:8000"}):
        ok(client.get("/v1/markets", headers=headers))


@pytest.mark.parametrize(("path", "length"), [(b"/v1/xva", 99_999_999), (b"/v1/imports", 299_999_999)])
def test_a_body_that_is_too_large_is_refused_before_it_is_sent(client, path, length):
    with socket.create_connection(("127.0.0.1", client.base_url.port), 10) as connection:
        connection.sendall(b"POST %b HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n" % (path, length))
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_deep_nesting_is_refused(client):
    nested = client.post("/v1/xva", content="[" * 40 + "]" * 40, headers={"Content-Type": "application/json"})
    assert "32 levels" in problem(nested, 422)["detail"]


def test_size_is_estimated_from_the_factors_that_a_stored_set_uses(client):
    ok(client.put("/v1/netting-sets/wide", json=netting_set(asset_book()[:-1])), 201)
    ok(client.post("/v1/netting-sets/wide/trades", json=swap("YEN", index="JPY-TONA")), 201)
    body, daily = {"market": world(), "netting_set": "wide"}, [f"{day}D" for day in range(1, 5000)]
    for more, words in (
        ({"settings": {"paths": 262_144, "grid": daily}}, "11 risk factors is over the limit"),
        ({"settings": {"paths": 65_536}, "include": ["allocation"]}, "a job may take 8192"),
    ):
        (error,) = problem(client.post("/v1/xva", json=body | more), 422)["errors"]
        assert error["pointer"] == "/settings/paths" and words in error["detail"]
    ok(client.post("/v1/xva", json=request([swap()], on=world(), grid=GRID, paths=64)))
