"""Load the client's identity and decide whether a server is the one we mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from asyncua import ua
from asyncua.crypto import security_policies
from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from drivers.errors import InputError
from drivers.opcua.certificates import load_certificate, load_private_key
from drivers.opcua.endpoint import Security

_MODE = ua.MessageSecurityMode.SignAndEncrypt
_CERTIFICATE_SUFFIXES = (".der", ".pem", ".crt", ".cer")


class Refused(Exception):
    """No secure connection is possible. The message is the cause."""


@dataclass(frozen=True)
class Credentials:
    """The content of the files that a `Security` names."""

    security: Security
    certificate: x509.Certificate
    key: RSAPrivateKey
    application_uri: str
    pin: x509.Certificate | None
    trusted: tuple[x509.Certificate, ...]

    @classmethod
    def load(cls, security: Security) -> "Credentials":
        certificate = load_certificate(security.certificate)
        key = load_private_key(security.private_key)
        if key.public_key() != certificate.public_key():
            raise InputError(f"{security.private_key} is not the key of {security.certificate}.")
        uri = _application_uri(certificate, security.certificate)
        pin, directory = security.server_certificate, security.trust_directory
        trusted = _load_directory(directory) if directory and not pin else ()
        return cls(security, certificate, key, uri, load_certificate(pin) if pin else None, trusted)

    def policy(self, server: x509.Certificate) -> security_policies.SecurityPolicy:
        return self._policy_class(server, self.certificate, self.key, _MODE)

    def identify(self, offers: Sequence[ua.EndpointDescription]) -> x509.Certificate:
        """The certificate that the server offers for our policy, provided that we trust it."""
        server = self._offered(offers)
        if self.pin:
            if server != self.pin:
                pin = self.security.server_certificate
                raise Refused(f"its certificate is not the pinned one in {pin}")
            return server
        vouching = [each for each in self.trusted if each == server or _issued(each, server)]
        if not vouching:
            directory = self.security.trust_directory
            raise Refused(f"neither its certificate nor the issuer's is in {directory}")
        if fault := _date_fault(server):
            raise Refused(f"its certificate {fault}")
        if all(faults := [_date_fault(each) for each in vouching]):
            raise Refused(f"the certificate of its issuer {faults[0]}")
        return server

    def check_own_dates(self) -> None:
        if fault := _date_fault(self.certificate):
            raise Refused(f"the client certificate {self.security.certificate} {fault}")

    @property
    def _policy_class(self) -> type[security_policies.SecurityPolicy]:
        return {
            "Basic256Sha256": security_policies.SecurityPolicyBasic256Sha256,
            "Aes128Sha256RsaOaep": security_policies.SecurityPolicyAes128Sha256RsaOaep,
            "Aes256Sha256RsaPss": security_policies.SecurityPolicyAes256Sha256RsaPss,
        }[self.security.policy]

    def _offered(self, offers: Sequence[ua.EndpointDescription]) -> x509.Certificate:
        for offer in offers:
            suits = (offer.SecurityMode, offer.SecurityPolicyUri) == (_MODE, self._policy_class.URI)
            if suits and (chain := offer.ServerCertificate):
                # Issuers may follow the first certificate, whose DER header gives its length.
                return x509.load_der_x509_certificate(chain[: 4 + int.from_bytes(chain[2:4])])
        raise Refused(f"it does not offer {self.security.policy} with signing and encryption")


def _application_uri(certificate: x509.Certificate, path: Path) -> str:
    try:
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        return names.get_values_for_type(x509.UniformResourceIdentifier)[0]
    except (x509.ExtensionNotFound, IndexError, ValueError):
        raise InputError(f"{path} has no application URI among its alternative names.") from None


def _load_directory(directory: Path) -> tuple[x509.Certificate, ...]:
    try:
        paths = [p for p in directory.iterdir() if p.suffix.lower() in _CERTIFICATE_SUFFIXES]
    except OSError as error:
        raise InputError(f"Cannot read {directory}: {error.strerror}.") from error
    return tuple(load_certificate(path) for path in sorted(paths))


def _issued(issuer: x509.Certificate, certificate: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(issuer)
        return issuer.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    except (ValueError, TypeError, InvalidSignature, x509.ExtensionNotFound):
        return False


def _date_fault(certificate: x509.Certificate) -> str | None:
    now = datetime.now(UTC)
    if now > certificate.not_valid_after_utc:
        return f"expired on {certificate.not_valid_after_utc:%Y-%m-%d}"
    if now < certificate.not_valid_before_utc:
        return f"is not valid before {certificate.not_valid_before_utc:%Y-%m-%d}"
    return None
