"""The injection temperatures that a plant really reaches, from the meters on its groundwater.

A side's heat meter over its flow meter gives the difference between the water that comes up and
the water that goes down. Plants often reach half of their design's.
"""

import math
from collections.abc import Sequence

from pydantic import BaseModel, Field

from drivers.plc import name_of
from mpc.plant.sides import COLD, SIDES, WARM, WELL_KINDS
from mpc.plant.state import WellState
from mpc.plant.units import WATER_KWH_M3K
from mpc.plant.wells import WellField
from supervisor.sensing.meters import SiteMeters
from supervisor.sensing.wells import OFF_K
from supervisor.stored import Stored

MEMORY_H = 100
"""The hours of full flow after which older water counts for a third."""
METER_ERROR = 0.05
"""The most that a Dutch permit allows."""
NEAREST_K, FURTHEST_K = 0.25, 15.0
"""From the ambient temperature: the range in which a learned injection temperature is held."""


class Throughput(BaseModel):
    """Sums over some water that one side has pumped."""

    volume_m3: float = 0.0
    drawn_m3c: float = 0.0
    """Each cubic metre times the temperature at which it came up."""
    energy_kwh: float = 0.0

    def plus(self, other: "Throughput", kept: float = 1.0) -> "Throughput":
        return Throughput(**{key: kept * own + getattr(other, key) for key, own in self})


class InjectionBooks(Stored):
    counted: list[Throughput] = Field(default=[Throughput()] * 2, min_length=2, max_length=2)
    """By side, fading sums up to its heat meter's last rise."""
    since: list[Throughput] = Field(default=[Throughput()] * 2, min_length=2, max_length=2)
    """The water since then. It waits, since the meter may be coarse, or may have failed."""


def note_hour(
    books: InjectionBooks, field: WellField, meters: SiteMeters, wells: Sequence[WellState]
) -> None:
    """Add the water of the hour that has just ended."""
    for side, numbers in enumerate(field.by_side):
        volume_m3 = meters.last_hour.get(name_of.pumped_m3[side])
        energy_kwh = meters.last_hour.get(name_of.added_kwh[1 - side])
        if volume_m3 is None or energy_kwh is None:
            books.since[side] = Throughput()
            continue
        outs_m3 = [meters.last_hour.get(name_of.out_m3(field.wells[n].name), 0.0) for n in numbers]
        weights = outs_m3 if any(outs_m3) else [wells[n].volume_m3 + 1 for n in numbers]
        drawn_c = sum(w * wells[n].temperature_c for w, n in zip(weights, numbers, strict=True))
        drawn_m3c = volume_m3 * drawn_c / sum(weights)
        hour = Throughput(volume_m3=volume_m3, drawn_m3c=drawn_m3c, energy_kwh=energy_kwh)
        books.since[side] = since = books.since[side].plus(hour)
        if energy_kwh:
            kept = math.exp(-since.volume_m3 / (MEMORY_H * field.pump.max_m3h))
            books.counted[side], books.since[side] = (
                books.counted[side].plus(since, kept),
                Throughput(),
            )


def reached_c(
    books: InjectionBooks, field: WellField, meters: SiteMeters, notes: list[str]
) -> tuple[float, float]:
    """By header. The stated temperature stands while the meters' errors can explain the rest."""
    found_c = list(field.injection_c)
    for side in SIDES:
        sums, header, sign = books.counted[side], 1 - side, 1 if side == COLD else -1
        heat, flow = (
            meters.known.get(n) for n in (name_of.added_kwh[header], name_of.pumped_m3[side])
        )
        if sums.volume_m3 < field.pump.max_m3h or not (heat and flow):
            continue
        difference_k = sums.energy_kwh / (WATER_KWH_M3K * sums.volume_m3)
        unseen_m3k = (heat.step / WATER_KWH_M3K) + difference_k * flow.step
        error_k = OFF_K + METER_ERROR * difference_k + unseen_m3k / sums.volume_m3
        measured_c = sums.drawn_m3c / sums.volume_m3 + sign * difference_k
        if abs(measured_c - field.injection_c[header]) > error_k:
            excess_k = min(max(sign * (measured_c - field.ambient_c), NEAREST_K), FURTHEST_K)
            found_c[header] = min(max(field.ambient_c + sign * excess_k, -5.0), 100.0)
            notes.append(
                f"the {WELL_KINDS[header]} wells are filled at {found_c[header]:.1f} °C by the "
                f"meters, and not at the stated {field.injection_c[header]:g} °C"
            )
    return found_c[WARM], found_c[COLD]
