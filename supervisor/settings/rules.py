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
    """Levels are shares of a tank's capacity."""

    pump_on: Share = 0.75
    pump_target: Share = 0.9
    pump_off: Share = 0.95
    next_heat_pump: Share = 0.5
    machine_on: Share = 0.15
    machine_target: Share = 0.25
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
    warm_regeneration_months: tuple[Month, ...] | None = None
    """When the dry cooler charges those wells: by default in four months of winter or summer."""
    heating_curve: Annotated[Curve, Field(min_length=1, max_length=20)] | None = None
    cooling_supply_c: ChilledCelsius | None = None
    """Without these two, each supply is that of its design."""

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
