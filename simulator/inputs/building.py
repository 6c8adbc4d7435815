"""A building's demand for heat and cold, from weather and occupancy.

One thermal mass per square metre of floor, kept between two thermostat settings. The figures are
our own choice for well-insulated Dutch buildings.
"""

from dataclasses import dataclass

import numpy as np

from drivers.files.measured import Weather
from drivers.files.series import Floats
from supervisor.calendar import local_calendar

MASS_WH_M2K = 60.0
INFILTRATION_W_M2K = 0.04
"""For each m/s of wind."""
HEATING_C, SETBACK_C, COOLING_C, SETUP_C = 21.0, 18.0, 23.0, 26.0
EMITTERS_W_M2 = 50.0
"""The most that radiators or chilled ceilings give, which spreads the morning's warm-up."""
EMPTY_USE = 0.35
"""Our guess of the electricity that an empty building uses, as a share of a full one's."""


@dataclass(frozen=True)
class Building:
    envelope_w_m2k: float
    ventilation_w_m2k: float
    """When fully occupied, after heat recovery."""
    solar_aperture: float
    """The share of the sun on a horizontal square metre that enters each square metre of floor."""
    gains_w_m2: tuple[float, float]
    """From people, light and equipment, when empty and when fully occupied."""
    hot_water_w_m2: float
    process_cooling_w_m2: float
    open_hours: tuple[int, int]
    off_hours_occupancy: float


BUILDINGS = {
    "office": Building(1.1, 0.6, 0.035, (3.0, 17.0), 0.5, 1.0, (7, 19), 0.0),
    "hospital": Building(1.1, 1.0, 0.030, (5.0, 15.0), 3.0, 2.5, (7, 20), 0.55),
    "university": Building(1.2, 0.9, 0.035, (4.0, 18.0), 0.8, 2.0, (8, 21), 0.05),
}


def demand_w_m2(building: Building, weather: Weather, zone: str) -> Floats:
    """Heat and cold in each hour of the weather, shape (2, hours)."""
    hours = len(weather.temperature_c)
    occupancy = _occupancy(building, zone, weather.first_hour, hours)
    leak = building.envelope_w_m2k + INFILTRATION_W_M2K * weather.wind_m_s
    leak = leak + building.ventilation_w_m2k * occupancy
    gains = np.interp(occupancy, (0, 1), building.gains_w_m2)
    gains = gains + building.solar_aperture * weather.sun_w_m2
    in_use = occupancy > 0.5
    lowest_c, highest_c = (
        np.where(in_use, HEATING_C, SETBACK_C),
        np.where(in_use, COOLING_C, SETUP_C),
    )

    room_c, supplied = HEATING_C, np.zeros(hours)
    for n in range(hours):
        room_c += (gains[n] - leak[n] * (room_c - weather.temperature_c[n])) / MASS_WH_M2K
        wanted = MASS_WH_M2K * (min(max(room_c, lowest_c[n]), highest_c[n]) - room_c)
        supplied[n] = min(max(wanted, -EMITTERS_W_M2), EMITTERS_W_M2)
        room_c += supplied[n] / MASS_WH_M2K
    heat = np.maximum(supplied, 0) + building.hot_water_w_m2 * occupancy
    return np.array([heat, np.maximum(-supplied, 0) + building.process_cooling_w_m2])


def electricity_share(building: Building, zone: str, first_hour: int, hours: int) -> Floats:
    """What lights, fans and appliances use in each hour, as a share of their highest."""
    return EMPTY_USE + (1 - EMPTY_USE) * _occupancy(building, zone, first_hour, hours)


def _occupancy(building: Building, zone: str, first_hour: int, hours: int) -> Floats:
    _, weekday, hour = local_calendar(zone, first_hour, hours)
    is_open = (weekday < 5) & (hour >= building.open_hours[0]) & (hour < building.open_hours[1])
    return np.where(is_open, 1.0, building.off_hours_occupancy)
