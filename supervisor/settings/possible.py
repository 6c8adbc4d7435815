"""Refuse a site whose equipment cannot work, with one message that says why."""

import math
from collections.abc import Iterator
from itertools import combinations

from mpc.plant.machines import KINDS, MOST_MACHINES
from mpc.plant.sides import CIRCUIT_NAMES, COLD, HEAT, SIDES, WELL_KINDS
from mpc.plant.units import WATER_KWH_M3K
from mpc.plant.wells import MOST_WELLS
from supervisor.settings.base import SettingError
from supervisor.settings.site import SiteSettings
from supervisor.settings.wells import well_key

SAME_PLACE_M = 1.0


def require_possible(site: SiteSettings, ambient_c: float) -> None:
    """Raise SettingError at the first fault. Each check counts on those before it."""
    _tanks(site)
    _names(site)
    _parts(site)
    _heating(site)
    _cooling(site)
    if site.pump:
        _wells(site, ambient_c)
        _exchanger(site, ambient_c)
        _flows(site)
        _permit(site)
    _connection(site)


def _names(site: SiteSettings) -> None:
    """Names become parts of point names, and a PLC tells neither case nor '-' from '_'."""
    taken = {"pump": "the pump"}
    for table, noun, names in (
        ("wells", "well", site.every_well),
        ("machines", "machine", site.every_machine),
    ):
        for name in names:
            plain = name.lower().replace("-", "_")
            if plain in taken:
                raise SettingError(
                    f"this name is used twice: {taken[plain]} has it too", table, name
                )
            taken[plain] = f"the {noun} {name}"


def _parts(site: SiteSettings) -> None:
    counts = [len(site.wells_of(side)) for side in SIDES]
    if not site.wells and len({bool(part) for part in (site.pump, *counts)}) > 1:
        raise SettingError("pump, warm_well and cold_well go together")
    if site.wells and 0 in counts:
        lacking = WELL_KINDS[counts.index(0)]
        cause = (
            f"there is no {lacking} well, and water that is drawn has to go back into the ground"
        )
        raise SettingError(cause, "wells")
    if site.wells and site.pump is None:
        raise SettingError("this setting is required, since the site has wells", "pump")
    if sum(counts) > MOST_WELLS:
        raise SettingError(f"a site may have at most {MOST_WELLS} wells", "wells")
    on_wells = [(key,) for key in ("dry_cooler", "permit") if getattr(site, key)]
    for key in on_wells if site.pump is None else ():
        raise SettingError("this needs a pump and wells", *key)
    for name, machine in site.machines.items():
        if KINDS[machine.kind].on_aquifer and site.pump is None:
            cause = 'a heat_pump needs a pump and wells; one on air has kind = "air_heat_pump"'
            raise SettingError(cause, "machines", name)
    for side in SIDES:
        if sum(machine.side == side for machine in site.every_machine.values()) > MOST_MACHINES:
            cause = f"at most {MOST_MACHINES} may make {CIRCUIT_NAMES[side]}; list a cascade as one"
            raise SettingError(cause, "machines")


def _tanks(site: SiteSettings) -> None:
    for side, sign, word in ((HEAT, 1, "above"), (COLD, -1, "below")):
        tank, name = site.tanks[side], CIRCUIT_NAMES[side]
        if tank is None or tank.empty_c is None or tank.full_c is None:
            continue
        if sign * (tank.full_c - tank.empty_c) <= 0:
            cause = f"a full {name} tank must be {word} empty_c ({tank.empty_c:g} °C)"
            raise SettingError(cause, f"{name}_tank", "full_c")


def _heating(site: SiteSettings) -> None:
    curve, limited = site.rules.heating_curve, {}
    for name, machine in site.machines.items():
        if machine.max_supply_c:
            limited["machines", name, "max_supply_c"] = machine.max_supply_c
    if (heating := site.heating) is None:
        for key in [("rules", "heating_curve")] if curve else limited:
            raise SettingError("this needs the site's heating table", *key)
        return
    needs = f"the design load needs {heating.design_supply_c:g} °C"
    if curve and (top_c := max(supply_c for _, supply_c in curve)) < heating.design_supply_c:
        raise SettingError(f"it rises to {top_c:g} °C, but {needs}", "rules", "heating_curve")
    if site.hottest_supply_c < heating.design_supply_c:
        cause = f"{needs}, and no boiler or other source gets above {site.hottest_supply_c:g} °C"
        raise SettingError(cause, *max(limited, key=limited.__getitem__))


def _cooling(site: SiteSettings) -> None:
    if (supply_c := site.rules.cooling_supply_c) is None:
        return
    if site.cooling is None:
        raise SettingError("this needs the site's cooling table", "rules", "cooling_supply_c")
    if supply_c >= (return_c := site.cooling.design_return_c):
        cause = f"the supply must be below its return ({return_c:g} °C)"
        raise SettingError(cause, "rules", "cooling_supply_c")


