"""The rules that a supervisor and a PLC agree on. docs/reference/plc.md has them in prose."""

import math
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Protocol

from drivers.errors import OutsideError
from drivers.plc.reading import Reading
from drivers.plc.signals import Equipment, Role, Signal, signals_of

NO_LIMIT_M3 = 10_000_000.0
LONGEST_LAPSE_H = 10_000.0
SEQUENCES_AN_HOUR = 100
"""Sequence numbers follow the hour, so the PLC's last one shows whether this hour has a writer."""

# In version 2 every whole number stays below 2^24, so that a 32-bit float holds it exactly.
LAST_SEQUENCE = 16_000_000
"""The next one is 1 again, which happens every 18 years."""
TICKS = 4
"""A heartbeat is this times the owner, plus a tick that changes."""
NO_NUMBER = 16_000_000
"""The steps of a setpoint that is negative, huge or NaN. It is above every limit."""
CHECKSUMS = {1: (1009, 1_000_003), 2: (83**3, 16_777_213)}
"""Each version's factor and modulus. Version 2's factor is applied in three steps on a PLC."""

_ORDER_OF_VERSION_1 = (
    *("boiler_on", "boiler_kw", "chiller_on", "chiller_kw", "heat_import_kw", "cold_import_kw"),
    *("heat_flow_m3h", "cold_flow_m3h", "warm_limit_m3", "cold_limit_m3"),
    *("recovery_kw", "cooler_kw"),
)


class Refusal(IntEnum):
    """Version 2's codes. A program may add its own from 100."""

    DISABLED = 1
    OVERRIDDEN = 2
    OTHER_OWNER = 3
    OUTSIDE_LIMITS = 4
    BEFORE_START = 5


REFUSALS: dict[int, str] = {
    Refusal.DISABLED: "supervisory control is not enabled",
    Refusal.OVERRIDDEN: "the operator has taken control",
    Refusal.OTHER_OWNER: "another supervisor is the owner",
    Refusal.OUTSIDE_LIMITS: "a setpoint is outside the PLC's limits",
    Refusal.BEFORE_START: "the set was staged before the program started",
}


@dataclass(frozen=True)
class Contract:
    """What one site's PLC serves, and the arithmetic of its handshake."""

    equipment: Equipment
    version: int

    @cached_property
    def signals(self) -> dict[str, Signal]:
        """The site's points, by the names that its equipment has in the settings."""
        signals = signals_of(self.equipment, self.version)
        if self.version == 1:
            return signals
        # Sorted, so that moving a table in the settings cannot change the checksum.
        written = (name for name, signal in signals.items() if signal.role == "setpoint")
        ordered = iter(sorted(written, key=lambda name: (signals[name].quantity != "shift", name)))
        names = [next(ordered) if s.role == "setpoint" else n for n, s in signals.items()]
        return {name: signals[name] for name in names}

    @cached_property
    def setpoints(self) -> dict[str, Signal]:
        return self.in_role("setpoint")

    @cached_property
    def shifts(self) -> list[str]:
        """The first setpoints. They open the checksum, where zeros leave no trace.

        So a set that shifts nothing also suits a PLC that knows no shifts.
        """
        return [name for name, signal in self.setpoints.items() if signal.quantity == "shift"]

    @property
    def last_owner(self) -> int:
        return 2**31 - 1 if self.version == 1 else 2**24 // TICKS - 1

    def in_role(self, role: Role) -> dict[str, Signal]:
        return {name: signal for name, signal in self.signals.items() if signal.role == role}

    def data_type(self, name: str) -> str:
        """The type that holds the point without loss. A PLC may use a narrower one."""
        types = {"whole": "Int32", "flag": "Boolean", "time": "DateTime"}
        return types.get(self.signals[name].kind, "Double")

    def rounded(self, values: Mapping[str, float]) -> dict[str, float]:
        """The setpoints that a PLC of version 2 makes of these values."""
        counted = zip(self._steps_per_unit.items(), self._steps(values), strict=True)
        return {name: steps / per_unit for (name, per_unit), steps in counted}

    def checksum(self, owner: int, sequence: int, setpoints: Mapping[str, float]) -> int:
        """A set's checksum, which is never zero and needs only 32 bits. See `on_wire`."""
        numbers = self._steps(setpoints)
        if self.version == 1:
            named = dict(zip((s.on_plc for s in self.setpoints.values()), numbers, strict=True))
            numbers = [named.get(name, 0) for name in _ORDER_OF_VERSION_1]
        total, (factor, modulus) = 0, CHECKSUMS[self.version]
        first = len(self.shifts)
        for number in (*numbers[:first], owner, sequence, *numbers[first:]):
            total = (total * factor + number) % modulus
        return total + 1

    def on_wire(self, sequence: int) -> int:
        return sequence if self.version == 1 or not sequence else (sequence - 1) % LAST_SEQUENCE + 1

    def in_full(self, shown: int, hour: int) -> int:
        """The sequence number nearest to the hour that a PLC would show like this."""
        if self.version == 1 or not shown:
            return shown
        return shown + LAST_SEQUENCE * max(
            round((SEQUENCES_AN_HOUR * hour - shown) / LAST_SEQUENCE), 0
        )

    @cached_property
    def _steps_per_unit(self) -> dict[str, int]:
        return {name: signal.steps_per_unit for name, signal in self.setpoints.items()}

    def _steps(self, values: Mapping[str, float]) -> list[int]:
        """Each setpoint as the whole number that the checksum counts."""
        scaled = [values.get(name, 0) * per_unit for name, per_unit in self._steps_per_unit.items()]
        if self.version == 1:
            return [int(each + 0.5) for each in scaled]
        return [int(each + 0.5) if -0.5 < each < NO_NUMBER else NO_NUMBER for each in scaled]


