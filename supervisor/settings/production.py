"""Which meters add up to all that one side of a site produces."""

from collections.abc import Collection

from drivers.plc import name_of
from mpc.plant.machines import KINDS
from mpc.plant.sides import HEAT
from supervisor.settings.site import SiteSettings


def production_meters(site: SiteSettings, side: int, mapped: Collection[str]) -> dict[str, float]:
    """The meters, each with its factor. Some of them may not be among the `mapped` points."""
    machines = {n: KINDS[m.kind] for n, m in site.every_machine.items() if m.side == side}
    meters = {
        name_of.meter_kwh(name): 1.0 for name, kind in machines.items() if not kind.on_aquifer
    }
    if site.imports[side]:
        meters[name_of.import_kwh[side]] = 1.0
    if site.pump is None:
        return meters
    own, ground = name_of.aquifer_kwh[side], name_of.added_kwh[1 - side]
    lifts = {name_of.meter_kwh(name): 1.0 for name, kind in machines.items() if kind.on_aquifer}
    if own in mapped or site.heat_recovery or (site.pump.shared_loop and side != HEAT):
        return meters | {own: 1.0}
    if lifts:
        return meters | lifts
    if ground in mapped and not site.dry_cooler:
        cop = site.pump.heat_pump_cop
        return meters | {ground: cop / (cop - 1) if side == HEAT else 1.0}
    return meters | {own: 1.0}
