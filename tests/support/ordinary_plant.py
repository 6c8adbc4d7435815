"""A Dutch building system's points, named as its installer might, and the plant behind them.

All are Float or multistate nodes, none is writable, and nothing here uses the product's point list.
"""

import re
import tomllib
from pathlib import Path

from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.district import District
from supervisor.calendar import parse_hour
from tests.support.settings import grid_with

NAMESPACE = "urn:installateur:gbs"
MANUAL = (Path(__file__).parents[2] / "docs/start/commissioning.md").read_text("utf-8")
FAST_CLOCK = '[timing]\nclock = "simulator"\nheartbeat_s = 0.02\n'
EQUIPMENT = re.search(r"(?s)```toml\n(.*?)```", MANUAL)[1] + FAST_CLOCK
STATES = ["Onbekend", "Uit", "In bedrijf", "Storing"]


class OrdinaryPlant:
    """Under its own rules. Its machines differ from the settings, as a real plant's do."""

    def __init__(self, hours, start="2025-02-03"):
        site = tomllib.loads(EQUIPMENT)["sites"]["school"]
        changes = {f"sites.office.{key}": value for key, value in site.items()}
        changes |= {"simulation.conditions": "real", "prices.electricity_eur_mwh": 130}
        scenario = build_scenario(
            grid_with(changes, 1), Inputs(parse_hour("", start), seed=4), hours
        )
        self.district = District(scenario)
        self.site, self.rows = self.district.sites["office"], []

    def advance(self, seconds=3600):
        self.rows += self.district.advance(seconds)

    def readings(self):
        """By path, the value and the unit."""
        equipment = self.site.equipment
        (heat, cold), (boiler, chiller) = equipment.circuits, equipment.machines
        warm_well, cold_well = equipment.wells
        outdoor_c = self.district.scenario.weather.temperature_c[len(self.rows)]
        readings = {
            "WKO/Warme bron/Temperatuur": (warm_well.temperature_c, "°C"),
            "WKO/Koude bron/Temperatuur": (cold_well.temperature_c, "°C"),
            "WKO/Warme bron/Onttrokken volume": (182_000 + heat.meters.flow_m3, "m³"),
            "WKO/Koude bron/Onttrokken volume": (171_000 + cold.meters.flow_m3, "m³"),
            "WKO/Warme bron/Druk": (1.8, "bar"),
            "WKO/Warmte toegevoegd aan bodem": (1260 + cold.meters.ground_kwh / 1000, "MW·h"),
            "WKO/Koude toegevoegd aan bodem": (1330 + heat.meters.ground_kwh / 1000, "MW·h"),
            "Ketel 1/Status": (1 + boiler.running, STATES),
            "Ketel 1/Setpoint aanvoer": (45, "°C"),
            "Ketel 1/Draaiuren": (5210, "h"),
            "Koelmachine 1/Status": (1 + chiller.running, STATES),
            "Meters/Geleverde warmte": (8100 + 0.0036 * heat.meters.demand_kwh, "GJ"),
            "Meters/Geleverde koude": (4900 + 0.0036 * cold.meters.demand_kwh, "GJ"),
            "Meters/Geleverde warmte vandaag": (3.1, "GJ"),
            "Meters/Elektriciteit installatie": (610_000 + equipment.electricity_kwh, "kW·h"),
            "Meters/Gasverbruik": (52_000 + heat.meters.gas_kwh / 9.77, "m³"),
            "Weerstation/Buitentemperatuur": (outdoor_c, "°C"),
            "LBK 2/Verwarmer/Temperatuur": (21.5, "°C"),
            "Tapwater/Buffer warm boven": (62, "°C"),
        }
        for n, place in enumerate(("boven", "midden", "onder")):
            warm, chilled = (
                3 * circuit.level_kwh / circuit.capacity_kwh for circuit in (heat, cold)
            )
            readings[f"Buffervat CV/T {place}"] = 35 + 10 * min(max(warm - n, 0), 1), "°C"
            readings[f"Buffervat GKW/T {place}"] = 16 - 6 * min(max(chilled - 2 + n, 0), 1), "°C"
        return readings

    def spec(self):
        nodes = [
            {"id": f"i={1001 + n}", "path": path.split("/"), "value": float(value), "type": "Float"}
            | ({"unit": unit} if isinstance(unit, str) else {"type": "UInt32", "states": unit})
            for n, (path, (value, unit)) in enumerate(self.readings().items())
        ]
        clock = {"id": "s=Klok", "type": "DateTime", "value": self.district.time_s}
        return {"namespace": NAMESPACE, "nodes": [*nodes, clock], "max_nodes": 20}

    def values(self):
        values = {f"i={1001 + n}": float(v) for n, (v, _) in enumerate(self.readings().values())}
        return values | {"s=Klok": self.district.time_s}

    def node(self, path):
        return f"i={1001 + list(self.readings()).index(path)}"
