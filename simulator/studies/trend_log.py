"""A plant under its PLC's own control, logged as its building system would log it."""

import csv
import io
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from drivers.files.hints import Hints
from drivers.files.output import write_file
from drivers.plc import name_of
from simulator.inputs.scenario import Inputs
from simulator.plant.district import District, HourlyRow
from simulator.plant.meters import CIRCUIT_NAMES, COLD, HEAT, WELL_KINDS
from supervisor.settings.climate import winters_end_month
from supervisor.settings.grid import Grid
from supervisor.settings.site import SiteSettings
from supervisor.settings.units import GAS_KWH_M3
from supervisor.settings.writing import toml_text

STEP_S = 900
HEATING_MONTHS = 5
EARLY_BACKUP = {"machine_on": 0.6, "machine_target": 0.7, "machine_off": None}
"""The levels of a PLC that starts the boiler or the chiller ahead of the wells."""
_OF_A_DAEMON = {"timing", "journal", "health", "store", "historian"}


class LoggedColumn(NamedTuple):
    point: str
    title: str
    unit: str = ""
    decimals: int = 0
    factor: float = 1.0
    """From the column's unit to ours."""
    keys: tuple[tuple[str, object], ...] = ()
    """Of its mapping, beside `column`."""


def badly_set(grid: Grid) -> Grid:
    """With machines that start early. `write_trend_log` adds the changeover by the calendar."""
    sites = {
        name: site.model_copy(update={"rules": site.rules.model_copy(update=EARLY_BACKUP)})
        for name, site in grid.sites.items()
    }
    return grid.model_copy(update={"sites": sites})


def as_stated(grid: Grid, given: Inputs, district: District) -> Grid:
    """The settings with what an owner knows besides: the price file, and the wells' volumes."""
    settings = grid.model_dump(exclude_unset=True, exclude_none=True, by_alias=True)
    if given.prices:
        options = (given.price_hints or Hints()).options()
        settings["prices"] |= {"file": given.prices.absolute(), "options": options}
    for name, site in settings["sites"].items():
        for well in district.sites[name].equipment.wells:
            own = site.get("wells", {}).get(well.name) or site[f"{well.name}_well"]
            own["opening_m3"] = round(well.volume_m3)
        for source in ("opcua", "bacnet", "log"):
            site.pop(source, None)
    return Grid.model_validate(settings)


def write_trend_log(
    district: District,
    stated: Grid,
    folder: Path,
    on_hour: Callable[[], object] = lambda: None,
    *,
    by_calendar: bool = False,
) -> list[HourlyRow]:
    """Runs to the end, and leaves trend.csv, and `stated` with the log's mapping as grid.toml."""
    columns = {name: _headed(stated, name) for name in district.sites}
    writer, rows = csv.writer(text := io.StringIO()), list[HourlyRow]()
    writer.writerow(["Time", *(heading for own in columns.values() for heading in own)])
    while True:
        now = datetime.fromtimestamp(district.time_s, ZoneInfo(stated.timezone))
        cells = [f"{now:%Y-%m-%d %H:%M}"]
        for name, site in district.sites.items():
            if by_calendar and site.equipment.pump:
                since_winter = (winters_end_month(stated, site.settings) - 1 - now.month) % 12
                site.equipment.pump.season = HEAT if since_winter < HEATING_MONTHS else COLD
            shown: dict[str, Any] = site.points()
            cells += [
                f"{shown[c.point] / c.factor:z.{c.decimals}f}" for c in columns[name].values()
            ]
        writer.writerow(cells)
        if district.finished:
            break
        if finished := district.advance(STEP_S):
            rows += finished
            on_hour()
    write_file(folder / "trend.csv", text.getvalue())
    write_file(folder / "grid.toml", _settings(stated, columns))
    return rows


def _headed(grid: Grid, name: str) -> dict[str, LoggedColumn]:
    start = f"{name}/" * (len(grid.sites) > 1)
    return {
        f"{start}{each.title}" + f" [{each.unit}]" * bool(each.unit): each
        for each in _columns(grid.sites[name])
    }


def _columns(site: SiteSettings) -> Iterator[LoggedColumn]:
    """What an ordinary plant has. It has no meter on each machine."""
    yield LoggedColumn("outdoor_c", "Outdoor temperature", "°C", 1)
    yield LoggedColumn("electricity_meter_kwh", "Plant electricity meter", "kWh")
    if any(machine.kind == "boiler" for machine in site.every_machine.values()):
        scale = (("scale", GAS_KWH_M3),)
        yield LoggedColumn("gas_meter_kwh", "Gas meter", "m³", 1, GAS_KWH_M3, scale)
    for side, circuit in enumerate(CIRCUIT_NAMES):
        title, in_mwh = circuit.capitalize(), ("MWh", 3, 1000.0, (("unit", "MWh"),))
        yield LoggedColumn(name_of.demand_kwh[side], f"Building {circuit} meter", *in_mwh)
        if site.imports[side]:
            yield LoggedColumn(name_of.import_kwh[side], f"District {circuit} meter", *in_mwh)
        if tank := site.tanks[side]:
            level = "%", 1, tank.capacity_kwh / 100, (("unit", "%"),)
            yield LoggedColumn(name_of.tank_kwh[side], f"{title} tank level", *level)
        if (site.heating, site.cooling)[side]:
            yield LoggedColumn(name_of.supply_c[side], f"{title} supply temperature", "°C", 1)
    for name in site.every_machine:
        yield LoggedColumn(name_of.running(name), f"{name.capitalize()} running")
    for side, kind in enumerate(WELL_KINDS if site.pump else ()):
        way = f"{kind} to {WELL_KINDS[1 - side]} well"
        yield LoggedColumn(name_of.pumped_m3[side], f"Pumped from {way}", "m³", 1)
        yield LoggedColumn(name_of.added_kwh[side], f"Ground {CIRCUIT_NAMES[side]} added", "kWh")
        yield LoggedColumn(name_of.injection_c[side], f"Injection into {kind} well", "°C", 1)
        for name in site.wells_of(side):
            yield LoggedColumn(name_of.temperature_c(name), f"Well {name} temperature", "°C", 1)


def _settings(grid: Grid, columns: dict[str, dict[str, LoggedColumn]]) -> str:
    how: dict[str, Any] = {"exclude_unset": True, "exclude_none": True, "by_alias": True}
    settings = grid.model_dump(mode="json", exclude=_OF_A_DAEMON, **how)
    if len(set(tariff := settings["prices"]["electricity_eur_mwh"])) == 1:
        settings["prices"]["electricity_eur_mwh"] = tariff[0]
    for name, site in settings["sites"].items():
        named = {heading.partition(" [")[0]: each for heading, each in columns[name].items()}
        points = {
            each.point: {"column": column, **dict(each.keys)} if each.keys else column
            for column, each in named.items()
        }
        site["log"] = {"points": points}
    return f"# The plant of trend.csv, as its owner would describe it.\n{toml_text(settings)}"
