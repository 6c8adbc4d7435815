"""Where a site's PLC keeps its points, and the one place that chooses the driver to reach them."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from drivers.opcua import Point
from drivers.opcua.plc import opcua_plc
from drivers.plc.contract import LONGEST_LAPSE_H, NO_LIMIT_M3, Contract, Plc
from drivers.plc.signals import SITE_SIGNALS, Signal
from supervisor.settings.connections import PointSettings
from supervisor.settings.contract import full_scales, mapping_of, require_mappable, site_contract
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


def site_plc(grid: "Grid", name: str) -> Plc:
    """It connects only when it is asked for something."""
    site = grid.sites[name]
    version = replace(SITE_SIGNALS["contract_version"], on_plc="contract_version")
    probe = _point(site, "contract_version", version, PointSettings())
    return opcua_plc(site.opcua.endpoint(), site_contract(site), site_points(grid, name), probe)


def site_points(grid: "Grid", name: str) -> dict[str, Point]:
    """Every point of the contract that this site's PLC serves."""
    site, simulated = grid.sites[name], grid.timing.clock == "simulator"
    mapping = mapping_of(site)
    return {
        key: _point(site, key, signal, mapping[key])
        for key, signal in site_contract(site).signals.items()
        if mapping[key].used and (simulated or signal.needs != "simulator")
    }


def node_type(contract: Contract, point: Point) -> str:
    """The type of a node that holds the point as it is mapped."""
    is_multistate = not set(point.true_when or ()) <= {0, 1} or len(point.true_when or ()) > 1
    return "Int32" if is_multistate else contract.data_type(point.name)


def _point(site: SiteSettings, key: str, signal: Signal, mapped: PointSettings) -> Point:
    factor, offset = UNITS[signal.quantity].get(mapped.unit or "", (1.0, 0.0))
    if mapped.unit == PERCENT:
        factor *= full_scales(site)[key]
    low, high = _plausible(site, key, signal)
    return Point(
        name=key,
        namespace=mapped.namespace or site.opcua.namespace,
        nodes=mapped.nodes or (mapped.node or f"s={site.opcua.prefix}{signal.on_plc}",),
        kind="number" if signal.kind == "whole" else signal.kind,
        factor=factor * mapped.scale,
        offset=offset,
        low=low if mapped.min is None else mapped.min,
        high=high if mapped.max is None else mapped.max,
        max_age_s=mapped.max_age_s,
        true_when=mapped.true_when,
    )


def _plausible(site: SiteSettings, key: str, signal: Signal) -> tuple[float, float]:
    if signal.needs in ("heat_tank", "cold_tank"):
        # A level worked out from temperatures strays a little past both ends.
        return -0.1 * full_scales(site)[key], 1.25 * full_scales(site)[key]
    if signal.needs == "demand_forecast":
        return 0.0, site.most_demand_kw
    if signal.needs == "weather_forecast":
        return -70.0, 70.0
    if key == "month_peak_kw" or (signal.total and signal.quantity != "energy"):
        return 0.0, math.inf
    return {
        "volume": (0.0, NO_LIMIT_M3),
        "temperature": (0.0, 60.0),
        "price": (-5000.0, 5000.0),
        "span": (0.0, 1.001 * LONGEST_LAPSE_H),
    }.get(signal.quantity, (-math.inf, math.inf))
