"""What shadow mode has seen that is wrong with a plant, whoever controls it."""

from collections.abc import Iterator
from contextlib import suppress

from drivers.errors import InputError, OutsideError
from supervisor.checks.finding import Finding
from supervisor.settings.grid import Grid


def check_operation(grid: Grid, name: str) -> Iterator[Finding]:
    from supervisor.audit.audit import journal_findings  # the daemon has no need of it

    with suppress(OutsideError, InputError):  # the journal's and the prices' own checks say why
        for each in journal_findings(grid, name):
            yield Finding("note", name, f"{each.sentence} {each.change}".removesuffix("."))
