"""All that can be tried before a daemon runs, without moving anything in the plant."""

import asyncio
from collections.abc import Sequence

from supervisor.checks.design import check_design
from supervisor.checks.feeds import check_feed
from supervisor.checks.finding import Finding, PointRow
from supervisor.checks.operation import check_operation
from supervisor.checks.overlap import check_overlap
from supervisor.checks.plc import check_plc
from supervisor.checks.services import check_historian, check_journal, check_solver
from supervisor.checks.store import check_store
from supervisor.settings.grid import Grid


async def run_checks(
    grid: Grid, names: Sequence[str], *, shadow: bool = False
) -> tuple[list[Finding], list[PointRow]]:
    findings, rows = list(check_design(grid, names)), []
    for site_findings, site_rows in await asyncio.gather(
        *(check_plc(grid, n, shadow=shadow) for n in names)
    ):
        findings += site_findings
        rows += site_rows
    if shadow:
        findings += [each for name in names for each in check_operation(grid, name)]
    else:  # the store's check writes, and shadow mode plans alone if it has to
        findings += await check_store(grid, names)
    findings += await check_overlap(grid, names)
    findings += await asyncio.gather(*(check_feed(grid, name) for name in grid.feeds))
    findings += [*check_journal(grid), check_historian(grid)]
    return [*findings, *check_solver(grid, names)], rows
