"""Put the many ways in which asyncua fails into one plain sentence."""

from collections.abc import Iterator
from contextlib import contextmanager

from asyncua import ua
from asyncua.ua.uaerrors import UaStatusCodeError

from drivers.errors import InputError, OutsideError
from drivers.opcua.endpoint import Endpoint

_LOGIN = "check the user name, the password and that user's rights"
TRUST_HINT = "check that the server trusts the client certificate"
_POLICY = "check which security policies the server offers"
_HINTS = {
    "BadUserAccessDenied": _LOGIN,
    "BadIdentityTokenInvalid": _LOGIN,
    "BadIdentityTokenRejected": _LOGIN,
    "BadSecurityChecksFailed": TRUST_HINT,
    "BadCertificateUntrusted": TRUST_HINT,
    "BadCertificateInvalid": TRUST_HINT,
    "BadSecurityPolicyRejected": _POLICY,
    "BadSecurityModeRejected": _POLICY,
    "BadCertificateUriInvalid": "the server rejects the application URI in the client certificate",
    "BadCertificateTimeInvalid": "by the server's clock the client certificate has expired "
    "or is not yet valid",
    "BadTooManyOperations": "lower opcua.max_nodes",
    "BadTooManySessions": "other clients hold all of the server's sessions",
}


def failure(endpoint: Endpoint, action: str, cause: str) -> OutsideError:
    return OutsideError(f"Cannot {action} the OPC UA server at {endpoint.url}: {cause}.")


@contextmanager
def explained(endpoint: Endpoint, action: str) -> Iterator[None]:
    try:
        yield
    except (InputError, OutsideError):
        raise
    except Exception as error:  # a garbled answer can make asyncua raise anything
        raise failure(endpoint, action, _cause(error, endpoint)) from error


def _cause(error: Exception, endpoint: Endpoint) -> str:
    if isinstance(error, TimeoutError):
        return f"no answer within {endpoint.timeout_s:g} s"
    if isinstance(error, UaStatusCodeError):
        name = ua.StatusCode(error.code).name
        return f"it answered {name}" + (f"; {_HINTS[name]}" if name in _HINTS else "")
    # By type, since Windows gives a refused connection the errno of an invalid argument.
    if isinstance(error, ConnectionRefusedError):
        return "connection refused"
    if isinstance(error, ConnectionError) and error.errno:
        return "the connection was lost"
    if str(error).startswith("No matching endpoints"):
        return f"it does not offer this kind of connection; {_POLICY}"
    return str(error).rstrip(".") or type(error).__name__
