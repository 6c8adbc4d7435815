"""The PLC's side of the contract in docs/plc.md: who owns it, and which setpoints it takes."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from drivers.plc.contract import HANDSHAKE, MEASUREMENTS, NO_LIMIT_M3, SETPOINTS, checksum
from supervisor.settings.site import SiteSettings

SWITCHES = ("enable", "override", *(n for n in MEASUREMENTS if n.endswith(("_fault", "_manual"))))
"""What an operator or a breakdown sets. A tester may write these too."""


@dataclass(frozen=True)
class Verdict:
    owner: int
    sequence: int
    setpoints: dict[str, float]
    refusal: str | None


class Handshake:
    def __init__(self, site: SiteSettings, limits_m3: list[float]) -> None:
        self._site = site
        self.registers = dict.fromkeys((*SETPOINTS, *HANDSHAKE, *SWITCHES), 0.0) | {"enable": 1.0}
        self.owner = self.accepted_sequence = 0
        self.in_force: dict[str, float] | None = None
        self.limits_m3 = limits_m3
        """Of the warm and the cold well. They outlast the setpoints that brought them."""
        self.signs_of_life = 0
        self.listeners: list[Callable[[Verdict], None]] = []

    def write(self, name: str, value: float) -> None:
        """Take a write, then do what one scan of the PLC's program would."""
        registers = self.registers
        registers[name] = value
        if name == "commit_checksum" and value:
            self._judge()
        elif name == "heartbeat" and self.owner and value == self.owner:
            self.signs_of_life += 1
        elif name == "heartbeat" and value == -self.owner:
            self.drop_owner()
        registers["commit_checksum"] = registers["heartbeat"] = 0
        if not self.enabled:
            self.drop_owner()

    @property
    def enabled(self) -> bool:
        return bool(self.registers["enable"]) and not self.registers["override"]

    def status(self) -> dict[str, float]:
        return self.registers | {
            "owner": self.owner,
            "accepted_sequence": self.accepted_sequence,
            "warm_limit_kept_m3": self.limits_m3[0],
            "cold_limit_kept_m3": self.limits_m3[1],
        }

    def drop_owner(self) -> None:
        self.owner, self.in_force = 0, None

    def restart(self) -> None:
        """The sequence number and the limits are in retained memory, and switches are wired."""
        self.registers |= dict.fromkeys((*SETPOINTS, *HANDSHAKE), 0.0)
        self.drop_owner()

    def _judge(self) -> None:
        setpoints = {name: self.registers[name] for name in SETPOINTS}
        owner, sequence = (
            int(self.registers["commit_owner"]),
            int(self.registers["commit_sequence"]),
        )
        verdict = Verdict(owner, sequence, setpoints, self._refusal(owner, sequence, setpoints))
        if verdict.refusal is None:
            self.owner, self.accepted_sequence, self.in_force = owner, sequence, setpoints
            self.limits_m3 = [setpoints["warm_limit_m3"], setpoints["cold_limit_m3"]]
            self.signs_of_life += 1
        for listener in self.listeners:
            listener(verdict)

    def _refusal(self, owner: int, sequence: int, setpoints: dict[str, float]) -> str | None:
        if not self.enabled:
            return "not enabled"
        if owner <= 0 or self.owner not in (0, owner):
            return "another owner"
        if sequence <= self.accepted_sequence:
            return "an old sequence number"
        whole = all(map(math.isfinite, setpoints.values()))
        if not whole or self.registers["commit_checksum"] != checksum(owner, sequence, setpoints):
            return "a wrong checksum"
        return None if self._within_limits(setpoints) else "a setpoint outside its limits"

    def _within_limits(self, setpoints: dict[str, float]) -> bool:
        site, ranges = self._site, {}
        for name, machine in (("boiler", site.boiler), ("chiller", site.chiller)):
            ranges[f"{name}_on"] = 0.0, float(machine is not None)
            if machine and setpoints[f"{name}_on"]:
                ranges[f"{name}_kw"] = machine.min_kw, machine.max_kw
        for name, bought in (("heat", site.heat_import), ("cold", site.cold_import)):
            if bought:
                ranges[f"{name}_import_kw"] = bought.min_kw, bought.max_kw
        for name, option in (("recovery_kw", site.heat_recovery), ("cooler_kw", site.dry_cooler)):
            ranges[name] = 0.0, option.max_kw if option else 0.0
        if site.pump:
            flow = "heat_flow_m3h" if setpoints["heat_flow_m3h"] else "cold_flow_m3h"
            ranges[flow] = site.pump.min_m3h if setpoints[flow] else 0.0, site.pump.max_m3h
            ranges["warm_limit_m3"] = ranges["cold_limit_m3"] = 0.0, NO_LIMIT_M3
        limits = ((value, *ranges.get(name, (0.0, 0.0))) for name, value in setpoints.items())
        return all(low <= value <= high for value, low, high in limits)
