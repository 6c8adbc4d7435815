"""The sections `heating` and `cooling`: the water that a building's two circuits are made for."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from mpc.plant.sides import COLD, HEAT
from supervisor.settings.base import Section, SettingError
from supervisor.settings.machines import HotCelsius, MostKw

ChilledCelsius = Annotated[float, Field(ge=2, le=24)]


class SupplySettings(Section):
    side: ClassVar[int]
    design_kw: MostKw
    design_supply_c: float
    design_return_c: float
    trim_k: Annotated[float, Field(ge=0, le=15)] = 0.0

    @property
    def range_c(self) -> tuple[float, float]:
        """The lowest and the highest supply to which a shift may take the PLC's curve."""
        raise NotImplementedError

    @model_validator(mode="after")
    def _can_serve(self) -> Self:
        sign, word = (1, "above") if self.side == HEAT else (-1, "below")
        if sign * (self.design_supply_c - self.design_return_c) <= 0:
            cause = f"the supply must be {word} its return ({self.design_return_c:g} °C)"
            raise SettingError(cause, "design_supply_c")
        low_c, high_c = self.range_c
        if low_c > high_c:
            cause = f"this is {word} design_supply_c ({self.design_supply_c:g} °C)"
            raise SettingError(cause, ("min_supply_c", "max_supply_c")[self.side])
        return self


class HeatingSettings(SupplySettings):
    side = HEAT
    design_supply_c: HotCelsius
    design_return_c: HotCelsius
    min_supply_c: HotCelsius | None = None
    """For hot tap water."""

    @property
    def range_c(self) -> tuple[float, float]:
        return self.min_supply_c or 21.0, self.design_supply_c


class CoolingSettings(SupplySettings):
    side = COLD
    design_supply_c: ChilledCelsius
    design_return_c: ChilledCelsius
    max_supply_c: ChilledCelsius | None = None
    """For drying the air."""

    @property
    def range_c(self) -> tuple[float, float]:
        return self.design_supply_c, self.max_supply_c or 24.0
