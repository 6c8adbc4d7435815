from datetime import date

import pytest

from drivers.opcua.certificates import create_client_certificate
from tests.deploy.grafana import Grafana
from tests.support.influx_server import InfluxServer
from tests.support.rig import Rig


@pytest.fixture(scope="session")
def influx(tmp_path_factory):
    with InfluxServer(tmp_path_factory.mktemp("influx")) as server:
        yield server


@pytest.fixture(scope="session")
def watched(influx, tmp_path_factory):
    """Makes a rig of three sites and its Grafana. The hospital has all optional equipment."""
    certificate, key = create_client_certificate(tmp_path_factory.mktemp("certificates"))
    security = {"certificate": certificate, "private_key": key, "server_certificate": certificate}

    def make(changes=None, **options):
        equipped = {
            "historian": {"url": influx.url, "api": "v1"},
            "sites.hospital.opcua.security": dict(security),
            "sites.hospital.permit": {"last_balanced": date(2024, 4, 1)},
            "sites.hospital.heat_recovery": {"max_kw": 100},
            "sites.hospital.dry_cooler": {"max_kw": 200},
        }
        meters = "heat_import", "cold_import", "aquifer_heat", "aquifer_cold", "aquifer_electricity"
        equipped |= {f"sites.hospital.opcua.points.{meter}_kwh": True for meter in meters}
        rig = Rig(equipped | (changes or {}), **{"days": 2} | options)
        return rig, Grafana(influx, rig)

    return make
