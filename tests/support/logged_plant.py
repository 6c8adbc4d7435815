"""A plant's hourly readings from plain arithmetic, so that prices can be worked out."""

from pathlib import Path

import numpy as np

from supervisor.calendar import iso, parse_hour
from supervisor.records.recorded import Recorded
from supervisor.settings.load import parse

HOURS, KWH_M3 = 28 * 24, 7 * 4.183 / 3.6
WAVE = np.sin(np.arange(HOURS) * 2 * np.pi / 24)
HEAT_KW = (200 + 80 * WAVE) * (1 + 0.2 * np.cos(np.arange(HOURS) / 50))
A_YEAR = 8760 / HOURS
SETTINGS = """version = 1
[prices]
gas_eur_mwh = 90
electricity_eur_mwh = 120
[sites.school]
heat_tank = { capacity_kwh = 800, loss_per_hour = 0 }
cold_tank = { capacity_kwh = 800, loss_per_hour = 0 }
boiler = { min_kw = 100, max_kw = 700, start_eur = 2 }
chiller = { min_kw = 100, max_kw = 700 }
"""
WELLS = """pump = { max_m3h = 100 }
warm_well = { screen_m = 30, injection_c = 16, opening_m3 = 60000 }
cold_well = { screen_m = 30, injection_c = 8, opening_m3 = 60000 }
"""
HEAT_EUR_KWH = 0.12 * (1 / 4 + 0.24 * 0.75 / KWH_M3)
COLD_EUR_KWH = 0.12 * 0.24 / KWH_M3
"""From the wells. The boiler's heat costs 0.1 EUR a kWh, and the chiller's cold 0.03."""


def grid_of(text=SETTINGS + WELLS):
    return parse(text, Path("grid.toml"))


def series(
    heat=HEAT_KW,
    cold=0,
    boiler=0,
    chiller=0,
    cop=4,
    efficiency=0.9,
    kwh_m3=KWH_M3,
    idle_m3=0,
    loop=0,
):
    """The wells serve what the boiler, the chiller and a shared loop's cold leave."""
    lifted = heat - boiler
    heating_m3 = (lifted * (1 - 1 / cop) - loop) / kwh_m3 + idle_m3
    cooling_m3 = (cold - chiller - loop) / kwh_m3
    amounts = {
        "heat_meter_kwh": heat,
        "cold_meter_kwh": cold,
        "heat_pumped_m3": heating_m3,
        "cold_pumped_m3": cooling_m3,
        "gas_meter_kwh": boiler / efficiency,
        "electricity_meter_kwh": lifted / cop + chiller / 4 + 0.24 * (heating_m3 + cooling_m3),
    }
    totals = {
        name: 5000 + np.append(0, np.cumsum(np.broadcast_to(hourly, HOURS)))
        for name, hourly in amounts.items()
    }
    flags = {"boiler_running": boiler, "chiller_running": chiller}
    return totals | {name: held(np.greater(kw, 0)) for name, kw in flags.items()}


def held(hourly):
    return np.append(hourly := np.broadcast_to(hourly, HOURS), hourly[-1]).astype(float)


TIMES_S = 3600.0 * (parse_hour("", "2025-01-06") + np.arange(HOURS + 1))


def recorded(columns, **others):
    """`others` are series with times of their own."""
    return Recorded({name: (TIMES_S, values) for name, values in columns.items()} | others)


def write_log(folder, columns, settings=SETTINGS + WELLS, hours=HOURS):
    rows = zip(map(iso, TIMES_S[: hours + 1]), *columns.values(), strict=False)
    lines = [",".join(map(str, row)).replace("nan", "") for row in (["time", *columns], *rows)]
    (folder / "trend.csv").write_text("\n".join(lines), "utf-8")
    mapping = "".join(f'log.points.{name} = "{name}"\n' for name in columns)
    (folder / "grid.toml").write_text(settings + mapping, "utf-8")
    return folder / "grid.toml", folder / "trend.csv"
