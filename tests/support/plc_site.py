"""A site that needs version 2 of the contract, and a node-opcua PLC for it."""

from copy import deepcopy

from supervisor.settings.contract import site_contract
from supervisor.settings.points import node_type, site_points
from tests.support.settings import grid_with

WARM = {"kind": "warm", "screen_m": 30, "injection_c": 16, "min_m3h": 5, "max_m3h": 40}
NO_DOUBLET = {"warm_well": None, "cold_well": None, "boiler": None, "chiller": None}
FIELD = NO_DOUBLET | {
    "opcua.contract": None,
    "pump": {"min_m3h": 6, "max_m3h": 55},
    "machines": {
        "hp1": {"kind": "heat_pump", "min_kw": 30, "max_kw": 165},
        "B-2": {"kind": "boiler", "min_kw": 100, "max_kw": 1500},
    },
    "wells": {"w2": WARM, "w1": WARM, "c1": {"kind": "cold", "screen_m": 30, "injection_c": 8}},
}
UNITS = {"hp1_kw": {"unit": "%"}, "heat_flow_m3h": {"unit": "l/s"}, "w1_lapse_h": {"unit": "min"}}
PROGRAM = {
    "prefix": "office.",
    "machines": {"hp1": [30, 165], "B-2": [100, 1500]},
    "pump": [6, 55],
    "wells": {
        "w1": {"kind": "warm", "flow": [5, 40]},
        "w2": {"kind": "warm", "flow": [5, 40]},
        "c1": {"kind": "cold"},
    },
    "factors": {"hp1_kw": 165 / 100, "heat_flow_m3h": 3.6, "w1_lapse_h": 1 / 60},
}
HEATING = {
    **{"hp1_on": 1, "hp1_kw": 99, "heat_flow_m3h": 55, "w1_well_m3h": 40, "w2_well_m3h": 15},
    **{"w1_limit_m3": 41_000, "w2_limit_m3": 30_000, "c1_limit_m3": 10_000_000},
}


def of_office(*changes):
    """Copies, since a later dotted key changes the table that an earlier one gave."""
    return {f"sites.office.{k}": deepcopy(v) for each in changes for k, v in each.items()}


def office(*changes, **options):
    """The settings of the example's first site alone, with these changes to its keys."""
    return grid_with(of_office(*changes), sites=1, **options)


def spec_of(grid, values=None, types=None, every_type=None):
    """For `tests.support.node_opcua.Plc`, with a node for each of the office's points."""
    contract, nodes = site_contract(grid.sites["office"]), []
    values = {"enable": 1, "contract_version": 2} | (values or {})
    for name, point in site_points(grid, "office").items():
        kind = (types or {}).get(name) or every_type or node_type(contract, point)
        value = values.get(name, [0] * 48 if point.kind == "series" else 0)
        node = {"type": kind, "value": bool(value) if kind == "Boolean" else value}
        nodes += [
            node | {"id": each, "writable": contract.signals[name].written} for each in point.nodes
        ]
    return {"namespace": "urn:ates:plant", "nodes": nodes}
