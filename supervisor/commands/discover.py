"""`ates discover`."""

import sys
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from drivers.errors import InputError
from supervisor.commands.console import AsJson, print_json, print_table, run_until_stopped

if TYPE_CHECKING:
    from drivers.opcua import Endpoint
    from drivers.plc.variable import Inventory, Progress, Variable
    from supervisor.discovery.guessing import Guesses
    from supervisor.settings.grid import Grid

PROGRESS_S = 2.0
WIDEST = 90
MOST_ROWS = 40_000
"""Of each of a log's columns: over a year of quarter hours."""


@dataclass(frozen=True)
class _Discovered:
    variables: list["Variable"]
    guesses: "Guesses"
    draft: str
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    """With `header`, the list of variables. Its last column is never cut."""
    extent: str
    notes: list[str]
    is_whole: bool = True


def discover(
    url: Annotated[
        str,
        typer.Argument(
            metavar="URL|FILE",
            help="Like opc.tcp://host:4840 or bacnet://host:47808/4711, or a trend log.",
        ),
    ],
    site: Annotated[str | None, typer.Option(metavar="NAME", help="The site of the draft.")] = None,
    grid: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Settings with the site's login, machines and wells."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For the draft. Default: after the list.")
    ] = None,
    limit: Annotated[int, typer.Option(min=1, help="The most nodes to visit.")] = 200_000,
    option: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="How to read a log, as in `ates data --option`."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the variables of an OPC UA server, BACnet device or trend log, and draft a mapping."""
    import math

    from drivers.files.output import write_file
    from supervisor.discovery.draft import printable

    name, settings = _site(site, grid)
    if out and out.exists():
        raise InputError(f"--out: {out} exists already, and may hold points that were confirmed.")
    if "://" not in url:
        found = _in_log(Path(url), name, settings, option or [])
    elif option:
        raise InputError("--option: this is for a trend log, and not for a server.")
    elif url.lower().startswith("bacnet:"):
        found = _on_device(url, name, settings, limit)
    else:
        found = _on_server(url, name, settings, limit)
    if out:
        write_file(out, found.draft)
    if as_json:
        for each in found.variables:  # JSON has no NaN
            numbers = each.value if isinstance(each.value, list) else [each.value]
            if any(isinstance(number, float) and not math.isfinite(number) for number in numbers):
                each.value, each.fault = None, "not finite"
        listed = [asdict(each) for each in found.variables]
        print_json({"variables": listed, "whole": found.is_whole, "draft": found.draft})
    else:
        cells = [[*(_cut(printable(c)) for c in r[:-1]), printable(r[-1])] for r in found.rows]
        print_table(found.header, cells)
        print("" if out else f"\n{found.draft}", end="")
    counts = f"points guessed: {len(found.guesses.sure)}, left open: {len(found.guesses.open)}"
    for line in (f"{found.extent}; {counts}{f', in {out}' if out else ''}.", *found.notes):
        print(printable(line), file=sys.stderr)


def _site(name: str | None, path: Path | None) -> tuple[str, "Grid | None"]:
    from supervisor.settings.load import chosen_site, load

    if path is None:
        if name and not (name.isascii() and name.replace("_", "").replace("-", "").isalnum()):
            raise InputError("--site: a name may hold letters, digits, '-' and '_'.")
        return name or "site", None
    grid = load(path)
    return chosen_site(grid, path, [name] if name else None), grid


def _in_log(path: Path, name: str, grid: "Grid | None", options: list[str]) -> _Discovered:
    from zoneinfo import ZoneInfo

    from drivers.files.hints import Hints
    from drivers.files.trend_log import read_trend_log
    from supervisor.discovery.behaviour import log_variables
    from supervisor.discovery.draft import draft
    from supervisor.discovery.guessing import guess_points

    site = grid.sites[name] if grid else None
    options = options or list(site.log.options if site and site.log else ())
    # Without settings the zone is unknown, and UTC has every hour that any clock shows.
    zone = ZoneInfo(grid.timezone if grid else "UTC")
    log = read_trend_log(path, Hints.parse(options), zone, None, MOST_ROWS)
    variables, behaviours = log_variables(log)
    guesses = guess_points(variables, name, site, behaviours)
    faults = [f"{each.fault}, in the column {each.node!r}." for each in variables if each.fault]
    return _Discovered(
        variables,
        guesses,
        draft(name, "log", {"options": options} if options else {}, guesses),
        ("Unit", "Values", "Column"),
        [(each.unit, str(behaviours[each.node]), each.node) for each in variables],
        f"{len(variables):,} columns",
        [note for note in log.notes if grid or "has two values" not in note] + faults[:3],
    )


def _on_server(url: str, name: str, grid: "Grid | None", limit: int) -> _Discovered:
    import logging

    from drivers.opcua import Endpoint
    from supervisor.discovery.draft import draft, usual_namespace
    from supervisor.discovery.guessing import guess_points
    from supervisor.service import logs

    site = grid.sites[name] if grid else None
    endpoint = site.opcua.endpoint() if site and site.opcua else Endpoint(url)
    logs.configure(logging.ERROR)
    inventory = run_until_stopped(_browse(replace(endpoint, url=url, timeout_s=30), limit))
    variables = inventory.variables
    guesses = guess_points(variables, name, site)
    namespace = usual_namespace(guesses) or (variables[-1].namespace if variables else url)
    text = draft(name, "opcua", {"url": url, "namespace": namespace, "contract": 2}, guesses)
    return _listed(inventory, guesses, text, limit, "the server did not show some folders")


async def _browse(endpoint: "Endpoint", limit: int) -> "Inventory":
    from drivers.opcua import OpcuaRoute

    async with OpcuaRoute(endpoint).link() as session:
        return await session.variables(limit, _progress(limit))


def _on_device(url: str, name: str, grid: "Grid | None", limit: int) -> _Discovered:
    from drivers.bacnet import require_library

    require_library()
    from drivers.bacnet.address import DeviceAddress
    from drivers.bacnet.browse import browse
    from supervisor.discovery.draft import draft
    from supervisor.discovery.guessing import guess_points
    from supervisor.settings.bacnet import BacnetSettings
    from supervisor.settings.base import is_loopback

    site = grid.sites[name] if grid else None
    known = site.bacnet if site else None
    timeout_s = known.timeout_s if known else BacnetSettings.model_fields["timeout_s"].default
    browsing = browse(DeviceAddress.parse(url), timeout_s, limit, _progress(limit))
    address, inventory = run_until_stopped(browsing)
    head: dict[str, object] = {"url": known.url if known else str(address)}
    if not is_loopback(url):
        head["allow_unencrypted"] = True
    for each in inventory.variables if head["url"] != str(address) else ():
        each.namespace = str(address)  # a further device of the site
    guesses = guess_points(inventory.variables, name, site)
    text = draft(name, "bacnet", head, guesses)
    return _listed(inventory, guesses, text, limit, "the device did not give its whole object list")


def _listed(
    inventory: "Inventory", guesses: "Guesses", draft: str, limit: int, other_cause: str
) -> _Discovered:
    from supervisor.discovery.draft import shown

    variables, is_cut = inventory.variables, inventory.nodes >= limit
    cause = f"it stopped at the --limit of {limit:,} nodes" if is_cut else other_cause
    return _Discovered(
        variables,
        guesses,
        draft,
        ("Path", "Type", "Unit", "Value", "Node"),
        [("/".join(v.path), v.type, v.unit, v.fault or shown(v.value), v.node) for v in variables],
        f"{len(variables):,} variables in {inventory.nodes:,} nodes",
        [f"The list is not whole: {cause}."] * (not inventory.is_whole),
        inventory.is_whole,
    )


def _progress(limit: int) -> "Progress":
    import time

    told_s = time.monotonic()

    def tell(what: str, count: int) -> None:
        nonlocal told_s
        if time.monotonic() > told_s + PROGRESS_S:
            told_s = time.monotonic()
            print(f"{count:,} nodes {what}, of at most {limit:,}", file=sys.stderr)

    return tell


def _cut(cell: str) -> str:
    """One long name must not widen every line. Its end says the most."""
    return cell if len(cell) <= WIDEST else f"…{cell[1 - WIDEST :]}"
