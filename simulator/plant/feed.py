"""What the wells give one side: directly, or through the site's heat pumps."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

from simulator.plant.header import Header
from simulator.plant.kinds import KINDS, heat_pump_cop
from simulator.plant.machine import TrueMachine
from simulator.plant.meters import HEAT, TRACE, Meters
from simulator.plant.warm_up import WarmUp
from simulator.plant.wells import WATER_KWH_M3K
from supervisor.settings.site import SiteSettings

TRICKLE_M3H = 0.1
"""The least flow that keeps a pump running, where its runs count and it states no minimum."""


class Feed:
    """Its methods keep the flow, the water's temperature and the heat pumps in step.

    A flow that is cut keeps its mixture: the pump then runs for part of the step.
    """

    def __init__(
        self,
        side: int,
        headers: Sequence[Header],
        heat_pumps: list[TrueMachine],
        site: SiteSettings,
        ambient_c: float,
        stated: SiteSettings | None,
    ) -> None:
        assert site.pump
        self.source, self.sink, self.heat_pumps = headers[side], headers[1 - side], heat_pumps
        self.min_m3h, self.max_m3h = site.flow_range_m3h
        if site.pump.min_on_h or site.pump.min_off_h or site.pump.start_eur:
            self.min_m3h = max(self.min_m3h, TRICKLE_M3H)
        self._sign, self._ambient_c = 1 if side == HEAT else -1, ambient_c
        self._built_in_cop = site.pump.heat_pump_cop if side == HEAT and not heat_pumps else 0.0
        self._pumping_kwh_m3 = site.pump.electricity_kwh_m3
        self._fan_kwh_kwh = site.dry_cooler.fan_kwh_kwh if site.dry_cooler else 0.0
        self.most_m3h = self.within_m3h = 0.0
        """The flow that it can have in this step, and that which keeps the wells' limits."""
        self.flow_m3h = self.cooler_m3h = 0.0
        """To the tank, and beside that to the dry cooler."""
        self.direct_kw = 0.0
        """What the flow adds to the tank if no listed heat pump takes it."""
        self.shares_loop, self.loop_kw = side == HEAT and site.pump.shared_loop, 0.0
        """What the heat pumps may take from the chilled water, before any of the wells' heat."""
        self._exchanger = None if side == HEAT else site.exchanger
        self._load_kw = self._moved_k = 0.0
        self._told_out: Sequence[float] = ()
        self._told_in: Sequence[float] = ()
        self._shares: Sequence[float] = ()
        self._water_c = self.ground_kwh_m3 = self._direct_kwh_m3 = 0.0
        self._work = 1.0
        self._warm_to(ambient_c)
        self.misread_k, self._extra_lift = 0.0, 1.0
        """What the wells' thermometers show too much, and the true lift over the stated one."""
        self.warm_up = None
        """Of the built-in heat pump."""
        if self._built_in_cop and stated and stated.pump:
            self.warm_up = WarmUp(KINDS["heat_pump"].warming_h)
            self._extra_lift = (1 - 1 / stated.pump.heat_pump_cop) / (1 - 1 / self._built_in_cop)

    @property
    def gain(self) -> float:
        """What a flow gives, over what its thermometers and the settings promise."""
        promised_kwh_m3 = self._yield_kwh_m3(self._water_c + self.misread_k)
        return self._extra_lift * (self.ground_kwh_m3 / promised_kwh_m3)

    @property
    def pumps(self) -> bool:
        return bool(self.flow_m3h or self.cooler_m3h)

    @property
    def delivered_kw(self) -> float:
        return sum(each.kw for each in self.heat_pumps) if self.heat_pumps else self.direct_kw

    @property
    def shared_kw(self) -> float:
        """What the heat pumps take beyond the flow's heat, which cools a shared loop."""
        if not self.shares_loop:
            return 0.0
        return max(self.taken_kw() - self.flow_m3h * self.ground_kwh_m3, 0.0)

    @property
    def least_kw(self) -> float:
        """About what the least flow delivers."""
        return self.min_m3h * (self._direct_kwh_m3 or self.ground_kwh_m3)

    @property
    def pumping_kwh_kwh(self) -> float:
        """The pump's electricity for each kWh from the ground."""
        return self._pumping_kwh_m3 / self.ground_kwh_m3

    def electricity_kw(self) -> float:
        """Of the pump, the fans and the built-in heat pump."""
        used_kw = self._pumping_kwh_m3 * (self.flow_m3h + self.cooler_m3h)
        if self._built_in_cop:
            used_kw += self.direct_kw - self.ground_kwh_m3 * self.flow_m3h
        return used_kw + self._fan_kwh_kwh * self.ground_kwh_m3 * self.cooler_m3h

    def rerate(self, work: float) -> None:
        """The compressors take this much, over what they take at the design supply."""
        self._work = work
        self._warm_to(self._water_c)

    def begin(self, room_m3h: float, load_kw: float, moved_k: float, *, usable: bool) -> None:
        """`moved_k` is how far the building's water stands above its design temperatures."""
        self.flow_m3h = self.cooler_m3h = self.direct_kw = self.loop_kw = 0.0
        self._load_kw, self._moved_k = load_kw, moved_k
        self._told_out = self._told_in = ()
        most_m3h = min(self.max_m3h, self.source.open_m3h, self.sink.open_m3h)
        self.most_m3h = most_m3h if usable and most_m3h >= self.min_m3h else 0.0
        self.within_m3h = min(self.most_m3h, room_m3h)

    def tell(self, flow_m3h: float, setpoints: Mapping[str, float], *, cooler_works: bool) -> None:
        """Pump a set's flow. The heat pumps have their setpoints already."""
        flow_m3h = min(flow_m3h, self.most_m3h)
        self._told_out = self.source.told_m3h(flow_m3h, setpoints)
        self._told_in = self.sink.told_m3h(flow_m3h, setpoints)
        intake_m3h = self.sink.intake_m3h(self._told_in) if self.sink.several else flow_m3h
        self.within_m3h = min(max(self.within_m3h, intake_m3h), self.most_m3h)
        flow_m3h = min(flow_m3h, self.within_m3h)
        self._draw(flow_m3h)
        cooler_m3h = min(setpoints.get("cooler_kw", 0.0) / self.ground_kwh_m3, flow_m3h)
        self.cooler_m3h = cooler_m3h if cooler_works else 0.0
        if self.shares_loop:
            self.loop_kw = max(self.taken_kw() - (flow_m3h - cooler_m3h) * self.ground_kwh_m3, 0.0)
        self._take(flow_m3h - cooler_m3h, self.within_m3h if flow_m3h else 0.0)

    def regenerate(self, cooler_kw: float) -> None:
        """Pump for the dry cooler too, as far as the pump and the wells' limits allow."""
        if not self.flow_m3h:
            self._draw(self.within_m3h)
        cooler_m3h = min(cooler_kw / self.ground_kwh_m3, self.within_m3h - self.flow_m3h)
        if cooler_m3h > 0 and cooler_m3h + self.flow_m3h >= self.min_m3h:
            self.cooler_m3h = cooler_m3h

    def pump(self, flow_m3h: float) -> None:
        """Let this flow lead."""
        self._draw(flow_m3h + self.cooler_m3h)
        self._take(flow_m3h, flow_m3h)

    def add(self, extra_kw: float, most_m3h: float) -> None:
        """Deliver more, as far as this flow and the heat pumps that are on can."""
        if self.heat_pumps:
            for each in (each for each in self.heat_pumps if each.on):
                before_kw = each.kw
                each.give(before_kw + extra_kw)
                extra_kw -= each.kw - before_kw
            self._follow(most_m3h)
            return
        flow_m3h, kwh_m3 = self.flow_m3h, self._direct_kwh_m3
        self._search(
            lambda: flow_m3h * (kwh_m3 / self._direct_kwh_m3) + extra_kw / self._direct_kwh_m3,
            most_m3h,
        )
        self.flow_m3h = min(self.flow_m3h, self._useful_m3h())
        self.direct_kw = self.flow_m3h * self._direct_kwh_m3

    def cut(self, kw: float) -> None:
        """Of `direct_kw`."""
        self.flow_m3h *= 1 - kw / self.direct_kw
        self.direct_kw = self.flow_m3h * self._direct_kwh_m3

    def ease(self) -> None:
        """After heat pumps have been turned down or stopped."""
        self.flow_m3h = self._from_wells_kw() / self.ground_kwh_m3

    def stop(self) -> None:
        """Stop the pump. Heat pumps go on only with what a shared loop gives them."""
        self.cooler_m3h = 0.0
        if self.loop_kw:
            self._take(0.0, 0.0)
            return
        self.flow_m3h = self.direct_kw = 0.0
        for each in self.heat_pumps:
            each.stop()

    def taken_kw(self) -> float:
        """By the heat pumps' cold side."""
        return sum(each.kw * _from_ground(each) for each in self.heat_pumps)

    def ground_kw(self, flow_m3h: float) -> float:
        """What this flow would bring up."""
        water_c, _ = self.source.mix(flow_m3h, self._told_out)
        return flow_m3h * self._yield_kwh_m3(water_c)

    def run(self, hours: float, meters: Meters) -> None:
        flow_m3h = self.flow_m3h + self.cooler_m3h
        volume_m3, excess_k = flow_m3h * hours, self._sign * (self._water_c - self._ambient_c)
        meters.flow_m3 += volume_m3
        meters.ground_kwh += self.ground_kwh_m3 * volume_m3
        meters.stored_kwh += WATER_KWH_M3K * excess_k * volume_m3
        meters.electricity_kwh += self.electricity_kw() * hours
        self.source.extract(volume_m3, self._shares)
        self.sink.inject(flow_m3h, self._told_in, hours)

    def warm(self, hours: float) -> float:
        """Returns the part of this step's `direct_kw` that does not arrive, in kWh."""
        if self.warm_up is None:
            return 0.0
        on_h = hours if self.direct_kw > TRACE else 0.0
        return self.direct_kw * hours * self.warm_up.lost_share(on_h, hours - on_h)

    def tank_kwh(self, hours: float) -> float:
        if self.heat_pumps:
            return self.delivered_kw * hours
        return self._direct_kwh_m3 * (self.flow_m3h * hours)

    def _yield_kwh_m3(self, water_c: float) -> float:
        return WATER_KWH_M3K * max(self._sign * (water_c - self.sink.injection_c), 0.01)

    def _draw(self, flow_m3h: float) -> None:
        water_c, self._shares = self.source.mix(flow_m3h, self._told_out)
        if water_c != self._water_c:
            self._warm_to(water_c)

    def _warm_to(self, water_c: float) -> None:
        self._water_c, lost_k = water_c, self.source.injection_c - water_c
        self.ground_kwh_m3 = self._yield_kwh_m3(water_c)
        self._direct_kwh_m3 = 0.0 if self.heat_pumps else self.ground_kwh_m3
        if self._built_in_cop:
            cop = heat_pump_cop(self._built_in_cop / self._work, lost_k)
            self._direct_kwh_m3 = self.ground_kwh_m3 * cop / (cop - 1)
        for each in self.heat_pumps:
            each.efficiency = each.kind.efficiency(each.at_supply, lost_k)

    def _search(self, needed_m3h: Callable[[], float], most_m3h: float) -> None:
        """More flow opens more wells, whose water changes the flow that is needed."""
        flow_m3h, slack = min(needed_m3h(), most_m3h) if self.source.several else most_m3h, 1e-3
        while True:
            self._draw(min(flow_m3h + self.cooler_m3h, most_m3h))
            needed = needed_m3h()
            if needed <= flow_m3h or flow_m3h >= most_m3h:
                break
            flow_m3h, slack = min(needed * (1 + slack), most_m3h), 3 * slack
        self.flow_m3h = min(needed, flow_m3h)
        self.cooler_m3h = min(self.cooler_m3h, most_m3h - self.flow_m3h)

    def _from_wells_kw(self) -> float:
        return max(self.taken_kw() - self.loop_kw, 0.0)

    def _useful_m3h(self) -> float:
        """The flow that cools the load's return as far as this water can, and no further."""
        if (exchanger := self._exchanger) is None:
            return math.inf
        reached_c = self._water_c + exchanger.approach_k - self._moved_k
        if reached_c <= exchanger.supply_c:
            return math.inf
        returning_kw_k = self._load_kw / (exchanger.return_c - exchanger.supply_c)
        return returning_kw_k * max(exchanger.return_c - reached_c, 0.0) / self.ground_kwh_m3

    def _follow(self, most_m3h: float) -> None:
        """Pump what the heat pumps take. If that is too much, the flow leads after all."""
        self._search(lambda: self._from_wells_kw() / self.ground_kwh_m3, most_m3h)
        if self.flow_m3h * self.ground_kwh_m3 < self._from_wells_kw() - TRACE:
            self._take(self.flow_m3h, self.flow_m3h)

    def _take(self, flow_m3h: float, most_m3h: float) -> None:
        """Share the flow's heat over the heat pumps. To feed their minimum it may rise so far."""
        flow_m3h = min(flow_m3h, self._useful_m3h())
        self.flow_m3h, self.direct_kw = flow_m3h, flow_m3h * self._direct_kwh_m3
        if not self.heat_pumps:
            return
        running = [each for each in self.heat_pumps if each.on]
        ground_kw = flow_m3h * self.ground_kwh_m3 + self.loop_kw
        while sum(each.min_kw * _from_ground(each) for each in running) > ground_kw + TRACE:
            if most_m3h > flow_m3h:
                for each in running:
                    each.kw = each.min_kw
                self._follow(most_m3h)
                return
            running.pop().stop()
        _share(running, ground_kw)
        self.ease()


def _from_ground(heat_pump: TrueMachine) -> float:
    return 1 - 1 / heat_pump.efficiency


def _share(heat_pumps: Sequence[TrueMachine], ground_kw: float) -> None:
    """Scale their outputs alike, each within its range, until they take this heat if they can."""
    weights = [max(each.kw, TRACE * each.most_kw) for each in heat_pumps]
    pairs = list(zip(heat_pumps, weights, strict=True))

    def taken_kw(scale: float) -> float:
        for each, weight in pairs:
            each.give(scale * weight)
        return sum(each.kw * _from_ground(each) for each in heat_pumps)

    # What they take is linear in the scale between the points at which one reaches a limit.
    corners = sorted(kw / weight for each, weight in pairs for kw in (each.min_kw, each.most_kw))
    for (low, low_kw), (high, high_kw) in pairwise((s, taken_kw(s)) for s in corners):
        if ground_kw <= high_kw:
            taken_kw(low + (high - low) * max(ground_kw - low_kw, 0.0) / (high_kw - low_kw or 1.0))
            return
