import os
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509

from drivers.errors import InputError
from drivers.opcua.certificates import (
    create_client_certificate,
    days_left,
    load_certificate,
    load_private_key,
)


def test_a_new_certificate_has_what_opc_ua_servers_require(tmp_path):
    path, key = create_client_certificate(tmp_path / "new", name="north wing")
    certificate = load_certificate(path)
    extensions = {type(each.value): each.value for each in certificate.extensions}
    names, usage = extensions[x509.SubjectAlternativeName], extensions[x509.KeyUsage]
    (uri,) = names.get_values_for_type(x509.UniformResourceIdentifier)

    assert uri.endswith(":north%20wing")
    assert all([usage.digital_signature, usage.content_commitment, usage.key_cert_sign])
    assert all([usage.key_encipherment, usage.data_encipherment])
    assert x509.ExtendedKeyUsageOID.CLIENT_AUTH in extensions[x509.ExtendedKeyUsage]
    assert not extensions[x509.BasicConstraints].ca
    assert certificate.public_key() == load_private_key(key).public_key()


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX file modes")
def test_only_the_owner_can_read_the_key(tmp_path):
    _, key = create_client_certificate(tmp_path)
    assert key.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("kept", [0, 1])
def test_an_existing_certificate_or_key_is_never_replaced(tmp_path, kept):
    paths = create_client_certificate(tmp_path)
    paths[1 - kept].unlink()
    before = paths[kept].read_bytes()
    with pytest.raises(InputError, match="already exists"):
        create_client_certificate(tmp_path)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_days_left_count_down_from_ten_years_and_pass_zero(tmp_path):
    path, _ = create_client_certificate(tmp_path)
    now = datetime.now(UTC)
    assert days_left(path, now) == pytest.approx(3652.5, abs=0.1)
    assert days_left(path, now + timedelta(days=3660)) == pytest.approx(-7.5, abs=0.1)


@pytest.mark.parametrize("options", [{"name": ""}, {"name": "a/b"}, {"years": 0}])
def test_a_senseless_name_or_lifetime_is_refused(tmp_path, options):
    with pytest.raises(InputError, match="must"):
        create_client_certificate(tmp_path, **options)


@pytest.mark.parametrize("load", [load_certificate, load_private_key])
def test_a_missing_or_garbled_file_is_named(tmp_path, load):
    path = tmp_path / "broken.pem"
    with pytest.raises(InputError, match=r"Cannot read .*broken\.pem"):
        load(path)
    path.write_text("nonsense")
    with pytest.raises(InputError, match=r"broken\.pem is not a PEM or DER"):
        load(path)
