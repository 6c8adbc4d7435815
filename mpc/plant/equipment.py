"""A site as the controller sees it: a list of equipment."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Interval

from mpc.plant.machines import MOST_MACHINES, Machine
from mpc.plant.sides import HEAT, SIDES
from mpc.plant.units import Cop, Eur, EurKwh, Kw, Kwh, Retention, Weight, require_order
from mpc.plant.wells import Well, WellField


@dataclass(frozen=True)
class Tank:
    """Or the water in the pipes, at a site without one."""

    capacity_kwh: Annotated[Kwh, Interval(ge=1)]
    retention: Retention = 1.0
    weight: Weight = 0.0


@dataclass(frozen=True)
class Import:
    min_kw: Kw = 0.0
    max_kw: Kw = 0.0
    price_eur_kwh: EurKwh = 0.0
    weight: Weight = 0.0

    def __post_init__(self) -> None:
        require_order("an import", self.min_kw, self.max_kw)


@dataclass(frozen=True)
class Circuit:
    tank: Tank
    imports: Import = Import()


@dataclass(frozen=True)
class Recovery:
    """A heat pump whose cold side serves the cold tank directly. Rated by that side."""

    max_kw: Kw
    cop: Cop = 4.0

    @property
    def gains(self) -> tuple[float, float]:
        """What each kW of it adds to the heat tank and to the cold tank."""
        return self.cop / (self.cop - 1), 1.0


@dataclass(frozen=True)
class Connection:
    """To the electricity network, for the plant and the rest of the building together."""

    max_kw: Kw | None = None
    peak_eur_kw: Eur = 0.0
    """The price of each month's highest power."""


@dataclass(frozen=True)
class SiteModel:
    circuits: tuple[Circuit, Circuit]
    machines: tuple[Machine, ...] = ()
    field: WellField | None = None
    recovery: Recovery | None = None
    connection: Connection | None = None

    def __post_init__(self) -> None:
        if any(sum(m.side == side for m in self.machines) > MOST_MACHINES for side in SIDES):
            raise ValueError(f"a side may have at most {MOST_MACHINES} machines")
        if self.heat_pumps and self.field is None:
            raise ValueError("a heat pump on the aquifer needs wells")

    @property
    def wells(self) -> tuple[Well, ...]:
        return self.field.wells if self.field else ()

    @property
    def heat_pumps(self) -> list[Machine]:
        """Those on the aquifer. With none, the field's own takes all that the wells give."""
        return [machine for machine in self.machines if machine.on_aquifer]

    def lift(self, side: int) -> float:
        """What reaches the tank of each kWh from the ground: for heat, with the compressors'."""
        if side != HEAT or self.field is None:
            return 1.0
        if not (pumps := self.heat_pumps):
            return self.field.cop / (self.field.cop - 1)
        ground_kw = sum(each.max_kw * (1 - 1 / each.efficiency) for each in pumps)
        return sum(each.max_kw for each in pumps) / ground_kw if ground_kw else 1.0
