"""What a cycle leaves in the journal, and the sentence that sums it up.

Old journals must stay readable, so a field is only ever added, and has a default.
"""

from collections.abc import Iterator, Sequence
from typing import Literal

from pydantic import BaseModel, Field

from drivers.plc import name_of
from mpc.plant.machines import KINDS, Kind
from mpc.plant.sides import CIRCUIT_NAMES, SIDES, WELL_KINDS
from mpc.year.types import YearPlan
from supervisor.coordination.loans import Lent
from supervisor.coordination.messages import Solve
from supervisor.plans import Mode

MOST_NAMED = 3
"""Wells in one phrase of the sentence. The rest are counted."""


class MachineRecord(BaseModel):
    name: str
    kind: Kind
    running: bool = False
    available: bool = True
    meter_kwh: float | None = None


class WellRecord(BaseModel):
    name: str
    kind: str
    volume_m3: float
    temperature_c: float
    radius_m: float
    energy_kwh: float
    loss_per_year: float
    available: bool = True
    overshoot_m3: float | None = None
    in_m3: float | None = None
    out_m3: float | None = None
    worth_eur_m3: float | None = None


class PairRecord(BaseModel):
    warm: str
    cold: str
    room_m: float | None
    envelope_m: float | None
    """With `room_m`, None where the wells may overlap."""
    radius_m: float
    """Of this site's well."""
    warm_well: str = "warm"
    cold_well: str = "cold"
    key: str = Field(default_factory=lambda pair: f"{pair['warm']}/{pair['cold']}")
    """It names the wells too if the two sites have several pairs."""
    overlap_allowed: bool = False
    overlap_m: float | None = None
    """By how much the two radii pass the distance. None if the neighbour's is not known."""


class SourceRecord(BaseModel):
    """What a source of heat or cold was ordered to give, and why."""

    name: str
    title: str
    circuit: str | None = None
    kw: float
    minutes: int | None = None
    """For how long it ran, where `kw` is the mean of a whole hour."""
    eur_mwh: float | None = None
    """The price of its output, with the worth of the water that it takes."""
    cause: str


class PastHour(BaseModel):
    hour: int
    demand_kwh: tuple[float | None, float | None]
    """As metered, by side."""
    sources: list[SourceRecord] = Field(default_factory=list)


_UNLISTED = (
    MachineRecord(name="boiler", kind="boiler"),
    MachineRecord(name="chiller", kind="chiller"),
)
"""What the setpoints are about in a record from before machines were listed."""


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
    warnings: list[str] = Field(default_factory=list)
    """What someone has to see to: each names a machine, a sensor or a setting."""
    lent: list[Lent] = Field(default_factory=list)
    year: YearPlan | None = None
    """Only in the cycle that made it."""
    setpoints: dict[str, float] = Field(default_factory=dict)
    """By point name."""
    source: Literal["plan", "step"] | None = None
    """Whether those are the plan's, or the hour's first follow step's. Older records lack it."""
    sequence: int | None = None
    measures: dict[str, float] = Field(default_factory=dict)
    """The site's radii, margins, forecasts, prices and slack, by their names in the historian."""
    machines: list[MachineRecord] = Field(default_factory=list)
    wells: list[WellRecord] = Field(default_factory=list)
    tankless: list[str] = Field(default_factory=list)
    """The circuits whose only store is the water in their pipes."""
    pairs: list[PairRecord] = Field(default_factory=list)
    absent: dict[str, str] = Field(default_factory=dict)
    leader: str | None = None
    solve: Solve | None = None
    cycle_s: float = 0.0
    is_out: bool = False
    """Whether an operator has taken the whole site out of service."""
    sources: list[SourceRecord] = Field(default_factory=list)
    """Of the hour's first order."""
    past: PastHour | None = None
    """How the hour before has gone."""

    @property
    def sentence(self) -> str:
        reason = f" {self.reason}" if self.reason.startswith("with ") else f" ({self.reason})"
        shadow = ", in shadow" if self.shadow else ""
        text = f"{self.site} is {self.mode}{reason if self.reason else ''}{shadow}"
        return "; ".join([f"{text}: {self.action}", *self.notes]) + "."

    @property
    def action(self) -> str:
        if self.mode == "released":
            return "the PLC is in control"
        idle = "nothing runs" if len(self.tankless) == len(SIDES) else "running on the tanks"
        return ", ".join([*(list(_actions(self)) or [idle]), *_shifts(self)])

    @property
    def radii_m(self) -> dict[str, float]:
        return {well.name: well.radius_m for well in self.wells}

    def header(self, kind: str) -> list[WellRecord]:
        return [well for well in self.wells if well.kind == kind]

    def site_setpoint(self, name: str) -> float | None:
        """None also if it is a machine's: at a site without a dry cooler, one may be `cooler`."""
        if any(name == name_of.kw(machine.name) for machine in self.machines):
            return None
        return self.setpoints.get(name)

    def inflow_m3h(self, well: WellRecord) -> float | None:
        """The setpoint for the flow into a well. It is negative while the well is drawn on."""
        side = WELL_KINDS.index(well.kind)
        drawn, injected = (self.setpoints.get(name_of.flow_m3h[each]) for each in (side, 1 - side))
        if drawn is None or injected is None:
            return None
        flow_m3h = self.setpoints.get(name_of.well_m3h(well.name), drawn + injected)
        return -flow_m3h if drawn and flow_m3h else flow_m3h


def _actions(record: CycleRecord) -> Iterator[str]:
    setpoints = record.setpoints
    for side, circuit in enumerate(CIRCUIT_NAMES):
        if flow := setpoints.get(name_of.flow_m3h[side]):
            doing = ("heating", "cooling")[side]
            yield f"{doing} from the aquifer at {flow:.0f} m³/h{_route(record, side)}"
        for machine in record.machines or _UNLISTED:
            if KINDS[machine.kind].side == side and setpoints.get(name_of.on(machine.name)):
                yield f"{machine.name} at {setpoints[name_of.kw(machine.name)]:.0f} kW"
        if bought := record.site_setpoint(name_of.import_kw[side]):
            yield f"importing {bought:.0f} kW of {circuit}"
    for name, doing in (("recovery_kw", "recovering"), ("cooler_kw", "dry cooler at")):
        if output_kw := record.site_setpoint(name):
            yield f"{doing} {output_kw:.0f} kW"


def _shifts(record: CycleRecord) -> Iterator[str]:
    for side, water in enumerate(("heating water", "chilled water")):
        for names, word in ((name_of.lower_k, "below"), (name_of.raise_k, "above")):
            if shift_k := record.setpoints.get(names[side]):
                yield f"{water} {shift_k:.1f} K {word} the PLC's curve"


def _route(record: CycleRecord, side: int) -> str:
    """The open wells of each header that has a choice, the busiest first."""
    phrases = []
    for word, kind in (("out of", WELL_KINDS[side]), ("into", WELL_KINDS[1 - side])):
        flows = {well.name: abs(record.inflow_m3h(well) or 0) for well in record.header(kind)}
        names = sorted((name for name in flows if flows[name]), key=lambda name: -flows[name])
        if names and len(flows) > 1:
            phrases.append(f"{word} {_listed(names)}")
    return f" ({', '.join(phrases)})" if phrases else ""


def _listed(names: Sequence[str]) -> str:
    if len(names) > MOST_NAMED:
        names = [*names[: MOST_NAMED - 1], f"{len(names) - MOST_NAMED + 1} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
