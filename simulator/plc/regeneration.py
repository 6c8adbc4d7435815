"""The dry cooler under `rules`: by the calendar, until the ground is in balance again."""

from datetime import UTC, datetime

from simulator.plant.equipment import TrueEquipment
from simulator.plant.meters import COLD, HEAT, SIDES
from supervisor.settings.climate import winters_end_month
from supervisor.settings.grid import Grid

SEASON_MONTHS = 4


class Regeneration:
    def __init__(self, equipment: TrueEquipment, grid: Grid) -> None:
        self._equipment, site = equipment, equipment.site
        winter = [winters_end_month(grid, site) - n for n in range(1, SEASON_MONTHS + 1)]
        stated = site.rules.cold_regeneration_months, site.rules.warm_regeneration_months
        self._months = [
            [(month + 6 * side - 1) % 12 + 1 for month in winter] if own is None else own
            for side, own in zip(SIDES, stated, strict=True)
        ]
        self._opening_kwh = site.permit.opening_balance_kwh if site.permit else 0.0
        self._month = 0

    def begin_hour(self, time_s: float) -> None:
        self._month = datetime.fromtimestamp(time_s, UTC).month

    def run(self, side: int) -> None:
        """With what the pump has to spare on the side that it faces."""
        equipment = self._equipment
        cooler, pump = equipment.site.dry_cooler, equipment.pump
        if not (cooler and pump and self._month in self._months[side] and pump.allows(side)):
            return
        added_kwh = [circuit.meters.ground_kwh for circuit in equipment.circuits]
        surplus_kwh = self._opening_kwh + added_kwh[COLD] - added_kwh[HEAT]
        if (surplus_kwh > 0) == (side == HEAT) and equipment.cooler_works(side):
            equipment.feeds[side].regenerate(cooler.max_kw)
