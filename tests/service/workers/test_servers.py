"""The URLs of real servers: TLS under the test's own authority, options, and clusters."""

import os
import ssl
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from kombu.exceptions import OperationalError
from pydantic import ValidationError
from redis import Redis

from benchmarks.service import XVA, running, serving
from tests.builders.inputs import GRID, market, request, swap, value
from tests.service.tools import eventually, free_port, ok, problem, redis_server, xva
from workers.config import Config
from workers.jobs import queues

PASSWORD, IN_A_URL = "p@ss/w;rd+", "p%40ss%2Fw%3Brd%2B"


def certify(folder, name, authority=None):
    """Writes a certificate for 127.0.0.1 and its key, or else an authority's. Gives the subject and the key."""
    key, subject = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string(f"CN={name}")
    issuer, signer = authority or (subject, key)
    now = datetime.now(UTC)
    usage = x509.KeyUsage(True, False, False, False, False, not authority, False, False, False)
    certificate = (
        x509.CertificateBuilder(
            issuer, subject, key.public_key(), x509.random_serial_number(), now - timedelta(1), now + timedelta(1)
        )
        .add_extension(x509.BasicConstraints(not authority, None), True)
        .add_extension(usage, True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), False)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), False)
        .sign(signer, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    (folder / f"{name}.crt").write_bytes(certificate.public_bytes(pem))
    (folder / f"{name}.key").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return subject, key


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """One server, reached in three ways. Yields the words to put in a URL."""
    folder, tls_port = tmp_path_factory.mktemp("tls"), free_port()
    certify(folder, "server", certify(folder, "ours"))
    certify(folder, "another")
    options = {
        "tls-port": tls_port,
        "tls-cert-file": folder / "server.crt",
        "tls-key-file": folder / "server.key",
        "tls-auth-clients": "no",
        "unixsocket": folder / "a b.sock",
        "requirepass": PASSWORD,
    }
    with redis_server(*(word for name, given in options.items() for word in (f"--{name}", str(given)))) as port:
        yield {"port": port, "tls": tls_port, "folder": folder, "password": IN_A_URL}


@pytest.fixture
def database(server):
    with Redis(port=server["port"], password=PASSWORD, db=4) as database:
        database.flushall()
        yield database


def send_through(url):
    with queues.create_celery(Config(redis_url=url).state_server, is_patient=False) as celery:
        queues.send_job(celery, "job", "{}", "quick")


@pytest.mark.parametrize(
    "url",
    [
        "redis://:{password}@127.0.0.1:{port}/4",
        "redis://127.0.0.1:{port}?db=4&password={password}",
        "redis://127.0.0.1:{port}/4?username=default&password={password}&protocol=2&socket_timeout=9",
        "redis://default:{password}@127.0.0.1:{port}/4?protocol=3&client_name=xva&health_check_interval=5",
        "unix://{folder}/a%20b.sock?db=4&password={password}&protocol=2",
        "rediss://:{password}@127.0.0.1:{tls}/4?ssl_ca_certs={folder}/ours.crt",
        "rediss://:{password}@127.0.0.1:{tls}/4?ssl_cert_reqs=none",
    ],
)
def test_the_broker_reads_a_url_as_the_store_does(server, database, url):
    send_through(url.format(**server))
    assert database.llen(queues.broker_list("quick")) == 1


@pytest.mark.parametrize(
    "url",
    [
        "rediss://:{password}@127.0.0.1:{tls}/4",
        "rediss://:{password}@127.0.0.1:{tls}/4?ssl_ca_certs={folder}/another.crt",
        "rediss://:{password}@localhost:{tls}/4?ssl_ca_certs={folder}/ours.crt",
    ],
    ids=["no authority", "another authority", "another name"],
)
def test_no_job_goes_to_a_server_whose_certificate_does_not_verify(server, database, url):
    with pytest.raises((OperationalError, ssl.SSLError), match="CERTIFICATE_VERIFY_FAILED"):
        send_through(url.format(**server))
    assert database.dbsize() == 0


def test_the_whole_service_runs_over_tls_with_options(server, database):
    url = "rediss://127.0.0.1:{tls}?db=4&password={password}&protocol=2&ssl_ca_certs={folder}/ours.crt".format(**server)
    body = request([swap()], grid=GRID, paths=64)
    with serving("--workers", "1", environment={"XVA_REDIS_URL": url}) as (service, client):
        ok(client.put("/v1/markets/tls", json=market()), 201)
        assert ok(client.post("/v1/xva", json=body | {"market": "tls"}))["cva"] == value(body).cva
        assert database.exists("xva:market:tls") and IN_A_URL not in service.log.read_text()


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("redis://:s3cret@127.0.0.1?colour=red", "no option colour"),
        ("redis://:s3cret@127.0.0.1?decode_responses=true", "no option decode_responses"),
        ("redis://:s3cret@127.0.0.1?ssl_ca_certs=ours.crt", "rediss://"),
        ("rediss://:s3cret@127.0.0.1?ssl_cert_reqs=maybe", "required, optional, none"),
        ("redis://:s3cret@127.0.0.1?protocol=4", "2, 3"),
        ("redis://:s3cret@127.0.0.1?db=one", "'db'"),
        ("redis://:s3cret@127.0.0.1/one", "database's number"),
        ("redis://:s3cret/x@127.0.0.1", "Percent-encode"),
        ("redis+cluster://:s3cret@127.0.0.1", "Cluster"),
    ],
)
def test_a_url_that_would_be_misread_is_refused_at_the_start(url, words):
    with pytest.raises(ValidationError, match=words) as refusal:
        Config(redis_url=url)
    assert "s3cret" not in str(refusal.value)


def test_a_cluster_is_refused_by_name_even_if_it_comes_up_later(tmp_path):
    port = free_port()
    url = f"redis://127.0.0.1:{port}"
    with ExitStack() as stack:
        gateway = stack.enter_context(running(XVA, "gateway", "--port", "0", environment={"XVA_REDIS_URL": url}))
        client = stack.enter_context(gateway.client())
        stack.enter_context(redis_server("--cluster-enabled", "yes", "--cluster-port", str(free_port()), port=port))
        eventually(lambda: "cluster mode" in problem(client.get("/readyz"), 503)["detail"], 20)
        assert "cluster mode" in problem(client.put("/v1/markets/m", json=market()), 503)["detail"]
        for variable, given, command in (
            ("XVA_REDIS_URL", url, ("worker",)),
            ("XVA_REDIS_URL", f"{url}/2", ("keys", "list")),
            ("XVA_CACHE_URL", url, ("serve", "--port", 0, "--data-dir", tmp_path)),
        ):
            refused = xva(*command, env=os.environ | {variable: given})
            assert refused.returncode == 1 and f"{variable} is in cluster mode" in refused.stderr
