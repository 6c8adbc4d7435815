"""Getting in, being kept out, and leaving nothing behind."""

import asyncio
import errno
import logging
import shutil
from dataclasses import replace

import psutil
import pytest
from asyncua import Server, ua
from asyncua.client.ua_client import UASocketProtocol
from cryptography.hazmat.primitives import serialization

from drivers.errors import InputError, OutsideError
from drivers.opcua import Endpoint, OpcuaRoute, Point, Security
from drivers.opcua.certificates import create_client_certificate, load_certificate, load_private_key
from drivers.opcua.failures import explained
from drivers.plc.reading import Reading
from tests.support.cable import Cable
from tests.support.node_opcua import Plc, issue
from tests.support.ports import free_port

URI = "urn:test:plant"
PASSWORD = "correct horse"
LEVEL = Point("level", URI, ("s=level",))
SPEC = {
    "namespace": URI,
    "nodes": [{"id": "s=level", "type": "Float", "value": 42.5}],
    "users": {"ates": PASSWORD},
}
DER, PEM = serialization.Encoding.DER, serialization.Encoding.PEM


@pytest.fixture(scope="module")
def plc(tmp_path_factory):
    with Plc(SPEC, tmp_path_factory.mktemp("plc")) as plc:
        yield plc


@pytest.fixture(scope="module")
def secure(plc, tmp_path_factory):
    certificate, key = create_client_certificate(tmp_path_factory.mktemp("client"))
    plc.trust(certificate)
    return Endpoint(plc.url, Security(certificate, key, plc.certificate), "ates", PASSWORD, 20)


def secured(endpoint, **changes):
    return replace(endpoint, security=replace(endpoint.security, **changes))


def connect(endpoint):
    return OpcuaRoute(endpoint, [LEVEL]).link()


async def level(endpoint):
    async with connect(endpoint) as session:
        return (await session.read(["level"]))["level"]


class Tap(Cable):
    """Keeps what it carries."""

    def __init__(self, plc):
        super().__init__(int(plc.url.rpartition(":")[2]))
        self.url, self.messages = f"opc.tcp://127.0.0.1:{self.port}", []

    async def _carry(self, reader, writer):
        write = writer.write
        writer.write = lambda data: self.messages.append(data) or write(data)
        await super()._carry(reader, writer)

    def of_kind(self, kind):
        return [message for message in self.messages if message.startswith(kind)]


def sockets_to(plc):
    connections = psutil.Process().net_connections()
    return [each for each in connections if each.raddr and plc.url.endswith(f":{each.raddr.port}")]


@pytest.mark.parametrize("policy", ["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"])
async def test_a_created_certificate_and_a_password_get_in_to_a_pinned_server(secure, policy):
    assert await level(secured(secure, policy=policy)) == Reading(42.5)


