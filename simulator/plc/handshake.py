"""The PLC's side of docs/reference/plc.md: who owns the PLC, and which setpoints it takes."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from drivers.plc import name_of
from drivers.plc.contract import LAST_SEQUENCE, REFUSALS, TICKS, Refusal
from drivers.plc.signals import SITE_SIGNALS
from simulator.plc.limits import SetpointLimits
from supervisor.settings.contract import site_contract
from supervisor.settings.site import SiteSettings

_ABSENT = {name: 0.0 for name, signal in SITE_SIGNALS.items() if signal.role == "setpoint"}
"""A set holds these as 0 at a site that lacks them."""


@dataclass(frozen=True)
class Verdict:
    owner: int
    sequence: int
    """As on the wire."""
    setpoints: dict[str, float]
    refusal: str | None


class Handshake:
    def __init__(self, site: SiteSettings, shares_m3: Mapping[str, float]) -> None:
        self.contract = contract = site_contract(site)
        self._limits = SetpointLimits(site, contract)
        flags = (name for name, signal in contract.signals.items() if signal.kind == "flag")
        self.switches = ("enable", "override", *(n for n in flags if _is_breakdown(n)))
        """What an operator or a breakdown sets. A tester may write these too."""
        self._setpoints = [*(_ABSENT | contract.setpoints)]
        self._staged = [*self._setpoints, *contract.in_role("handshake")]
        self.registers = dict.fromkeys((*self._staged, *self.switches), 0.0) | {"enable": 1.0}
        self.owner = self.accepted_sequence = self.refused_sequence = self.refusal = 0
        self.in_force: dict[str, float] | None = None
        self.limits_m3 = dict(shares_m3)
        """By well. They outlast the setpoints that brought them."""
        self._lapses: dict[str, tuple[float, float]] = {}
        """By well, the hours that its limit has left, and the limit after that."""
        self._last_beat = 0.0
        self.signs_of_life = 0
        self.listeners: list[Callable[[Verdict], None]] = []

    def write(self, name: str, value: float) -> None:
        """Take a write, then do what one scan of the PLC's program would."""
        self.registers[name] = value
        if self.contract.version == 1:
            self._scan_version_1()
        else:
            self._scan_version_2()
        if not self.enabled:
            self.drop_owner()

    def offer(self, owner: int, sequence: int, setpoints: Mapping[str, float]) -> None:
        """Write a whole set and its checksum at once. Setpoints that it leaves out are 0."""
        shown = self.contract.on_wire(sequence)
        self.registers |= dict.fromkeys(self.contract.setpoints, 0.0) | dict(setpoints)
        self.registers |= {"commit_owner": owner, "commit_sequence": shown}
        self.write("commit_checksum", self.contract.checksum(owner, shown, setpoints))

    def pass_time(self, hours: float) -> None:
        for well, (left_h, share_m3) in list(self._lapses.items()):
            self._lapses[well] = left_h - hours, share_m3
            if left_h - hours < 1e-9:
                self.limits_m3[well] = self._lapses.pop(well)[1]

    @property
    def enabled(self) -> bool:
        return bool(self.registers["enable"]) and not self.registers["override"]

    def status(self) -> dict[str, float]:
        status = self.registers | {"owner": self.owner, "accepted_sequence": self.accepted_sequence}
        for well, limit_m3 in self.limits_m3.items():
            status[name_of.limit_kept_m3(well)] = limit_m3
        if self.contract.version > 1:
            status["refused_sequence"], status["refusal"] = self.refused_sequence, self.refusal
            for well in self.limits_m3:
                status[name_of.lapse_left_h(well)] = self._lapses.get(well, (0.0,))[0]
            status["contract_version"] = self.contract.version
        return status

    def drop_owner(self) -> None:
        self.owner, self.in_force = 0, None

    def restart(self) -> None:
        """Sequence numbers, limits and lapses are in retained memory, and switches are wired."""
        self.registers |= dict.fromkeys(self._staged, 0.0)
        self._last_beat = 0.0
        self.drop_owner()

    def _scan_version_1(self) -> None:
        registers = self.registers
        if registers["commit_checksum"]:
            owner, sequence, setpoints = self._set()
            self._conclude(Verdict(owner, sequence, setpoints, self._refusal_of_version_1()))
        self._hear(registers["heartbeat"])
        registers["commit_checksum"] = registers["heartbeat"] = 0

    def _scan_version_2(self) -> None:
        owner, sequence, staged = self._set()
        if self._is_new(sequence) and self._is_sealed(owner, sequence, staged):
            setpoints = _ABSENT | self.contract.rounded(staged)
            code = self._objection(owner)
            code = code or (0 if self._limits.allow(setpoints) else Refusal.OUTSIDE_LIMITS)
            self.refused_sequence, self.refusal = sequence if code else 0, int(code)
            self._conclude(Verdict(owner, sequence, setpoints, REFUSALS.get(code)))
        if (beat := self.registers["heartbeat"]) != self._last_beat:
            self._last_beat = beat
            self._hear(int(beat / TICKS))

    def _set(self) -> tuple[int, int, dict[str, float]]:
        registers = self.registers
        setpoints = {name: registers[name] for name in self._setpoints}
        return int(registers["commit_owner"]), int(registers["commit_sequence"]), setpoints

    def _is_new(self, sequence: int) -> bool:
        last = self.refused_sequence or self.accepted_sequence
        ahead = not last or 0 < (sequence - last) % LAST_SEQUENCE < LAST_SEQUENCE // 2
        return 1 <= sequence <= LAST_SEQUENCE and ahead

    def _is_sealed(self, owner: int, sequence: int, setpoints: Mapping[str, float]) -> bool:
        checksum = self.contract.checksum(owner, sequence, setpoints)
        return self.registers["commit_checksum"] == checksum

    def _objection(self, owner: int) -> int:
        """Why this supervisor may not have the PLC now, or 0."""
        if not self.registers["enable"]:
            return Refusal.DISABLED
        if self.registers["override"]:
            return Refusal.OVERRIDDEN
        free = 1 <= owner <= self.contract.last_owner and self.owner in (0, owner)
        return 0 if free else Refusal.OTHER_OWNER

    def _refusal_of_version_1(self) -> str | None:
        owner, sequence, setpoints = self._set()
        if code := self._objection(owner):
            return "another owner" if code == Refusal.OTHER_OWNER else "not enabled"
        if sequence <= self.accepted_sequence:
            return "an old sequence number"
        whole = all(map(math.isfinite, setpoints.values()))
        if not (whole and self._is_sealed(owner, sequence, setpoints)):
            return "a wrong checksum"
        return None if self._limits.allow(setpoints) else "a setpoint outside its limits"

    def _conclude(self, verdict: Verdict) -> None:
        if verdict.refusal is None:
            setpoints = self.in_force = verdict.setpoints
            self.owner, self.accepted_sequence = verdict.owner, verdict.sequence
            self.limits_m3 |= {well: setpoints[name_of.limit_m3(well)] for well in self.limits_m3}
            self._lapses = {
                well: (hours, setpoints[name_of.share_m3(well)])
                for well in self.limits_m3
                if (hours := setpoints.get(name_of.lapse_h(well)))
            }
            self.signs_of_life += 1
        for listener in self.listeners:
            listener(verdict)

    def _hear(self, signed_owner: float) -> None:
        if self.owner and signed_owner == self.owner:
            self.signs_of_life += 1
        elif signed_owner == -self.owner:
            self.drop_owner()


def _is_breakdown(flag: str) -> bool:
    return flag.endswith(("_fault", "_manual"))
