"""Small problems for the tests of the mathematics."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from mpc.blocks import Blocks
from mpc.forecast.outlook import Forecast, build_outlook
from mpc.forecast.power import Network
from mpc.forecast.uncertainty import Risk, model_box
from mpc.planner import solve
from mpc.plant.equipment import Circuit, Connection, Import, Recovery, SiteModel, Tank
from mpc.plant.machines import Machine
from mpc.plant.sides import COLD, SIDES, WARM
from mpc.plant.state import MachineState, PumpState, SiteState, WellState
from mpc.plant.wells import Cooler, Exchanger, Pump, Well, WellField
from mpc.problem import Budget, Pair, Problem, Site
from mpc.solvers.outcome import Limits

K = 0.0173
"""m² per m³ for a screen of 30 m."""
KWH_M3 = 4.183 / 3.6 * 8
"""What the ground gives between 16 and 8 °C."""
BOILER = Machine("boiler", "boiler", 100, 1000, efficiency=0.9, start_eur=10, weight=1e-6)
CHILLER = Machine("chiller", "chiller", 100, 1000, efficiency=4, start_eur=5, weight=1e-6)
HEAT_PUMP = Machine("hp", "heat_pump", 150, 400, efficiency=4)
AIR_HEAT_PUMP = Machine("air", "air_heat_pump", 50, 400, efficiency=3, min_outdoor_c=-10)
TANK = Tank(1000, retention=0.99, weight=1e-7)
NO_TANK = Tank(1)
WELLS = (Well("warm", WARM, K), Well("cold", COLD, K))
PUMP = Pump(10, 60, electricity_kwh_m3=0.24, weight=1e-4)
DOUBLET = WellField(WELLS, PUMP, (16, 8), stored_eur_kwh=0.003)
PLAIN = replace(DOUBLET, pump=replace(PUMP, weight=0), stored_eur_kwh=0)
"""With no cost but money, for calculations by hand."""
EXACT = Limits(seconds=120, gap_share=1e-6)
BOX = model_box(Risk(), (2, 1), 0.1, 0)


def hours(count, *coarse):
    return Blocks((1,) * count + coarse)


def with_pump(field, **changes):
    return replace(field, pump=replace(field.pump, **changes))


def leaky(field, volume_retention, energy_retention):
    retentions = {"volume_retention": volume_retention, "energy_retention": energy_retention}
    return replace(field, wells=tuple(replace(well, **retentions) for well in field.wells))


def with_budget(made, kind, room):
    return replace(made, outlook=replace(made.outlook, budgets=(Budget(kind, room),)))


def network(blocks, other_kw=0.0, left_h=720, peak_kw=0.0):
    """This month has `left_h` hours to go, and all others have 720."""
    month = np.maximum((np.arange(blocks.horizon_h) - left_h) // 720 + 1, 0)
    lengths_h = (left_h,) + (720,) * int(month[-1])
    return Network(np.resize(np.asarray(other_kw, float), len(month)), month, lengths_h, peak_kw)


def site(
    blocks,
    name="a",
    *,
    heat=0.0,
    cold=0.0,
    machines=(BOILER, CHILLER),
    tank=TANK,
    imports=Import(),  # noqa: B008
    field=DOUBLET,
    recovery=None,
    connection=None,
    tanks=(0.0, 0.0),
    volumes=50_000.0,
    temperatures=None,
    states=None,
    pump=PumpState(),  # noqa: B008
    closed=(),
    electricity=0.12,
    gas=0.09,
    cold_air=0.0,
    outdoor=7.0,
    mains=None,
    box=None,
    setting="step",
    room=None,
    **extra,
):
    """`states` holds machines' states by name, and `closed` names the wells that are out of use."""

    def hourly(values):
        return np.resize(np.asarray(values, float), blocks.horizon_h)

    circuits = Circuit(tank, imports), Circuit(tank)
    model = SiteModel(circuits, tuple(machines), field, recovery, connection)
    if temperatures is None:
        temperatures = [field.injection_c[well.side] for well in model.wells]
    waters = zip(model.wells, np.resize(volumes, len(model.wells)), temperatures, strict=True)
    state = SiteState(
        tuple(tanks),
        tuple((states or {}).get(machine.name, MachineState()) for machine in machines),
        tuple(WellState(float(m3), c, available=well.name not in closed) for well, m3, c in waters),
        pump,
    )
    forecast = Forecast(
        np.array([hourly(heat), hourly(cold)]),
        hourly(electricity),
        gas,
        hourly(cold_air),
        hourly(outdoor),
        mains or (network(blocks) if connection else None),
    )
    outlook = build_outlook(model, state, blocks, forecast, box, setting, room)
    return Site(name, model, state, outlook, **extra)


