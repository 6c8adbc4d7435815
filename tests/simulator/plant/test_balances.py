"""What holds on any plant, whatever it is told."""

import random

import pytest

from tests.support.one_plant import APPROACH, SHARED, odd_office, total

SOURCES = {
    "heat": ("boiler_kwh", "air_heat_pump_kwh", "heat_import_kwh", "ates_heat_kwh"),
    "cold": ("chiller_kwh", "cold_import_kwh", "ates_cold_kwh"),
}


def tell_anything(site, rng):
    settings = site.settings
    told = {rng.choice(["heat_flow_m3h", "cold_flow_m3h"]): rng.uniform(*settings.flow_range_m3h)}
    for name, machine in settings.every_machine.items():
        if rng.random() < 0.5:
            told |= {f"{name}_on": 1, f"{name}_kw": rng.uniform(machine.min_kw, machine.max_kw)}
    told |= {f"{name}_well_m3h": rng.choice([0, 10, 20]) for name in settings.every_well}
    told["recovery_kw"] = rng.choice([0, 90]) if settings.heat_recovery else 0
    site.plc.in_force = told
    site.plc.limits_m3 = {name: rng.choice([0, 1e5, 1e5]) for name in settings.every_well}
    for switch in site.plc.switches[2:]:
        site.plc.registers[switch] = rng.random() < 0.03


@pytest.mark.parametrize("told", [False, True])
@pytest.mark.parametrize("seed", range(36))
def test_energy_and_water_add_up_and_the_connection_holds(seed, told):
    plumbing = {} if seed < 20 else SHARED if seed % 2 else SHARED | APPROACH
    if plumbing:  # the sums below leave out a dry cooler on the cooling flow
        plumbing = plumbing | {"dry_cooler": {"max_kw": 200, "below_c": 10, "both_ways": False}}
    (district, site), rng, rows = odd_office(seed, 72, plumbing), random.Random(seed), []
    while not district.finished:
        if told:
            tell_anything(site, rng)
        rows += district.advance()
    for name, store in zip(SOURCES, site.settings.stores, strict=True):
        used_kwh = total(rows, f"{name}_demand_kwh", f"{name}_loss_kwh")
        gained_kwh = total(rows, *SOURCES[name], f"{name}_unmet_kwh") - used_kwh
        assert rows[-1][f"{name}_tank_kwh"] == pytest.approx(
            store.capacity_kwh / 2 + gained_kwh, abs=1e-6
        )
    direct_kwh = total(rows, "ates_cold_kwh") - total(rows, "recovered_cold_kwh")
    assert total(rows, "heat_added_kwh") == pytest.approx(direct_kwh, abs=1e-6)
    warm, cold = (header.wells for header in site.equipment.headers)
    for column, source, sink in (("heat_flow_m3", warm, cold), ("cold_flow_m3", cold, warm)):
        moved_m3 = sum(each.out_m3 for each in source), sum(each.in_m3 for each in sink)
        assert moved_m3 == pytest.approx((total(rows, column),) * 2, abs=1e-6)
    if site.settings.connection:
        assert max(row["peak_kw"] for row in rows) <= 330 + 1e-6
