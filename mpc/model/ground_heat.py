"""What takes the energy that a flow brings up, besides a tank: heat pumps and the dry cooler."""

import numpy as np

from mpc.model.accounts import NOTHING, Accounts, Term
from mpc.plant.sides import COLD, HEAT
from mpc.plant.units import Index
from mpc.plant.wells import Cooler, WellField


def write_cooler(accounts: Accounts, cooler: Cooler) -> Index:
    cap_kw = np.array(accounts.site.outlook.cooler_cap_kw)
    cooled = accounts.builder.variables(len(cap_kw), 0.0, cap_kw, cooler.max_kw / 2 + 1)
    accounts.ground.append((-1.0, cooled))
    accounts.electricity[HEAT].append((cooler.fan_kwh_kwh, cooled))
    return cooled


def write_warmer(accounts: Accounts, cooler: Cooler, wells: list[Term]) -> Index:
    """The dry cooler on the cooling flow. It gets no more than these terms bring up."""
    cap_kw = np.array(accounts.site.outlook.warmer_cap_kw)
    warmed = accounts.builder.variables(len(cap_kw), 0.0, cap_kw, cooler.max_kw / 2 + 1)
    accounts.builder.require([*wells, (-1.0, warmed)], low=0.0)
    accounts.supply[COLD].append((-1.0, warmed))
    accounts.electricity[COLD].append((cooler.fan_kwh_kwh, warmed))
    return warmed


def ground_balance(accounts: Accounts, field: WellField) -> Index:
    """The listed heat pumps take it all, or else the one without limits takes what is left.

    Returns the rows of the balance, which only the first case needs.
    """
    if accounts.site.model.heat_pumps:
        return accounts.builder.equate(accounts.ground)
    if field.cooler:
        accounts.builder.require(accounts.ground, low=0.0)
    work = 1 / (field.cop - 1)
    accounts.supply[HEAT].extend(((1 + work) * size, index) for size, index in accounts.ground)
    accounts.electricity[HEAT].extend((work * size, index) for size, index in accounts.ground)
    return NOTHING
