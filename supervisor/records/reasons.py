"""Why each source runs or rests: the limit or the price that decides it, in plain words."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from drivers.plc import name_of
from mpc.follow.merit_order import IMPORT, PUMP, TIE_EUR_KWH, Source, menus
from mpc.follow.types import FollowState, LoadEstimate, Look, Schedule
from mpc.follow.water import WellRoute
from mpc.plant.sides import CIRCUIT_NAMES, HEAT, SIDES, WELL_KINDS
from mpc.problem import Prices
from supervisor.records.cycle_record import SourceRecord

NEARLY = 0.95
"""A value above this share of its limit counts as at it."""
_DOING = "heating", "cooling"
_AUXILIARIES = {
    "recovery_kw": ("heat_recovery", "heat recovery"),
    "cooler_kw": ("dry_cooler", "the dry cooler"),
}


class _Unit(NamedTuple):
    source: Source
    name: str
    title: str
    kw: float

    @property
    def price(self) -> str:
        return f"{1000 * self.source.price:z.0f} EUR/MWh"


class Orders:
    """The explained orders of one hour. One without sources is a hand-back."""

    def __init__(self) -> None:
        self._orders: list[tuple[float, list[SourceRecord]]] = []

    def add(self, time_s: float, sources: list[SourceRecord]) -> None:
        self._orders.append((time_s, sources))

    def means(self, end_s: float) -> list[SourceRecord]:
        """Each source's mean while an order stood, with the reason that held for longest."""
        ends_s = [*(time_s for time_s, _ in self._orders[1:]), end_s]
        spells: dict[str, list[tuple[SourceRecord, float]]] = defaultdict(list)
        for (time_s, records), until_s in zip(self._orders, ends_s, strict=False):
            for record in records if until_s > time_s else ():
                spells[record.name].append((record, until_s - time_s))
        means = []
        for own in spells.values():
            ran, causes = [(record, s) for record, s in own if record.kw], Counter[str]()
            for record, span_s in ran or own:
                causes[record.cause] += round(span_s)
            changes = {
                "kw": round(sum(record.kw * s for record, s in ran) / sum(s for _, s in own), 1),
                "minutes": round(sum(s for _, s in ran) / 60),
                "cause": causes.most_common(1)[0][0],
            }
            means.append(own[0][0].model_copy(update=changes))
        return means


class HourReasons:
    """Explains the orders that follow from one plan."""

    def __init__(self, schedule: Schedule, out_of_service: frozenset[str | None]) -> None:
        if (
            schedule.plan.prices is None
        ):  # a plan that is not followed leaves water to the year plan
            site = schedule.site
            worth = (
                site.outlook.ending.worth_eur_m3
                if site.outlook.ending
                else (0.0,) * len(site.model.wells)
            )
            prices = Prices((0.0, 0.0), worth, tuple(-eur for eur in worth), math.inf)
            schedule = replace(schedule, prices=prices, step_h=1.0)
        self.schedule, self.merits, self.out_of_service = schedule, menus(schedule), out_of_service

    def of(self, setpoints: Mapping[str, float], state: FollowState | None) -> list[SourceRecord]:
        """`state` is a follow step's. Without one, the order is the plan's for the whole hour."""
        state = state or _as_planned(self.schedule)
        heat, cold = (_SideReasons(self, side, setpoints, state).records() for side in SIDES)
        return [*heat, *cold, *self._auxiliaries(setpoints)]

    def _auxiliaries(self, setpoints: Mapping[str, float]) -> Iterator[SourceRecord]:
        site = self.schedule.site
        for point, (name, title) in _AUXILIARIES.items():
            if not (rows := [row for row in site.model.auxiliaries if row.setpoint == point]):
                continue
            if (kw := setpoints.get(point, 0.0)) and rows[0].on_air:
                cause = "charging the wells was worth more than the fans' electricity"
            elif kw:
                cause = "the building needed heat and cold at once, and it makes both"
            elif any(site.outlook.cap_kw(row)[0] for row in rows):
                cause = "it would have cost more than it saved"
            elif rows[0].on_air:
                cause = "the outdoor air was not cold or warm enough for it"
            else:
                cause = "the building did not need heat and cold at once"
            yield SourceRecord(name=name, title=title, kw=kw, cause=cause)


