"""The units of a site's points, and the values that they can plausibly take."""

import math

from drivers.files.measured import MARKET_EUR_MWH
from drivers.plc import name_of
from drivers.plc.contract import LONGEST_LAPSE_H, NO_LIMIT_M3
from drivers.plc.scaling import Scaling
from drivers.plc.signals import Quantity, Signal
from supervisor.settings.connections import PointSettings
from supervisor.settings.contract import full_scales, mapping_of, site_signals, sources_of
from supervisor.settings.extras import LAYERS
from supervisor.settings.grid import Grid
from supervisor.settings.site import SiteSettings
from supervisor.settings.units import PERCENT, UNITS

WATER_C = (-20.0, 150.0)
MOST_CIRCUIT_M3H = 5000.0


def site_scalings(grid: Grid, name: str) -> dict[str, Scaling]:
    """Every point that this site's source serves. A derived one appears as its parts."""
    site, simulated = grid.sites[name], grid.timing.clock == "simulator"
    mapping, sources = mapping_of(site), sources_of(site)
    return {
        source: _scaling(site, source, signal, quantity, mapping[key].of_part(source))
        for key, signal in site_signals(site).items()
        for source, quantity in sources[key].items()
        if simulated or signal.needs != "simulator"
    }


def _scaling(
    site: SiteSettings, key: str, signal: Signal, quantity: Quantity, mapped: PointSettings
) -> Scaling:
    factor, offset = UNITS[quantity].get(mapped.unit or "", (1.0, 0.0))
    if mapped.unit == PERCENT:
        factor *= full_scales(site)[key]
    low, high = _of_a_part(site, signal, quantity) if "." in key else _plausible(site, key, signal)
    return Scaling(
        name=key,
        kind="number" if signal.kind == "whole" else signal.kind,
        factor=factor * mapped.scale,
        offset=offset,
        low=low if mapped.min is None else mapped.min,
        high=high if mapped.max is None else mapped.max,
        max_age_s=mapped.max_age_s,
        true_when=mapped.true_when,
        true_above=mapped.true_above,
        all_or_none=quantity == "opening",
    )


def _of_a_part(site: SiteSettings, signal: Signal, quantity: Quantity) -> tuple[float, float]:
    """A rate beyond this is a failed sensor's code, and would spoil its total for good."""
    most = {"power": site.most_demand_kw, "flow": MOST_CIRCUIT_M3H}.get(quantity, math.inf)
    if signal.quantity == "volume" and site.pump:
        most = 3 * site.pump.max_m3h
    return WATER_C if quantity == "temperature" else (-most, most)


def _plausible(site: SiteSettings, key: str, signal: Signal) -> tuple[float, float]:
    if key in (*LAYERS.values(), *name_of.supply_c, *name_of.return_c, *name_of.setpoint_c):
        return WATER_C
    if signal.needs in ("heat_tank", "cold_tank"):
        # A level worked out from temperatures strays a little past both ends.
        return -0.1 * full_scales(site)[key], 1.25 * full_scales(site)[key]
    if signal.needs == "demand_forecast":
        return 0.0, site.most_demand_kw
    if signal.needs == "weather_forecast" or key == "outdoor_c":
        return -70.0, 70.0
    if key == "month_peak_kw" or (signal.total and signal.quantity != "energy"):
        return 0.0, math.inf
    return {
        "volume": (0.0, NO_LIMIT_M3),
        "temperature": (0.0, 60.0),
        "shift": (-20.0, 20.0),
        "opening": (-10.0, 110.0),
        "price": MARKET_EUR_MWH,
        "span": (0.0, 1.001 * LONGEST_LAPSE_H),
    }.get(signal.quantity, (-math.inf, math.inf))
