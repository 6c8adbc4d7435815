"""The plants, and their weather."""

import re
import zipfile
from pathlib import Path

from drivers.files.output import write_file
from simulator.inputs.scenario import Inputs, build_scenario
from supervisor.calendar import parse_hour
from supervisor.settings.example import example
from supervisor.settings.load import load
from tests.support.shared_data import DATA

FOLDER = Path(__file__).parent
PLANTS = ("example", "overlapping", "closer", "cold-heavy", "heat-heavy")
"""`overlapping` is the example with overlap allowed. `closer` also moves its sites together."""
WEATHER = DATA / "weather" / "uurgeg_260_2021-2030.zip"
START = "2021-04-01"


def settings_of(plant, *, tuned=True):
    if (own := FOLDER / f"{plant}.toml").exists():
        return own.read_text("utf-8")
    text = example()
    if plant != "example":
        text = text.replace("[aquifer]\n", '[aquifer]\noverlap = "allowed"\n')
    if plant == "closer":
        text = re.sub(r"x_m = (\d+)", lambda x: f"x_m = {int(x[1]) * 2 / 3:.0f}", text)
    return text + "\n" + (FOLDER / f"{plant}-rules.toml").read_text("utf-8") if tuned else text


def scenario_of(plant, years, folder, *, tuned=True, **inputs):
    return scenario_from(settings_of(plant, tuned=tuned), years, folder, **inputs)


def scenario_from(settings, years, folder, **inputs):
    """It leaves the settings and the weather in the folder, for `ates-sim` to use."""
    write_file(folder / "grid.toml", settings)
    write_file(folder / "weather.txt", _five_years_of_weather())
    given = Inputs(0, [folder / "weather.txt"], start_hour=parse_hour("", START), **inputs)
    return build_scenario(load(folder / "grid.toml"), given, 8760 * years)


def _five_years_of_weather():
    """The file ends in May 2025, so the fifth year is the first one again."""
    with zipfile.ZipFile(WEATHER) as archive:
        lines = archive.read(archive.namelist()[0]).decode("latin-1").splitlines()
    head = [line for line in lines if not line.startswith("  260,")]
    rows = [(line[6:14], line[14:]) for line in lines[len(head) :]]
    again = [(str(int(day) + 40_000), rest) for day, rest in rows if "20210401" <= day < "20220501"]
    rows = [(day, rest) for day, rest in rows if day < "20250401"] + again
    return "\n".join([*head, *(f"  260,{day}{rest}" for day, rest in rows)]) + "\n"
