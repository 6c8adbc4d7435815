"""Whether readings that are each sound also make sense together, and beside the settings."""

from collections.abc import Iterator

import numpy as np

from drivers.plc import name_of
from mpc.plant.sides import CIRCUIT_NAMES, COLD, HEAT, SIDES
from mpc.plant.units import HOURS_A_YEAR, WATER_KWH_M3K, Vector
from supervisor.checks.finding import Finding
from supervisor.records.recorded import Recorded
from supervisor.settings.contract import mapping_of, sources_of
from supervisor.settings.grid import Grid
from supervisor.settings.production import production_meters

INVERTED_K = 2.0
"""Warm water rises, so a tank's bottom cannot stay this much warmer than its top."""
FOREIGN_K = 12.0
"""A tank that is this far past empty, or twice as far past full, is not the one described."""
OVERSIZE, WRONG_UNIT = 1.2, 20.0
"""By these factors a rate passes its equipment's size."""
OLDEST_H = 60 * HOURS_A_YEAR
LEAST_HOURS = 24


def doubts(grid: Grid, name: str, recorded: Recorded) -> list[Finding]:
    judge = _Judge(grid, name, recorded)
    errors = [*judge.foreign_tanks(), *judge.swapped_wells(), *judge.swapped_flows()]
    errors += [*judge.wrong_units(), *judge.wrong_ratios()]
    warnings = [*judge.inverted_tanks(), *judge.wrong_sizes(), *judge.wrong_capacities()]
    return [Finding("error", name, text) for text in errors] + [
        Finding("warning", name, text) for text in warnings
    ]


