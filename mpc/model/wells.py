"""Each well's water and energy, and the two headers that divide the flow among the wells."""

from dataclasses import dataclass

import numpy as np

from mpc.model.accounts import NOTHING, Accounts
from mpc.model.program import Builder, Flags
from mpc.plant.sides import COLD, HEAT, SIDES
from mpc.plant.units import Index, Vector
from mpc.plant.wells import Well, WellField

OFF_COURSE_H = 500
"""With this many hours of full flow more in a well than planned, its price has changed by itself.

That is about how far a cold year is from a mild one.
"""
BELIEVED = 0.8
"""The share of the year plan's price that counts. Water that is held back in vain is lost."""
EARLY = 0.15
"""In the hourly blocks, water costs this share of that price less than in the later ones.

Scarce water is priced like the backup. Without this, the plan would not care whether the boiler
ran now or next month, and would run it now for a winter that may not come.
"""


@dataclass(frozen=True)
class Draw:
    """What comes out of one well."""

    stored: Index
    ambient: Index
    """The flow that is drawn past the end of the stored water."""
    yields_kwh_m3: tuple[Vector, Vector]
    """The heat or cold in a cubic metre of each of the two."""
    cap_m3h: Vector
    ambient_cap_m3h: Vector
    lasts: Flags
    """By block: it is an hour before the last, by whose end the well cannot have run empty."""


@dataclass(frozen=True)
class WellVariables:
    draw: Draw
    injected: list[Index]
    """The flows that add up to its intake. A header's only well takes the other side's."""
    volume: Index
    energy: Index
    """Like `volume`, the present and then each block's end."""
    open: Index
    """By hourly block, for a well with a minimum flow."""


@dataclass(frozen=True)
class Headers:
    wells: list[WellVariables]
    flows: tuple[list[Index], list[Index]]
    """By side, all the stored water that it draws, and all the ambient water."""
    rows: Index
    """The rows that divide a flow among several wells."""


def write_wells(accounts: Accounts, field: WellField, may_pump: Vector) -> Headers:
    """`may_pump` is 0 or 1, by side and block."""
    builder, blocks = accounts.builder, accounts.blocks
    draws = [_draw(accounts, field, n, may_pump[well.side]) for n, well in enumerate(field.wells)]
    injected, rows = {}, [NOTHING]
    flows = [
        _drawn(accounts, field, [draws[n] for n in numbers], rows) for numbers in field.by_side
    ]
    for side, numbers in enumerate(field.by_side):
        if len(numbers) == 1:
            injected[numbers[0]] = flows[1 - side]
            continue
        for n in numbers:
            injected[n] = [_intake(accounts, field, n, may_pump[1 - side])]
        into = [(1.0, injected[n][0]) for n in numbers]
        rows.append(builder.equate([*into, *((-1.0, flow) for flow in flows[1 - side])]))

    written = []
    for n, (well, draw) in enumerate(zip(field.wells, draws, strict=True)):
        volume, energy = well_balance(accounts, field, n, draw, injected[n])
        worth_at_the_end(accounts, field, n, volume, energy)
        is_open = NOTHING
        if well.min_m3h or well.max_m3h < field.pump.max_m3h:
            passing = [draw.stored, draw.ambient, *injected[n]]
            is_open = flow_limits(builder, well, passing, blocks.hourly)
        written.append(WellVariables(draw, injected[n], volume, energy, is_open))
        yielded = zip(draw.yields_kwh_m3, (draw.stored, draw.ambient), strict=True)
        accounts.ground[well.side].extend(yielded)
    return Headers(written, (flows[HEAT], flows[COLD]), np.concatenate(rows))


def well_balance(
    accounts: Accounts, field: WellField, number: int, draw: Draw, injected: list[Index]
) -> tuple[Index, Index]:
    """V⁺ = ρ V − drawn + injected, and the same for the energy S that the water holds."""
    builder, blocks, well = accounts.builder, accounts.blocks, field.wells[number]
    now_m3, most_m3h = accounts.site.state.wells[number].volume_m3, field.most_m3h(well)
    drawn_kwh_m3, now_kwh = _charge(accounts, field, number)
    injected_kwh_m3 = field.charge_kwh_m3(well.side, field.injection_c[well.side])
    # A bound that can never bind, from which a limit that is out of reach can be recognised.
    most_m3, size = now_m3 + (most_m3h + 1) * blocks.edges[1:], max(most_m3h / 2, 1.0)
    volume = builder.states(now_m3, len(blocks), 0.0, most_m3, 200 * size)
    energy = builder.states(now_kwh, len(blocks), 0.0, np.inf, 1000 * size)
    if len(field.by_side[well.side]) > 1:
        builder.note_unbounded(np.append(volume[1:][draw.lasts], energy[1:][draw.lasts]))
    for state, retention, out, into in (
        (volume, well.volume_retention, 1.0, 1.0),
        (energy, well.energy_retention, drawn_kwh_m3, injected_kwh_m3),
    ):
        kept, gain = blocks.decay(retention)
        inflow = [(-gain * into, index) for index in injected]
        builder.equate([(1.0, state[1:]), (-kept, state[:-1]), (gain * out, draw.stored), *inflow])
    return volume, energy


