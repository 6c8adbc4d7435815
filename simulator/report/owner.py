"""The owner's page: three steps in euros a year, and the findings behind them."""

import math
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from simulator.report.figures import Record
from supervisor.pages.environment import environment, number

_AMOUNTS = {
    "electricity_kwh": "Electricity, kWh",
    "gas_kwh": "Gas, kWh",
    "heat_import_kwh": "Imported heat, kWh",
    "cold_import_kwh": "Imported cold, kWh",
    "heat_flow_m3": "Groundwater for heating, m³",
    "cold_flow_m3": "Groundwater for cooling, m³",
}
_KEYS = {
    "efficiency": "Efficiency",
    "cop": "COP",
    "heat_pump_cop": "COP",
    "electricity_kwh_m3": "kWh for each m³",
}
_BAR_COLOURS = "#eac57a", "#b5d3ea"
_LINES = ("#22303c", "none"), ("#1f7a69", "5 3"), ("#8c4bb1", "1.5 3")


class Trace(NamedTuple):
    """One series, as an SVG path in a box that is 600 wide and 100 high."""

    name: str
    path: str
    colour: str
    dash: str | None
    """None for bars."""


def render_decision(decision: Record) -> str:
    """It has no scripts, so it prints, and passes a mail filter."""
    template = environment("simulator.report").get_template("owner.html.j2")
    begin = datetime.fromisoformat(decision["start"]).astimezone(ZoneInfo(decision["timezone"]))
    tools = {"drawn": _drawn, "step_amount": step_amount, "rounded": _rounded}
    return template.render(**decision, **tools, begin=begin, amounts=_AMOUNTS, keys=_KEYS)


def step_amount(step: Record) -> str:
    if (eur := step["yearly_eur"]) is None:
        return "not known"
    if abs(eur) < 5:
        return "no saving is counted"
    verb, about = "saves" if eur > 0 else "loses", "about " * (step["trust"] != "firm")
    return f"{verb} {about}{_rounded(abs(eur))} EUR a year"


def _rounded(eur: float) -> str:
    """To three digits and whole tens, as no estimate is better."""
    return number(round(float(f"{eur:.3g}"), -1))


def _drawn(chart: Record) -> tuple[list[float], list[Trace]]:
    """The ticks of its axis from the top down, and its traces. Bars stand side by side."""
    series = [*chart["bars"].values(), *chart["lines"].values()]
    values = [0, *(value for each in series for value in each if value is not None)]
    span = max(values) - min(values) or 1
    power = 10 ** math.floor(math.log10(span / 4))
    step = next(each * power for each in (1, 2, 5, 10) if each * power >= span / 4)
    low, high = math.floor(min(values) / step), max(math.ceil(max(values) / step), 1)

    def y(value: float) -> str:
        return f"{100 * (high - value / step) / (high - low):.1f}"

    pitch = 600 / len(chart["labels"])
    traces, width = [], 0.84 * pitch / max(len(chart["bars"]), 1)
    for place, (name, own) in enumerate(chart["bars"].items()):
        bars = (
            f"M{(n + 0.08) * pitch + place * width:.1f} {y(0)}V{y(value)}h{width:.2f}V{y(0)}z"
            for n, value in enumerate(own)
            if value
        )
        traces.append(Trace(name, "".join(bars), _BAR_COLOURS[place], None))
    for (name, own), (colour, dash) in zip(chart["lines"].items(), _LINES, strict=False):
        parts = (
            f"{'M' if n == 0 or own[n - 1] is None else 'L'}{n * pitch:.1f} {y(value)}h{pitch:.1f}"
            for n, value in enumerate(own)
            if value is not None
        )
        traces.append(Trace(name, "".join(parts), colour, dash))
    return [n * step for n in range(high, low - 1, -1)], traces
