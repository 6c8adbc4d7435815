"""Whether a plan can be replayed at all. It may come from a neighbour, so nothing is assumed."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from mpc.blocks import Blocks
from mpc.check.tolerances import INPUT_TOLERANCE
from mpc.problem import Series, Site, SitePlan

LARGEST = 1e15
"""No quantity comes near it, and sums of such numbers cannot overflow."""


def shape_fault(site: Site, blocks: Blocks, plan: SitePlan) -> str | None:
    model, count = site.model, len(blocks)
    parts = len(plan.circuits), len(plan.machines), len(plan.wells)
    if parts != (len(model.circuits), len(model.machines), len(model.wells)):
        return "the plan is for other equipment"
    numbers = [values for part in (*plan.circuits, *plan.wells) for values in vars(part).values()]
    numbers += [machine.output_kw for machine in plan.machines]
    if not is_whole(numbers, count) or any(len(m.on) != blocks.hourly for m in plan.machines):
        return "the plan has missing, negative or non-finite values"
    cooler = model.field and model.field.cooler
    for name, is_there, values in (
        ("heat recovery", model.recovery, plan.recovery_kw),
        ("the dry cooler", cooler, plan.cooler_kw),
        ("the dry cooler", cooler and cooler.both_ways, plan.warmer_kw),
        ("the use of electricity", model.connection, plan.electricity_kw),
    ):
        if not is_whole([values], count if is_there else 0, least=-LARGEST):
            return f"{name} has missing or non-finite values"
    if len(plan.excess) != len(site.outlook.budgets) or not is_whole(plan.excess, count, -LARGEST):
        return "the plan is for another permit"
    if prices := plan.prices:
        by_side, by_well = [prices.worth_eur_kwh], [prices.drawn_eur_m3, prices.injected_eur_m3]
        counted = (by_side, 2), (by_well, len(model.wells)), ([(prices.peak_kw,)], 1)
        if not all(is_whole(numbers, count, -LARGEST) for numbers, count in counted):
            return "the plan has missing or non-finite prices"
    return None


def is_whole(numbers: Sequence[Series], count: int, least: float = -INPUT_TOLERANCE) -> bool:
    if any(len(values) != count for values in numbers):
        return False
    if not (numbers and count):
        return True
    table = np.fromiter(chain.from_iterable(numbers), float)
    return bool(table.min() >= least and table.max() <= LARGEST)
