"""The two sides of a site, and what is counted on each."""

from dataclasses import dataclass

HEAT, COLD = 0, 1
"""Side `HEAT` draws from the warm wells and injects into the cold ones; `COLD` does the reverse."""
SIDES = (HEAT, COLD)
CIRCUIT_NAMES = ("heat", "cold")
WELL_KINDS = ("warm", "cold")
TRACE = 1e-6
"""A power in kW or a flow in m³/h that is only rounding."""


@dataclass(slots=True)
class Meters:
    """One side's totals since the start."""

    demand_kwh: float = 0.0
    unmet_kwh: float = 0.0
    machine_kwh: float = 0.0
    """Without the heat pumps on the aquifer, which count as `aquifer_kwh`."""
    import_kwh: float = 0.0
    aquifer_kwh: float = 0.0
    recovered_kwh: float = 0.0
    loss_kwh: float = 0.0
    flow_m3: float = 0.0
    ground_kwh: float = 0.0
    """What this side's pumping put into the ground: cold for heating, heat for cooling."""
    stored_kwh: float = 0.0
    """The part of that which came from the wells' excess over ambient."""
    electricity_kwh: float = 0.0
    gas_kwh: float = 0.0
