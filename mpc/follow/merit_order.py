"""A side's sources in this hour, in the order of the plan's prices."""

from dataclasses import dataclass, replace

import numpy as np

from mpc.follow.types import Schedule
from mpc.plant.sides import COLD, HEAT
from mpc.plant.wells import WellField
from mpc.problem import Prices, Site

PUMP, IMPORT, AUXILIARY = -1, -2, -3
"""The numbers of the sources that are no machines."""
TIE_EUR_KWH = 0.004
"""Prices this close count as equal. The plan's quadratic terms move them by about as much."""
FAR_DEARER = 1.5
"""A source that costs so many times another is worth a start, or a reversal, to keep it off."""
UNMET_EUR_KWH = 1.0
"""What a side without another source would give for a kWh."""


@dataclass(frozen=True)
class Source:
    number: int
    min_kw: float
    max_kw: float
    price: float
    """The price of a kWh in the tank, with the worth of the water that it takes."""
    electricity: float = 0.0
    ground: float = 0.0
    """What a kWh takes from the ground, as `electricity` is what it takes from the connection."""
    start_eur: float = 0.0
    planned: tuple[bool, ...] = ()
    """Whether the plan runs it, in this hour and the next."""


@dataclass(frozen=True)
class MeritOrder:
    """One side's sources, the cheapest first."""

    pumped: tuple[Source, ...]
    """The sources on the aquifer."""
    backups: tuple[Source, ...]
    kwh_m3: float = 1.0
    """What a cubic metre gives from the ground."""
    sources: tuple[int, ...] = ()
    sinks: tuple[int, ...] = ()
    """The wells to fill, as `sources` are those to draw on, the best first."""
    rationed_m3h: float = np.inf
    """The plan's flow, if water is so scarce that it is no cheaper than a backup."""
    granted_eur_kwh: float = 0.0
    """The water's part in the first source's price, if the plan prefers that to every backup."""
    ground_eur_kwh: float = 0.0
    """The price of a kWh from the ground, for its water and its pumping."""

    @property
    def backup_eur_kwh(self) -> float:
        return self.backups[0].price if self.backups else UNMET_EUR_KWH

    @property
    def gain_eur_kwh(self) -> float:
        """What a kWh from the aquifer saves. Even rationed water is worth using as planned."""
        if not self.pumped:
            return 0.0
        return max(self.backup_eur_kwh - self.pumped[0].price + self.granted_eur_kwh, TIE_EUR_KWH)


def guessed_prices(site: Site) -> Prices:
    """Prices for a plan from the first release, which has none: its flows become rations."""
    wells = len(site.model.wells)
    return Prices((0.0, 0.0), (1e3,) * wells, (0.0,) * wells, np.inf)


def menus(schedule: Schedule) -> tuple[MeritOrder, MeritOrder]:
    return _merit_order(schedule, HEAT), _merit_order(schedule, COLD)


def _merit_order(schedule: Schedule, side: int) -> MeritOrder:
    model, outlook = schedule.site.model, schedule.site.outlook
    machines = [
        _machine(schedule, n) for n, machine in enumerate(model.machines) if machine.side == side
    ]
    backups = [source for source in machines if source.max_kw and not source.ground]
    if (bought := model.circuits[side].imports).max_kw:
        backups.append(Source(IMPORT, 0.0, bought.max_kw - bought.min_kw, bought.price_eur_kwh))
    merit = MeritOrder((), tuple(sorted(backups, key=lambda source: (source.price, source.min_kw))))
    if (field := model.field) is None:
        return merit
    sources, sinks, kwh_m3, water_eur_m3 = _wells(schedule, field, side)
    pumping = field.pump.electricity_kwh_m3 / kwh_m3
    ground_eur_kwh = water_eur_m3 / kwh_m3 + outlook.electricity_eur_kwh[0] * pumping
    pumped = sorted(
        (
            replace(
                source,
                price=source.price + source.ground * ground_eur_kwh,
                electricity=source.electricity + source.ground * pumping,
            )
            for source in [each for each in machines if each.ground]
            or [_direct(schedule, field, side, kwh_m3)]
        ),
        key=lambda source: source.price,
    )
    merit = MeritOrder(
        tuple(pumped), merit.backups, kwh_m3, sources, sinks, ground_eur_kwh=ground_eur_kwh
    )
    # Scarce water is priced like the backup, so only the plan can tell which of them is meant.
    is_tied = pumped[0].price < FAR_DEARER * merit.backup_eur_kwh
    if is_tied and not _plans_a_backup(schedule, merit, side):
        water_eur_kwh = pumped[0].ground * water_eur_m3 / kwh_m3
        return replace(merit, granted_eur_kwh=max(water_eur_kwh, 0.0))
    if pumped[0].price > merit.backup_eur_kwh - TIE_EUR_KWH:
        return replace(merit, rationed_m3h=schedule.plan.circuits[side].flow_m3h[0])
    return merit