async def test_pem_and_der_load_whatever_the_file_is_called(plc, secure, tmp_path):
    certificate, key, pin = (tmp_path / name for name in "abc")
    certificate.write_bytes(load_certificate(secure.security.certificate).public_bytes(PEM))
    pin.write_bytes(load_certificate(plc.certificate).public_bytes(DER))
    key.write_bytes(
        load_private_key(secure.security.private_key).private_bytes(
            DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
    )
    assert await level(replace(secure, security=Security(certificate, key, pin))) == Reading(42.5)


@pytest.mark.parametrize("trusted", ["certificate", "authority"])
async def test_a_trust_directory_holds_the_server_or_its_issuer(plc, secure, tmp_path, trusted):
    shutil.copy(getattr(plc, trusted), tmp_path)
    endpoint = secured(secure, server_certificate=None, trust_directory=tmp_path)
    assert await level(endpoint) == Reading(42.5)


async def test_an_issuer_with_the_right_name_but_another_key_is_not_trusted(secure, tmp_path):
    issue(tmp_path, "authority", ca=True)[1].unlink()
    with pytest.raises(OutsideError, match="neither its certificate nor the issuer's is in"):
        await level(secured(secure, server_certificate=None, trust_directory=tmp_path))


async def test_a_server_other_than_the_pinned_one_is_refused_and_explained(secure, tmp_path):
    other, _ = issue(tmp_path, "other")
    with pytest.raises(OutsideError, match=r"not the pinned one in .*other\.pem"):
        await level(secured(secure, server_certificate=other))


async def test_an_untrusted_client_certificate_is_explained(secure, tmp_path):
    certificate, key = create_client_certificate(tmp_path)
    with pytest.raises(OutsideError, match="check that the server trusts the client certificate"):
        await level(secured(secure, certificate=certificate, private_key=key))


async def test_an_expired_client_certificate_is_explained(secure, tmp_path):
    certificate, key = issue(tmp_path, "client", days=-1)
    with pytest.raises(OutsideError, match=r"client certificate .*client\.pem expired on"):
        await level(secured(secure, certificate=certificate, private_key=key))


async def test_the_application_uri_comes_from_the_client_certificate(plc, secure, tmp_path):
    certificate, key = create_client_certificate(tmp_path, name="another-name")
    plc.trust(certificate)
    assert await level(secured(secure, certificate=certificate, private_key=key)) == Reading(42.5)

    certificate, key = issue(tmp_path, "plain", uri=False)
    with pytest.raises(InputError, match=r"plain\.pem has no application URI"):
        await level(secured(secure, certificate=certificate, private_key=key))


async def test_a_wrong_or_missing_key_file_is_named(secure, tmp_path):
    with pytest.raises(InputError, match=r"other\.key\.pem is not the key of"):
        await level(secured(secure, private_key=issue(tmp_path, "other")[1]))
    with pytest.raises(InputError, match=r"Cannot read .*absent"):
        await level(secured(secure, private_key=tmp_path / "absent"))


async def test_a_wrong_password_is_explained_but_not_shown(plc, secure, caplog):
    caplog.set_level(logging.DEBUG)
    endpoint = replace(secure, password="wrong horse")
    with pytest.raises(OutsideError, match=f"{plc.url}: .*check the user name") as caught:
        await level(endpoint)
    assert "horse" not in f"{caught.value} {endpoint} {caplog.text}"
    assert "Password=" not in caplog.text
    assert plc.session_timeouts() == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"user": "ates", "password": PASSWORD}, "needs security"),
        ({"url": "opc.tcp://ates:horse@127.0.0.1:4840"}, "must not hold a login"),
        ({"url": "127.0.0.1:4840"}, "is not like opc.tcp"),
        ({"timeout_s": 0}, "must be positive"),
    ],
)
def test_an_unsafe_or_malformed_endpoint_cannot_be_made(options, cause):
    with pytest.raises(InputError, match=cause) as caught:
        Endpoint(**{"url": "opc.tcp://127.0.0.1:4840", **options})
    assert "horse" not in str(caught.value)


def test_security_must_identify_the_server(tmp_path):
    with pytest.raises(InputError, match="certificate or a trust directory"):
        Security(tmp_path / "client.der", tmp_path / "client.pem")


async def test_a_session_asks_for_a_short_timeout_and_is_closed_even_on_an_error(plc):
    with pytest.raises(KeyError):  # noqa: PT012
        async with connect(Endpoint(plc.url)):
            assert plc.session_timeouts() == [10]
            raise KeyError("the caller's own")
    assert plc.session_timeouts() == []
    assert sockets_to(plc) == []


async def test_the_server_is_given_the_whole_timeout_to_open_the_channel(plc):
    async with Tap(plc) as tap:
        await level(Endpoint(tap.url, timeout_s=12.5))
    request, _ = tap.of_kind(b"OPN")
    assert (12_500).to_bytes(4, "little") in request


async def test_a_release_of_asyncua_that_renames_its_private_method_still_connects(
    plc, monkeypatch
):
    old, new = "_setup_request_header", "_fill_in_header"
    code = UASocketProtocol._send_request.__code__
    renamed = code.replace(co_names=tuple(new if name == old else name for name in code.co_names))
    monkeypatch.setattr(UASocketProtocol._send_request, "__code__", renamed)
    monkeypatch.setattr(UASocketProtocol, new, getattr(UASocketProtocol, old), raising=False)
    monkeypatch.delattr(UASocketProtocol, old)
    assert await level(Endpoint(plc.url, timeout_s=20)) == Reading(42.5)


