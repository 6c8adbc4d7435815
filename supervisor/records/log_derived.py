"""The points that `supervisor.sensing.derived` works out reading by reading, for a whole log."""

from collections.abc import Iterable

import numpy as np

from drivers.plc import name_of
from mpc.plant.sides import SIDES
from mpc.plant.units import WATER_KWH_M3K, Vector
from supervisor.records.recorded import LONGEST_STEP_S, Recorded, Series
from supervisor.sensing.derived import FULLEST
from supervisor.settings.contract import mapping_of, sources_of
from supervisor.settings.production import production_meters
from supervisor.settings.site import SiteSettings


def derive(site: SiteSettings, read: Recorded) -> dict[str, Series]:
    """A point is left out if its sources are. Raises ValueError if the log cannot have them."""
    mapping, found = mapping_of(site), dict[str, Series]()
    for side, tank in enumerate(site.tanks):
        layers = [name for name in read.names() if name.startswith(f"{name_of.tank_c[side]}[")]
        if layers and tank and tank.empty_c is not None and tank.full_c is not None:
            times_s = _times_of(map(read.good, layers))
            layers_c = np.array([read.at(layer, times_s) for layer in layers])
            shares = np.clip((layers_c - tank.empty_c) / (tank.full_c - tank.empty_c), 0, FULLEST)
            found[name_of.tank_kwh[side]] = times_s, tank.capacity_kwh * shares.mean(axis=0)
    for name, parts in sources_of(site).items():
        if parts and name not in parts and all(part in read for part in parts):
            found[name] = _summed_up(name, parts, read)
    whole = Recorded({name: read.good(name) for name in read.names()} | found)
    for side in SIDES:
        if mapping[name := name_of.demand_kwh[side]].from_production:
            found[name] = _demand(site, side, whole)
    return found


def _summed_up(name: str, parts: Iterable[str], read: Recorded) -> Series:
    """A rate holds until its next row, as that may be its step's mean or its last change."""
    times_s = _times_of(map(read.good, parts))
    if f"{name}.volume" in read:
        meter = read.meter(f"{name}.volume")
        is_known = meter.known_s(times_s, LONGEST_STEP_S) > 0
        amounts = np.where(is_known, meter.amounts(times_s), np.nan)
    else:
        # A meter that measures both directions is mapped twice, once with a negative scale.
        amounts = np.maximum(_in_steps(read, f"{name}.rate", times_s), 0) * np.diff(times_s) / 3600
    if f"{name}.warmer" in read:
        warmer_c, colder_c = (_in_steps(read, f"{name}.{p}", times_s) for p in ("warmer", "colder"))
        gains = WATER_KWH_M3K * np.maximum(warmer_c - colder_c, 0.0)
        amounts = np.where(amounts == 0, 0.0, amounts * gains)
    return _total(times_s, amounts)


def _demand(site: SiteSettings, side: int, read: Recorded) -> Series:
    """What was produced, less what the tank has gained and leaked."""
    meters = production_meters(site, side, read.names())
    for meter in (meter for meter in meters if meter not in read):
        raise ValueError(f"{name_of.demand_kwh[side]}: from_production needs the point {meter}")
    times_s = _times_of(map(read.good, meters))
    used_kwh = np.zeros(len(times_s) - 1)
    for name, factor in meters.items():
        is_known = read.meter(name).known_s(times_s, LONGEST_STEP_S) > 0
        used_kwh += np.where(is_known, factor * read.meter(name).amounts(times_s), np.nan)
    if (tank := site.tanks[side]) and (level := name_of.tank_kwh[side]) in read:
        levels_kwh, hours = read.at(level, times_s), np.diff(times_s) / 3600
        used_kwh -= np.diff(levels_kwh)
        used_kwh -= tank.loss_per_hour * hours * (levels_kwh[1:] + levels_kwh[:-1]) / 2
    times_s, totals = _total(times_s, used_kwh)
    return times_s, np.maximum.accumulate(totals)  # as a meter only counts up


def _times_of(series: Iterable[Series]) -> Vector:
    return np.unique(np.concatenate([times_s for times_s, _ in series]))


def _in_steps(read: Recorded, name: str, times_s: Vector) -> Vector:
    return read.at(name, (times_s[1:] + times_s[:-1]) / 2)


def _total(times_s: Vector, amounts: Vector) -> Series:
    """Steps of unknown amount become a gap between the total's readings."""
    is_known = np.isfinite(amounts)
    is_edge = np.append(is_known, False) | np.append(False, is_known)
    return times_s[is_edge], np.append(0.0, np.nancumsum(amounts))[is_edge]
