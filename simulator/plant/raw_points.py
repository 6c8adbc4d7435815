"""What an ordinary plant shows in place of contents and totals: layers, rates and temperatures."""

from collections.abc import Mapping

from drivers.plc import name_of
from simulator.plant.equipment import TrueEquipment
from simulator.plant.meters import HEAT
from simulator.plant.points import Value
from simulator.plant.wells import WATER_KWH_M3K
from supervisor.settings.contract import mapping_of, sources_of
from supervisor.settings.site import SiteSettings

THERMOCLINE = 0.2
"""The share of a tank's height between its warm and its cold water: our guess."""
CIRCUIT_C = (40.0, 30.0)
"""Of any circuit but the wells', whose own temperatures are not simulated."""
_OPPOSITES = {"heat_pumped_m3": "cold_pumped_m3", "cold_pumped_m3": "heat_pumped_m3"}


class RawPoints:
    def __init__(self, site: SiteSettings, equipment: TrueEquipment) -> None:
        self._site, self._equipment, mapping = site, equipment, mapping_of(site)
        self._layers = {
            side: len(mapping[name].nodes or "1")
            for side, name in enumerate(name_of.tank_c)
            if name in mapping
        }
        sources = sources_of(site)
        self.summed = {name: own for name, own in sources.items() if own and name not in own}
        self._before: Mapping[str, float] = {}
        self._hours = 1.0

    def begin_step(self, measured: Mapping[str, float], hours: float) -> None:
        """A rate is that of the last step."""
        self._before, self._hours = measured, hours

    def shown(self, measured: Mapping[str, float]) -> dict[str, Value]:
        values: dict[str, Value] = {}
        for side, count in self._layers.items():
            shown_kwh = measured[name_of.tank_kwh[side]]
            values[name_of.tank_c[side]] = self._layers_c(side, shown_kwh, count)
        for name, sources in self.summed.items():
            parts = self._parts(name, measured, is_heat=len(sources) > 1)
            values |= {source: parts[source.rpartition(".")[2]] for source in sources}
        return values

    def _layers_c(self, side: int, shown_kwh: float, count: int) -> tuple[float, ...]:
        """A thermometer in the middle of each layer, top first. Heat gathers at the top."""
        tank = self._site.stores[side]
        assert tank.empty_c is not None
        assert tank.full_c is not None
        level = min(max(shown_kwh / tank.capacity_kwh, 1e-9), 1 - 1e-9)
        width = min(THERMOCLINE, 2 * level, 2 * (1 - level))
        depths = [(n + 0.5) / count for n in range(count)]
        shares = [min(max((level - depth) / width + 0.5, 0.0), 1.0) for depth in depths]
        layers_c = [tank.empty_c + share * (tank.full_c - tank.empty_c) for share in shares]
        layers_c = [each + self._equipment.circuits[side].moved_k for each in layers_c]
        return tuple(layers_c if side == HEAT else layers_c[::-1])

    def _parts(
        self, name: str, measured: Mapping[str, float], *, is_heat: bool
    ) -> dict[str, float]:
        if not is_heat:
            return {"rate": self._rate(name, measured)}
        if name not in name_of.added_kwh:
            kwh_m3 = WATER_KWH_M3K * (CIRCUIT_C[0] - CIRCUIT_C[1])
            flows = {"rate": self._rate(name, measured) / kwh_m3, "volume": measured[name] / kwh_m3}
            return flows | dict(zip(("warmer", "colder"), CIRCUIT_C, strict=True))
        side = 1 - name_of.added_kwh.index(name)
        wells, pumped = self._equipment.headers[side].wells, name_of.pumped_m3[side]
        drawn = [well for well in wells if well.is_drawn_on] or wells
        drawn_c = sum(measured[name_of.temperature_c(well.name)] for well in drawn) / len(drawn)
        both_c = drawn_c, measured[name_of.injection_c[1 - side]]
        flows = {"rate": self._rate(pumped, measured), "volume": measured[pumped]}
        return flows | {"warmer": both_c[side], "colder": both_c[1 - side]}

    def _rate(self, name: str, measured: Mapping[str, float]) -> float:
        """The wells' flow meter shows the other direction as negative."""
        own, other = (
            measured[each] - self._before.get(each, measured[each]) if each else 0.0
            for each in (name, _OPPOSITES.get(name))
        )
        return (own - other) / self._hours
