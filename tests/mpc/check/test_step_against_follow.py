"""The follow step and its check were written apart, and must agree on every plant."""

from dataclasses import replace

import numpy as np
import pytest

from mpc.check.step import check_step
from mpc.follow.merit_order import guessed_prices, menus
from mpc.follow.step import follow
from mpc.follow.track import advanced
from mpc.follow.types import Look, Schedule
from mpc.planner import solve
from mpc.problem import Prices
from mpc.solvers.outcome import Limits
from tests.support.problems import hours, random_plant_problem

BEGINS_S = 3600.0 * 480_000
HOURS_A_PLAN = 4


def random_brief(rng, site, plan):
    """Half have prices that no plan would give, which drive the step against every limit."""
    prices, count = guessed_prices(site), len(site.model.wells)
    if rng.random() < 0.5:
        water = (tuple(rng.uniform(-0.5, 0.5, count).tolist()) for _ in range(2))
        worth = tuple(rng.uniform(-0.05, 0.3, 2).tolist())
        prices = Prices(worth, *water, rng.uniform(0, 300))
    parts = len(site.model.machines) + 1
    times_h = tuple(map(tuple, rng.choice([0, 0.1, 0.25, 1, 2], (parts, 2)).tolist()))
    return Schedule(
        site, plan, prices, BEGINS_S + 3600, int(rng.choice([60, 180, 300])) / 3600, times_h
    )


def random_looks(rng, schedule):
    """Levels jump about, the load swings, and equipment breaks down and comes back."""
    model, state = schedule.site.model, schedule.site.state
    usable = np.array([part.available for part in (*state.machines, state.pump, *state.wells)])
    parts = len(model.machines) + 1
    for step in range(round(1 / schedule.step_h)):
        metered_kw = rng.uniform(0, (1200, 900, 200)) * (rng.random(3) < 0.8)
        usable ^= rng.random(len(usable)) < 0.01
        shares = rng.choice([0, 0.05, rng.random(), rng.random(), 0.95, 1.05], 2).tolist()
        yield Look(
            time_s=BEGINS_S + 3600 * schedule.step_h * step,
            tanks_kwh=tuple(
                share * circuit.tank.capacity_kwh if circuit.tank.capacity_kwh > 60 else None
                for share, circuit in zip(shares, model.circuits, strict=True)
            ),
            demand_kw=tuple(kw if rng.random() < 0.9 else None for kw in metered_kw[:2].tolist()),
            running=(),
            available=tuple(usable[:parts].tolist()),
            wells_available=tuple(usable[parts:].tolist()),
            other_kw=float(metered_kw[2]),
        )


def steps(seed):
    """What the check is given at each step of a few hours on one odd plant."""
    rng = np.random.default_rng(seed)
    problem = random_plant_problem(seed, hours(3), sites=1, plumbed=seed >= 90)
    [site], outcome = problem.sites, solve(problem, "builtin", Limits(nodes=20, thorough=False))
    for _ in range(HOURS_A_PLAN if outcome.plan else 0):
        schedule, track = random_brief(rng, site, outcome.plan.sites[site.name]), None
        offered = menus(schedule)
        for look in random_looks(rng, schedule):
            running = track.on[:-1] if track else tuple(each.on for each in site.state.machines)
            before = advanced(schedule, track, replace(look, running=running))
            order, track = follow(schedule, offered, before)
            yield schedule, before, order


@pytest.mark.parametrize("first", range(0, 150, 30))
def test_the_follow_step_never_gives_an_order_that_is_refused(first):
    refused, pumping, firing = {}, 0, 0
    for seed in range(first, first + 30):
        for schedule, track, order in steps(seed):
            refused |= dict.fromkeys(check_step(schedule, track, order), seed)
            pumping, firing = pumping + any(order.flow_m3h), firing + any(order.on)
    assert refused == {}
    assert min(pumping, firing) > 300
