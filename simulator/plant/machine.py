"""One boiler, chiller or heat pump: what it can do now, what it is told, and what it has done."""

from drivers.plc import name_of
from simulator.plant.kinds import KINDS
from simulator.plant.meters import TRACE
from simulator.plant.warm_up import WarmUp
from supervisor.settings.machines import MachineSettings

LONG_AGO_H = 168.0


def output_kw(settings: MachineSettings, outdoor_c: float) -> float:
    """The most that it gives in this weather; 0 if it cannot run."""
    most_kw = settings.max_kw * KINDS[settings.kind].output_share(outdoor_c)
    return most_kw if outdoor_c >= settings.coldest_c and most_kw >= settings.min_kw else 0.0


class TrueMachine:
    def __init__(
        self, name: str, settings: MachineSettings, stated: MachineSettings | None
    ) -> None:
        """`stated` is what the settings say of it, under real conditions."""
        self.name, self.settings, self.kind = name, settings, KINDS[settings.kind]
        self.min_kw, self.rated = settings.min_kw, settings.output_per_input
        self.switches = name_of.fault(name), name_of.manual(name)
        self.weather_kw, self.efficiency, self.price_eur_mwh = settings.max_kw, self.rated, 0.0
        self.most_kw = settings.max_kw
        """In this step; 0 if it may not run."""
        self.reach_kw = settings.max_kw
        """What it can give at the present supply temperature."""
        self.at_supply = self.rated
        """Its rated efficiency, were it rated at that temperature."""
        self.on, self.kw = False, 0.0
        """The PLC's outputs for this step. Below `min_kw`, it stops within the step."""
        self.running, self.unchanged_h = False, LONG_AGO_H
        self.delivered_kwh, self.starts = 0.0, 0
        self.lost_kwh = 0.0
        """The part of `delivered_kwh` that went into warming up."""
        self.warm_up = WarmUp(self.kind.warming_h) if stated else None
        self._gain = settings.max_kw / (stated or settings).max_kw
        self._overrated = (stated or settings).output_per_input / self.rated

    @property
    def must_run(self) -> bool:
        return self.running and self.unchanged_h < self.settings.min_on_h

    @property
    def may_run(self) -> bool:
        return self.running or self.unchanged_h >= self.settings.min_off_h

    def rate(self, outdoor_c: float, gas_eur_mwh: float, electricity_eur_mwh: float) -> None:
        kind = self.kind
        self.weather_kw = output_kw(self.settings, outdoor_c)
        if not kind.on_aquifer:
            self.efficiency = kind.efficiency(self.at_supply, outdoor_c)
        bought_eur_mwh = gas_eur_mwh if kind.burns_gas else electricity_eur_mwh
        ranked = self.efficiency if kind.ranked_by_weather else self.rated
        self.price_eur_mwh = bought_eur_mwh / (ranked * self._overrated)

    def give(self, kw: float) -> None:
        """Run at the nearest output that it can."""
        self.on, self.kw = True, min(max(kw, self.min_kw), self.most_kw)

    def order(self, kw: float) -> None:
        """A setpoint is a share of the stated range, so a larger machine gives more."""
        self.give(kw * self._gain)

    def stop(self) -> None:
        self.on, self.kw = False, 0.0

    def warm(self, hours: float) -> float:
        """Returns the part of this step's output that does not arrive."""
        if self.warm_up is None:
            return 0.0
        on_h = hours * (self.kw / self.min_kw if self.kw < self.min_kw else self.on)
        lost_kwh = self.kw * hours * self.warm_up.lost_share(on_h, hours - on_h)
        self.lost_kwh += lost_kwh
        return lost_kwh

    def run(self, hours: float) -> None:
        if self.on != self.running:
            self.running, self.unchanged_h = self.on, 0.0
            self.starts += self.on
        self.unchanged_h += hours
        if self.on:
            self.delivered_kwh += self.kw * hours
            if self.kw < self.min_kw - TRACE:
                self.running, self.unchanged_h = False, hours * (1 - self.kw / self.min_kw)
