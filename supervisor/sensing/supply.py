"""What the PLC shows of the supply temperatures, and the equipment's ratings at those."""

from collections.abc import Mapping, Sequence

from drivers.plc import name_of
from drivers.plc.reading import Reading
from mpc.forecast.lift import at_supply
from mpc.plant.equipment import SiteModel
from mpc.plant.supply import Supply
from mpc.plant.units import Vector

SUPPLY_POINTS = *name_of.setpoint_c, *name_of.valve_pct, *name_of.shift_k


def supply_measures(readings: Mapping[str, Reading]) -> dict[str, float]:
    """The points that read well. Of the valves, that is the most open one."""
    values = ((name, readings[name].value) for name in SUPPLY_POINTS if name in readings)
    return {
        name: max(value) if isinstance(value, tuple) else value
        for name, value in values
        if value is not None and value != ()
    }


def rated_model(
    model: SiteModel,
    supplies: Sequence[Supply],
    readings: Mapping[str, Reading],
    outdoor_c: Vector,
    demand_kw: Vector,
) -> SiteModel:
    """For the hours of this forecast."""
    if not supplies:
        return model
    now_c = list(map(supply_measures(readings).get, name_of.setpoint_c))
    return at_supply(model, supplies, now_c, outdoor_c, demand_kw)
