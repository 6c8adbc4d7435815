"""`ates data`: how a weather, price or load file is understood."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

_LISTED_GAPS = 10


class FileKind(StrEnum):
    WEATHER = "weather"
    PRICES = "prices"
    LOADS = "loads"


def data(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A table, a workbook or a weather file.")
    ],
    kind: Annotated[FileKind, typer.Option(help="What the file holds.")],
    option: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="Settle what the file leaves open; repeatable. Columns: time, heat, cold, "
            "temperature, price, sun, wind. Others: where=COLUMN=VALUE, sheet, unit=kW, "
            "zone=Europe/Amsterdam, year=2024, dates=dmy|mdy|ymd, decimal=point|comma, "
            "stamps=start|end, cumulative=yes|no, scale=0.1.",
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Say how a weather, price or load file is understood, and what was repaired."""
    summary = _summarise(file, kind, option or [])
    print(json.dumps(summary, indent=2) if as_json else _as_text(file, summary))


def _summarise(file: Path, kind: FileKind, options: list[str]) -> dict[str, Any]:
    # Imported here, so that --help does not wait for them.
    from datetime import timedelta

    import numpy as np

    from drivers.files.hints import Hints
    from drivers.files.measured import Loads, PriceSeries, Weather
    from drivers.files.prices import read_prices
    from drivers.files.series import EPOCH, Floats
    from drivers.files.weather import read_weather
    from supervisor.sensing.load_file import read_loads

    result: Weather | PriceSeries | Loads
    arrays: dict[str, Floats | None]
    if kind is FileKind.WEATHER:
        result = read_weather([file], Hints.parse(options))
        arrays = {"temperature_c": result.temperature_c}
        if "solar radiation" in result.layout.columns:
            arrays["sun_w_m2"] = result.sun_w_m2
        if "wind speed" in result.layout.columns:
            arrays["wind_m_s"] = result.wind_m_s
    elif kind is FileKind.PRICES:
        result = read_prices(file, Hints.parse(options))
        arrays = {"price_eur_mwh": result.eur_mwh}
    else:
        result = read_loads(file, Hints.parse(options))
        arrays = {name: getattr(result, name) for name in ("heat_kw", "cold_kw", "temperature_c")}
    series = {name: values for name, values in arrays.items() if values is not None}
    hours = max(map(len, series.values()))
    first, layout = result.first_hour, result.layout

    def time(index: int) -> str | None:
        if first is None:
            return None
        return f"{EPOCH + timedelta(hours=first + index):%Y-%m-%dT%H:%M:%SZ}"

    return {
        "hours": hours,
        "start": time(0),
        "end": time(hours - 1),
        "zone": layout.zone,
        "step_minutes": layout.step_minutes,
        "columns": layout.columns,
        "units": layout.units,
        "series": {
            name: {
                "mean": float(np.nanmean(values)),
                "min": float(np.nanmin(values)),
                "max": float(np.nanmax(values)),
            }
            for name, values in series.items()
        },
        "gaps": [
            {
                "quantity": gap.quantity,
                "start": time(gap.first_hour - (first or 0)),
                "index": gap.first_hour - (first or 0),
                "hours": gap.hours,
                "filled": gap.filled,
            }
            for gap in layout.gaps
        ],
        "notes": list(result.notes),
    }


def _as_text(file: Path, summary: dict[str, Any]) -> str:
    units = summary["units"]
    gaps = [_gap_text(gap) for gap in sorted(summary["gaps"], key=lambda gap: -gap["hours"])]
    if len(gaps) > _LISTED_GAPS:
        gaps[_LISTED_GAPS:] = [f"and {len(gaps) - _LISTED_GAPS} more, which --json lists"]
    span = f"{summary['start']} to {summary['end']}" if summary["start"] else "without times"
    sections = {
        "File": [str(file)],
        "Hours": [f"{summary['hours']}, {span}"],
        "Zone": [summary["zone"] or "none"],
        "Step": [f"{summary['step_minutes']:g} minutes"],
        "Columns": [
            f"{name}: {column}" + (f", read as {units[name]}" if name in units else "")
            for name, column in summary["columns"].items()
        ],
        "Series": [
            f"{name}: " + ", ".join(f"{label} {value:.2f}" for label, value in figures.items())
            for name, figures in summary["series"].items()
        ],
        "Gaps": gaps or ["none"],
        "Notes": summary["notes"] or ["none"],
    }
    return "\n".join(
        f"{'' if index else title:9}{line}"
        for title, lines in sections.items()
        for index, line in enumerate(lines)
    )


def _gap_text(gap: dict[str, Any]) -> str:
    start = gap["start"] or f"hour {gap['index'] + 1}"
    outcome = "interpolated" if gap["filled"] else "left empty"
    return f"{gap['quantity']}: {gap['hours']} h from {start}, {outcome}"
