"""Where a site's PLC keeps its points, and the one place that chooses the driver to reach them."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from drivers.opcua import Point
from drivers.opcua.plc import opcua_plc
from drivers.plc.contract import LONGEST_LAPSE_H, NO_LIMIT_M3, Contract, Plc
from drivers.plc.signals import SITE_SIGNALS, Quantity, Signal
from supervisor.settings.connections import PointSettings
from supervisor.settings.contract import (
    full_scales,
    mapping_of,
    require_mappable,
    site_contract,
    site_signals,
    sources_of,
)
from supervisor.settings.extras import LAYERS
from supervisor.settings.site import SiteSettings
from supervisor.settings.units import PERCENT, UNITS

if TYPE_CHECKING:
    from supervisor.settings.grid import Grid

__all__ = [
    "full_scales",
    "node_type",
    "require_mappable",
    "site_contract",
    "site_plc",
    "site_points",
]

WATER_C = (-20.0, 150.0)
MOST_CIRCUIT_M3H = 5000.0


def site_plc(grid: "Grid", name: str) -> Plc:
    """It connects only when it is asked for something."""
    site = grid.sites[name]
    version = replace(SITE_SIGNALS["contract_version"], on_plc="contract_version")
    probe = _point(site, "contract_version", version, "count", PointSettings())
    return opcua_plc(site.opcua.endpoint(), site_contract(site), site_points(grid, name), probe)


def site_points(grid: "Grid", name: str) -> dict[str, Point]:
    """Every point that this site's PLC serves. A derived one appears as its sources."""
    site, simulated = grid.sites[name], grid.timing.clock == "simulator"
    mapping, sources = mapping_of(site), sources_of(site)
    return {
        source: _point(site, source, signal, quantity, mapping[key])
        for key, signal in site_signals(site).items()
        for source, quantity in sources[key].items()
        if simulated or signal.needs != "simulator"
    }


def node_type(contract: Contract, point: Point) -> str:
    """The type of a node that holds the point as it is mapped."""
    is_multistate = not set(point.true_when or ()) <= {0, 1} or len(point.true_when or ()) > 1
    if point.name not in contract.signals or point.true_above is not None:
        return "Double"
    return "Int32" if is_multistate else contract.data_type(point.name)


def _point(
    site: SiteSettings, key: str, signal: Signal, quantity: Quantity, mapped: PointSettings
) -> Point:
    if (part := key.partition(".")[2]) in ("warmer", "colder"):
        mapped = PointSettings(
            node=getattr(mapped, part), namespace=mapped.namespace, unit=mapped.temperature_unit
        )
    factor, offset = UNITS[quantity].get(mapped.unit or "", (1.0, 0.0))
    if mapped.unit == PERCENT:
        factor *= full_scales(site)[key]
    low, high = _of_a_source(site, signal, quantity) if part else _plausible(site, key, signal)
    return Point(
        name=key,
        namespace=mapped.namespace or site.opcua.namespace,
        nodes=mapped.nodes or (mapped.node or site.opcua.default_node(signal.on_plc),),
        kind="number" if signal.kind == "whole" else signal.kind,
        factor=factor * mapped.scale,
        offset=offset,
        low=low if mapped.min is None else mapped.min,
        high=high if mapped.max is None else mapped.max,
        max_age_s=mapped.max_age_s,
        true_when=mapped.true_when,
        true_above=mapped.true_above,
    )


def _of_a_source(site: SiteSettings, signal: Signal, quantity: Quantity) -> tuple[float, float]:
    """A rate beyond this is a failed sensor's code, and would spoil its total for good."""
    most = {"power": site.most_demand_kw, "flow": MOST_CIRCUIT_M3H}.get(quantity, math.inf)
    if signal.quantity == "volume" and site.pump:
        most = 3 * site.pump.max_m3h
    return WATER_C if quantity == "temperature" else (-most, most)


def _plausible(site: SiteSettings, key: str, signal: Signal) -> tuple[float, float]:
    if key in LAYERS.values():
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
        "price": (-5000.0, 5000.0),
        "span": (0.0, 1.001 * LONGEST_LAPSE_H),
    }.get(signal.quantity, (-math.inf, math.inf))
