"""Equipment that not every site has: heat recovery and a dry cooler."""

from dataclasses import dataclass

import numpy as np

from mpc.blocks import Blocks
from mpc.model.program import Builder, Terms
from mpc.plant.sides import HEAT
from mpc.plant.units import Index
from mpc.problem import Site


@dataclass(frozen=True)
class Options:
    """Where their variables sit in the program. An index is empty without the equipment."""

    recovery: Index
    recovery_gains: tuple[float, float]
    cooler: Index
    cooler_gain: float
    """Negative: what goes to the air passes by the heat pump, and so by the tank."""
    money: Terms

    def supply(self, side: int) -> Terms:
        terms = [(self.recovery_gains[side], self.recovery)]
        terms += [(self.cooler_gain, self.cooler)] if side == HEAT else []
        return [term for term in terms if len(term[1])]


def write_options(builder: Builder, site: Site, blocks: Blocks) -> Options:
    recovery, doublet, outlook = site.model.recovery, site.model.doublet, site.outlook
    electricity = blocks.lengths * outlook.electricity_eur_kwh
    recovering = cooling = np.zeros(0, np.intp)
    money = []
    if recovery:
        cap_kw = np.array(outlook.recovery_cap_kw)
        recovering = builder.variables(len(blocks), 0.0, cap_kw, recovery.max_kw / 2 + 1)
        money.append((electricity / (recovery.cop - 1), recovering))
    if doublet and (cooler := doublet.cooler):
        cooling = builder.variables(
            len(blocks), 0.0, np.array(outlook.cooler_cap_kw), cooler.max_kw / 2 + 1
        )
        # The flow is charged for a compressor that this part of it does not need.
        money.append((electricity * (cooler.fan_kwh_kwh - 1 / (doublet.cop - 1)), cooling))
    gains, lift = recovery.gains if recovery else (0.0, 0.0), doublet.lift(HEAT) if doublet else 0.0
    return Options(recovering, gains, cooling, -lift, money)


def cooler_limit(builder: Builder, options: Options, aquifer: Terms) -> None:
    """The air gets no more than the heating flow brings up."""
    if len(options.cooler):
        builder.require([*aquifer, (options.cooler_gain, options.cooler)], low=0.0)