def _wells(site: SiteSettings, ambient_c: float) -> None:
    for name, well in site.every_well.items():
        sign, word = (1, "above") if well.side == HEAT else (-1, "below")
        if sign * (well.injection_c - ambient_c) <= 0:
            cause = f"must be {word} the aquifer's {ambient_c:g} °C"
            raise SettingError(cause, *well_key(name, site.wells), "injection_c")
    placed = [
        (name, well, (well.x_m, well.y_m))
        for name, well in site.every_well.items()
        if well.x_m is not None and well.y_m is not None
    ]
    for (first, one, here), (name, other, there) in combinations(placed, 2):
        # A doublet without depths was never refused for this, and still is not.
        stated = site.wells or None not in (one.top_m, other.top_m)
        if stated and math.dist(here, there) < SAME_PLACE_M and one.meets(other):
            cause = f"it stands where {first} does; give a monowell's screens depths that do not "
            raise SettingError(f"{cause}overlap, with top_m", *well_key(name, site.wells))


def _exchanger(site: SiteSettings, ambient_c: float) -> None:
    if site.pump is None or site.pump.approach_k is None:
        return
    if (exchanger := site.exchanger) is None:
        cause = (
            "this needs the chilled water's return and supply, as cold_tank's empty_c and full_c"
        )
        raise SettingError(cause, "pump", "approach_k")
    if (warmest_c := exchanger.return_c - exchanger.approach_k) <= ambient_c:
        cause = f"the return of {exchanger.return_c:g} °C could warm the wells' water to "
        cause += f"{warmest_c:g} °C at most, which is not above the aquifer's {ambient_c:g} °C"
        raise SettingError(cause, "pump", "approach_k")


def _flows(site: SiteSettings) -> None:
    low, high = site.flow_range_m3h
    if low > high:
        cause = f"the pump and the wells need at least {low:g} m³/h, and pass at most {high:g}"
        raise SettingError(cause, "pump")
    kwh_m3 = WATER_KWH_M3K * (site.injection_c[HEAT] - site.injection_c[COLD])
    pumps = {n: m for n, m in site.every_machine.items() if KINDS[m.kind].on_aquifer}
    for name, machine in pumps.items():
        if (most_kw := high * kwh_m3 / (1 - 1 / machine.output_per_input)) < machine.min_kw:
            cause = f"the wells' {high:g} m³/h can feed it for {most_kw:.0f} kW at most"
            raise SettingError(cause, "machines", name, "min_kw")
    taken_kw = sum(m.max_kw * (1 - 1 / m.output_per_input) for m in pumps.values())
    if pumps and low * kwh_m3 > taken_kw:
        cause = f"the least flow of {low:g} m³/h brings up {low * kwh_m3:.0f} kW, and the heat "
        raise SettingError(f"{cause}pumps can take {taken_kw:.0f} kW at most", "pump")


def _permit(site: SiteSettings) -> None:
    if (permit := site.permit) is None:
        return
    if site.flow_range_m3h[1] > (permit.max_flow_m3h or math.inf):
        raise SettingError("this is above the permit's max_flow_m3h", "pump", "max_m3h")
    for name, well in site.every_well.items():
        if well.injection_c > permit.max_injection_c:
            cause = "this is above the permit's max_injection_c"
            raise SettingError(cause, *well_key(name, site.wells), "injection_c")


def _connection(site: SiteSettings) -> None:
    if site.connection is None or (max_kw := site.connection.max_kw) is None:
        return
    other_kw = site.connection.other_kw
    if other_kw >= max_kw:
        cause = f"the rest of the building takes {other_kw:g} kW, which leaves the plant nothing"
        raise SettingError(cause, "connection", "max_kw")
    for what, least_kw in _least_loads_kw(site):
        if least_kw + other_kw > max_kw:
            beside = f", beside the rest of the building's {other_kw:g} kW" if other_kw else ""
            cause = f"this is too small: {what} needs {least_kw:.3g} kW at its least load{beside}"
            raise SettingError(cause, "connection", "max_kw")


def _least_loads_kw(site: SiteSettings) -> Iterator[tuple[str, float]]:
    """The electricity without which each source cannot run at all."""
    pumping_kw = site.flow_range_m3h[0] * site.pump.electricity_kwh_m3 if site.pump else 0.0
    yield "the pump", pumping_kw
    for name, machine in site.every_machine.items():
        if machine.kind != "boiler":
            fed_kw = pumping_kw * KINDS[machine.kind].on_aquifer
            yield name, machine.min_kw / machine.output_per_input + fed_kw
    if site.pump and not any(KINDS[m.kind].on_aquifer for m in site.every_machine.values()):
        ground_kw = site.flow_range_m3h[0] * WATER_KWH_M3K
        ground_kw *= site.injection_c[HEAT] - site.injection_c[COLD]
        yield "the heat pump", pumping_kw + ground_kw / (site.pump.heat_pump_cop - 1)
