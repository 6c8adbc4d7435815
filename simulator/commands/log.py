"""`ates-sim log`."""

from typing import TYPE_CHECKING, Annotated

import typer

from drivers.errors import InputError
from simulator.commands.options import Days, Out, with_inputs
from simulator.commands.progress import progress
from supervisor.commands.console import GridPath

if TYPE_CHECKING:
    from simulator.inputs.scenario import Inputs


@with_inputs
def log(
    given: "Inputs",
    path: GridPath,
    days: Days,
    out: Out,
    is_badly_set: Annotated[
        bool,
        typer.Option(
            "--badly-set", help="The PLC changes over by the calendar, and starts machines early."
        ),
    ] = False,
) -> None:
    """Write the trend log of a plant under its PLC's own control, and settings to read it."""
    from drivers.files.output import require_writable
    from simulator.inputs.scenario import build_scenario
    from simulator.plant.district import District
    from simulator.studies.trend_log import as_stated, badly_set, write_trend_log
    from supervisor.settings.load import load

    grid = load(path)
    settings = out / "grid.toml"
    is_given = settings.resolve() in (path.resolve(), (path / "grid.toml").resolve())
    if is_given or (settings.exists() and not (out / "trend.csv").exists()):
        raise InputError(f"--out: {settings} would be overwritten; choose another folder.")
    scenario = build_scenario(badly_set(grid) if is_badly_set else grid, given, 24 * days)
    require_writable(out)
    with District(scenario) as district, progress("Log", 24 * days) as advance:
        stated = as_stated(grid, given, district)
        rows = write_trend_log(district, stated, out, lambda: advance(1), by_calendar=is_badly_set)
    gas_kwh, electricity_kwh = (sum(r[key] for r in rows) for key in ("gas_kwh", "electricity_kwh"))
    print(
        f"The plant used {gas_kwh:,.0f} kWh of gas and {electricity_kwh:,.0f} kWh of electricity."
    )
    print(f"Wrote {out / 'trend.csv'} and {settings}. To audit it:")
    print(f"  ates-sim backtest {settings} --log {out / 'trend.csv'} --out {out / 'audit'}")
