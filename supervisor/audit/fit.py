"""Fit what each consumer buys to every other week of the log, and judge that on the rest."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

from drivers.plc import name_of
from mpc.plant.machines import RATED_AIR_C
from mpc.plant.sides import COLD, HEAT
from mpc.plant.units import Vector
from supervisor.audit.consumers import ELECTRICITY, FANS, GAS, PUMPS, RECOVERY, STANDBY, Consumer
from supervisor.audit.hours import Mask, PlantHours, by_day, by_hour, filled
from supervisor.audit.operation import Operation, operation_of

PER_K = 0.025
"""A compressor uses about this much more electricity for each kelvin of lift."""
CHILLER_AIR_C = 10.0, 25.0
"""The coldest air that still lowers a chiller's head pressure, and that of its rating."""
DAY_ERROR, INDEPENDENT_DAYS = 0.05, 30
"""A day's error, as a share of a usual day's amount. It lasts, so many days tell only so much."""
WELLS_ERROR = 0.03
"""Of what the wells deliver, once it has been held to the building's meter."""
DOUBT = 0.5
"""The share by which a rating is expected to be off, before the log is seen."""
DETERMINED = 0.1
"""A figure is taken from the log if that leaves no more than this share in doubt."""
GRADES = {"good": (0.05, 0.15), "fair": (0.10, 0.30)}
"""The most by which the whole cost, and a day's, may be off. The second pair is the limit that
ASHRAE Guideline 14 sets for a model that is calibrated on hours."""


@dataclass(frozen=True)
class Characteristic:
    """What one consumer buys for each unit of its amount."""

    rated: float
    """Under the conditions of its rating."""
    slope: float
    """The more that it buys for each unit of `extra_lift`."""
    is_fitted: bool


@dataclass(frozen=True)
class Match:
    """How the replay compares with the meters, on the days that the fit did not see."""

    grade: str
    bias: float | None = None
    daily_error: float | None = None
    hours: int = 0


@dataclass(frozen=True)
class Fit:
    operation: Operation
    characteristics: Mapping[str, Characteristic]
    match: Match

    def settings(self) -> dict[str, dict[str, float]]:
        """By the name of a machine, or of another table of the site, its keys with their values.

        The wells' consumers always run together, so even their less sure values belong together.
        """
        tables: dict[str, dict[str, float]] = {}
        for name, consumer in self.operation.plant.consumers.items():
            if consumer.setting:
                found = self.characteristics[name]
                is_kept = consumer.role == "backup" and not found.is_fitted
                value = consumer.as_setting(consumer.rated if is_kept else found.rated)
                tables.setdefault(consumer.setting[0], {})[consumer.setting[1]] = round(value, 3)
        return tables


def fit(plant: PlantHours) -> Fit:
    """Twice, since a heat pump's COP also tells how much heat the wells' flow made."""
    lifts = {name: extra_lift(plant, each) for name, each in plant.consumers.items()}
    found = {name: Characteristic(c.rated, c.rated, False) for name, c in plant.consumers.items()}
    unseen = unseen_hours(plant)
    for _ in range(2):
        operation = operation_of(plant, _rates(found, lifts))
        found = _regress(operation, lifts, plant.timed & ~unseen)
    operation = operation.with_rates(_rates(found, lifts))
    return Fit(operation, found, _match(operation, unseen))


