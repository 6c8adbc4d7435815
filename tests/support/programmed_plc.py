"""The generated program as the PLC of a simulated site, with its wiring."""

import math
from functools import cache

from simulator.plant.points import measurements
from simulator.plc.rules import Rules
from simulator.plc.setpoints import follow_set
from simulator.plc.shedding import Shedding
from supervisor.points.program.text import identifier, program
from tests.support.structured_text import Runtime

SIDES = ("heat", "cold")
OWN_CONTROL_S = 30
BEAT_S = 10
identifier = cache(identifier)


class ProgrammedPlc:
    """It takes over the site's steps. The site's own handshake only holds the staged nodes.

    The plant's own control is `rules` with sensors of its own, which knows nothing of the wells'
    limits or the connection. Nothing but the program stands between it and the equipment.
    """

    def __init__(self, site, scan_s=1.0):
        self.site, self.scan_s, site.step = site, scan_s, self._step
        self.runtime = Runtime(program(site.scenario.grid, site.name, "grid.toml"))
        self.main = self.runtime.new("AtesMain")
        self.orders = [name for name in site.plc.contract.setpoints if self._is_order(name)]
        self.own, self.run = dict.fromkeys(self.orders, 0.0), dict.fromkeys(self.orders, 0.0)
        self.distortions = {}
        """By input, a function from its true value to what the program gets."""
        self.observers = []
        """Each is called after every scan."""
        self.has_own_control = self.has_supervisor = True
        self.other_kw = float(site.scenario.other_kw[site.name][0])
        self.connection_kw, self.inputs = self.other_kw, {}
        self._start_s = site.time_s
        no_shedding = Shedding(site.equipment)
        self._rules = Rules(site.equipment, no_shedding, site.connection, site.scenario)
        self._types = {
            name: {"BOOL": bool, "DINT": int, "LREAL": float}[declared.type]
            for name, declared in self.runtime.units["AtesMain"].variables.items()
            if declared.section == "VAR_INPUT"
        }
        self.enter_volumes()

    @property
    def time_s(self):
        return self.runtime.time_s

    def enter_volumes(self):
        wells = self.site.equipment.wells
        volumes = {identifier(f"{w.name}_opening_m3"): float(w.volume_m3) for w in wells}
        for is_on in (True, False):
            self.main.scan(**self._sense(), **volumes, **({"set_volumes": is_on} if wells else {}))

    def play(self, seconds, heat_kw=0.0, cold_kw=0.0, outdoor_c=7.0):
        self._step([heat_kw, cold_kw], outdoor_c, seconds / 3600)

    def _is_order(self, name):
        return identifier(f"run_{name}") in self.runtime.units["AtesMain"].variables

    def _step(self, demand_kw, outdoor_c, hours):
        equipment, switches, scan_h = (
            self.site.equipment,
            self.site.plc.registers,
            self.scan_s / 3600,
        )
        # With no room, the simulated wells pass what they are told, and nothing beyond.
        no_room = dict.fromkeys(self.site.settings.every_well, 0.0)
        for _ in range(round(hours / scan_h)):
            if self.has_own_control and self.time_s % OWN_CONTROL_S < self.scan_s:
                self._ask_own_control(demand_kw, outdoor_c)
            self.runtime.time_s += self.scan_s
            self.inputs = self._sense()
            self.main.scan(**self.inputs)
            self.run = {name: self.main[identifier(f"run_{name}")] for name in self.orders}
            equipment.begin(outdoor_c, switches, no_room, demand_kw, scan_h)
            follow_set(equipment, self.run)
            self.connection_kw = equipment.electricity_kw() + self.other_kw
            equipment.run(demand_kw, scan_h)
            for observe in self.observers:
                observe(self)
        return False

    def _ask_own_control(self, demand_kw, outdoor_c):
        equipment, hours = self.site.equipment, OWN_CONTROL_S / 3600
        no_limits = dict.fromkeys(self.site.settings.every_well, math.inf)
        equipment.begin(outdoor_c, self.site.plc.registers, no_limits, demand_kw, hours)
        self._rules.set_outputs(demand_kw, hours)
        asked = {"recovery_kw": equipment.circuits[1].recovered_kw}
        for machine in equipment.machines:
            asked |= {f"{machine.name}_on": machine.on, f"{machine.name}_kw": machine.kw}
        for side, circuit in zip(SIDES, equipment.circuits, strict=True):
            asked[f"{side}_import_kw"] = circuit.import_kw
            asked[f"{side}_flow_m3h"] = circuit.feed.flow_m3h if circuit.feed else 0.0
        self.own = {name: asked.get(name, 0.0) for name in self.orders}

    def _sense(self):
        site = self.site
        values = measurements(site.equipment, site.connection) | site.plc.registers
        values |= {f"own_{name}": value for name, value in self.own.items()}
        values["operator_override"], values["now_s"] = (
            values["override"],
            self._start_s + self.time_s,
        )
        values["local_s"] = values["now_s"] + 3600  # Amsterdam's winter
        # A real reading never stands quite still.
        values["connection_kw"] = self.connection_kw + 0.01 * (self.time_s % 7 + 1)
        for side, circuit in zip(SIDES, site.equipment.circuits, strict=True):
            values[f"{side}_supply_short"] = circuit.level_kwh <= 0
        if self.has_supervisor and values["heartbeat"] >= 0:
            values["heartbeat"] = 4 * values["commit_owner"] + self.time_s // BEAT_S % 4
        for name, distort in self.distortions.items():
            values[name] = distort(values.get(name, 0.0))
        types = self._types
        return {key: types[key](v) for n, v in values.items() if (key := identifier(n)) in types}
