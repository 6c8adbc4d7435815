"""Give a PLC its wells' shares back, as far as the neighbours allow, when no plan is made.

A PLC of version 2 does that by itself after a few days. One of version 1 keeps its last limits.
"""

from collections.abc import Mapping

from drivers.plc import name_of
from drivers.plc.contract import Setpoint
from drivers.plc.reading import Reading
from mpc.follow.types import Order
from mpc.plant.equipment import SiteModel
from supervisor.coordination.loans import Lent

WORTH_A_SET = 0.02
"""The share of its fixed share by which a limit has to be short before anything is done or said."""


def lent_wells(
    model: SiteModel, shares_m3: Mapping[str, float], kept: Mapping[str, float | None]
) -> list[Lent]:
    """`kept` is by the names of the setpoints."""
    found = []
    for well in model.wells:
        limit_m3, share_m3 = kept.get(name_of.limit_m3(well.name)), shares_m3[well.name]
        if limit_m3 is not None and limit_m3 < (1 - WORTH_A_SET) * share_m3:
            lapses = bool(kept.get(name_of.lapse_h(well.name)))
            found.append(Lent(well.name, well.title, limit_m3, share_m3, lapses))
    return found


def loose_limits_m3(
    shares_m3: Mapping[str, float], kept: Mapping[str, float | None]
) -> dict[str, float]:
    """By well, the limits above its share. Only an agreement to overlap justifies one."""
    limits_m3 = {well: kept.get(name_of.limit_m3(well)) or 0.0 for well in shares_m3}
    return {well: m3 for well, m3 in limits_m3.items() if m3 > (1 + WORTH_A_SET) * shares_m3[well]}


def kept_by_plc(model: SiteModel, readings: Mapping[str, Reading]) -> dict[str, float | None]:
    """Under the names of the setpoints that brought them. None where it cannot be read."""
    kept = {}
    for well in model.wells:
        for setpoint, shown in (("limit_m3", "limit_kept_m3"), ("lapse_h", "lapse_left_h")):
            reading = readings.get(f"{well.name}_{shown}", Reading(0.0))
            value = reading.value if isinstance(reading.value, float | int) else None
            kept[f"{well.name}_{setpoint}"] = value
    return kept


def would_raise(lent: list[Lent], limits: Mapping[str, Setpoint]) -> bool:
    return any(
        limits[name_of.limit_m3(each.well)].value > each.limit_m3 + WORTH_A_SET * each.share_m3
        for each in lent
    )


def would_lower(loose_m3: Mapping[str, float], limits: Mapping[str, Setpoint]) -> bool:
    return any(
        (1 + WORTH_A_SET) * limits[name_of.limit_m3(well)].value < limit_m3
        for well, limit_m3 in loose_m3.items()
    )


def as_it_runs(model: SiteModel, readings: Mapping[str, Reading]) -> Order:
    """For the moment between a set and its release: nothing starts, and no machine stops."""
    on = [bool(readings[name_of.running(machine.name)].value) for machine in model.machines]
    on = [runs and not m.on_aquifer for m, runs in zip(model.machines, on, strict=True)]
    heat_kw, cold_kw = (circuit.imports.min_kw for circuit in model.circuits)
    return Order(
        on=tuple(on),
        output_kw=tuple(m.min_kw * runs for m, runs in zip(model.machines, on, strict=True)),
        import_kw=(heat_kw, cold_kw),
        flow_m3h=(0.0, 0.0),
        wells_m3h=(0.0,) * len(model.wells),
    )