def unseen_hours(plant: PlantHours) -> Mask:
    """Every second week of those with readings, or the second half of a shorter log."""
    has_readings = by_day(plant.timed) > 0
    length = int(np.clip(has_readings.sum() // 2, 1, 7))
    is_unseen = (np.cumsum(has_readings) - 1) // length % 2 == 1
    return plant.timed & (by_hour(is_unseen, plant.hours) > 0)


def extra_lift(plant: PlantHours, consumer: Consumer) -> Vector:
    """The share by which a compressor usually buys more than at its rating, by what is logged."""
    lift_k = np.zeros(plant.hours)
    if consumer.side is None or consumer.meter != ELECTRICITY or not consumer.kind:
        return lift_k
    if consumer.role == "wells":
        lift_k += filled(plant.site.injection_c[HEAT] - plant.water_c[HEAT, 0])
    elif consumer.side == HEAT:
        lift_k += filled(RATED_AIR_C - plant.outdoor_c)
    else:
        lift_k += filled(np.maximum(plant.outdoor_c, CHILLER_AIR_C[0]) - CHILLER_AIR_C[1])
    if design := plant.site.supplies[consumer.side]:
        above_k = filled(plant.supply_c(consumer.side) - design.design_supply_c)
        lift_k += -above_k if consumer.side == COLD else above_k
    return PER_K * lift_k


def metered_eur(plant: PlantHours) -> Vector:
    return plant.cost_eur({meter: plant.amounts(meter) for meter in plant.eur_kwh})


def replayed_eur(operation: Operation) -> Vector:
    return operation.plant.cost_eur(operation.bought_kwh())


def _rates(found: Mapping[str, Characteristic], lifts: Mapping[str, Vector]) -> dict[str, Vector]:
    return {n: np.maximum(c.rated + c.slope * lifts[n], 0.2 * c.rated) for n, c in found.items()}


def _meters(plant: PlantHours) -> Iterator[tuple[Vector, list[str]]]:
    """Each meter's amounts, with the consumers that it counts."""
    consumers = plant.consumers
    groups = {m: [n for n in consumers if consumers[n].meter == m] for m in (ELECTRICITY, GAS)}
    groups["aquifer_electricity_kwh"] = [
        name
        for name, c in consumers.items()
        if c.role == "wells" or name in (PUMPS, FANS, RECOVERY)
    ]
    for name in plant.site.every_machine:
        groups[f"{name}_{'gas' if consumers[name].meter == GAS else 'electricity'}_kwh"] = [name]
    for meter, names in groups.items():
        is_blind = any(plant.is_blind_to(consumers[name]) for name in names)
        if names and not is_blind and (amounts := plant.metered(meter)) is not None:
            yield amounts, names


def _regress(
    operation: Operation, lifts: Mapping[str, Vector], hours: Mask
) -> dict[str, Characteristic]:
    """Least squares on daily sums. What the log cannot tell stays near the settings."""
    plant, amounts = operation.plant, operation.amounts
    names, days = list(plant.consumers), by_day(hours) > 0
    columns = np.array(
        [by_day(hours * amounts[n] * factor) for n in names for factor in (1, lifts[n])]
    )[:, days].T
    prior = np.repeat([plant.consumers[name].rated for name in names], 2)
    doubt = np.maximum(DOUBT * prior, 1e-9)
    if STANDBY in names and hours.any():
        doubt[2 * names.index(STANDBY)] += 0.1 * plant.amounts(ELECTRICITY)[hours].mean()
    lasting = math.sqrt(max(int(days.sum()) / INDEPENDENT_DAYS, 1))
    rows, targets = [np.eye(len(prior))], [np.zeros(len(prior))]
    for metered_kwh, counted in _meters(plant):
        if (daily_kwh := by_day(hours * metered_kwh)[days]).sum() > 0:
            error_kwh = DAY_ERROR * daily_kwh.mean() * lasting
            own = columns * np.repeat(np.isin(names, counted), 2)
            rows.append(own * doubt / error_kwh)
            targets.append((daily_kwh - own @ prior) / error_kwh)
    matrix, least = np.vstack(rows), np.tile([0.2, 0.0], len(names)) * prior
    bounds = (least - prior) / doubt, np.inf
    values = prior + doubt * lsq_linear(matrix, np.concatenate(targets), bounds, method="bvls").x
    errors = (doubt * np.sqrt(np.diag(np.linalg.inv(matrix.T @ matrix)))).tolist()
    found = {}
    for n, name in enumerate(names):
        rated, slope = values[2 * n : 2 * n + 2].tolist()
        error = math.hypot(errors[2 * n] / max(rated, 1e-9), _doubt(operation, name))
        found[name] = Characteristic(rated, slope, error < DETERMINED)
    return found


def _doubt(operation: Operation, name: str) -> float:
    """The share by which the wells' error carries over to a backup that gets what they leave."""
    plant, consumer = operation.plant, operation.plant.consumers[name]
    if consumer.role != "backup" or consumer.side is None or plant.has(name_of.meter_kwh(name)):
        return 0.0
    own_kwh = by_day(operation.made[name])
    wells_kwh = by_day(operation.delivered_kwh(consumer.side, "wells"))
    return WELLS_ERROR * float(wells_kwh @ own_kwh) / max(float(own_kwh @ own_kwh), 1e-9)


def _match(operation: Operation, unseen: Mask) -> Match:
    plant, days = operation.plant, by_day(unseen) > 0
    metered = by_day(metered_eur(plant) * unseen)[days]
    is_blind = any(map(plant.is_blind_to, plant.consumers.values()))
    if plant.lacking or is_blind or metered.sum() <= 0:
        return Match("unknown")
    off = (by_day(replayed_eur(operation) * unseen)[days] - metered) / metered.mean()
    bias, error = float(off.mean()), float(np.sqrt(np.mean(off**2)))
    fitting = (grade for grade, most in GRADES.items() if abs(bias) <= most[0] and error <= most[1])
    return Match(next(fitting, "poor"), bias, error, int(unseen.sum()))
