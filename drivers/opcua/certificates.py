"""The certificate with which a client proves its identity to OPC UA servers."""

import os
import socket
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.parse import quote

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from drivers.errors import InputError

_KEY_BITS = 2048  # the one size that every security policy and small PLC accepts
_PEM_MARK = b"-----BEGIN"
# The keys read so far, by file content: checking one costs more than a whole OPC UA session.
_keys: dict[bytes, rsa.RSAPrivateKey] = {}


def create_client_certificate(
    directory: Path, *, name: str = "ates-supervisor", years: int = 10
) -> tuple[Path, Path]:
    """Write a self-signed certificate (DER) and its key (PEM), and return their paths.

    Nothing is ever overwritten, because a PLC does not trust a replacement until told to.
    """
    if not 0 < len(name.encode()) <= 64 or Path(name).name != name:
        raise InputError(f"The certificate name {name!r} must be a file name of 1 to 64 bytes.")
    if not 1 <= years <= 100:
        raise InputError(f"A certificate must last 1 to 100 years, not {years}.")
    certificate_path, key_path = directory / f"{name}.der", directory / f"{name}.key.pem"
    for path in certificate_path, key_path:
        if os.path.lexists(path):
            raise InputError(f"{path} already exists; move it away to create a new one.")

    key = rsa.generate_private_key(public_exponent=65537, key_size=_KEY_BITS)
    certificate = _self_signed(key, name, years)
    key_pem = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    try:
        directory.mkdir(parents=True, exist_ok=True)
        key_path.touch(mode=0o600, exist_ok=False)
        key_path.write_bytes(key_pem)
        certificate_path.write_bytes(certificate.public_bytes(serialization.Encoding.DER))
    except OSError as error:
        raise InputError(f"Cannot write a certificate to {directory}: {error.strerror}.") from error
    return certificate_path, key_path


def days_left(certificate: Path, now: datetime) -> float:
    """Days until the certificate expires; negative once it has."""
    return (load_certificate(certificate).not_valid_after_utc - now) / timedelta(days=1)


def load_certificate(path: Path) -> x509.Certificate:
    """Read a PEM or DER certificate, whatever the file is called."""
    data = _read(path)
    load = x509.load_pem_x509_certificate if _PEM_MARK in data else x509.load_der_x509_certificate
    try:
        return load(data)
    except (ValueError, x509.InvalidVersion) as error:
        raise InputError(f"{path} is not a PEM or DER certificate.") from error


def load_private_key(path: Path) -> rsa.RSAPrivateKey:
    """Read a PEM or DER key, whatever the file is called."""
    data = _read(path)
    if data not in _keys:
        is_pem = _PEM_MARK in data
        load = serialization.load_pem_private_key if is_pem else serialization.load_der_private_key
        try:
            key = load(data, password=None)
        except (ValueError, TypeError, UnsupportedAlgorithm):
            key = None
        if not isinstance(key, rsa.RSAPrivateKey):
            raise InputError(f"{path} is not a PEM or DER RSA key without a passphrase.")
        _keys[data] = key
    return _keys[data]


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error


def _self_signed(key: rsa.RSAPrivateKey, name: str, years: int) -> x509.Certificate:
    host = socket.gethostname().encode("ascii", "ignore").decode() or "localhost"
    subject = x509.Name(
        [
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, name),
            x509.NameAttribute(NameOID.COMMON_NAME, name),
        ]
    )
    names = [x509.UniformResourceIdentifier(f"urn:{quote(host)}:{quote(name)}"), x509.DNSName(host)]
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_agreement=False,
        key_cert_sign=True,  # OPC UA asks this of a certificate that signs itself
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    purposes = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
    public_key = key.public_key()
    now = datetime.now(UTC)
    return (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(subject)
        .public_key(public_key)
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - timedelta(days=2))  # the PLC's clock may be behind
        .not_valid_after(now + timedelta(days=365.25 * years))
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.ExtendedKeyUsage(purposes), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(public_key), critical=False)
        .add_extension(
            x509.AuthorityKeyIdentifier.from_issuer_public_key(public_key), critical=False
        )
        .sign(key, hashes.SHA256())
    )