def _plans_a_backup(schedule: Schedule, merit: MeritOrder, side: int) -> bool:
    least_kw = schedule.site.model.circuits[side].imports.min_kw
    is_bought = max(schedule.plan.circuits[side].import_kw[:2]) > least_kw + 1
    return is_bought or any(any(source.planned) for source in merit.backups)


def _machine(schedule: Schedule, number: int) -> Source:
    machine, outlook = schedule.site.model.machines[number], schedule.site.outlook
    rating = machine.rating(outlook.air_c[:1])
    electricity = float(np.sum(rating.electricity))
    price = rating.price_eur_kwh(outlook.gas_eur_kwh, outlook.electricity_eur_kwh[0]).item()
    limits = machine.min_kw, float(rating.max_kw[0])
    planned = schedule.plan.machines[number].on[:2]
    return Source(number, *limits, price, electricity, rating.ground, machine.start_eur, planned)


def _direct(schedule: Schedule, field: WellField, side: int, kwh_m3: float) -> Source:
    """The pump by itself, or with the heat pump that has no limits."""
    share, pump = schedule.site.model.aquifer(side).ground, field.pump
    limits = pump.min_m3h * kwh_m3 / share, pump.max_m3h * kwh_m3 / share
    price = (1 - share) * schedule.site.outlook.electricity_eur_kwh[0]
    planned = tuple(flow > 0.01 for flow in schedule.plan.circuits[side].flow_m3h[:2])
    return Source(PUMP, *limits, price, 1 - share, share, pump.start_eur, planned)


def _wells(
    schedule: Schedule, field: WellField, side: int
) -> tuple[tuple[int, ...], tuple[int, ...], float, float]:
    """Both headers' wells in order, and the yield and price of a cubic metre through the first."""
    site, prices, worth = schedule.site, schedule.prices, schedule.prices.worth_eur_kwh[side]
    yields = {}
    for n in field.by_side[side]:
        water = site.outlook.waters[n]
        is_empty = site.state.wells[n].volume_m3 < field.most_m3h(field.wells[n])
        yields[n] = float(field.yields_kwh_m3(side, water.stored_c[0], water.beyond_c[0])[is_empty])
    planned = [own.drawn_m3h[0] + own.injected_m3h[0] for own in schedule.plan.wells]
    if schedule.plan.circuits[side].flow_m3h[0] <= 0.01:
        planned = [0.0] * len(planned)
    sources = sorted(
        yields, key=lambda n: (-round(planned[n]), prices.drawn_eur_m3[n] - worth * yields[n])
    )
    sinks = sorted(
        field.by_side[1 - side], key=lambda n: (-round(planned[n]), prices.injected_eur_m3[n])
    )
    weights = [planned[n] + 1e-6 * (n == sources[0]) for n in sources]
    kwh_m3 = np.average([yields[n] for n in sources], weights=weights)
    drawn_eur_m3 = np.average([prices.drawn_eur_m3[n] for n in sources], weights=weights)
    return (
        tuple(sources),
        tuple(sinks),
        float(kwh_m3),
        float(drawn_eur_m3) + prices.injected_eur_m3[sinks[0]],
    )