class _Judge:
    def __init__(self, grid: Grid, name: str, recorded: Recorded) -> None:
        self._site, self._recorded, self._ambient_c = (
            grid.sites[name],
            recorded,
            grid.aquifer.ambient_c,
        )
        self._metered = {n for n, own in sources_of(self._site).items() if n in own}

    def inverted_tanks(self) -> Iterator[str]:
        for side, circuit in enumerate(CIRCUIT_NAMES):
            layers_c = self._layers_c(side)
            if layers_c and layers_c[-1] > layers_c[0] + INVERTED_K:
                yield (
                    f"the {circuit} tank seems upside down, with {layers_c[0]:.1f} °C at the top "
                    f"and {layers_c[-1]:.1f} °C at the bottom; "
                    f"list {name_of.tank_c[side]} from the top down"
                )

    def foreign_tanks(self) -> Iterator[str]:
        for side, tank in enumerate(self._site.tanks):
            layers_c = self._layers_c(side)
            if not layers_c or tank is None or tank.empty_c is None or tank.full_c is None:
                continue
            mean_c, sign = float(np.mean(layers_c)), np.sign(tank.full_c - tank.empty_c)
            if max(sign * (tank.empty_c - mean_c), sign * (mean_c - tank.full_c) / 2) > FOREIGN_K:
                yield (
                    f"{name_of.tank_c[side]} shows {mean_c:.1f} °C, but that tank is empty at "
                    f"{tank.empty_c:g} and full at {tank.full_c:g} °C; are the tanks swapped, "
                    "or is the unit wrong?"
                )

    def swapped_wells(self) -> Iterator[str]:
        """A thermometer without flow shows the plant room, so one well alone proves nothing."""
        headers = [[name_of.temperature_c(w) for w in self._site.wells_of(side)] for side in SIDES]
        for names in (headers, [[name] for name in name_of.injection_c]):
            warm, cold = ({n: self._recorded.usual(n) or self._ambient_c for n in h} for h in names)
            coldest, warmest = (
                min(warm, key=warm.__getitem__, default=""),
                max(cold, key=cold.__getitem__, default=""),
            )
            if warm and warm[coldest] + 0.5 < self._ambient_c < cold[warmest] - 0.5:
                yield (
                    f"warm and cold seem swapped: {coldest} shows {warm[coldest]:.1f} °C and "
                    f"{warmest} {cold[warmest]:.1f} °C, in an aquifer of {self._ambient_c:g} °C"
                )
        for name in (name for name in self._recorded.names() if name.endswith(".warmer")):
            total = name.removesuffix(".warmer")
            warmer, colder, flow = (
                self._recorded.means(f"{total}.{part}") for part in ("warmer", "colder", "rate")
            )
            rises_k = (warmer - colder)[~(flow <= 0)]
            if len(rises_k := rises_k[np.isfinite(rises_k)]) and np.quantile(rises_k, 0.9) < -1:
                yield f"the warmer and the colder temperature of {total} seem swapped"

    def swapped_flows(self) -> Iterator[str]:
        heating, cooling = map(self._recorded.amounts, name_of.pumped_m3)
        heat, cold = map(self._recorded.amounts, name_of.demand_kwh)
        if _fit(heating - cooling, heat - cold)[1] < -0.5:
            yield (
                "heat and cold seem swapped: heat_pumped_m3 counts when cold is used, and "
                "cold_pumped_m3 when heat is"
            )

    def wrong_units(self) -> Iterator[str]:
        for name, (most, unit, setting) in self._sizes().items():
            if (fastest := self._fastest(name)) > WRONG_UNIT * most:
                yield (
                    f"{name} counts at {fastest:,.0f} {unit}, and {setting} allows {most:,.0f}; "
                    "is its unit wrong?"
                )
            elif (total := self._recorded.usual(name) or 0) > OLDEST_H * most:
                yield (
                    f"{name} stands at {total:,.0f}, which is {total / most / HOURS_A_YEAR:,.0f} "
                    f"years at {most:,.0f} {unit}; is its unit wrong?"
                )

    def wrong_sizes(self) -> Iterator[str]:
        for name, (most, unit, setting) in self._sizes().items():
            if OVERSIZE * most < (fastest := self._fastest(name)) <= WRONG_UNIT * most:
                yield f"{name} counts at {fastest:,.0f} {unit}, but {setting} allows {most:,.0f}"

    def wrong_ratios(self) -> Iterator[str]:
        """Meters need not be of one age, so their totals only show a factor like 1,000."""
        for name, others, usual, margin in self._ratios():
            if not (others and all(each in self._recorded for each in (name, *others))):
                continue
            own, rest = self._recorded.amounts(name), sum(map(self._recorded.amounts, others))
            known = np.isfinite(own + rest)
            found, base = float(own[known].sum()), float(np.sum(rest, where=known))
            if known.sum() < LEAST_HOURS or base < 100:
                if not {name, *others} <= self._metered:
                    continue
                found, *bases = (self._recorded.usual(each) or 0.0 for each in (name, *others))
                base, margin = sum(bases) * (found > 0), 100.0
            if base > 0 and not 1 / margin < found / base / usual < margin:
                yield (
                    f"{name} has counted {found / base:,.3g} times as much as "
                    f"{' and '.join(others)}, and about {usual:.2g} is usual; "
                    "is the unit of either wrong?"
                )

    def wrong_capacities(self) -> Iterator[str]:
        """A tank has to gain what is produced and not used."""
        for side, circuit in enumerate(CIRCUIT_NAMES):
            level, meter = name_of.tank_kwh[side], name_of.demand_kwh[side]
            meters = production_meters(self._site, side, self._recorded.names())
            if mapping_of(self._site)[meter].from_production or level not in self._recorded:
                continue
            made = sum(factor * self._recorded.amounts(each) for each, factor in meters.items())
            surplus_kwh = made - self._recorded.amounts(meter)
            slope, agreement = _fit(self._recorded.changes(level), surplus_kwh)
            if agreement < -0.7:
                yield f"{level} falls when the meters say that the tank fills, so it is upside down"
            elif agreement > 0.7 and not 0.5 < slope < 2:
                yield f"by the meters, the {circuit} tank holds {slope:.1f} times its stated size"

    def _layers_c(self, side: int) -> list[float]:
        names = [n for n in self._recorded.names() if n.startswith(f"{name_of.tank_c[side]}[")]
        return [self._recorded.usual(name) or 0.0 for name in names]

    def _sizes(self) -> dict[str, tuple[float, str, str]]:
        """By total: the most that it can count in an hour, as which unit, and by which setting."""
        site = self._site
        sizes = {
            name_of.meter_kwh(name): (machine.max_kw, "kW", f"the max_kw of {name}")
            for name, machine in site.every_machine.items()
        }
        for side in SIDES:
            most_kw = site.supply_kw(side) + site.stores[side].capacity_kwh
            sizes[name_of.demand_kwh[side]] = most_kw, "kW", "all that supplies it"
            if site.pump:
                sizes[name_of.pumped_m3[side]] = site.pump.max_m3h, "m³/h", "pump.max_m3h"
                ground_kw = 2 * site.pump.max_m3h * self._design_kwh_m3()
                sizes[name_of.added_kwh[side]] = ground_kw, "kW", "pump.max_m3h"
        for name in ("electricity_meter_kwh", "gas_meter_kwh"):
            sizes[name] = site.most_demand_kw, "kW", "the whole plant"
        return sizes

    def _ratios(self) -> Iterator[tuple[str, list[str], float, float]]:
        """A total, others, its usual ratio to their sum, and the factor by which it may stray."""
        for side in SIDES if self._site.pump else ():
            pumped, kwh_m3 = [name_of.pumped_m3[side]], self._design_kwh_m3()
            yield (
                name_of.added_kwh[1 - side],
                pumped,
                self._shown_kwh_m3(side) or 0.75 * kwh_m3,
                3.5,
            )
            yield name_of.demand_kwh[side], pumped, 2 * kwh_m3, 100.0
        boilers = [n for n, machine in self._site.every_machine.items() if machine.kind == "boiler"]
        yield "gas_meter_kwh", [*map(name_of.meter_kwh, boilers)], 1.1, 3
        # Without wells, a side that has a boiler or an import may take next to no electricity.
        fuelled = [bool(boilers or self._site.heat_import), bool(self._site.cold_import)]
        sides = [side for side in SIDES if self._site.pump or not fuelled[side]]
        yield "electricity_meter_kwh", [name_of.demand_kwh[side] for side in sides], 0.15, 20.0

    def _design_kwh_m3(self) -> float:
        return WATER_KWH_M3K * (self._site.injection_c[HEAT] - self._site.injection_c[COLD])

    def _shown_kwh_m3(self, side: int) -> float | None:
        """What the thermometers say, if that is far less than designed, as from a spent well."""
        site, recorded = self._site, self._recorded
        drawn_c = np.mean(
            [recorded.means(name_of.temperature_c(w)) for w in site.wells_of(side)], 0
        )
        spread_k = np.abs(drawn_c - site.injection_c[1 - side])
        pumped_m3 = recorded.amounts(name_of.pumped_m3[side])
        if (known := np.isfinite(spread_k) & (pumped_m3 > 0)).any():
            kwh_m3 = WATER_KWH_M3K * float(np.average(spread_k[known], weights=pumped_m3[known]))
            return kwh_m3 if kwh_m3 < 0.5 * self._design_kwh_m3() else None
        return None

    def _fastest(self, name: str) -> float:
        """A rate that it has at least reached, however coarsely it counts. One jump is no rate."""
        if f"{name}.rate" in self._recorded and f"{name}.warmer" not in self._recorded:
            return float(np.quantile(self._recorded.good(f"{name}.rate")[1], 0.95))
        times_s, totals = self._recorded.good(name)
        moved = np.flatnonzero(np.diff(totals) > 0) + 1
        if len(moved) < 3:
            return 0.0
        reach = min(len(moved) // 3, 5)
        first, last = moved[:-reach], moved[reach:]
        rates = 3600 * (totals[last] - totals[first]) / (times_s[last] - times_s[first - 1])
        return float(np.quantile(rates, 0.95 if len(rates) > 150 else 0.5))


def _fit(x: Vector, y: Vector) -> tuple[float, float]:
    """The slope of y over x, and their correlation. Both are 0 on too few hours."""
    known = np.isfinite(x + y)
    if known.sum() < LEAST_HOURS or not (x[known].std() and y[known].std()):
        return 0.0, 0.0
    agreement = float(np.corrcoef(x[known], y[known])[0, 1])
    return agreement * float(y[known].std() / x[known].std()), agreement
