"""A group's plan: every site, and then the distance between the wells of each pair."""

from collections.abc import Iterator

import numpy as np

from mpc.check.labels import well_label
from mpc.check.replay import Replay, leaking
from mpc.check.shape import LARGEST, is_whole
from mpc.check.site import check_site
from mpc.check.tolerances import RADIUS_TOLERANCE_M
from mpc.check.wells import inflows_m3h, volumes_m3
from mpc.plant.units import Vector
from mpc.problem import Plan, Problem


def check_plan(problem: Problem, plan: Plan) -> list[str]:
    """Every fault of a group's plan, in words. Slack that the plan declares is no fault."""
    blocks, sites = problem.blocks, {site.name: site for site in problem.sites}
    if plan.sites.keys() != sites.keys() or len(plan.overlap_m3) != len(problem.pairs):
        return ["the plan is for other sites or pairs"]
    if not is_whole(plan.overlap_m3, len(blocks), least=-LARGEST):
        return ["the plan's overlap has missing or non-finite values"]
    faults = [f for name in sites for f in check_site(sites[name], blocks, plan.sites[name])]
    return faults or list(_pair_faults(problem, plan))


def _pair_faults(problem: Problem, plan: Plan) -> Iterator[str]:
    ends = [((p.warm, p.wells[0]), (p.cold, p.wells[1])) for p in problem.pairs]
    radii_m, labels = {}, {}
    for site in problem.sites:
        if numbers := sorted({n for both in ends for name, n in both if name == site.name}):
            replay = Replay(site, problem.blocks, plan.sites[site.name])
            for number, radius_m in zip(numbers, _hourly_radii_m(replay, numbers), strict=True):
                radii_m[site.name, number] = radius_m
                labels[site.name, number] = well_label(site.model.wells[number], site.name)
    for pair, (warm, cold), overlap_m3 in zip(problem.pairs, ends, plan.overlap_m3, strict=True):
        too_wide = radii_m[warm] + radii_m[cold] > pair.distance_m + RADIUS_TOLERANCE_M
        if np.any(too_wide & np.repeat(np.array(overlap_m3) <= 0, problem.blocks.hours)):
            yield f"{labels[warm]} overlaps {labels[cold]}"


def _hourly_radii_m(replay: Replay, numbers: list[int]) -> Iterator[Vector]:
    """At the end of every hour, since two radii can be widest in the middle of a block."""
    blocks = replay.blocks
    block = np.repeat(np.arange(len(blocks)), blocks.hours)
    into_block_h = np.arange(blocks.horizon_h) - blocks.edges[block]
    at_edges_m3, inflow_m3h = volumes_m3(replay), inflows_m3h(replay)
    for number in numbers:
        well = replay.site.model.wells[number]
        kept, added_h = leaking(well.volume_retention, blocks.hours[-1])
        volume_m3 = kept[into_block_h] * at_edges_m3[number][block]
        volume_m3 += added_h[into_block_h] * inflow_m3h[number][block]
        yield np.sqrt(well.spread_m2_m3 * np.maximum(volume_m3, 0))
