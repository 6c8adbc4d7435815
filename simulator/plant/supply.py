"""A building's heating or cooling circuit: what it can take from water of some temperature."""

from functools import lru_cache

from drivers.plc import name_of
from simulator.inputs.noise import generator, stream_of
from simulator.plant.equipment import TrueCircuit
from simulator.plant.kinds import LIFT_K
from simulator.plant.meters import CIRCUIT_NAMES, HEAT
from simulator.plant.points import Value
from supervisor.settings.contract import mapping_of
from supervisor.settings.site import SiteSettings

ROOM_C = (20.0, 25.0)
EXPONENT = (1.3, 1.0)
"""By side: output follows the water's mean excess over the room, as in a radiator and in a coil."""
NEEDIEST, NEEDIEST_SPREAD = 1.2, 0.1
"""The neediest zone's share of its design load over the building's, and its daily deviation."""
CIRCULATION = 0.03
"""Our guess of what pumps and fans take at the design flow, as a share of the design load."""
RAMP_K_H = 12.0
EVAPORATOR_C = 11.0
"""With this, a heat pump that is rated at a supply of 50 °C has the usual lift."""


class Emitters:
    """Loads are shares of the design load, and water is given by its distance from the room."""

    def __init__(self, side: int, supply_c: float, return_c: float) -> None:
        self._exponent, self._drop_k = EXPONENT[side], abs(supply_c - return_c)
        self._mean_k = abs((supply_c + return_c) / 2 - ROOM_C[side])

    def needed_k(self, load: float) -> float:
        """The supply at which a fully open valve passes this load."""
        return self._mean_for(load) + load * self._drop_k / 2

    def most_load(self, supply_k: float) -> float:
        """The inverse of `needed_k`, by Newton's method on the mean excess, which is convex."""
        n, half_k, excess = self._exponent, self._drop_k / 2, supply_k / self._mean_k
        for _ in range(5):
            error_k = self._mean_k * excess + half_k * excess**n - supply_k
            excess -= error_k / (self._mean_k + n * half_k * excess ** (n - 1))
        return float(excess**n)

    def drop_k(self, load: float, supply_k: float) -> float:
        """From supply to return. A valve that throttles lets the water cool further."""
        return min(max(2 * (supply_k - self._mean_for(load)), load * self._drop_k), supply_k)

    def flow(self, load: float, supply_k: float) -> float:
        """The share of the design flow that this load takes."""
        return min(load * self._drop_k / self.drop_k(load, supply_k), 1.0) if load else 0.0

    def _mean_for(self, load: float) -> float:
        return float(self._mean_k * load ** (1 / self._exponent))


