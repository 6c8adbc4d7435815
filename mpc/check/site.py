"""One site's part of a plan, component by component."""

from mpc.blocks import Blocks
from mpc.check.connection import connection_faults
from mpc.check.exchanger import exchanger_faults
from mpc.check.machines import heat_pump_faults, machine_faults
from mpc.check.options import import_faults, option_faults
from mpc.check.permit import permit_faults
from mpc.check.pump import pump_faults
from mpc.check.replay import Replay
from mpc.check.shape import shape_fault
from mpc.check.tanks import tank_faults
from mpc.check.wear import wear_faults
from mpc.check.wells import well_faults
from mpc.problem import Site, SitePlan

COMPONENTS = (
    option_faults,
    pump_faults,
    exchanger_faults,
    wear_faults,
    permit_faults,
    import_faults,
    machine_faults,
    heat_pump_faults,
    connection_faults,
    tank_faults,
    well_faults,
)


def check_site(site: Site, blocks: Blocks, plan: SitePlan) -> list[str]:
    """Every fault of one site's part of a plan."""
    if fault := shape_fault(site, blocks, plan):
        return [f"{site.name}: {fault}"]
    return site_faults(Replay(site, blocks, plan))


def site_faults(replay: Replay) -> list[str]:
    return [f"{replay.site.name}: {fault}" for faults in COMPONENTS for fault in faults(replay)]