@dataclass(frozen=True)
class Setpoint:
    """A value, and the range that no rounding on its way to the PLC may take it out of."""

    value: float
    low: float = -math.inf
    high: float = math.inf


@dataclass(frozen=True)
class Commit:
    owner: int
    hour: int
    follows: int
    """The PLC's accepted sequence number, in full, when its state was read."""
    setpoints: Mapping[str, Setpoint]

    def sequence_after(self, *used: int) -> int:
        return max(max(self.follows, 0, *used) + 1, SEQUENCES_AN_HOUR * self.hour)


@dataclass(frozen=True)
class Accepted:
    sequence: int
    """The number in full, which the PLC may show wrapped round."""
    setpoints: dict[str, float]
    """The setpoints as the PLC has them, after any rounding."""


@dataclass(frozen=True)
class NodeInfo:
    """A node's type, like "Float", and what the logged-in user may do with it."""

    data_type: str
    readable: bool
    writable: bool


@dataclass(frozen=True)
class Survey:
    readings: dict[str, Reading]
    nodes: dict[str, NodeInfo | None]
    """Each point's type and access, or None if it lacks a node."""
    mismatch: str | None
    """A sentence, if the PLC has another version of the contract than the settings."""


class OvertakenError(OutsideError):
    """Another supervisor has written to the PLC since it was read."""


class Plant(Protocol):
    """A site's PLC as a cycle sees it. A method that cannot do as asked raises OutsideError."""

    def visit(self) -> AbstractAsyncContextManager[object]:
        """What this task asks within it shares one session, and nothing else comes in between."""

    async def read(self, hour: int, only: Collection[str] | None = None) -> dict[str, Reading]:
        """The status, and all measurements or only these.

        The hour tells what the sequence numbers are in full.
        """

    async def commit(self, commit: Commit, in_time: Callable[[], bool]) -> Accepted:
        """Put a whole set in force, unless it is no longer in time."""

    async def release(self, owner: int) -> None:
        """Hand control back, if this owner has it."""


class Plc(Plant, Protocol):
    """A site's PLC as the daemon and the checks see it."""

    contract: Contract

    @property
    def status(self) -> dict[str, Reading]:
        """The status points as last read."""

    def kept_open(self, idle_s: float) -> AbstractAsyncContextManager[None]:
        """Within this, visits that follow each other within `idle_s` share one session."""

    async def beat(self, owner: Callable[[], int | None]) -> None:
        """Read the status, then tell the watchdog that `owner()` lives, if that is the owner."""

    async def survey(self) -> Survey:
        """Read and describe every point, and write none."""
