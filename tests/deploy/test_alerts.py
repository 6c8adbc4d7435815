"""Each fault is put into the plant or the settings, and the whole set of alerts is compared."""

from datetime import date

import pytest

from drivers.errors import OutsideError
from drivers.plc.reading import Reading
from supervisor.cycle import Cycle
from supervisor.records.journal_writer import JournalWriter
from supervisor.settings.derive import site_model
from supervisor.settings.layout import well_pairs
from supervisor.surroundings import Surroundings
from tests.deploy.grafana import VIEWS
from tests.support.listed_plant import LISTED
from tests.support.nats_cluster import write_certificates
from tests.support.rig import Plant

SHORT = {"control.blocks": [{"hours": 1, "count": 6}]}


@pytest.fixture
async def well(watched):
    """Three sites after an hour in which all was well."""
    rig, grafana = watched(SHORT)
    await rig.hours()
    assert raised(grafana) == set()
    return rig, grafana


def raised(grafana):
    firing = grafana.firing()
    assert grafana.red_tiles() == firing
    return firing


def fill(rig, site, name, radius_m):
    [well] = (well for well in site_model(rig.grid, site).wells if well.name == name)
    rig.plants[site].shown[f"{name}_volume_m3"] = Reading(well.volume_m3(radius_m), None)


async def test_no_cycle_fires_for_the_silent_site_after_the_grace_and_ends_with_a_cycle(well):
    rig, grafana = well
    stopped, began_s = rig.cycles.pop("university"), int(rig.district.time_s)
    await rig.hours()
    assert grafana.firing(began_s + 14 * 60) == set()
    assert grafana.firing(began_s + 21 * 60) == {("No cycle", "university")}
    await rig.hours(4)
    assert raised(grafana) == {("No cycle", "university")}
    rig.cycles["university"] = stopped
    await rig.hours()
    assert raised(grafana) == set()


async def test_no_cycle_fires_when_no_site_writes_or_ever_wrote(watched):
    rig, grafana = watched(SHORT)
    assert grafana.firing() == {("No cycle", "no data")}
    await rig.hours()
    assert grafana.firing(grafana.now_s + 3 * 86_400) == {("No cycle", name) for name in rig.sites}


async def test_no_cycle_goes_on_for_a_site_that_is_dead_for_months_beside_live_ones(well):
    _, grafana = well
    later_s = grafana.now_s + 300 * 86_400
    grafana.write(f"cycle,site=office,role=live,daemon=1 level=3i {later_s // 3600 * 3600}")
    assert grafana.firing(later_s) == {("No cycle", "hospital"), ("No cycle", "university")}


async def test_no_cycle_is_quiet_when_the_first_start_is_early_in_an_hour(watched):
    rig, grafana = watched(SHORT)
    began_s = int(rig.district.time_s)
    await rig.hours()
    for minute in (1, 6, 14, 21):
        assert grafana.firing(began_s + 60 * minute) == set()


async def test_degraded_fires_when_alone_held_or_released_and_ends_with_the_fault(well):
    rig, grafana = well
    rig.links["office"].up = False
    assert await rig.modes(1) == ["alone"]
    assert raised(grafana) == {("Degraded mode", "office")}
    rig.links["office"].up, rig.solver.works = True, False
    assert await rig.modes(1) == ["held"]
    assert raised(grafana) == {("Degraded mode", name) for name in rig.sites}
    rig.solver.works, rig.plants["office"].shown["override"] = True, Reading(1.0, None)
    assert await rig.modes(1) == ["released"]
    assert raised(grafana) == {("Degraded mode", "office")}
    rig.plants["office"].shown.clear()
    await rig.hours()
    assert raised(grafana) == set()


async def test_a_controller_that_never_coordinates_is_not_degraded(watched):
    rig, grafana = watched({"control.controller": "ds"})
    assert await rig.modes(1) == ["alone"]
    assert raised(grafana) == set()


class Unreachable(Plant):
    async def read(self, hour, only=None):
        raise OutsideError("the PLC is unreachable")


@pytest.mark.parametrize("owner", [0, 2], ids=["a shadow", "a daemon"])
async def test_a_second_supervisor_that_is_cut_off_raises_nothing(well, owner):
    rig, grafana = well
    writer = JournalWriter(rig.grid, "office", rig.journal, shadow=not owner)
    plant = Unreachable(rig.sites["office"])
    world = Surroundings(plant, rig.store, writer, rig.district, rig.solver)
    cut_off = Cycle(rig.grid, "office", world, owner, shadow=not owner)
    assert (await cut_off.run()).mode == "released"
    await rig.hours()
    assert raised(grafana) == set()

    del rig.cycles["office"]
    await cut_off.run()
    await rig.hours()
    assert raised(grafana) == {("Degraded mode" if owner else "No cycle", "office")}


