"""A real OPC UA server from another stack than the driver's, set up to behave like a PLC.

It refuses writes that carry a timestamp or the wrong type. A spec is a dict of:

    namespace          URI of the nodes
    nodes              list of nodes, as below
    nodesets           paths of NodeSet2 files to load as well
    max_nodes          limit per read and write request (default: none published)
    most_answered      a Read or Browse of more nodes gets BadResponseTooLarge
    longest_page       so does a Browse that asks for more references for each node
    page               references in each page of a Browse, whatever is asked
    empty_pages        how many empty pages come before each further one
    users              {name: password}; anonymous clients are let in too
    namespaces_before  URIs to register first, which moves the namespace indexes
    clock_skew_s       how far the server's clock is ahead
    lag_s              writes land about this much later, and out of order
    program            a site for node-opcua/program.js, which then runs version 2 of the contract

A node has `id` ("s=Tank"), `type` ("Float") and `value` (a list for an array, Unix seconds for a
DateTime, "NaN" or "Infinity" for those), and optionally:

    namespace      another URI than the spec's; ids are still unique across the server
    path           its folders and its name, as a list
    unit           for its EngineeringUnits
    states         for its EnumStrings
    writable       default false
    quality        status name, like "BadSensorFailure"
    age_s          age of the source time
    huge           a Read of its value gets BadResponseTooLarge
    refuse         status name with which writes fail
    ignore_writes  answer Good but keep the value
    declared       DataType to publish instead of `type`, like "Duration" or "Number"
    subtype        publish a vendor's own subtype of `type`
"""

import json
import shutil
import subprocess
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psutil
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from tests.support.ports import free_port
from tests.support.shared_data import missing

HOME = Path(__file__).parent / "node-opcua"
ANSWER_TIMEOUT_S = 120


class Plc:
    """Use as `with Plc(spec, directory) as plc`. It serves at `url`.

    `certificate` is the server's own, and `authority` that of its issuer.
    """

    def __init__(self, spec, directory):
        if not (shutil.which("node") and (HOME / "node_modules" / "node-opcua").exists()):
            missing("needs Node.js and `npm install` in tests/support/node-opcua")
        directory.mkdir(parents=True, exist_ok=True)
        self._directory = directory
        self._spec = {"port": free_port(), **spec}
        self.url = f"opc.tcp://127.0.0.1:{self._spec['port']}"
        authority = issue(directory, "authority", ca=True)
        self.authority = authority[0]
        self.certificate, _ = issue(directory, "server", issuer=authority)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self, **changes):
        """Start, or start again at the same URL, with the spec's values and these changes to it."""
        self._spec |= changes
        (self._directory / "spec.json").write_text(json.dumps(self._spec))
        self._process = subprocess.Popen(
            ["node", HOME / "server.js", self._directory],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self._answer()

    def stop(self):
        if self._process.returncode is None:
            self._process.kill()
            self._process.communicate()

    @contextmanager
    def frozen(self):
        process = psutil.Process(self._process.pid)
        process.suspend()
        try:
            yield
        finally:
            process.resume()

    def set(self, node, **changes):
        """Change a node's value, quality, age_s, refuse or ignore_writes."""
        self._ask("set", id=node, changes=changes)

    def set_values(self, values):
        """By node, all at once."""
        self._ask("set_values", values=values)

    def get(self, node):
        return self._ask("get", id=node)

    def program(self, **changes):
        """Change the program's `controls`. Returns the steps in force, or None."""
        return self._ask("program", changes=changes)

    def restrict(self, **changes):
        """Change the spec's most_answered, longest_page, page or empty_pages."""
        self._ask("restrict", changes=changes)

    def largest_requests(self):
        """The most nodes in one "read", "write" and "browse" since the last call."""
        return self._ask("largest_requests")

    def take_writes(self):
        """The (node, value) of each write accepted since the last call, in order."""
        return [tuple(write) for write in self._ask("take_writes")]

    def session_timeouts(self):
        """The timeout in seconds of each session that is open."""
        return self._ask("session_timeouts")

    def trust(self, certificate):
        """Let in the client with this DER certificate."""
        self._ask("trust", certificate=str(certificate))

    def _ask(self, name, **arguments):
        print(json.dumps({"name": name, **arguments}), file=self._process.stdin, flush=True)
        return self._answer()

    def _answer(self):
        watchdog = threading.Timer(ANSWER_TIMEOUT_S, self._process.kill)
        watchdog.start()
        log = []
        try:
            for line in self._process.stdout:
                if line.startswith("ANSWER "):
                    answer = json.loads(line.removeprefix("ANSWER "))
                    assert "error" not in answer, answer["error"]
                    return answer["result"]
                log.append(line)
        finally:
            watchdog.cancel()
        raise RuntimeError("node-opcua ended:\n" + "".join(log))


def issue(directory, name, *, issuer=None, ca=False, days=30, uri=True):
    """Write a PEM certificate that ends in `days`, and its key. `issuer` is such a pair."""
    key = signer = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    subject = signed_by = x509.Name.from_rfc4514_string(f"CN={name}")
    if issuer:
        signed_by = x509.load_pem_x509_certificate(issuer[0].read_bytes()).subject
        signer = serialization.load_pem_private_key(issuer[1].read_bytes(), None)
    names = [x509.DNSName("localhost")]
    if uri:
        names.append(x509.UniformResourceIdentifier(f"urn:test:{name}"))
    now = datetime.now(UTC)
    certificate = (
        x509.CertificateBuilder(signed_by, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=365))
        .not_valid_after(now + timedelta(days=days))
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca, None), critical=True)
        .add_extension(x509.KeyUsage(*[True] * 4, False, True, ca, False, False), critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(
            x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), critical=False
        )
        .sign(signer, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    paths = directory / f"{name}.pem", directory / f"{name}.key.pem"
    paths[0].write_bytes(certificate.public_bytes(pem))
    paths[1].write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return paths
