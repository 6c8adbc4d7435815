"""The readings that a follow step works from."""

from collections.abc import Collection, Mapping

from drivers.plc.reading import Reading
from mpc.follow.types import Look
from mpc.plant.equipment import SiteModel
from mpc.plant.sides import CIRCUIT_NAMES
from supervisor.sensing.watch.watch import watched_points


class CannotFollowError(Exception):
    """The plan's setpoints stand. The message says why."""


def step_points(model: SiteModel) -> frozenset[str]:
    """The measurements that a step reads, where the PLC has them."""
    parts = ("pump", *(each.name for each in model.machines), *(each.name for each in model.wells))
    flags = [f"{part}_{flag}" for part in parts for flag in ("fault", "manual")]
    return watched_points(model) | {*flags, "other_meter_kwh"}


def look_at(
    model: SiteModel, readings: Mapping[str, Reading], time_s: float, out_of_use: Collection[str]
) -> Look:
    def optional(name: str) -> float | None:
        value = readings[name].value if name in readings else None
        return None if isinstance(value, tuple) else value

    def needed(name: str) -> float | None:
        if name in readings and readings[name].fault:
            raise CannotFollowError(f"{name} is faulty ({readings[name].fault})")
        return optional(name)

    def available(name: str) -> bool:
        return not (needed(f"{name}_fault") or needed(f"{name}_manual") or name in out_of_use)

    (heat, cold), cooling = CIRCUIT_NAMES, optional("pump_cooling")
    return Look(
        time_s=time_s,
        tanks_kwh=(needed(f"{heat}_tank_kwh"), needed(f"{cold}_tank_kwh")),
        meters_kwh=(optional(f"{heat}_meter_kwh"), optional(f"{cold}_meter_kwh")),
        running=tuple(bool(needed(f"{machine.name}_running")) for machine in model.machines),
        available=(*(available(machine.name) for machine in model.machines), available("pump")),
        wells_available=tuple(available(well.name) for well in model.wells),
        pump_side=None if cooling is None else int(cooling),
        other_kwh=optional("other_meter_kwh"),
    )