async def test_shortfall_fires_when_the_pump_fails_and_the_boiler_is_too_small(watched):
    rig, grafana = watched(SHORT | {"sites.office.boiler": {"min_kw": 5, "max_kw": 50}})
    await rig.hours()
    assert raised(grafana) == set()
    rig.sites["office"].plc.registers["pump_fault"] = 1
    await rig.hours(8)
    assert any(row["heat_unmet_kwh"] for row in rig.rows)
    assert raised(grafana) == {("Shortfall", "office"), ("Plant fault", "office")}
    rig.sites["office"].plc.registers["pump_fault"] = 0
    await rig.hours(12)
    assert raised(grafana) == set()


@pytest.mark.parametrize(("share", "fires"), [(0.97, False), (0.99, True)])
async def test_near_overlap_fires_for_the_pair_whose_radii_fill_its_room(watched, share, fires):
    rig, grafana = watched(SHORT)
    pair = next(pair for pair in well_pairs(rig.grid, "office") if pair.warm == "office")
    for site, name in pair.ends:
        fill(rig, site, name, share * pair.start_share(site).start_mm / 1000)
    await rig.hours()
    expected = {("Wells near overlap", "office hospital")} if fires else set()
    assert raised(grafana) == expected

    rig.plants["office"].shown["override"] = Reading(1.0, None)
    await rig.hours()
    assert raised(grafana) == expected | {("Degraded mode", "office")}, "its last radius stands"


@pytest.mark.parametrize(("radius_m", "fires"), [(39.9, False), (40.5, True)])
async def test_past_envelope_fires_beside_a_neighbour_that_writes_nothing(watched, radius_m, fires):
    library = {"supervised": False, "cold_well": {"x_m": -60, "y_m": 0, "radius_m": 20}}
    alone = {"sites.hospital": None, "neighbours.library": library}
    rig, grafana = watched(SHORT | alone, sites=1)
    fill(rig, "office", "warm", radius_m)
    await rig.hours()
    expected = {("Well past its envelope", "office office library")} if fires else set()
    assert raised(grafana) == expected


@pytest.mark.parametrize("name", ["c1", "c2"])
async def test_of_two_pairs_between_the_same_sites_only_the_one_at_fault_fires(watched, name):
    rig, grafana = watched(SHORT | LISTED, sites=2)
    [pair] = (pair for pair in well_pairs(rig.grid, "office") if pair.wells[1] == name)
    fill(rig, "office", "warm", 20)
    for each in ("c1", "c2"):
        fill(rig, "hospital", each, pair.room_mm / 1000 - 20 if each == name else 10)
    await rig.hours()
    assert ("Wells near overlap", f"office hospital warm {name}") in raised(grafana)
    assert all(subject.endswith(name) for _, subject in raised(grafana))


async def test_balance_fires_for_a_surplus_that_the_winter_cannot_take_back(watched):
    permit = {"last_balanced": date(2020, 6, 1), "opening_balance_kwh": 2e6}
    rig, grafana = watched(SHORT | {"sites.hospital.permit": permit})
    await rig.hours()
    assert raised(grafana) == {("Balance off course", "hospital")}


async def test_certificate_fires_when_the_plcs_has_a_month_left(watched, tmp_path):
    write_certificates(tmp_path)
    expiring = {"sites.hospital.opcua.security.server_certificate": tmp_path / "node.pem"}
    rig, grafana = watched(SHORT | expiring)
    await rig.hours()
    assert raised(grafana) == {("Certificate expiring", "hospital")}


async def test_a_tank_that_is_empty_against_the_plan_fires_and_so_does_its_cause(watched):
    rig, grafana = watched(
        SHORT | {"sites.office.pump.max_m3h": 7, "sites.office.heat_import": None}
    )
    await rig.hours()
    rig.sites["office"].equipment.dead = {"boiler"}
    await rig.hours(10)
    assert raised(grafana) == {("Shortfall", "office"), ("Plant fault", "office")}
    [table] = (p for p in VIEWS["site"]["panels"] if p["title"].startswith("Warnings"))
    assert (
        "the boiler is ordered"
        in grafana.rows("site", *table["targets"], site="office")[0]["warning"]
    )


async def test_prices_that_have_run_out_fire_until_the_file_is_renewed(watched, tmp_path):
    def write_prices(hours):
        rows = [f"2025-01-15T{hour:02}:00Z,{80 + hour}" for hour in range(hours)]
        (tmp_path / "prices.csv").write_text("\n".join(["time,EUR/MWh", *rows]))

    rig, grafana = watched(SHORT | {"sites.office.opcua.points.price_forecast_eur_mwh": False})
    write_prices(2)
    prices = rig.grid.prices.model_copy(update={"file": tmp_path / "prices.csv"})
    rig.grid = rig.grid.model_copy(update={"prices": prices})
    rig.cycles["office"] = rig.daemon("office")
    await rig.hours(2)
    assert raised(grafana) == set()
    [warning] = (await rig.hours())["office"].warnings
    assert "prices.csv covers 2025-01-15T00:00:00Z to 2025-01-15T02:00:00Z" in warning
    assert raised(grafana) == {("Plant fault", "office")}
    write_prices(24)
    await rig.hours()
    assert raised(grafana) == set()
