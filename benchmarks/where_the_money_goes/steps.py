"""Tighten the bound step by step toward what a run of `mcs` really had to work with.

Only the first figure is a bound: the others hold the plant to the temperatures, shares and starts
of that run.
"""

import csv
import json
from functools import partial

import numpy as np

from mpc.follow.need import BOTTOM, TOP
from mpc.model.program import Builder
from mpc.solvers.qp import least_objective
from simulator.plant.wells import WATER_KWH_M3K
from simulator.studies.bound import write_bound
from supervisor.settings.layout import well_pairs

TRACE_M3H = 0.01
"""Between two limits that meet, as an interior-point method needs some room."""


def steps(district, folder):
    """Each cost, with what has been added to the one before."""
    rows = list(csv.DictReader((folder / "hourly.csv").read_text().splitlines()))
    summary, builder = json.loads((folder / "summary.json").read_text()), Builder()
    sites, opening_eur = write_bound(builder, district)

    def column(site, name):
        return np.array([float(row[name]) for row in rows if row["site"] == site])

    def cost_eur():
        return least_objective(builder.build()) + opening_eur

    yield cost_eur(), "the bound"
    surpluses = [
        surplus
        for name, site in sites.items()
        for surplus in _surpluses(site, district.sites[name], partial(column, name))
    ]
    for surplus in surpluses:
        builder.require(surplus, high=0.0)
    yield cost_eur(), "with water no better than it was"
    pairs = [pair for pair in well_pairs(district.scenario.grid) if pair.supervised]
    for pair in pairs:
        warm_m, cold_m = column(pair.warm, "warm_radius_m"), column(pair.cold, "cold_radius_m")
        theta = np.clip(warm_m / (warm_m + cold_m), 0.05, 0.95)
        ends = zip(pair.ends, (theta, 1 - theta), strict=True)
        radii = [(sites[name].radii_m2[well], share) for (name, well), share in ends]
        terms = [(spread / share, volume) for (spread, volume), share in radii]
        builder.require(terms, high=(pair.room_mm / 1000) ** 2)
    if pairs:
        yield cost_eur(), "and with radii that fit their distance, shared as they were"
        for name, site in sites.items():
            for kind, header in zip(("warm", "cold"), site.headers, strict=True):
                left_m3 = column(name, f"{kind}_volume_m3")[-1]
                builder.require([(1.0, header.volume[-1:])], high=left_m3)
        yield cost_eur(), "and with as much room left for the next year"
        # Water that gives less moves more of itself, and so makes room faster.
        for surplus in surpluses:
            builder.require(surplus, low=-TRACE_M3H)
        yield cost_eur(), "and with water no worse than it was"
    for name, site in sites.items():
        for circuit, level in zip(
            district.sites[name].equipment.circuits, site.levels, strict=True
        ):
            low, high = BOTTOM * circuit.capacity_kwh, TOP * circuit.capacity_kwh
            builder.require([(1.0, level[1:])], low, high)
    held_eur = cost_eur()
    yield held_eur, "and with a margin at both ends of each tank, for its sensor"
    yield held_eur + _fees_eur(district, summary), "and with the run's starts and reversals"
    yield summary["net_cost_eur"], "the run: no foresight, minimum loads, one direction at a time"


def _surpluses(bound, site, column):
    """For each header, the whole water that it gives beyond the share that the run had."""
    ambient_c = site.scenario.grid.aquifer.ambient_c
    full_k = [abs(header.injection_c - ambient_c) for header in site.equipment.headers]
    for side, (flow, added) in enumerate((("heat", "cold"), ("cold", "heat"))):
        flow_m3, ground_kwh = column(f"{flow}_flow_m3"), column(f"{added}_added_kwh")
        if len(hours := np.flatnonzero(flow_m3 > 1)):
            excess_k = ground_kwh[hours] / flow_m3[hours] / WATER_KWH_M3K - full_k[1 - side]
            share = np.interp(np.arange(len(flow_m3)), hours, excess_k / full_k[side]).clip(0, 1)
            header = bound.headers[side]
            yield [(1.0, header.whole), (-share, header.flow)]


def _fees_eur(district, summary):
    fees_eur = 0.0
    for site in summary["sites"]:
        settings = district.sites[site["name"]].settings
        fees_eur += sum(
            m["starts"] * settings.every_machine[m["name"]].start_eur for m in site["machines"]
        )
        fees_eur += site["reversals"] * settings.pump.reversal_eur
    return fees_eur