class TrueSupply:
    """The water between one side's tank and the building."""

    def __init__(self, site: SiteSettings, circuit: TrueCircuit, seed: int, name: str) -> None:
        side, settings = circuit.side, site.supplies[circuit.side]
        assert settings
        self.circuit, self.settings, self._sign = circuit, settings, 1 if side == HEAT else -1
        self.emitters = Emitters(side, settings.design_supply_c, settings.design_return_c)
        self._stream = seed, stream_of(name, CIRCUIT_NAMES[side], "neediest")
        self._valves = len(mapping_of(site)[name_of.valve_pct[side]].nodes or "1")
        self._kwh_k = circuit.capacity_kwh / site.span_k(side)
        self.supply_c, self.valve_pct = settings.design_supply_c, 0.0
        self._degree_hours = self._hours = 0.0

    def extra_work(self, supply_c: float) -> float:
        """The share of electricity that a compressor takes more than at the design supply."""
        design_c = self.settings.design_supply_c
        lift_k = max(design_c - EVAPORATOR_C, LIFT_K)
        return max(self._sign * (supply_c - design_c) / lift_k, -0.5)

    def start_at(self, supply_c: float) -> None:
        self.supply_c = supply_c
        self.circuit.moved_k = supply_c - self.settings.design_supply_c
        self.circuit.extra_work = self.extra_work(supply_c)

    def approach(self, setpoint_c: float, hours: float) -> None:
        """A tank's full and empty move along, so it holds less as the supply gets stronger."""
        circuit, most_k = self.circuit, RAMP_K_H * hours
        low_k = max((circuit.level_kwh - circuit.capacity_kwh) / self._kwh_k, -most_k)
        high_k = min(circuit.level_kwh / self._kwh_k, most_k)
        if stronger_k := min(max(self._sign * (setpoint_c - self.supply_c), low_k), high_k):
            level_kwh = circuit.level_kwh - self._kwh_k * stronger_k
            circuit.level_kwh = min(max(level_kwh, 0.0), circuit.capacity_kwh)
            circuit.meters.loss_kwh += self._kwh_k * stronger_k
            self.start_at(self.supply_c + self._sign * stronger_k)

    def serve(self, demands_kw: list[float], day: int, hours: float) -> list[float]:
        """Returns, by side, what the building takes from the tanks. The rest is unmet."""
        circuit, emitters, design_kw = self.circuit, self.emitters, self.settings.design_kw
        demand_kw, supply_k = demands_kw[circuit.side], self._from_room_k(self.supply_c)
        neediest = min(_neediness(*self._stream, day) * demand_kw / design_kw, 1.0)
        opening = neediest / emitters.most_load(supply_k)
        served_kw = demand_kw / opening if opening > 1 + 1e-9 else demand_kw
        circuit.meters.demand_kwh += (demand_kw - served_kw) * hours
        circuit.meters.unmet_kwh += (demand_kw - served_kw) * hours
        load, design_k = served_kw / design_kw, self._from_room_k(self.settings.design_supply_c)
        more = emitters.flow(load, supply_k) ** 2 - emitters.flow(load, design_k) ** 2
        circuit.circulating_kw = CIRCULATION * design_kw * max(more, 0.0)
        self._limit_heat_pumps(served_kw, emitters.drop_k(load, supply_k))
        self.valve_pct = 100 * min(opening, 1.0)
        self._degree_hours += self.supply_c * hours
        self._hours += hours
        return [served_kw if side == circuit.side else kw for side, kw in enumerate(demands_kw)]

    def shown(self) -> dict[str, Value]:
        """Of several valves, the last is the neediest zone's, and the others are less open."""
        side, count = self.circuit.side, self._valves
        valves_pct = tuple(self.valve_pct * (1 - n / count / 2) for n in range(count))[::-1]
        return {
            name_of.setpoint_c[side]: self.supply_c,
            name_of.supply_c[side]: self.supply_c,
            name_of.valve_pct[side]: valves_pct,
        }

    def close_hour(self) -> float:
        """The mean supply since the last call."""
        mean_c = self._degree_hours / self._hours
        self._degree_hours = self._hours = 0.0
        return mean_c

    def _limit_heat_pumps(self, load_kw: float, drop_k: float) -> None:
        """They warm the return as far as they can, each its part, and what is in series tops up."""
        machines = self.circuit.machines
        short = [m for m in machines if (m.settings.max_supply_c or 1e3) < self.supply_c]
        total_kw = sum(each.settings.max_kw for each in short)
        for each in machines:
            each.reach_kw = each.settings.max_kw
        for each in short:
            share = 1 - (self.supply_c - (each.settings.max_supply_c or 0)) / drop_k
            reach_kw = share * load_kw * each.settings.max_kw / total_kw
            each.reach_kw = reach_kw if reach_kw >= each.min_kw else 0.0

    def _from_room_k(self, water_c: float) -> float:
        return self._sign * (water_c - ROOM_C[self.circuit.side])


@lru_cache(maxsize=1024)
def _neediness(seed: int, stream: int, day: int) -> float:
    return NEEDIEST + NEEDIEST_SPREAD * float(generator(seed, stream, day).standard_normal())
