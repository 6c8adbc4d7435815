"""A site's faulty sensors under real conditions, which its PLC and its supervisor both read.

The wells' flow totals and volumes have no error, since the envelopes are agreed in them. Nor has
the month's peak, which is the one that is billed.
"""

from collections.abc import MutableMapping

from drivers.plc import name_of
from simulator.inputs.noise import generator, stream_of
from simulator.inputs.within_hour import REAL_STEP_S, STEPS_AN_HOUR
from simulator.plant.equipment import TrueEquipment

LEVEL_OFFSET, LEVEL_NOISE = 0.03, 0.01
"""Of a tank's capacity: our guess of 0.3 and 0.1 K in a span of 10 K."""
OFFSET_K, NOISE_K = 0.2, 0.05
METER_OFFSET, METER_NOISE = 0.02, 0.02
"""Our guess for a heat or gas meter, well inside the 5% that a Dutch permit allows."""
ELECTRICITY_OFFSET = 0.005
"""An offset is drawn once, within ± its figure. Noise is a standard deviation, for each step."""


class Sensors:
    def __init__(self, equipment: TrueEquipment, seed: int, site: str) -> None:
        self._equipment, self._seed, self._site = equipment, seed, site
        self._level_offsets = [self._offset(name, LEVEL_OFFSET) for name in name_of.tank_kwh]
        self._load_gains = [1 + self._offset(name, METER_OFFSET) for name in name_of.demand_kwh]
        meters = ["gas_meter_kwh", *(name_of.meter_kwh(each.name) for each in equipment.machines)]
        thermometers = [(name_of.temperature_c(w.name), w.settings.side) for w in equipment.wells]
        if equipment.pump:
            meters += name_of.added_kwh
            thermometers += [("warm_injection_c", 1), ("cold_injection_c", 0)]
        most = dict.fromkeys(meters, METER_OFFSET)
        most |= dict.fromkeys(("electricity_meter_kwh", "other_meter_kwh"), ELECTRICITY_OFFSET)
        self._gains = {name: 1 + self._offset(name, share) for name, share in most.items()}
        self._offsets_k = {n: (self._offset(n, OFFSET_K), side) for n, side in thermometers}
        for feed in equipment.feeds:
            offsets_k = [
                self._offsets_k[name_of.temperature_c(w.name)][0] for w in feed.source.wells
            ]
            feed.misread_k = sum(offsets_k) / len(offsets_k)
        self._day: tuple[int, list[list[float]]] | None = None
        self._noise = [0.0] * 6
        """Of this step: two levels, two meters, and the warm and the cold side's thermometers."""
        self._served_kwh, self._metered_kwh, self._marked_kwh = [0.0, 0.0], [0.0, 0.0], [0.0, 0.0]
        self.load_kw = [0.0, 0.0]
        """By the building's meters, over the last whole step."""

    def begin_step(self, step: int) -> None:
        """Steps count from 1970."""
        day, within = divmod(step, 24 * STEPS_AN_HOUR)
        if self._day is None or self._day[0] != day:
            rng = generator(self._seed, stream_of(self._site, "sensors"), day)
            self._day = day, rng.standard_normal((24 * STEPS_AN_HOUR, 6)).tolist()
        noise = self._noise = self._day[1][within]
        for side, circuit in enumerate(self._equipment.circuits):
            circuit.misread = self._level_offsets[side] + LEVEL_NOISE * noise[side]
            used_kwh = self._metered_kwh[side] - self._marked_kwh[side]
            self.load_kw[side] = used_kwh * 3600 / REAL_STEP_S
            self._marked_kwh[side] = self._metered_kwh[side]

    def count(self) -> None:
        """After a step or any part of one. The noise is on the rate, so totals only count up."""
        for side, circuit in enumerate(self._equipment.circuits):
            served_kwh = circuit.meters.demand_kwh - circuit.meters.unmet_kwh
            if (more_kwh := served_kwh - self._served_kwh[side]) > 0:
                gain = self._load_gains[side] + METER_NOISE * self._noise[2 + side]
                self._metered_kwh[side] += gain * more_kwh
                self._served_kwh[side] = served_kwh

    def distort(self, values: MutableMapping[str, float]) -> None:
        """Turn true measurements into what is shown. A circuit shows its own level."""
        for name, gain in self._gains.items():
            values[name] *= gain
        for name, (offset_k, side) in self._offsets_k.items():
            values[name] += offset_k + NOISE_K * self._noise[4 + side]
        values.update(zip(name_of.demand_kwh, self._metered_kwh, strict=True))

    def _offset(self, point: str, most: float) -> float:
        return float(generator(self._seed, stream_of(self._site, point)).uniform(-most, most))
