"""A site as the controller sees it: a list of equipment."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

from annotated_types import Interval

from mpc.plant.conversions import TO_OWN_TANK, Auxiliary, Conversion
from mpc.plant.machines import MOST_MACHINES, Machine
from mpc.plant.sides import COLD, HEAT, SIDES
from mpc.plant.units import Cop, Eur, EurKwh, Kw, Kwh, Retention, Weight, require_order
from mpc.plant.wells import Well, WellField


@dataclass(frozen=True)
class Tank:
    """A buffer tank, or the water in the pipes at a site without one."""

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
    """The electricity connection, which the plant shares with the rest of the building."""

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
        if self.shares_loop and not self.heat_pumps:
            raise ValueError("a shared loop needs a listed heat pump")

    @property
    def shares_loop(self) -> bool:
        return self.field is not None and self.field.shared_loop

    @property
    def wells(self) -> tuple[Well, ...]:
        return self.field.wells if self.field else ()

    @cached_property
    def heat_pumps(self) -> list[Machine]:
        """The machines on the aquifer. With none, the field's own heat pump takes all its heat."""
        return [machine for machine in self.machines if machine.on_aquifer]

    def backups(self, side: int) -> list[Machine]:
        """The side's machines that need no wells."""
        return [each for each in self.machines if each.side == side and not each.on_aquifer]

    @cached_property
    def auxiliaries(self) -> list[Auxiliary]:
        """The table of this site's conversions that have no on/off choice."""
        rows = []
        if recovery := self.recovery:
            rows.append(
                Auxiliary(
                    HEAT,
                    name="recovery",
                    setpoint="recovery_kw",
                    max_kw=recovery.max_kw,
                    gives=recovery.gains,
                    electricity=1 / (recovery.cop - 1),
                )
            )
        if cooler := self.field and self.field.cooler:
            rows += (
                Auxiliary(
                    side,
                    name=name,
                    setpoint="cooler_kw",
                    max_kw=cooler.max_kw,
                    electricity=cooler.fan_kwh_kwh,
                    ground=1.0,
                    on_air=True,
                )
                for side, name in ((COLD, "warmer"), (HEAT, "cooler"))
                if side == HEAT or cooler.both_ways
            )
        return rows

    def diverting(self, side: int) -> list[Auxiliary]:
        """The auxiliaries that take a part of this side's flow."""
        return [row for row in self.auxiliaries if row.ground and row.side == side]

    def is_direct(self, side: int) -> bool:
        """Whether the side's flow reaches its tank through no listed machine."""
        return not any(each.side == side for each in self.heat_pumps)

    def aquifer(self, side: int) -> Conversion:
        """The conversion from a side's flow to its tank: for heat, the heat pumps' mean."""
        share = 1 / self.lift(side)
        return Conversion(side, TO_OWN_TANK[side], electricity=1 - share, ground=share)

    def lift(self, side: int) -> float:
        """What reaches the tank of each kWh from the ground: for heat, with the compressors'."""
        if side != HEAT or self.field is None:
            return 1.0
        if not (pumps := self.heat_pumps):
            return self.field.cop / (self.field.cop - 1)
        ground_kw = sum(each.max_kw * (1 - 1 / each.efficiency) for each in pumps)
        return sum(each.max_kw for each in pumps) / ground_kw if ground_kw else 1.0
