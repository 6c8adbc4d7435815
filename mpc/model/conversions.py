"""The auxiliaries, and the balance of what each flow brings up from the ground."""

import numpy as np

from mpc.model.accounts import NOTHING, Accounts
from mpc.plant.conversions import Auxiliary
from mpc.plant.sides import COLD, HEAT
from mpc.plant.units import Index
from mpc.plant.wells import WellField


def write_auxiliary(accounts: Accounts, row: Auxiliary) -> Index:
    cap_kw = np.array(accounts.site.outlook.cap_kw(row))
    output = accounts.builder.variables(len(cap_kw), 0.0, cap_kw, row.max_kw / 2 + 1)
    accounts.convert(row, output)
    return output


def write_shared_loop(accounts: Accounts) -> Index:
    """The heat that the heat pumps take from the chilled water, in place of the wells'.

    Write it after the heat pumps, and before all else that is on the heating flow.
    """
    cap_kw = np.array(accounts.site.outlook.shared_cap_kw)
    shared = accounts.builder.variables(len(cap_kw), 0.0, cap_kw, accounts.usual_kw(COLD))
    accounts.ground[HEAT].append((1.0, shared))
    if accounts.site.model.diverting(HEAT):  # which gets none of it
        accounts.builder.require(list(accounts.ground[HEAT]), high=0.0)
    accounts.supply[COLD].append((1.0, shared))
    return shared


def ground_balance(accounts: Accounts, field: WellField, side: int) -> Index:
    """Machines on the aquifer take all that a flow brings. Without any, the rest goes to the tank.

    Returns the rows of the balance, which only the first case needs.
    """
    model, left = accounts.site.model, accounts.ground[side]
    if not model.is_direct(side):
        return accounts.builder.equate(left)
    if model.diverting(side):
        accounts.builder.require(left, low=0.0)
    work = 1 / (field.cop - 1) if side == HEAT else 0.0
    accounts.supply[side].extend(((1 + work) * size, index) for size, index in left)
    accounts.electricity[side].extend((work * size, index) for size, index in left if work)
    return NOTHING
