"""The pipe that a site's wells of one kind share, and how its flow is divided among them."""

from collections.abc import Mapping, Sequence

from drivers.plc import name_of
from simulator.plant.meters import TRACE
from simulator.plant.wells import TrueWell

_ROUNDING_M3H = 1e-9


class Header:
    """Lists of flows are in the order of `wells`. `told_m3h` is a set's division, or empty."""

    def __init__(self, wells: Sequence[TrueWell], pump_m3h: float) -> None:
        self.wells, self.several = wells, len(wells) > 1
        self.injection_c = wells[0].injection_c
        self._rated_m3h = [well.settings.max_m3h or pump_m3h for well in wells]
        # The minimum of a header's only well is the pump's already.
        self._least_m3h = [well.settings.min_m3h * self.several for well in wells]
        self._most_m3h, self._room_m3h = self._rated_m3h, self._rated_m3h
        self._draw_order = self._fill_order = list(range(len(wells)))
        self.open_m3h = sum(self._rated_m3h)
        """What the wells that are in use can pass together."""

    def rank(self, limits_m3: Mapping[str, float]) -> None:
        """Fill the well with most room first. Draw from one over its limit, then the fullest."""
        numbers, wells = range(len(self.wells)), self.wells
        room_m3 = [limits_m3[well.name] - well.volume_m3 for well in wells]
        self._fill_order = sorted(numbers, key=lambda n: -room_m3[n])
        self._draw_order = sorted(numbers, key=lambda n: (room_m3[n] >= 0, -wells[n].volume_m3))

    def begin(
        self, switches: Mapping[str, float], limits_m3: Mapping[str, float], hours: float
    ) -> float:
        """Returns the flow that the wells can take in this step, within their limits."""
        if not self.several:
            well = self.wells[0]
            return max(limits_m3[well.name] - well.volume_m3, 0.0) / hours
        self._most_m3h, self._room_m3h = [], []
        for well, least, rated in zip(self.wells, self._least_m3h, self._rated_m3h, strict=True):
            most = 0.0 if switches.get(well.switch) else rated
            room = min((limits_m3[well.name] - well.volume_m3) / hours, most)
            self._most_m3h.append(most)
            self._room_m3h.append(room if room >= least else 0.0)
        self.open_m3h = sum(self._most_m3h)
        return sum(self._room_m3h)

    def told_m3h(self, flow_m3h: float, setpoints: Mapping[str, float]) -> list[float]:
        """A flow in the proportions of the wells' setpoints, less what a well cannot pass."""
        if not self.several:
            return [flow_m3h]
        parts = [setpoints.get(name_of.well_m3h(well.name), 0.0) for well in self.wells]
        scale = flow_m3h / (sum(parts) or 1.0)
        return [min(part * scale, most) for part, most in zip(parts, self._most_m3h, strict=True)]

    def intake_m3h(self, told_m3h: Sequence[float]) -> float:
        """A set may fill a well past its kept limit, since that is for the PLC's own decisions."""
        return sum(map(max, told_m3h, self._room_m3h))

    def mix(self, flow_m3h: float, told_m3h: Sequence[float]) -> tuple[float, Sequence[float]]:
        """The temperature of this flow when it is drawn, and each well's share in it."""
        if not self.several:
            return self.wells[0].temperature_c, (1.0,)
        parts = self._divide(max(flow_m3h, TRACE), told_m3h, self._draw_order, self._most_m3h)
        if not (total := sum(parts)):
            return self.wells[0].temperature_c, parts
        shares = [part / total for part in parts]
        return sum(s * w.temperature_c for s, w in zip(shares, self.wells, strict=True)), shares

    def extract(self, volume_m3: float, shares: Sequence[float]) -> None:
        for well, share in zip(self.wells, shares, strict=True):
            if share:
                well.extract(volume_m3 * share)

    def inject(self, flow_m3h: float, told_m3h: Sequence[float], hours: float) -> None:
        if not self.several:
            self.wells[0].inject(flow_m3h * hours)
            return
        highs = list(map(max, told_m3h, self._room_m3h)) if told_m3h else self._room_m3h
        parts = self._divide(flow_m3h, told_m3h, self._fill_order, highs)
        for well, part in zip(self.wells, parts, strict=True):
            if part:
                well.inject(part * hours)

    def _divide(
        self, flow_m3h: float, told_m3h: Sequence[float], order: list[int], highs: list[float]
    ) -> list[float]:
        """As told, and the rest to as few wells as it takes. Past `highs` only if it must."""
        told = sum(told_m3h)
        parts = (
            [part * min(flow_m3h / told, 1.0) for part in told_m3h] if told else [0.0] * len(order)
        )
        left = flow_m3h - told
        if left > _ROUNDING_M3H:
            order = sorted(order, key=lambda n: (not parts[n], self._least_m3h[n] > flow_m3h))
            for n, high in ((n, each[n]) for each in (highs, self._most_m3h) for n in order):
                more = min(left, high - parts[n])
                if more > 0:
                    parts[n], left = parts[n] + more, left - more
                if left <= _ROUNDING_M3H:
                    break
        for n, least in enumerate(self._least_m3h):
            if 0 < parts[n] < least:
                self._mend(parts, n, highs)
        return parts

    def _mend(self, parts: list[float], short: int, highs: list[float]) -> None:
        """Close a well that is below its minimum, or else raise it at the others' cost.

        If neither can be done, it runs for part of the step.
        """
        others = [n for n, part in enumerate(parts) if part and n != short]
        spare = [max(highs[n] - parts[n], 0.0) for n in others]
        slack = [max(parts[n] - self._least_m3h[n], 0.0) for n in others]
        for weights, target in ((spare, 0.0), (slack, self._least_m3h[short])):
            moved, total = parts[short] - target, sum(weights)
            if abs(moved) <= total:
                for n, weight in zip(others, weights, strict=True):
                    parts[n] += moved * weight / total
                parts[short] = target
                return
