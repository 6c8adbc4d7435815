"""Heat recovery, which serves both tanks at once."""

import numpy as np

from mpc.model.accounts import Accounts
from mpc.plant.equipment import Recovery
from mpc.plant.sides import HEAT, SIDES
from mpc.plant.units import Index


def write_recovery(accounts: Accounts, recovery: Recovery) -> Index:
    cap_kw = np.array(accounts.site.outlook.recovery_cap_kw)
    recovered = accounts.builder.variables(len(cap_kw), 0.0, cap_kw, recovery.max_kw / 2 + 1)
    for side in SIDES:
        accounts.supply[side].append((recovery.gains[side], recovered))
    accounts.electricity[HEAT].append((1 / (recovery.cop - 1), recovered))
    return recovered
