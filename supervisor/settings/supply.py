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
    """The load that the radiators and coils are made for."""
    design_supply_c: float
    """Their supply at that load. Every `cop` of the side, and its tank's `full_c` and `empty_c`,
    are those at this supply."""
    design_return_c: float
    """Their return at that load."""
    trim_k: Annotated[float, Field(ge=0, le=15)] = 0.0
    """How far the supervisor may shift the PLC's curve, either way."""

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
    """The heating water that the building is made for."""

    side = HEAT
    design_supply_c: HotCelsius
    design_return_c: HotCelsius
    min_supply_c: HotCelsius | None = None
    """The lowest supply that hot tap water allows. It holds for the PLC's own curve too."""

    @property
    def range_c(self) -> tuple[float, float]:
        return self.min_supply_c or 21.0, self.design_supply_c


class CoolingSettings(SupplySettings):
    """The chilled water that the building is made for."""

    side = COLD
    design_supply_c: ChilledCelsius
    design_return_c: ChilledCelsius
    max_supply_c: ChilledCelsius | None = None
    """The highest supply that still dries the air. It holds for the PLC's own curve too."""

    @property
    def range_c(self) -> tuple[float, float]:
        return self.design_supply_c, self.max_supply_c or 24.0
