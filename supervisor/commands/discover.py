"""`ates discover`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from drivers.errors import InputError
from supervisor.commands.console import AsJson, print_json, print_table, run_until_stopped

if TYPE_CHECKING:
    from drivers.opcua import Endpoint
    from drivers.opcua.browse import Inventory

PROGRESS_S = 2.0
WIDEST = 90


def discover(
    url: Annotated[str, typer.Argument(metavar="URL", help="Like opc.tcp://host:4840.")],
    site: Annotated[str | None, typer.Option(metavar="NAME", help="The site of the draft.")] = None,
    grid: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Settings with the site's login, machines and wells."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For the draft. Default: after the list.")
    ] = None,
    limit: Annotated[int, typer.Option(min=1, help="The most nodes to visit.")] = 200_000,
    as_json: AsJson = False,
) -> None:
    """List an OPC UA server's variables, and draft the point mapping. It only reads."""
    import logging
    import math
    from dataclasses import asdict

    from drivers.files.output import write_file
    from supervisor.discovery.draft import draft, printable, shown
    from supervisor.discovery.guessing import Guesser
    from supervisor.service import logs

    site, endpoint, names = _site(url, site, grid)
    if out and out.exists():
        raise InputError(f"--out: {out} exists already, and may hold points that were confirmed.")
    logs.configure(logging.ERROR)
    inventory = run_until_stopped(_browse(endpoint, limit))
    variables = inventory.variables
    guesser = Guesser(variables, names)
    guesses = guesser.guesses()
    text = draft(site, url, guesses, guesser.parts, variables[-1].namespace if variables else url)
    if out:
        write_file(out, text)
    if as_json:
        for each in variables:  # JSON has no NaN
            numbers = each.value if isinstance(each.value, list) else [each.value]
            if any(isinstance(number, float) and not math.isfinite(number) for number in numbers):
                each.value, each.fault = None, "not finite"
        listed = [asdict(each) for each in variables]
        print_json({"variables": listed, "whole": inventory.is_whole, "draft": text})
    else:
        rows = [
            ("/".join(v.path), v.type, v.unit, v.fault or shown(v.value), v.node) for v in variables
        ]
        cells = [[*(_cut(printable(c)) for c in row[:-1]), printable(row[-1])] for row in rows]
        print_table(("Path", "Type", "Unit", "Value", "Node"), cells)
        print("" if out else f"\n{text}", end="")
    summary = (
        f"{len(variables):,} variables in {inventory.nodes:,} nodes; points guessed: {len(guesses)}"
    )
    print(f"{summary}{f', in {out}' if out else ''}.", file=sys.stderr)
    if not inventory.is_whole:
        cause = f"it stopped at the --limit of {limit:,} nodes"
        cause = cause if inventory.nodes >= limit else "the server did not show some folders"
        print(f"The list is not whole: {cause}.", file=sys.stderr)


def _site(
    url: str, name: str | None, path: Path | None
) -> tuple[str, "Endpoint", dict[str, list[str]]]:
    """The site's name, how to reach it, and its machines and wells by kind."""
    from dataclasses import replace

    from drivers.opcua import Endpoint
    from supervisor.settings.load import chosen_site, load

    if path is None:
        if name and not (name.isascii() and name.replace("_", "").replace("-", "").isalnum()):
            raise InputError("--site: a name may hold letters, digits, '-' and '_'.")
        return name or "site", Endpoint(url, timeout_s=30), {}
    grid = load(path)
    name = chosen_site(grid, path, [name] if name else None)
    site, names = grid.sites[name], dict[str, list[str]]()
    for parts in (site.every_machine, site.every_well):
        for key, part in parts.items():
            names.setdefault(part.kind, []).append(key)
    return name, replace(site.server(name).endpoint(), url=url, timeout_s=30), names


async def _browse(endpoint: "Endpoint", limit: int) -> "Inventory":
    import time

    from drivers.opcua import OpcuaRoute

    told_s = time.monotonic()

    def tell(what: str, count: int) -> None:
        nonlocal told_s
        if time.monotonic() > told_s + PROGRESS_S:
            told_s = time.monotonic()
            print(f"{count:,} nodes {what}, of at most {limit:,}", file=sys.stderr)

    async with OpcuaRoute(endpoint).link() as session:
        return await session.variables(limit, tell)


def _cut(cell: str) -> str:
    """One long name must not widen every line. Its end says the most."""
    return cell if len(cell) <= WIDEST else f"…{cell[1 - WIDEST :]}"
