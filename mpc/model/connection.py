"""The electricity connection: its limit, and the price of each month's peak."""

from dataclasses import dataclass

import numpy as np

from mpc.model.accounts import NOTHING, Accounts, Term
from mpc.plant.equipment import Connection
from mpc.plant.units import Index
from mpc.problem import Power


@dataclass(frozen=True)
class ConnectionVariables:
    limit_rows: Index
    peak_rows: Index
    rise: Index
    """By month, how far the peak passes what is paid for already."""


NO_CONNECTION = ConnectionVariables(NOTHING, NOTHING, NOTHING)


def write_connection(
    accounts: Accounts, connection: Connection, power: Power
) -> ConnectionVariables:
    """e ≤ room, and crest · e + other ≤ the peak of the block's month."""
    builder, used = accounts.builder, [term for side in accounts.electricity for term in side]
    if not used:
        return NO_CONNECTION
    limit_rows = builder.require(used, high=np.array(power.room_kw))
    if not connection.peak_eur_kw:
        return ConnectionVariables(limit_rows, NOTHING, NOTHING)
    month, crest = np.array(power.month), np.array(power.crest)
    rise = builder.variables(len(power.month_share), 0.0, np.inf, accounts.usual_kw(0) / 4)
    builder.charge([(connection.peak_eur_kw * np.array(power.month_share), rise)])
    terms: list[Term] = [*((crest * size, index) for size, index in used), (-1.0, rise[month])]
    peak_rows = builder.require(terms, high=power.peak_kw * (month == 0) - np.array(power.other_kw))
    return ConnectionVariables(limit_rows, peak_rows, rise)
