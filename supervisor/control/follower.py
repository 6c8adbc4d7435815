"""Follow the load between plans: look, work out an order, and check it."""

from collections.abc import Collection, Mapping

from drivers.plc.reading import Reading
from mpc.check.step import check_step
from mpc.follow.merit_order import guessed_prices, menus
from mpc.follow.step import follow
from mpc.follow.track import advanced
from mpc.follow.types import FollowState, Look, Order, Schedule
from mpc.plant.sides import CIRCUIT_NAMES
from mpc.problem import Site, SitePlan
from supervisor.settings.site import SiteSettings


class CannotFollowError(Exception):
    """The plan's setpoints stand. The message says why."""


class Follower:
    """For one plan's hour."""

    def __init__(
        self, settings: SiteSettings, site: Site, plan: SitePlan, hour: int, follow_s: int
    ) -> None:
        parts = (*settings.every_machine.values(), settings.pump)
        times_h = tuple((part.min_on_h, part.min_off_h) if part else (0.0, 0.0) for part in parts)
        prices = plan.prices or guessed_prices(site)
        self.schedule = Schedule(site, plan, prices, 3600.0 * (hour + 1), follow_s / 3600, times_h)
        self._menus = menus(self.schedule)

    def step(
        self,
        readings: Mapping[str, Reading],
        time_s: float,
        track: FollowState | None,
        out_of_use: Collection[str] = (),
    ) -> tuple[Order, FollowState]:
        """Returns a checked order, and what to remember once the PLC has taken it."""
        before = advanced(self.schedule, track, self._look(readings, time_s, out_of_use))
        order, after = follow(self.schedule, self._menus, before)
        if faults := check_step(self.schedule, before, order):
            raise CannotFollowError(f"its order is refused ({faults[0]})")
        return order, after

    def _look(
        self, readings: Mapping[str, Reading], time_s: float, out_of_use: Collection[str]
    ) -> Look:
        model = self.schedule.site.model

        def optional(name: str) -> float | None:
            value = readings[name].value if name in readings else None
            return None if isinstance(value, tuple) else value

        def needed(name: str) -> float | None:
            if name in readings and readings[name].fault:
                raise CannotFollowError(f"{name} is faulty ({readings[name].fault})")
            return optional(name)

        def available(name: str) -> bool:
            return not (needed(f"{name}_fault") or needed(f"{name}_manual") or name in out_of_use)

        (heat, cold), cooling = CIRCUIT_NAMES, optional("pump_cooling")
        return Look(
            time_s=time_s,
            tanks_kwh=(needed(f"{heat}_tank_kwh"), needed(f"{cold}_tank_kwh")),
            meters_kwh=(optional(f"{heat}_meter_kwh"), optional(f"{cold}_meter_kwh")),
            running=tuple(bool(needed(f"{machine.name}_running")) for machine in model.machines),
            available=(*(available(machine.name) for machine in model.machines), available("pump")),
            wells_available=tuple(available(well.name) for well in model.wells),
            pump_side=None if cooling is None else int(cooling),
            other_kwh=optional("other_meter_kwh"),
        )