def planned(blocks, *sites, pairs=(), solver="builtin"):
    outcome = solve(Problem(blocks, sites, pairs), solver, EXACT)
    assert outcome.plan, outcome
    return outcome.plan


def random_problem(seed, blocks, sites=2):
    """Doublets in a row, with odd equipment and states, and wells near their limit."""
    rng = np.random.default_rng(seed)

    def machine(base):
        times = {"min_on_h": int(rng.integers(1, 4)), "min_off_h": int(rng.integers(1, 3))}
        return [replace(base, min_kw=rng.uniform(0, 300), **times)] if rng.random() < 0.9 else []

    made = [
        site(
            blocks,
            f"s{number}",
            heat=rng.uniform(0, 900) * rng.uniform(0.3, 1, 24),
            cold=rng.uniform(0, 600) * rng.uniform(0.3, 1, 24),
            machines=machine(BOILER) + machine(CHILLER),
            imports=Import(0, 200, 0.11, 1e-6) if rng.random() < 0.3 else Import(),
            field=replace(DOUBLET, wells=tuple(_random_losses(rng, well) for well in WELLS)),
            tanks=rng.uniform(0, 1050, 2),
            volumes=rng.choice([0, 100, 20_000, 60_000], 2) * rng.uniform(0.5, 1, 2),
            temperatures=(rng.uniform(13, 17), rng.uniform(7, 11)),
            states={"boiler": MachineState(rng.random() < 0.5, int(rng.integers(1, 4)))},
            electricity=rng.uniform(-0.05, 0.35, 24),
            box=BOX,
        )
        for number in range(sites)
    ]
    facing = [both for a, b in pairwise(made) for both in ((a, b), (b, a))]
    return Problem(blocks, tuple(made), tuple(_close_pair(rng, *both) for both in facing))


def random_plant_problem(seed, blocks, sites=2, *, plumbed=False):
    """Sites in a row with every kind of equipment, in states that leave them little choice.

    `plumbed` ones have a shared loop if they list a heat pump, and half of them an exchanger.
    """
    rng = np.random.default_rng(seed)
    made = [_random_site(rng, blocks, f"s{number}", plumbed) for number in range(sites)]
    pairs = [
        _close_pair(rng, warm, cold, (_any_well(rng, warm, WARM), _any_well(rng, cold, COLD)))
        for a, b in pairwise(each for each in made if each.model.field)
        for warm, cold in ((a, b), (b, a))
    ]
    return Problem(blocks, tuple(made), tuple(pairs))


def _any_well(rng, made, side):
    return int(rng.choice(made.model.field.by_side[side]))


def _close_pair(rng, warm, cold, wells=(0, 1)):
    radii = [
        made.model.wells[number].radius_m(made.state.wells[number].volume_m3)
        for made, number in zip((warm, cold), wells, strict=True)
    ]
    return Pair(warm.name, cold.name, 1.06 * sum(radii) + rng.uniform(1, 15), (0.1,), wells)


def _random_losses(rng, well):
    kept = 1 - rng.choice([0, 2e-5, 1e-4])
    spread = K * rng.uniform(0.5, 2)
    return replace(well, spread_m2_m3=spread, volume_retention=kept, energy_retention=kept - 2e-5)


