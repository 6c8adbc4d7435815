"""The paper's four controllers, by what each one takes into account."""

from dataclasses import dataclass

from mpc.blocks import DAY, Blocks
from mpc.names import ControllerName


@dataclass(frozen=True)
class Controller:
    robust: bool
    coupled: bool
    seasonal: bool

    def blocks(self, season: Blocks) -> Blocks:
        return season if self.seasonal else DAY


CONTROLLERS: dict[ControllerName, Controller] = {
    "dds": Controller(robust=False, coupled=False, seasonal=False),
    "ds": Controller(robust=True, coupled=False, seasonal=False),
    "cs": Controller(robust=True, coupled=True, seasonal=False),
    "mcs": Controller(robust=True, coupled=True, seasonal=True),
}
