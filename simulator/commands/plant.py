"""`ates-sim plant`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from drivers.errors import InputError
from simulator.commands.options import (
    with_inputs,
)
from supervisor.commands.console import GridPath, print_table, run_until_stopped

if TYPE_CHECKING:
    from simulator.hil.score import Scorecard
    from simulator.hil.script import Setup
    from simulator.inputs.scenario import Inputs

OWN_URL = "opc.tcp://127.0.0.1:4850"


@with_inputs
def plant(
    given: "Inputs",
    path: GridPath,
    speed: Annotated[
        float, typer.Option(min=0.01, max=1e6, help="Simulated seconds per second.")
    ] = 1.0,
    scenario: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Faults and limits; ends in pass or fail.")
    ] = None,
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the verdicts as JUnit XML.")
    ] = None,
    outside_plc: Annotated[
        list[str] | None,
        typer.Option(metavar="SITE", help="Let an outside PLC drive this site; repeatable."),
    ] = None,
    listen: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help=f"Serve fault nodes and field signals here. With --outside-plc: {OWN_URL}.",
        ),
    ] = None,
) -> None:
    """Serve the simulated plants over OPC UA, until stopped or to the end of a scenario.

    With no files and no start, the plant's clock starts at the present time.
    """
    import math
    import time
    from dataclasses import replace

    from drivers.files.output import write_file
    from simulator.hil.rig import Rig
    from simulator.hil.score import as_junit
    from simulator.hil.script import MOST_HOURS, Setup, load_script
    from simulator.inputs.scenario import build_scenario
    from simulator.plant.district import District
    from supervisor.calendar import hour_of, iso
    from supervisor.service import logs
    from supervisor.settings.load import load

    if math.isnan(speed):
        raise InputError("--speed: expected a number.")
    if junit and not scenario:
        raise InputError("--junit: there are no verdicts without --scenario.")
    setup = Setup(load(path), list(dict.fromkeys(outside_plc or ())))
    own_url = _own_url(setup, listen)
    script = load_script(scenario, setup) if scenario else None
    if junit:
        _clear(junit)
    now_s = time.time()
    given = replace(given, default_hour=hour_of(now_s))
    # One more, as the first hour may be under way.
    hours = script.length_h + 1 if script else MOST_HOURS
    district = District(build_scenario(setup.grid, given, hours, open_ended=True))
    logs.configure()

    def catch_up() -> None:
        if district.scenario.first_hour == hour_of(now_s):
            district.advance(max(time.time() - district.time_s, 0))

    catch_up()  # before an outside PLC is in charge, which was not there to keep the tanks filled
    left_h = district.scenario.first_hour + district.scenario.hours - district.time_s / 3600
    if script and left_h < script.length_h:
        raise InputError(
            f"{scenario}: length_h is {script.length_h}, but the files cover only {left_h:g} hours."
        )
    rig = Rig(district, speed, setup, script)

    async def run() -> None:
        async with rig.serving(own_url) as urls:
            catch_up()
            print(f"Serving at {', '.join(urls)}, from {iso(district.time_s)} at speed {speed:g}.")
            await rig.run()
        print(f"The scenario ended at {iso(district.time_s)}.")

    try:
        run_until_stopped(run())
    except KeyboardInterrupt:
        if script:  # it has not passed
            raise
    if scenario:
        results = rig.results()
        _print(results)
        if junit:
            write_file(junit, as_junit(scenario.stem, results, time.time() - now_s))
        raise typer.Exit(0 if all(result.passed for result in results) else 1)


def _own_url(setup: "Setup", listen: str | None) -> str | None:
    from urllib.parse import urlsplit

    from supervisor.settings.suggest import unknown

    for name in setup.outside:
        if name not in setup.grid.sites:
            raise InputError(f"--outside-plc: {unknown('site', name, setup.grid.sites)}")
    if listen is None and not setup.outside:
        return None
    url = OWN_URL if listen is None else listen
    try:
        parts = urlsplit(url)
        fits = parts.scheme == "opc.tcp" and parts.hostname and parts.port and "@" not in url
    except ValueError:
        fits = False
    if not fits:
        raise InputError(f"--listen: expected an address like {OWN_URL}.")
    for name, site in setup.grid.sites.items():
        if site.opcua and urlsplit(site.opcua.url).netloc == parts.netloc:
            raise InputError(f"--listen: {url} is the address of {name}'s PLC; choose another.")
    return url


def _clear(junit: Path) -> None:
    """So that a run which is cut short does not leave an earlier run's verdicts."""
    from drivers.files.output import require_writable

    require_writable(junit.parent)
    if junit.exists() and not junit.is_file():
        raise InputError(f"--junit: {junit} is not a file.")
    try:
        junit.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{junit} cannot be written: {error.strerror}.") from None


def _print(results: list["Scorecard"]) -> None:
    rows = [
        ("pass" if r.passed else "FAIL", r.site, r.limit, f"{r.found:.10g}", f"{r.most:.10g}")
        for r in results
    ]
    print_table(("Verdict", "Site", "Limit", "Found", "Most"), rows, "<<<>>")
    kept = sum(result.passed for result in results)
    print(f"{'Passed' if kept == len(results) else 'Failed'}: {kept} of {len(rows)} limits kept.")
