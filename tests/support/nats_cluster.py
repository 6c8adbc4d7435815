"""Real NATS nodes on loopback, run from the configuration that ships in deploy/nats."""

import asyncio
import ipaddress
import json
import os
import re
import secrets
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from drivers.errors import OutsideError
from drivers.store.nats_server import server_program
from drivers.store.nats_store import NatsStore, StoreAddress
from tests.support.ports import free_port

SHIPPED = Path(__file__).parents[2] / "deploy" / "nats"
EXAMPLE_SITE = "hospital"


class NatsCluster:
    def __init__(self, directory, sites, nodes=3, served=None):
        """`served` lists, by user, all the sites of a daemon that has several."""
        self._served = served or {}
        self.directory = Path(directory).absolute()
        self.ca_file = self.directory / "ca.pem"
        self._passwords = {site: secrets.token_hex(16) for site in sites}
        self._ports = [free_port() for _ in range(nodes)]
        self._route_ports = [free_port() for _ in range(nodes)]
        self.urls = tuple(f"nats://127.0.0.1:{port}" for port in self._ports)
        self._processes = {}
        self._frozen = set()

    def __enter__(self):
        self.directory.mkdir(parents=True, exist_ok=True)
        write_certificates(self.directory)
        self._write_config()
        try:
            for i in range(len(self.urls)):
                self.start(i)
            self.wait_ready()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for i in list(self._processes):
            self.kill(i)

    def password(self, site):
        return self._passwords[site]

    def address(self, site):
        return StoreAddress(
            self.urls,
            replicas=min(len(self.urls), 3),
            user=site,
            password=self.password(site),
            ca_file=self.ca_file,
            tls=True,
        )

    def start(self, i):
        if i in self._processes:
            return
        settings = {
            "NAME": f"node-{i}",
            "LISTEN": f"127.0.0.1:{self._ports[i]}",
            "CLUSTER_LISTEN": f"127.0.0.1:{self._route_ports[i]}",
            "ROUTES": [f"tls://127.0.0.1:{port}" for port in self._route_ports],
            "DATA": str(self.directory / f"data-{i}"),
            "CERT": str(self.directory / "node.pem"),
            "KEY": str(self.directory / "node.key"),
            "CA": str(self.ca_file),
        } | {f"PASSWORD_{site}": password for site, password in self._passwords.items()}
        variables = {f"ATES_NATS_{name}": json.dumps(value) for name, value in settings.items()}
        with (self.directory / f"node-{i}.log").open("ab") as log:
            self._processes[i] = subprocess.Popen(
                [server_program(), "--config", self.directory / "server.conf"],
                env=os.environ | variables,
                stdout=log,
                stderr=log,
            )

    def kill(self, i):
        self._frozen.discard(i)
        if process := self._processes.pop(i, None):
            process.kill()
            process.wait()

    def freeze(self, i):
        self._processes[i].send_signal(signal.SIGSTOP)
        os.waitpid(self._processes[i].pid, os.WUNTRACED)
        self._frozen.add(i)

    def thaw(self, i):
        self._processes[i].send_signal(signal.SIGCONT)
        self._frozen.discard(i)

    def wait_ready(self, timeout_s=60):
        """Block until the store answers through every running node. Creates no bucket."""
        with ThreadPoolExecutor(1) as thread:  # the caller may be inside an event loop
            thread.submit(asyncio.run, self._until_ready(time.monotonic() + timeout_s)).result()

    async def _until_ready(self, deadline):
        address = self.address(next(iter(self._passwords)))
        for i in self._processes.keys() - self._frozen:
            store = NatsStore(replace(address, servers=(self.urls[i],), timeout_s=1))
            while True:
                try:
                    await store.probe()
                    break
                except OutsideError as error:
                    if self._processes[i].poll() is not None or time.monotonic() > deadline:
                        log = (self.directory / f"node-{i}.log").read_text()
                        raise RuntimeError(f"{error}\n{log[-2000:]}") from None
                    await asyncio.sleep(0.05)
            await store.close()

    def _write_config(self):
        server = (SHIPPED / "server.conf").read_text()
        if len(self.urls) == 1:
            server = re.sub(r"(?ms)^cluster \{.*?^\}", "", server)
        (self.directory / "server.conf").write_text(server)
        for name in ("sites.conf", f"{EXAMPLE_SITE}.conf"):
            example = (SHIPPED / name).read_text()
            for site in self._passwords:
                with (self.directory / name.replace(EXAMPLE_SITE, site)).open("a") as file:
                    for line in example.splitlines(keepends=True):
                        names = (
                            self._served.get(site, [site]) if "$KV.ates.site." in line else [site]
                        )
                        file.writelines(line.replace(EXAMPLE_SITE, name) for name in names)


def write_certificates(directory):
    """Write ca.pem, and node.pem with node.key for 127.0.0.1."""
    ca_key, node_key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    now = datetime.now(UTC)

    def issue(name, key, *extensions):
        builder = x509.CertificateBuilder(
            issuer_name=x509.Name.from_rfc4514_string("CN=ca"),
            subject_name=x509.Name.from_rfc4514_string(f"CN={name}"),
            public_key=key.public_key(),
            serial_number=x509.random_serial_number(),
            not_valid_before=now - timedelta(days=1),
            not_valid_after=now + timedelta(days=30),
        )
        for extension in (
            x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
            x509.AuthorityKeyIdentifier.from_issuer_public_key(ca_key.public_key()),
            *extensions,
        ):
            builder = builder.add_extension(extension, isinstance(extension, x509.BasicConstraints))
        certificate = builder.sign(ca_key, hashes.SHA256())
        (directory / f"{name}.pem").write_bytes(certificate.public_bytes(pem))

    pem = serialization.Encoding.PEM
    signs_certificates = x509.KeyUsage(*[False] * 5, True, True, False, False)
    loopback = x509.IPAddress(ipaddress.ip_address("127.0.0.1"))
    issue("ca", ca_key, x509.BasicConstraints(True, 0), signs_certificates)
    issue("node", node_key, x509.SubjectAlternativeName([loopback]))
    (directory / "node.key").write_bytes(
        node_key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
