"""Where a site's components meet. Each adds its terms, and the balances close over all of them."""

from dataclasses import dataclass, field

import numpy as np

from mpc.blocks import Blocks
from mpc.model.program import Builder, Values
from mpc.plant.conversions import Conversion
from mpc.plant.units import Index, Vector
from mpc.problem import Site

Term = tuple[Values, Index]
NOTHING = np.zeros(0, np.intp)
"""The variables of a component that a site lacks."""


@dataclass
class Accounts:
    """Every term has an entry for each block, except that money may cover the first ones only."""

    builder: Builder
    site: Site
    blocks: Blocks
    supply: tuple[list[Term], list[Term]] = field(default_factory=lambda: ([], []))
    """By side, the kW that reach the tank."""
    ground: tuple[list[Term], list[Term]] = field(default_factory=lambda: ([], []))
    """By side, the kW that the flow brings up, less those that conversions take."""
    electricity: tuple[list[Term], list[Term]] = field(default_factory=lambda: ([], []))
    """The kW of electricity, by the side that they serve."""
    money: list[Term] = field(default_factory=list)
    """The cost in EUR of all but electricity."""
    forced_kw: Vector = field(init=False)
    """By side and block, the supply that no plan can avoid."""

    def __post_init__(self) -> None:
        self.forced_kw = np.zeros((2, len(self.blocks)))

    def convert(self, row: Conversion, output: Index) -> None:
        """Enter what a conversion takes and gives at this output."""
        for supply, gain in zip(self.supply, row.gives, strict=True):
            if gain:
                supply.append((gain, output))
        if row.gas:
            gas_eur_kwh = self.site.outlook.gas_eur_kwh
            self.money.append((self.blocks.lengths * gas_eur_kwh * row.gas, output))
        if np.count_nonzero(row.electricity):
            self.electricity[row.side].append((row.electricity, output))
        if row.ground:
            self.ground[row.side].append((-row.ground, output))

    def charge_squares(self, weight: float, indices: list[Index]) -> None:
        """The paper's uᵀRu for the sum of these inputs, over each block."""
        size = np.sqrt(weight * self.blocks.lengths)
        self.builder.charge_squares([(size, index) for index in indices])

    def by_block(self, hourly: Vector, coarse: float) -> Vector:
        values = np.empty(len(self.blocks))
        values[: len(hourly)], values[len(hourly) :] = hourly, coarse
        return values

    def usual_kw(self, side: int) -> float:
        """The order of magnitude of a side's powers."""
        peak_kw = max(self.site.outlook.loads[side].demand_kw)
        return max(self.site.model.circuits[side].tank.capacity_kwh / 4, peak_kw / 8, 1.0)
