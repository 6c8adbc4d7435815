"""The thresholds and curves of the PLC's own control. The daemon looks only at the curves."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from mpc.plant.units import AirCelsius, Kw
from supervisor.settings.base import Section, SettingError
from supervisor.settings.machines import HotCelsius, Month, Share
from supervisor.settings.supply import ChilledCelsius

Curve = tuple[tuple[AirCelsius, HotCelsius], ...]
"""Outdoor temperatures, each with its supply temperature."""
ORDER = (
    ("pump_on", "pump_off"),
    ("pump_target", "pump_off"),
    ("machine_on", "machine_target"),
    ("machine_target", "machine_off"),
)
"""In each pair the first may not exceed the second."""


class RulesSettings(Section):
    """The thresholds and curves of the PLC's own control, which `ates-sim tune` searches. Levels
    are shares of a tank's capacity. The daemon looks only at the curves."""

    pump_on: Share = 0.75
    """The level that starts the pump."""
    pump_target: Share = 0.9
    """The level that the pump aims at."""
    pump_off: Share = 0.95
    """The level that stops the pump."""
    next_heat_pump: Share = 0.5
    """The level below which a further heat pump may start."""
    machine_on: Share = 0.15
    """The level that starts the other machines."""
    machine_target: Share = 0.25
    """The level that they hold."""
    machine_off: Share | None = None
    """The level that stops the machines. By default it follows from their size and the tank's."""
    last_resort: Share = 0.08
    """The level that a dear import holds."""
    reverse_below: Share = 0.3
    """A tank this low is worth a counted reversal: a little above where the machines hold it."""
    loop_target: Share = 0.5
    """The level to which the wells cool a shared loop. The rest is for the heat pumps' cold."""
    settling_h: Annotated[float, Field(ge=0.05, le=24)] = 0.5
    """The time in which a source aims to bring the tank to its target."""
    turn_h: Annotated[float, Field(ge=0.25, le=24)] = 1.0
    """The least time between two reversals. Large pumps need 15 minutes between starts."""
    peak_kw: Kw | None = None
    """The peak at the connection, which is kept as far as fuel and the tanks allow."""
    cold_regeneration_months: tuple[Month, ...] | None = None
    """When the dry cooler charges the cold wells: by default in the last four months of winter."""
    warm_regeneration_months: tuple[Month, ...] | None = None
    """When it charges the warm wells: by default half a year later."""
    heating_curve: Annotated[Curve, Field(min_length=1, max_length=20)] | None = None
    """Pairs of outdoor and supply temperature. The curve is straight between them and level beyond,
    and has to reach `design_supply_c` somewhere. Without it the supply is always that."""
    cooling_supply_c: ChilledCelsius | None = None
    """The chilled-water setpoint, which is `design_supply_c` unless given."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for low, high in ORDER:
            level, above = getattr(self, low), getattr(self, high)
            if above is not None and level > above:
                raise SettingError(f"{level:g} is above {high} ({above:g})", low)
        for (colder_c, _), (warmer_c, _) in pairwise(self.heating_curve or ()):
            if colder_c >= warmer_c:
                cause = f"the outdoor temperatures must rise, but {warmer_c:g} follows {colder_c:g}"
                raise SettingError(cause, "heating_curve")
        return self
