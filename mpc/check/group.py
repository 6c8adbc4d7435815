"""A group's plan: every site, and then the distance between the wells of each pair."""

from collections.abc import Iterator

import numpy as np

from mpc.check.labels import well_label
from mpc.check.replay import Replay, leaking_by_hour
from mpc.check.shape import LARGEST, is_whole, shape_fault
from mpc.check.site import site_faults
from mpc.check.tolerances import RADIUS_TOLERANCE_M
from mpc.plant.units import Vector
from mpc.problem import Plan, Problem


def check_plan(problem: Problem, plan: Plan) -> list[str]:
    """Every fault of a group's plan, in words. Slack that the plan declares is no fault."""
    blocks, sites = problem.blocks, {site.name: site for site in problem.sites}
    if plan.sites.keys() != sites.keys() or len(plan.overlap_m3) != len(problem.pairs):
        return ["the plan is for other sites or pairs"]
    if not is_whole(plan.overlap_m3, len(blocks), least=-LARGEST):
        return ["the plan's overlap has missing or non-finite values"]
    faults, replays = [], {}
    for name, site in sites.items():
        if fault := shape_fault(site, blocks, plan.sites[name]):
            faults.append(f"{name}: {fault}")
        else:
            replays[name] = Replay(site, blocks, plan.sites[name])
            faults += site_faults(replays[name])
    return faults or list(_pair_faults(problem, plan, replays))


def _pair_faults(problem: Problem, plan: Plan, replays: dict[str, Replay]) -> Iterator[str]:
    blocks = problem.blocks
    block = np.arange(len(blocks)).repeat(blocks.hours)
    into_block_h = np.arange(blocks.horizon_h) - blocks.edges[block]

    def hourly_radius_m(name: str, number: int) -> Vector:
        """The radius at every hour's end, since two can be widest in the middle of a block."""
        replay = replays[name]
        well = replay.site.model.wells[number]
        kept, added_h = leaking_by_hour(well.volume_retention, blocks.hours[-1])
        volume_m3 = kept[into_block_h] * replay.volumes_m3[number][block]
        volume_m3 += added_h[into_block_h] * replay.inflow_m3h[number][block]
        radius_m: Vector = np.sqrt(well.spread_m2_m3 * np.maximum(volume_m3, 0))
        return radius_m

    ends = [((p.warm, p.wells[0]), (p.cold, p.wells[1])) for p in problem.pairs]
    radii_m = {end: hourly_radius_m(*end) for end in {end for both in ends for end in both}}
    for pair, (warm, cold), overlap_m3 in zip(problem.pairs, ends, plan.overlap_m3, strict=True):
        too_wide = radii_m[warm] + radii_m[cold] > pair.distance_m + RADIUS_TOLERANCE_M
        if any(overlap_m3[number] <= 0 for number in block[too_wide].tolist()):
            labels = (well_label(replays[s].site.model.wells[n], s) for s, n in (warm, cold))
            yield " overlaps ".join(labels)
