"""A site's readings by the hour, beside its settings and its prices."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from drivers.plc import name_of
from mpc.plant.sides import COLD, HEAT, SIDES
from mpc.plant.units import WATER_KWH_M3K, Vector
from supervisor.audit.consumers import ELECTRICITY, GAS, Consumer, consumers_of
from supervisor.records.recorded import Recorded
from supervisor.sensing.tariff import current_prices, electricity_eur_kwh, gas_eur_kwh, window
from supervisor.settings.grid import Grid

Mask = NDArray[np.bool_]

LONGEST_GAP_S = 7 * 86_400
"""Totals count on through a gap in the log. Up to this length, their amounts are spread over it."""
RECOVERY = 0.75
"""The share of its excess over ambient with which a sound well's water comes back."""
SIGNS = 1, -1
"""By side, whether its wells are warmer than those that it injects into."""


class PlantHours:
    """Temperatures and flags are NaN where they are unknown. Amounts are 0 outside `known`."""

    def __init__(
        self, grid: Grid, name: str, recorded: Recorded, prices_eur_kwh: Mapping[int, float]
    ) -> None:
        """`prices_eur_kwh` has those of electricity that are known by the hour."""
        self.grid, self.name, self.site, self.recorded = grid, name, grid.sites[name], recorded
        self.first_hour, self.hours = recorded.first_hour, recorded.hours
        self.consumers = consumers_of(self.site)
        self.eur_kwh = self._prices(prices_eur_kwh)
        """By the meters of what the site buys."""
        self.lacking = [meter for meter in self.eur_kwh if not self.has(meter)]
        self.seen = [side for side in SIDES if all(map(self.has, self._needed(side)))]
        """The sides of which it can be told what served them."""
        needed = [point for side in self.seen for point in self._needed(side)]
        self.needed_points = [p for s in SIDES if self.site.supply_kw(s) for p in self._needed(s)]
        self.known = np.ones(self.hours, dtype=bool)
        for point in (*needed, *(meter for meter in self.eur_kwh if self.has(meter))):
            self.known &= np.isfinite(self._counted(point))
        self.timed = self.known.copy()
        """Without the gaps, of which only the sum is known."""
        for point in needed:
            self.timed &= np.isfinite(recorded.amounts(point))
        self.demand_kwh = np.array([self.amounts(point) for point in name_of.demand_kwh])
        self.flow_m3 = np.array([self.amounts(point) for point in name_of.pumped_m3])
        self.outdoor_c = recorded.means("outdoor_c")
        self.shares_loop = bool(self.site.pump and self.site.pump.shared_loop)
        self.most_m3h = self.site.flow_range_m3h[1]

    def has(self, point: str) -> bool:
        return point in self.recorded and len(self.recorded.good(point)[0]) > 1

    def amounts(self, point: str) -> Vector:
        return np.nan_to_num(self._counted(point)) * self.known

    def metered(self, point: str) -> Vector | None:
        """The amounts of a meter that may be left out, if it has nearly all the hours."""
        is_whole = self.has(point) and np.isfinite(self._counted(point))[self.known].sum() > (
            0.95 * self.known.sum()
        )
        return self.amounts(point) if is_whole else None

    def cost_eur(self, bought_kwh: Mapping[str, Vector]) -> Vector:
        """Of hourly amounts by meter."""
        return np.asarray(sum(eur * bought_kwh[meter] for meter, eur in self.eur_kwh.items()))

    def serving(self, side: int, role: str) -> list[Consumer]:
        """The cheapest first."""
        own = [c for c in self.consumers.values() if (c.side, c.role) == (side, role)]
        return sorted(own, key=lambda each: each.rated * float(self.eur_kwh[each.meter].mean()))

    def is_blind_to(self, consumer: Consumer) -> bool:
        sides = SIDES if consumer.side is None else [consumer.side]
        return any(side not in self.seen and self.site.supply_kw(side) for side in sides)

    @cached_property
    def design_k(self) -> float:
        return self.site.injection_c[HEAT] - self.site.injection_c[COLD]

    @cached_property
    def sound_k(self) -> float:
        """The temperature difference of sound wells, which lose a little on one of its halves."""
        return self.design_k * (1 + RECOVERY) / 2

    @cached_property
    def water_c(self) -> Vector:
        """By side, the drawn and the injected water of each hour, weighted by its flow."""
        found = np.full((2, 2, self.hours), np.nan)
        edges_s = 3600.0 * self.first_hour + 900.0 * np.arange(4 * self.hours + 1)
        for side in (side for side in SIDES if self.has(name_of.pumped_m3[side])):
            flow_m3 = self.recorded.meter(name_of.pumped_m3[side]).amounts(edges_s)
            drawn, injected = (
                [name_of.temperature_c(well) for well in self.site.wells_of(each)]
                for each in (side, 1 - side)
            )
            if self.has(name_of.injection_c[1 - side]):
                injected = [name_of.injection_c[1 - side]]
            for n, points in enumerate((drawn, injected)):
                read = [self.recorded.at(p, edges_s[1:]) for p in points if self.has(p)]
                if read:
                    weights = flow_m3 * np.isfinite(water_c := np.mean(read, axis=0))
                    sums = (weights * np.nan_to_num(water_c)).reshape(-1, 4).sum(axis=1)
                    found[side, n] = ratio(sums, weights.reshape(-1, 4).sum(axis=1), np.nan)
        return found

    def ground_kwh(self, side: int) -> Vector:
        """What this side's flow exchanged with the ground, by the best means that the log has."""
        if (metered := self.metered(name_of.added_kwh[1 - side])) is not None:
            return metered
        drawn_c, injected_c = self.water_c[side]
        injected_c = np.nan_to_num(injected_c, nan=self.site.injection_c[1 - side])
        spread_k = np.nan_to_num(SIGNS[side] * (drawn_c - injected_c), nan=self.sound_k)
        ground_kwh: Vector = WATER_KWH_M3K * np.maximum(spread_k, 0) * self.flow_m3[side]
        return ground_kwh

    def supply_c(self, side: int) -> Vector:
        """The measured supply temperature, or else its setpoint."""
        measured_c, set_c = (
            self.recorded.means(names[side]) for names in (name_of.supply_c, name_of.setpoint_c)
        )
        return np.where(np.isnan(measured_c), set_c, measured_c)

    def may_regenerate(self, side: int) -> Mask:
        """Whether the dry cooler can have had this side's flow."""
        if (cooler := self.site.dry_cooler) is None:
            return np.zeros(self.hours, dtype=bool)
        # Two kelvins allow for a thermometer that hangs elsewhere.
        if side == HEAT:
            return ~(self.outdoor_c > cooler.below_c + 2)
        return ~(self.outdoor_c < cooler.above_c - 2)

    def _needed(self, side: int) -> list[str]:
        return [name_of.demand_kwh[side], *[name_of.pumped_m3[side]] * bool(self.site.pump)]

    def _counted(self, point: str) -> Vector:
        if not self.has(point):
            return np.full(self.hours, np.nan)
        return self.recorded.meter(point).rates(self.recorded.edges_s, LONGEST_GAP_S)

    def _prices(self, known_eur_kwh: Mapping[int, float]) -> dict[str, Vector]:
        grid, market = self.grid, np.full(self.hours, np.nan)
        if grid.prices.file:
            series = current_prices(grid.prices.file, tuple(grid.prices.options))
            market = window(series.eur_mwh, series.first_hour, self.first_hour, self.hours)
        usual = electricity_eur_kwh(grid, self.name, self.first_hour, market)
        stated = enumerate(usual, self.first_hour)
        prices = {
            ELECTRICITY: np.array([known_eur_kwh.get(hour, price) for hour, price in stated]),
            GAS: np.full(self.hours, gas_eur_kwh(grid, self.name)),
        }
        for meter, bought in zip(name_of.import_kwh, self.site.imports, strict=True):
            prices[meter] = np.full(self.hours, bought.price_eur_mwh / 1000 if bought else 0.0)
        used = {each.meter for each in self.consumers.values()}
        return {meter: price for meter, price in prices.items() if meter in used}


def by_day(hourly: Vector | Mask) -> Vector:
    """Sums over each 24 hours from the first, along the last axis."""
    return np.add.reduceat(hourly.astype(float), range(0, hourly.shape[-1], 24), axis=-1)


def by_hour(daily: Vector | Mask, hours: int) -> Vector:
    return np.repeat(daily.astype(float), 24, axis=-1)[..., :hours]


def ratio(part: Vector, whole: Vector, otherwise: float = 0.0) -> Vector:
    return np.where(whole > 0, part / np.where(whole > 0, whole, 1), otherwise)


def filled(values: Vector, otherwise: float = 0.0) -> Vector:
    """With those that are unknown taken from the nearest that are known."""
    if not len(known := np.flatnonzero(np.isfinite(values))):
        return np.full(len(values), otherwise)
    return np.asarray(np.interp(np.arange(len(values)), known, values[known]))


def near(is_so: Mask, reach: int) -> Mask:
    """Whether it is so within this many places either way."""
    counts = np.convolve(is_so, np.ones(2 * reach + 1))
    return np.asarray(counts[reach : reach + len(is_so)] > 0)


def weighted_quantile(values: Vector, weights: Vector, share: float = 0.5) -> float:
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))
