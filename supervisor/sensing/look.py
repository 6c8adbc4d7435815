"""The readings that a follow step works from."""

from collections.abc import Collection, Mapping, Sequence

from drivers.plc import name_of
from drivers.plc.reading import Reading
from mpc.follow.types import Look
from mpc.plant.equipment import SiteModel
from mpc.plant.sides import COLD, HEAT
from mpc.plant.supply import Supply
from supervisor.sensing.meters import OTHER, SiteMeters
from supervisor.sensing.watch.watch import watched_points


class CannotFollowError(Exception):
    """The plan's setpoints stand. The message says why."""


def step_points(model: SiteModel) -> frozenset[str]:
    """The measurements that a step reads, where the PLC has them."""
    parts = ("pump", *(each.name for each in model.machines), *(each.name for each in model.wells))
    flags = [f"{part}_{flag}" for part in parts for flag in ("fault", "manual")]
    totals = [*name_of.demand_kwh, *name_of.pumped_m3, OTHER]
    totals += [name_of.meter_kwh(machine.name) for machine in model.machines]
    return watched_points(model) | {*flags, *totals}


def look_at(
    model: SiteModel,
    readings: Mapping[str, Reading],
    meters: SiteMeters,
    time_s: float,
    out_of_use: Collection[str],
    supplies: Sequence[Supply] = (),
) -> Look:
    def optional(name: str) -> float | None:
        value = readings[name].value if name in readings else None
        return None if isinstance(value, tuple) else value

    def needed(name: str) -> float | None:
        if name in readings and readings[name].fault:
            raise CannotFollowError(f"{name} is faulty ({readings[name].fault})")
        return optional(name)

    def load_kw(name: str, *, has_stand_in: bool) -> float | None:
        """A tank shows a change of load before a slow meter does, which would count it twice."""
        return None if has_stand_in and meters.lag_kwh(name) else meters.rate(name)

    def available(name: str) -> bool:
        return not (needed(f"{name}_fault") or needed(f"{name}_manual") or name in out_of_use)

    cooling = optional("pump_cooling")
    heat_kw, cold_kw = (
        load_kw(meter, has_stand_in=level in readings)
        for meter, level in zip(name_of.demand_kwh, name_of.tank_kwh, strict=True)
    )
    held_kwh = {
        each.side: each.held_kwh(supply_c)
        for each in supplies
        if (supply_c := optional(name_of.setpoint_c[each.side])) is not None
    }
    return Look(
        time_s=time_s,
        tanks_kwh=(needed(name_of.tank_kwh[HEAT]), needed(name_of.tank_kwh[COLD])),
        demand_kw=(heat_kw, cold_kw),
        running=tuple(bool(needed(f"{machine.name}_running")) for machine in model.machines),
        available=(*(available(machine.name) for machine in model.machines), available("pump")),
        wells_available=tuple(available(well.name) for well in model.wells),
        pump_side=None if cooling is None else int(cooling),
        other_kw=load_kw(OTHER, has_stand_in=True),
        held_kwh=(held_kwh.get(HEAT), held_kwh.get(COLD)),
    )
