"""A side's tank, with the import beside it and the slack that keeps a plan possible."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from mpc.blocks import Blocks, block_progress
from mpc.model.accounts import Accounts, Term
from mpc.model.program import Builder
from mpc.plant.units import Index, Vector
from mpc.problem import Reserve


@dataclass(frozen=True)
class TankVariables:
    level: Index
    """The present, then each block's end."""
    imports: Index
    shortfall: Index
    rows: Index
    """The rows of its balance."""


def write_tank(accounts: Accounts, side: int) -> TankVariables:
    """Write a tank, after all that supplies it."""
    builder, blocks, site = accounts.builder, accounts.blocks, accounts.site
    tank, load = site.model.circuits[side].tank, site.outlook.loads[side]
    imports = _write_import(accounts, side)
    shortfall = builder.variables(len(blocks), 0.0, np.inf, unlikely=True)
    floor, now_kwh = np.array(load.floor_kwh), site.state.tanks_kwh[side]
    ceiling = np.maximum(load.ceiling_kwh, _idle_levels(accounts, side))
    level = builder.states(now_kwh, len(blocks), floor, ceiling, accounts.usual_kw(side))
    end, mixed, start = tank.weight**0.5 * _level_factors(blocks, tank.retention)
    builder.charge_squares([(end, level[1:]), (mixed, level[:-1])])
    builder.charge_squares([(start, level[:-1])])
    if reserves := site.outlook.reserves:
        unforeseen_peaks(builder, reserves[side], level)
    return TankVariables(level, imports, shortfall, tank_balance(accounts, side, level, shortfall))


def tank_balance(accounts: Accounts, side: int, level: Index, shortfall: Index) -> Index:
    """x⁺ = η (x + supply) − demand, summed exactly over each block."""
    eta = accounts.site.model.circuits[side].tank.retention
    kept, gain = accounts.blocks.decay(eta)
    supply = [(-eta * gain * size, index) for size, index in accounts.supply[side]]
    terms: list[Term] = [(1.0, level[1:]), (-kept, level[:-1]), (-eta * gain, shortfall), *supply]
    return accounts.builder.equate(terms, -gain * accounts.site.outlook.loads[side].demand_kw)


def unforeseen_peaks(builder: Builder, reserve: Reserve, level: Index) -> None:
    """Charge for x below the reserve, in the hours in which that has a price."""
    price = np.array(reserve.price_eur_kwh)
    if len(hours := np.flatnonzero(price)):
        wanted_kwh = np.array(reserve.level_kwh)[hours]
        below = builder.variables(len(hours), 0.0, wanted_kwh, wanted_kwh.max() / 2 + 1)
        builder.charge([(price[hours], below)])
        builder.require([(1.0, level[1:][hours]), (1.0, below)], low=wanted_kwh)


def _write_import(accounts: Accounts, side: int) -> Index:
    bought, blocks = accounts.site.model.circuits[side].imports, accounts.blocks
    must_take_kw = accounts.by_block(np.full(blocks.hourly, bought.min_kw), 0.0)
    imports = accounts.builder.variables(
        len(blocks), must_take_kw, bought.max_kw, accounts.usual_kw(side)
    )
    if bought.max_kw:
        accounts.supply[side].append((1.0, imports))
        accounts.forced_kw[side] += must_take_kw
        accounts.money.append((blocks.lengths * bought.price_eur_kwh, imports))
        accounts.charge_squares(bought.weight, [imports])
    return imports


def _idle_levels(accounts: Accounts, side: int) -> Vector:
    """The lowest that the tank can be. Only this may pass the ceiling, so a plan always exists."""
    site = accounts.site
    eta, load = site.model.circuits[side].tank.retention, site.outlook.loads[side]
    kept, gain = accounts.blocks.decay(eta)
    changes = (gain * (eta * accounts.forced_kw[side] - load.demand_kw)).tolist()
    levels = [site.state.tanks_kwh[side]]
    for share, change, floor in zip(kept.tolist(), changes, load.floor_kwh, strict=True):
        levels.append(max(share * levels[-1] + change, floor))
    return np.array(levels[1:])


@cache
def _level_factors(blocks: Blocks, retention: float) -> Vector:
    """(e, m, s) per block, such that Σ x_t² = (e x_end + m x_start)² + (s x_start)²."""
    factors = []
    for hours in blocks.hours:
        late = block_progress(hours, retention)
        early, end = 1 - late, np.sqrt(late @ late)
        mixed = early @ late / end
        factors.append((end, mixed, np.sqrt(np.maximum(early @ early - mixed**2, 0.0))))
    return np.array(factors).T
