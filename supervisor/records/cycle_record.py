"""What a cycle leaves in the journal, and the sentence that sums it up."""

from typing import Literal

from pydantic import BaseModel, Field

from mpc.plant.equipment import MACHINE_NAMES
from mpc.plant.sides import CIRCUIT_NAMES, SIDES
from supervisor.control.carryover import Mode
from supervisor.coordination.messages import Solve


class PairRecord(BaseModel):
    warm: str
    cold: str
    room_m: float
    envelope_m: float
    radius_m: float
    """Of this site's well."""


class CycleRecord(BaseModel):
    version: Literal[1] = 1
    site: str
    hour: int
    time_s: float
    owner: int
    """The daemon's number at the PLC; 0 in shadow."""
    shadow: bool = False
    is_cycle: bool = True
    """False for a hand-back between two cycles."""
    mode: Mode = "released"
    reason: str = ""
    notes: list[str] = Field(default_factory=list)
    setpoints: dict[str, float] = Field(default_factory=dict)
    sequence: int | None = None
    measures: dict[str, float] = Field(default_factory=dict)
    """Radii, margins, forecasts, prices and slack, under their names in the historian."""
    pairs: list[PairRecord] = Field(default_factory=list)
    absent: dict[str, str] = Field(default_factory=dict)
    leader: str | None = None
    solve: Solve | None = None
    cycle_s: float = 0.0

    @property
    def sentence(self) -> str:
        reason = f" {self.reason}" if self.reason.startswith("with ") else f" ({self.reason})"
        action = "the PLC is in control" if self.mode == "released" else _actions(self.setpoints)
        shadow = ", in shadow" if self.shadow else ""
        text = f"{self.site} is {self.mode}{reason if self.reason else ''}{shadow}: {action}"
        return "; ".join([text, *self.notes]) + "."


def _actions(setpoints: dict[str, float]) -> str:
    actions = []
    for side in SIDES:
        circuit, machine = CIRCUIT_NAMES[side], MACHINE_NAMES[side]
        if flow := setpoints.get(f"{circuit}_flow_m3h"):
            actions.append(f"{('heating', 'cooling')[side]} from the aquifer at {flow:.0f} m³/h")
        if setpoints.get(f"{machine}_on"):
            actions.append(f"{machine} at {setpoints[f'{machine}_kw']:.0f} kW")
        if bought := setpoints.get(f"{circuit}_import_kw"):
            actions.append(f"importing {bought:.0f} kW of {circuit}")
    for name, doing in (("recovery_kw", "recovering"), ("cooler_kw", "dry cooler at")):
        if setpoints.get(name):
            actions.append(f"{doing} {setpoints[name]:.0f} kW")
    return ", ".join(actions) or "running on the tanks"
