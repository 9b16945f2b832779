"""Dask's addresses, keys and settings. Dask runs whatever it is sent, so these guard the door."""

import ipaddress
import logging
import os
import ssl
import warnings
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.parse import urlsplit

import dask.config
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from distributed.security import Security
from distributed.versions import VersionMismatchWarning

from testbed.bench.cluster.place import Scheduler
from testbed.machine.qemu import LOOPBACK
from testbed.model.errors import InputError

ANY_LOOPBACK_PORT = f"{LOOPBACK}:0"
_DEFAULT_PORT = 8786
_SETTINGS = {
    "distributed.admin.large-graph-warning-threshold": "1GB",
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    # Dask keeps its last transitions for debugging, and memory would grow until they were full.
    "distributed.admin.low-level-log-length": 100,
    "distributed.scheduler.dashboard.tasks.task-stream-length": 100,
}


def configure() -> None:
    """Set Dask up for this process. TESTBED_TRACEBACK=1 leaves its log, and paramiko's, on."""
    dask.config.set(_SETTINGS)
    # What must match is the build, which is checked; Python's own version may differ.
    warnings.simplefilter("ignore", VersionMismatchWarning)
    if not os.environ.get("TESTBED_TRACEBACK"):
        logging.disable()


def new_key() -> str:
    """Return a private key and its self-signed certificate, for one cluster's life."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "testbed")])
    now = datetime.now(UTC)
    certificate = x509.CertificateBuilder(
        issuer_name=name,
        subject_name=name,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=now - timedelta(days=1),  # A host's clock may be behind.
        not_valid_after=now + timedelta(days=365),
    ).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    return (private + certificate.public_bytes(pem)).decode()


def security_of(key: str) -> Security:
    """Admit only those who hold `key`: the text of a key and its certificate, or a file of it."""
    roles = {f"tls_{role}_cert": key for role in ("client", "scheduler", "worker")}
    return Security(require_encryption=True, tls_ca_file=key, **roles)


def resolve(place: Scheduler) -> tuple[str, Security]:
    """Return a scheduler's whole address, and how to prove ourselves to it."""
    given = place.address
    try:
        parts = urlsplit(given if "://" in given else f"{'tls' if place.tls else 'tcp'}://{given}")
        port = parts.port or _DEFAULT_PORT
        if parts.scheme not in ("tcp", "tls") or not parts.hostname or parts.path.strip("/"):
            raise ValueError
    except ValueError:
        raise InputError(f"{given!r} is not a scheduler's address, such as tls://ci:8786") from None
    if place.tls and parts.scheme != "tls":
        raise InputError(f"--tls needs an address that starts with tls://, not {given}")
    host = f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname
    security = _from_file(place.tls) if place.tls else Security()
    if parts.scheme == "tls" and not security.get_tls_config_for_role("client")["ca_file"]:
        raise InputError(f"{given} needs the cluster's key; name its file with --tls")
    return f"{parts.scheme}://{host}:{port}", security


def _from_file(path: Path) -> Security:
    try:
        ssl.create_default_context(cafile=path).load_cert_chain(path, password="")
    except OSError as error:
        raise InputError(
            f"{path} must hold a private key with no passphrase, and its certificate ({error})"
        ) from None
    return security_of(str(path))


def is_loopback(address: str) -> bool:
    """Whether an address from `resolve` is on this machine's loopback."""
    host = urlsplit(address).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def root_cause(error: BaseException) -> str:
    """Dask reports a time-out, whatever kept it from connecting."""
    while error.__cause__ is not None:
        error = error.__cause__
    return str(error).rpartition(">: ")[2] or type(error).__name__