def _as_planned(schedule: Schedule) -> FollowState:
    """The plant at the hour's start, with the forecast as its load."""
    now, start_s = schedule.site.state, schedule.ends_s - 3600
    parts, wells = (*now.machines, now.pump), tuple(well.available for well in now.wells)
    on, available = tuple(part.on for part in parts), tuple(part.available for part in parts)
    look = Look(start_s, now.tanks_kwh, (None, None), on[:-1], available, wells)
    forecasts_kw = (load.demand_kw[0] for load in schedule.site.outlook.loads)
    heat, cold = (LoadEstimate(kw, kw, 0.0) for kw in forecasts_kw)
    since_s = tuple(start_s - 3600 * part.hours for part in parts)
    return FollowState(look, (heat, cold), on, since_s, filled_m3=(0.0,) * len(wells))


class _SideReasons:
    def __init__(
        self, hour: HourReasons, side: int, setpoints: Mapping[str, float], state: FollowState
    ) -> None:
        self._hour, self._side, self._setpoints, self._state = hour, side, setpoints, state
        self._site, self._merit = hour.schedule.site, hour.merits[side]
        self._circuit = CIRCUIT_NAMES[side]
        self._load_kw = state.loads[side].kw
        sources = [*self._merit.pumped, *self._merit.backups]
        listed = {source.number for source in sources}
        machines = enumerate(self._site.model.machines)
        stopped = (n for n, each in machines if each.side == side and n not in listed)
        sources += [Source(n, 0.0, 0.0, 0.0) for n in stopped]
        self._units = sorted(map(self._unit, sources), key=lambda unit: unit.source.price)

    def records(self) -> list[SourceRecord]:
        return [
            SourceRecord(
                name=unit.name,
                title=unit.title,
                circuit=self._circuit,
                kw=round(unit.kw, 1),
                eur_mwh=round(1000 * unit.source.price, 1) if unit.source.max_kw else None,
                cause=self._why_on(unit) if unit.kw else self._why_off(unit),
            )
            for unit in self._units
        ]

    def _unit(self, source: Source) -> _Unit:
        side, circuit = self._side, self._circuit
        if source.number == IMPORT:
            bought_kw = self._setpoints.get(name_of.import_kw[side], 0.0)
            return _Unit(source, f"{circuit}_import", f"the {circuit} import", bought_kw)
        if source.number == PUMP:
            ground_kw = self._setpoints.get(name_of.flow_m3h[side], 0.0) * self._merit.kwh_m3
            kw = max(ground_kw - self._setpoints.get("cooler_kw", 0.0), 0.0) / source.ground
            title = "the wells' heat pump" if side == HEAT else "cooling from the wells"
            return _Unit(source, f"aquifer_{circuit}", title, kw * (kw > 0.5))
        machine = self._site.model.machines[source.number]
        kw = self._setpoints.get(name_of.kw(machine.name), 0.0)
        return _Unit(source, machine.name, machine.title, kw)

    def _why_on(self, unit: _Unit) -> str:
        source, imports = unit.source, self._site.model.circuits[self._side].imports
        if source.number == IMPORT and unit.kw <= imports.min_kw + 0.1:
            return "its contract makes the site take that much"
        others = [each for each in self._units if each is not unit]
        cheaper = [each for each in others if each.source.price < source.price - TIE_EUR_KWH]
        if limits := [f"{each.title} {why}" for each in cheaper if (why := self._limit(each))]:
            return " and ".join(limits)
        if cheaper and self._is_held(unit):
            return "it had to finish its minimum running time"
        if idle := next((each for each in cheaper if not each.kw), None):
            return f"starting {idle.title} would have cost more than it saved"
        if cheaper:
            return (
                f"it was needed beside {cheaper[-1].title} to keep the {self._circuit} in reserve"
            )
        cause = f"it was the only source of {self._circuit}"
        if others:
            cause = f"it was the cheapest source, at {unit.price} against {others[0].price} for "
            cause += others[0].title
        has_tank = self._state.look.tanks_kwh[self._side] is not None
        return cause + ", and it filled the tank" * (has_tank and unit.kw > 1.5 * self._load_kw + 1)

    def _why_off(self, unit: _Unit) -> str:
        running = [each for each in self._units if each.kw]
        if out := self._outage(unit):
            return f"it {out}"
        if not running:
            is_idle = self._load_kw < 1
            return (
                f"there was no demand for {self._circuit}"
                if is_idle
                else (f"the stored {self._circuit} covered the demand")
            )
        if (dearest := running[-1]).source.price < unit.source.price + TIE_EUR_KWH:
            return f"{dearest.title} was enough, at {dearest.price} against {unit.price}"
        limit = self._limit(unit)
        return f"it {limit}" if limit else "starting it would have cost more than it saved"

    def _outage(self, unit: _Unit) -> str | None:
        source, available = unit.source, self._state.look.available
        if unit.name in self._hour.out_of_service:
            return "was out of service"
        if source.ground and not available[PUMP]:
            return "had no water, as the wells' pump was not available"
        if source.number >= 0 and not available[source.number]:
            return "was faulty or run by hand"
        return None if source.max_kw else "could not run in this weather"

    def _limit(self, unit: _Unit) -> str | None:
        """What keeps a source from giving more, if anything does."""
        source = unit.source
        if out := self._outage(unit):
            return out
        if unit.kw >= NEARLY * source.max_kw:
            return f"was at its limit of {source.max_kw:.0f} kW"
        if source.ground and (water := self._water_limit()):
            return water
        if not unit.kw and source.number != IMPORT and self._is_held(unit):
            return "had to rest after its last run"
        if source.electricity and (power := self._power_limit(unit)):
            return power
        if not unit.kw and self._load_kw < source.min_kw:
            return f"cannot give less than {source.min_kw:.0f} kW"
        return None

    def _is_held(self, unit: _Unit) -> bool:
        number, state = unit.source.number, self._state
        if number == IMPORT:
            return False
        on_h, off_h = self._hour.schedule.times_h[number]
        return 0 < state.look.time_s - state.since_s[number] < 3600 * (on_h if unit.kw else off_h)

    def _water_limit(self) -> str | None:
        side, site, merit, state = self._side, self._site, self._merit, self._state
        field = site.model.field
        assert field
        flow_m3h, other_m3h = (
            self._setpoints.get(name_of.flow_m3h[s], 0.0) for s in (side, 1 - side)
        )
        if other_m3h:
            return f"had no water, as the wells were pumping the other way, for {_DOING[1 - side]}"
        most_m3h = WellRoute(self._hour.schedule, state, field, merit, side).most_m3h()
        if flow_m3h < NEARLY * most_m3h:
            most = field.pump.reversals_per_day
            is_spent = most and state.side == 1 - side and len(state.reversed_s) >= most - 1
            return "had no water, as the day's reversals were used up" if is_spent else None
        wells_m3h = (sum(field.wells[n].max_m3h for n in header) for header in field.by_side)
        if most_m3h >= NEARLY * min(field.pump.max_m3h, *wells_m3h):
            return f"had the wells' highest flow already, {most_m3h:.0f} m³/h"
        if not all(state.look.wells_available):
            return "lacked water, as a well was not available"
        assert site.limits_m3
        rooms_m3 = [site.limits_m3[n][0] - site.state.wells[n].volume_m3 for n in merit.sinks]
        if sum(rooms_m3) < field.pump.max_m3h:
            return f"lacked water, as the {WELL_KINDS[1 - side]} well had no room left to fill"
        if merit.rationed_m3h < field.pump.max_m3h:
            return "was held back, as the plan valued the wells' water higher for later"
        return "was held back to keep the permit"

    def _power_limit(self, unit: _Unit) -> str | None:
        if (power := self._site.outlook.power) is None:
            return None
        planned_kw = self._hour.schedule.plan.electricity_kw[0]
        ordered_kw = sum(each.kw * each.source.electricity for each in self._units)
        start_kw = 0.0 if unit.kw else unit.source.min_kw * unit.source.electricity
        used_kw = max(planned_kw, ordered_kw) + start_kw
        if used_kw >= NEARLY**2 * power.room_kw[0]:
            return "was held back by the electricity connection's limit"
        connection, peak_kw = self._site.model.connection, self._hour.schedule.prices.peak_kw
        if connection and connection.peak_eur_kw and used_kw + power.other_kw[0] >= 0.8 * peak_kw:
            return "was held back to avoid a new monthly peak"
        return None