async def test_a_kept_session_serves_until_its_channel_is_old_or_it_is_dropped(plc, secure):
    async def handshakes():
        async with route.link() as session:
            assert await session.read(["level"]) == {"level": Reading(42.5)}
        return len(tap.of_kind(b"HEL"))

    async with Tap(plc) as tap:
        route = OpcuaRoute(replace(secure, url=tap.url), [LEVEL])
        async with route.kept_open(45):
            assert [await handshakes() for _ in range(3)] == [1, 1, 1]
            assert plc.session_timeouts() == [45]
            route._good_until -= 3600
            assert (await handshakes(), plc.session_timeouts()) == (2, [45])
            await route._client.close_session()  # as a server does with one that has timed out
            assert await handshakes() == 3
    assert plc.session_timeouts() == []


def test_a_refused_connection_is_named_as_such_with_the_errno_of_windows():
    endpoint = Endpoint("opc.tcp://127.0.0.1:4840")
    with pytest.raises(OutsideError, match="connection refused"), explained(endpoint, "connect to"):
        raise ConnectionRefusedError(errno.EINVAL, "The remote computer said no")


@pytest.mark.parametrize("delay_s", [0, 0.002, 0.005, 0.01, 0.02, 0.04, 0.2])
async def test_cancelling_again_and_again_leaves_nothing_open(plc, secure, delay_s):
    async def linger():
        async with connect(secure) as session:
            while True:
                await session.read(["level"])

    before = asyncio.all_tasks()
    task = asyncio.create_task(linger())
    await asyncio.sleep(delay_s)
    while task.cancel():
        await asyncio.sleep(0.001)
    assert task.cancelled()
    assert asyncio.all_tasks() == before
    assert sockets_to(plc) == []
    assert plc.session_timeouts() == []


async def test_a_frozen_server_fails_the_connection(plc):
    with plc.frozen(), pytest.raises(OutsideError, match=r"connect to .* no answer within 0\.2 s"):
        await level(Endpoint(plc.url, timeout_s=0.2))
    assert sockets_to(plc) == []


async def test_a_server_that_freezes_in_a_session_fails_the_read_and_is_left(plc):
    before = asyncio.all_tasks()
    connection = connect(Endpoint(plc.url, timeout_s=1.5))
    session = await connection.__aenter__()
    with plc.frozen():
        with pytest.raises(OutsideError, match=r"read from .* no answer"):
            await session.read(["level"])
        await connection.__aexit__(None, None, None)
        assert sockets_to(plc) == []
    assert asyncio.all_tasks() == before


async def test_a_server_that_is_down_is_named(secure):
    url = f"opc.tcp://127.0.0.1:{free_port()}"
    with pytest.raises(OutsideError, match=f"{url}: .*refused"):
        await level(replace(secure, url=url))


async def test_points_are_found_again_after_a_restart_moves_the_namespaces(plc):
    endpoint = Endpoint(plc.url, timeout_s=20)
    async with connect(endpoint) as session:
        assert await session.read(["level"]) == {"level": Reading(42.5)}
        plc.stop()
        plc.start(namespaces_before=["urn:test:newcomer"])
        with pytest.raises(OutsideError, match=plc.url):
            await session.read(["level"])
    assert await level(endpoint) == Reading(42.5)


async def test_a_strict_server_with_an_expired_certificate_is_reached_only_by_pin(secure, tmp_path):
    certificate, key = issue(tmp_path, "server", days=-1)
    url = f"opc.tcp://127.0.0.1:{free_port()}"
    server = Server()
    await server.init()
    server.set_endpoint(url)
    server.set_security_policy([ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt])
    await server.load_certificate(certificate)
    await server.load_private_key(key)
    key.unlink()
    index = await server.register_namespace(URI)
    await server.nodes.objects.add_variable(ua.NodeId("level", index), "level", 42.5)
    pinned = Endpoint(url, replace(secure.security, server_certificate=certificate), timeout_s=20)

    async with server:
        assert await level(pinned) == Reading(42.5)
        with pytest.raises(OutsideError, match="its certificate expired on"):
            await level(secured(pinned, server_certificate=None, trust_directory=tmp_path))
        with pytest.raises(OutsideError, match="does not offer Aes256Sha256RsaPss"):
            await level(secured(replace(pinned, timeout_s=2), policy="Aes256Sha256RsaPss"))
        with pytest.raises(OutsideError, match="which security policies the server offers"):
            await level(Endpoint(url))
