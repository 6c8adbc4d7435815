"""Small problems for the tests of the mathematics."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from mpc.blocks import Blocks
from mpc.forecast.outlook import Forecast
from mpc.forecast.outlook import build_outlook
from mpc.forecast.uncertainty import Risk, model_box
from mpc.planner import solve
from mpc.plant.equipment import Circuit
from mpc.plant.equipment import CircuitState
from mpc.plant.equipment import Doublet
from mpc.plant.equipment import Import
from mpc.plant.machines import Machine
from mpc.plant.equipment import SiteModel
from mpc.plant.state import SiteState
from mpc.plant.equipment import Tank
from mpc.plant.wells import Well
from mpc.plant.state import WellState
from mpc.problem import Pair, Problem, Site
from mpc.solvers.outcome import Limits

K = 0.0173
"""m² per m³ for a screen of 30 m."""
BOILER = Machine(100, 1000, efficiency=0.9, start_eur=10, weight=1e-6)
CHILLER = Machine(100, 1000, efficiency=4, start_eur=5, weight=1e-6)
TANK = Tank(1000, retention=0.99, weight=1e-7)
WELLS = (Well(16, K), Well(8, K))
DOUBLET = Doublet(WELLS, 10, 60, pump_kwh_m3=0.24, weight=1e-4, stored_eur_kwh=0.003)
EXACT = Limits(seconds=120, gap_share=1e-6)


def hours(count, *coarse):
    return Blocks((1,) * count + coarse)


def site(
    blocks,
    name="a",
    *,
    heat=0.0,
    cold=0.0,
    boiler=BOILER,
    chiller=CHILLER,
    tank=TANK,
    imports=Import(),  # noqa: B008
    doublet=DOUBLET,
    tanks=(0.0, 0.0),
    volumes=(50_000.0, 50_000.0),
    temperatures=(16.0, 8.0),
    boiler_state=None,
    electricity=0.12,
    gas=0.09,
    box=None,
    setting="step",
    room=(np.inf, np.inf),
    recovery=None,
    cold_air=0.0,
    **extra,
):
    def hourly(values):
        return np.resize(np.asarray(values, float), blocks.horizon_h)

    model = SiteModel((Circuit(tank, boiler, imports), Circuit(tank, chiller)), doublet, recovery)
    state = SiteState(
        (CircuitState(tanks[0], **(boiler_state or {})), CircuitState(tanks[1])),
        tuple(map(WellState, volumes, temperatures)),
    )
    forecast = Forecast(
        np.array([hourly(heat), hourly(cold)]), hourly(electricity), gas, hourly(cold_air)
    )
    outlook = build_outlook(model, state, blocks, forecast, box, setting, room)
    return Site(name, model, state, outlook, **extra)


def planned(blocks, *sites, pairs=(), solver="builtin"):
    outcome = solve(Problem(blocks, sites, pairs), solver, EXACT)
    assert outcome.plan, outcome
    return outcome.plan


def random_problem(seed, blocks, sites=2):
    """Sites in a row, with odd equipment and states, and wells near their limit."""
    rng = np.random.default_rng(seed)
    box = model_box(Risk(), (2, 1), 0.1, 0)

    def machine(base):
        times = {"min_on_h": int(rng.integers(1, 4)), "min_off_h": int(rng.integers(1, 3))}
        return replace(base, min_kw=rng.uniform(0, 300), **times) if rng.random() < 0.9 else None

    def well(base):
        loss = rng.choice([0, 2e-5, 1e-4])
        return Well(base.injection_c, K * rng.uniform(0.5, 2), 1 - loss, 1 - loss - 2e-5)

    made = [
        site(
            blocks,
            f"s{number}",
            heat=rng.uniform(0, 900) * rng.uniform(0.3, 1, 24),
            cold=rng.uniform(0, 600) * rng.uniform(0.3, 1, 24),
            boiler=machine(BOILER),
            chiller=machine(CHILLER),
            imports=Import(0, 200, 0.11, 1e-6) if rng.random() < 0.3 else Import(),
            doublet=replace(DOUBLET, wells=tuple(map(well, WELLS))),
            tanks=rng.uniform(0, 1050, 2),
            volumes=rng.choice([0, 100, 20_000, 60_000], 2) * rng.uniform(0.5, 1, 2),
            temperatures=(rng.uniform(13, 17), rng.uniform(7, 11)),
            boiler_state={
                "machine_on": rng.random() < 0.5,
                "machine_hours": int(rng.integers(1, 4)),
            },
            electricity=rng.uniform(-0.05, 0.35, 24),
            box=box,
        )
        for number in range(sites)
    ]

    def pair(warm, cold):
        radii = [
            s.model.doublet.wells[side].radius_m(s.state.wells[side].volume_m3)
            for side, s in enumerate((warm, cold))
        ]
        return Pair(warm.name, cold.name, 1.06 * sum(radii) + rng.uniform(1, 15), (0.1,))

    pairs = [pair(*both) for a, b in pairwise(made) for both in ((a, b), (b, a))]
    return Problem(blocks, tuple(made), tuple(pairs))
