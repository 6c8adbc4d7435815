"""Tie the sites' wells to one aquifer, which gives back their temperatures."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from drivers.plc import name_of
from simulator.ground import Ground, WellSpec, open_aquifer
from simulator.ground.contract import HOURS_A_YEAR, WATER_MJ_M3K
from supervisor.settings.grid import AquiferSettings
from supervisor.settings.wells import WellSettings

WATER_KWH_M3K = WATER_MJ_M3K / 3.6
APART_M = 400.0
"""Wells without coordinates are put this far from all others."""

Kind = Literal["builtin", "modflow"]


class TrueWell:
    """As the PLC knows it: an effective volume from its flow meters, and a thermometer."""

    def __init__(
        self, name: str, settings: WellSettings, injection_c: float, aquifer: AquiferSettings
    ) -> None:
        """`injection_c` is its header's."""
        self.name, self.settings, self.injection_c = name, settings, injection_c
        self.switch = name_of.fault(name)
        self._full_kwh_m3 = WATER_KWH_M3K * abs(injection_c - aquifer.ambient_c)
        self._m3_per_m2 = math.pi * settings.screen_m * aquifer.heat_capacity_mj_m3k / WATER_MJ_M3K
        self.retention: float = (1 - settings.volume_loss_per_year) ** (1 / HOURS_A_YEAR)
        self.volume_m3, self.temperature_c = 0.0, aquifer.ambient_c
        self.injected_m3 = self.extracted_m3 = 0.0
        """Since the aquifer last moved on."""
        self.in_m3 = self.out_m3 = 0.0
        """Since the start."""
        self.is_drawn_on = False

    @property
    def stored_kwh(self) -> float:
        """For the accounts: the effective volume, at the injection temperature."""
        return self._full_kwh_m3 * self.volume_m3

    @property
    def radius_m(self) -> float:
        return math.sqrt(self.volume_m3 / self._m3_per_m2)

    def volume_within(self, radius_m: float) -> float:
        return self._m3_per_m2 * radius_m**2

    def extract(self, volume_m3: float) -> None:
        self.volume_m3 = max(self.volume_m3 - volume_m3, 0.0)
        self.extracted_m3 += volume_m3
        self.out_m3 += volume_m3
        self.is_drawn_on = volume_m3 > 0

    def inject(self, volume_m3: float) -> None:
        self.volume_m3 += volume_m3
        self.injected_m3 += volume_m3
        self.in_m3 += volume_m3


def ground_of(settings: AquiferSettings) -> Ground:
    return Ground(
        settings.ambient_c,
        settings.heat_capacity_mj_m3k,
        settings.flow_m_year,
        settings.flow_direction_deg,
    )


class TrueWellField:
    def __init__(
        self, wells: Sequence[TrueWell], settings: AquiferSettings, kind: Kind, program: Path | None
    ) -> None:
        self._wells, self._hours = wells, 0
        specs: list[WellSpec] = []
        east_m = max((well.settings.x_m or 0.0 for well in wells), default=0.0)
        for well in wells:
            x_m, y_m = well.settings.x_m, well.settings.y_m
            if x_m is None or y_m is None:
                x_m = east_m = east_m + APART_M
                y_m = specs[-1].y_m if specs else 0.0
            screen_m, top_m = well.settings.screen_m, well.settings.top_m
            specs.append(WellSpec(x_m, y_m, screen_m, well.injection_c, well.volume_m3, top_m))
        self.aquifer = open_aquifer(kind, specs, ground_of(settings), program)
        self._read_temperatures()

    def pass_hour(self) -> None:
        self._hours += 1
        for well in self._wells:
            well.volume_m3 *= well.retention
        if self._hours >= self.aquifer.step_h:
            injected_m3, extracted_m3 = zip(
                *((w.injected_m3, w.extracted_m3) for w in self._wells), strict=True
            )
            self.aquifer.advance(self._hours, injected_m3, extracted_m3)
            self._hours = 0
            self._read_temperatures()

    def _read_temperatures(self) -> None:
        for well, temperature_c in zip(
            self._wells, self.aquifer.temperatures_c().tolist(), strict=True
        ):
            well.temperature_c, well.injected_m3, well.extracted_m3 = temperature_c, 0.0, 0.0