def worth_at_the_end(
    accounts: Accounts, field: WellField, number: int, volume: Index, energy: Index
) -> None:
    """The year plan's price, which yields as the volume leaves its course. Else a flat value."""
    builder, ending = accounts.builder, accounts.site.outlook.ending
    if ending is None:
        builder.charge([(-field.stored_eur_kwh, energy[-1:])])
        return
    worth, course_m3 = BELIEVED * ending.worth_eur_m3[number], ending.volume_m3[number]
    slope = abs(worth) / (OFF_COURSE_H * field.most_m3h(field.wells[number]))
    builder.charge([(-worth - slope * course_m3, volume[-1:])])
    builder.charge_squares([((slope / 2) ** 0.5, volume[-1:])])
    builder.charge([(EARLY * worth, volume[[accounts.blocks.hourly]])])


def flow_limits(builder: Builder, well: Well, passing: list[Index], hourly: int) -> Index:
    """In and out together stay below the maximum. Each hour it is shut, or above its minimum."""
    builder.require([(1.0, index) for index in passing], high=well.max_m3h)
    if not well.min_m3h:
        return NOTHING
    is_open = builder.variables(hourly, 0.0, 1.0, binary=True)
    flow = [(1.0, index[:hourly]) for index in passing]
    builder.require([*flow, (-well.min_m3h, is_open)], low=0.0)
    builder.require([*flow, (-well.max_m3h, is_open)], high=0.0)
    return is_open


def least_flows_m3h(accounts: Accounts, field: WellField) -> Vector:
    """By side and hourly block: the pump's minimum, or that of the wells that can take part."""
    least = np.full((len(SIDES), accounts.blocks.hourly), field.pump.min_m3h)
    if any(well.min_m3h for well in field.wells):
        site = accounts.site
        for side, numbers in enumerate(field.by_side):
            usable = {n: field.wells[n].min_m3h for n in numbers if site.state.wells[n].available}
            least = np.maximum(least, min(usable.values(), default=0.0))
            takers = [low for n, low in usable.items() if site.outlook.waters[n].intake_m3h >= low]
            least[1 - side, 0] = max(least[1 - side, 0], min(takers, default=0.0))
    return least


def _charge(accounts: Accounts, field: WellField, number: int) -> tuple[Vector, float]:
    """The energy in a cubic metre that is drawn in each block, and in the whole well now."""
    now, water = accounts.site.state.wells[number], accounts.site.outlook.waters[number]
    charges = field.charge_kwh_m3(field.wells[number].side, water.stored_c)
    return charges, now.volume_m3 * charges[0] if now.energy_kwh is None else now.energy_kwh


def _usable(accounts: Accounts, number: int, may_pump: Vector) -> Vector:
    """A well that is out of use now is taken to be back after the hourly blocks."""
    if accounts.site.state.wells[number].available:
        return may_pump
    return accounts.by_block(np.zeros(accounts.blocks.hourly), 1.0)


def _draw(accounts: Accounts, field: WellField, number: int, may_pump: Vector) -> Draw:
    site, blocks, well = accounts.site, accounts.blocks, field.wells[number]
    load, water = site.outlook.loads[well.side], site.outlook.waters[number]
    cap, usable = np.minimum(load.flow_cap_m3h, well.max_m3h), _usable(accounts, number, may_pump)
    charges, energy_kwh = _charge(accounts, field, number)
    lasting_m3 = energy_kwh / charges.max() if charges.any() else np.inf
    stored_m3 = min(site.state.wells[number].volume_m3, lasting_m3)
    # Ambient water comes only after the stored water, so not before that can have run out.
    retention = min(well.volume_retention, well.energy_retention)
    left_m3 = stored_m3 * retention ** blocks.edges[1:] - np.cumsum(cap * blocks.lengths)
    ambient_cap = np.where(left_m3 < 0, np.minimum(load.ambient_cap_m3h, well.max_m3h), 0.0)
    size = max(field.most_m3h(well) / 2, 1.0)
    return Draw(
        accounts.builder.variables(len(blocks), 0.0, cap * usable, size),
        accounts.builder.variables(len(blocks), 0.0, ambient_cap * usable, size),
        field.yields_kwh_m3(well.side, water.stored_c, water.beyond_c),
        cap * usable,
        ambient_cap * usable,
        (left_m3 >= 0) & (np.arange(len(blocks)) < blocks.hourly - 1),
    )


def _drawn(
    accounts: Accounts, field: WellField, draws: list[Draw], rows: list[Index]
) -> list[Index]:
    """A header's totals. Several wells get variables for them, which keeps the program sparse."""
    kinds = [[draw.stored for draw in draws], [draw.ambient for draw in draws]]
    caps = [sum(draw.cap_m3h for draw in draws), sum(draw.ambient_cap_m3h for draw in draws)]
    if len(draws) == 1:
        return [each[0] for each in kinds]
    totals, builder = [], accounts.builder
    for each, cap_m3h in zip(kinds, caps, strict=True):
        most_m3h = np.minimum(cap_m3h, field.pump.max_m3h)
        totals.append(builder.variables(len(most_m3h), 0.0, most_m3h, field.pump.max_m3h / 2))
        rows.append(builder.equate([(-1.0, totals[-1]), *((1.0, index) for index in each)]))
    return totals


def _intake(accounts: Accounts, field: WellField, number: int, may_pump: Vector) -> Index:
    most_m3h = field.most_m3h(field.wells[number])
    cap = most_m3h * _usable(accounts, number, may_pump)
    cap[0] = min(cap[0], accounts.site.outlook.waters[number].intake_m3h)
    return accounts.builder.variables(len(cap), 0.0, cap, max(most_m3h / 2, 1.0))