def _random_site(rng, blocks, name, plumbed):
    def sometimes(chance, value, otherwise=None):
        return value if rng.random() < chance else otherwise

    field = sometimes(0.9, _random_field(rng))
    wells, machines = field.wells if field else (), _random_machines(rng, field)
    if field and plumbed:
        exchanger = sometimes(0.5, Exchanger(rng.uniform(8, 14), rng.uniform(16, 19), 1.5))
        is_listed = any(machine.on_aquifer for machine in machines)
        field = replace(field, shared_loop=is_listed, exchanger=exchanger)
    count = len(wells)
    volumes = rng.choice([0, 100, 20_000, 60_000], count) * rng.uniform(0.5, 1, count)
    tank = sometimes(0.7, TANK, Tank(rng.uniform(1, 60)))
    limits = [sometimes(0.3, rng.uniform(0.99, 1.02) * m3, np.inf) for m3 in volumes]
    made = site(
        blocks,
        name,
        heat=sometimes(0.9, rng.uniform(0, 900), 0) * rng.uniform(0.1, 1, 24),
        cold=sometimes(0.9, rng.uniform(0, 600), 0) * rng.uniform(0.1, 1, 24),
        machines=machines,
        tank=tank,
        imports=sometimes(0.3, Import(sometimes(0.3, 30, 0), 200, 0.11, 1e-6), Import()),
        field=field,
        recovery=sometimes(0.2, Recovery(200)),
        connection=sometimes(
            0.5, Connection(sometimes(0.7, rng.uniform(60, 400)), sometimes(0.7, 3.5, 0.0))
        ),
        tanks=rng.choice([0, 0.3, 0.7, 1.05], 2) * tank.capacity_kwh,
        volumes=volumes,
        temperatures=[rng.uniform(*((12.5, 17), (7, 11.5))[well.side]) for well in wells],
        states={machine.name: _random_state(rng) for machine in machines},
        pump=_random_pump_state(rng),
        closed=[well.name for well in wells if rng.random() < 0.1],
        electricity=rng.uniform(-0.05, 0.35, 24),
        cold_air=rng.random(24) < 0.5,
        outdoor=rng.uniform(-12, 15) + rng.uniform(-5, 5, 24),
        mains=network(
            blocks, rng.uniform(0, 100, 24), int(rng.choice([2, 30, 500])), rng.uniform(0, 200)
        ),
        box=sometimes(0.8, BOX),
        room=tuple(sometimes(0.2, rng.choice([0.0, 5.0, 25.0]), np.inf) for _ in wells),
        limits_m3=tuple((limit,) * len(blocks) for limit in limits) or None,
    )
    if field and rng.random() < 0.3:
        kind = str(rng.choice(["volume", "balance"]))
        return with_budget(made, kind, (rng.uniform(-500, 5000),) * len(blocks))
    return made


def _random_field(rng):
    wells = []
    for side in SIDES:
        for number in range(rng.choice([1, 1, 2, 3])):
            limits = {"max_m3h": rng.uniform(20, 70), "min_m3h": rng.choice([0.0, 0.0, 5.0, 18.0])}
            wells.append(_random_losses(rng, Well(f"{'wc'[side]}{number}", side, K, **limits)))
    pump = PUMP
    if rng.random() < 0.6:
        pump = replace(
            PUMP,
            start_eur=rng.choice([0.0, 2.0]),
            min_on_h=int(rng.integers(0, 4)),
            min_off_h=int(rng.integers(0, 3)),
            reversal_eur=rng.choice([0.0, 5.0]),
            reversals_per_day=int(rng.integers(0, 5)) or None,
        )
    shuffled = tuple(wells[number] for number in rng.permutation(len(wells)))
    cooler = Cooler(300) if rng.random() < 0.3 else None
    return replace(DOUBLET, wells=shuffled, pump=pump, cooler=cooler)


def _random_machines(rng, field):
    machines = []
    for base in (BOILER, CHILLER, AIR_HEAT_PUMP, *([HEAT_PUMP] if field else [])):
        for number in range(rng.choice([0, 1, 1, 2])):
            max_kw = rng.uniform(100, 600)
            machines.append(
                replace(
                    base,
                    name=f"{base.name}{number}",
                    min_kw=rng.choice([0, 0.2, 0.5, 1]) * max_kw,
                    max_kw=max_kw,
                    efficiency=base.efficiency * rng.uniform(0.8, 1.1),
                    start_eur=rng.choice([0.0, 10.0]),
                    min_on_h=int(rng.integers(1, 5)),
                    min_off_h=int(rng.integers(1, 4)),
                )
            )
    return machines


def _random_state(rng):
    return MachineState(rng.random() < 0.5, int(rng.integers(1, 5)), rng.random() < 0.9)


def _random_pump_state(rng):
    now = _random_state(rng)
    side = int(rng.integers(2)) if now.on or rng.random() < 0.7 else None
    ago_h = rng.choice(np.arange(now.hours, 25), rng.integers(0, 6), replace=False)
    return PumpState(now.on, now.hours, now.available, side, tuple(sorted(ago_h.tolist())))
