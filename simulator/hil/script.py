"""The scenario file: a length, faults and limits, checked against the sites that it is for."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from drivers.files.text import read_text
from drivers.plc import name_of
from drivers.plc.signals import SITE_SIGNALS, Signal
from simulator.hil.field import sensors
from supervisor.settings.base import Section, SettingError
from supervisor.settings.contract import site_contract, site_signals
from supervisor.settings.grid import Grid
from supervisor.settings.load import parse_as
from supervisor.settings.scaling import site_scalings
from supervisor.settings.site import SiteSettings
from supervisor.settings.suggest import unknown

VERSION = 1
MOST_HOURS = 5 * 8760
PLC_LIMITS = ("refused_commits", "unsupervised_h", "takeover_h")
"""Measured inside the simulated PLC, so not known of an outside one."""

_KEYS = {
    "bad": ("point",),
    "nan": ("point",),
    "frozen": ("point",),
    "stale": ("point",),
    "stuck": ("point", "value"),
    "noisy": ("point", "value"),
    "drift": ("point", "value"),
    "idle": ("point", "value"),
    "coarse": ("point", "value"),
    "late": ("point", "value"),
    "short": ("point", "keep_h"),
    "reset": ("point",),
    "fault": ("machine",),
    "manual": ("machine",),
    "dead": ("machine",),
    "override": (),
    "disable": (),
    "silent": (),
    "restart": (),
}
"""Each kind of fault, and the keys that it needs."""
_LEAST_VALUES = {
    "coarse": (0.001, "the size of the point's steps, in the unit of its name"),
    "late": (1, "the seconds from one renewal to the next"),
}
"""The least `value` of the kinds that have one, and what the value means."""

Most = Annotated[float, Field(ge=0)] | None


@dataclass(frozen=True)
class Setup:
    grid: Grid
    outside: Collection[str] = ()
    """The sites that have an outside PLC."""


class ScriptedFault(Section):
    site: str
    kind: str
    at_h: Annotated[float, Field(ge=0, le=MOST_HOURS)] = 0.0
    for_h: Annotated[float, Field(gt=0, le=MOST_HOURS)] | None = None
    point: str | None = None
    machine: str | None = None
    well: str | None = None
    value: Annotated[float, Field(gt=-(2**31), lt=2**31)] | None = None
    keep_h: Annotated[int, Field(ge=0)] | None = None

    @model_validator(mode="after")
    def _has_the_keys_of_its_kind(self) -> Self:
        if self.kind not in _KEYS:
            raise SettingError(unknown("kind", self.kind, _KEYS), "kind")
        needed = ("well",) if self.kind == "fault" and self.well is not None else _KEYS[self.kind]
        if "well" in needed and self.machine is not None:
            raise SettingError("give either machine or well", "well")
        for key in ("point", "machine", "well", "value", "keep_h"):
            if key in needed and getattr(self, key) is None:
                raise SettingError(f"the kind {self.kind!r} needs this", key)
            if key not in needed and getattr(self, key) is not None:
                raise SettingError(f"the kind {self.kind!r} does not use this", key)
        if self.kind == "reset" and self.for_h:
            raise SettingError("a reset has no duration", "for_h")
        return self

    @model_validator(mode="after")
    def _has_a_possible_value(self) -> Self:
        least, meaning = _LEAST_VALUES.get(self.kind, (-math.inf, ""))
        if self.value is not None and self.value < least:
            raise SettingError(f"this is {meaning}, and must be at least {least}", "value")
        return self

    @model_validator(mode="after")
    def _fits_the_site(self, info: ValidationInfo) -> Self:
        setup = _setup(info)
        if self.site not in setup.grid.sites:
            raise SettingError(unknown("site", self.site, setup.grid.sites), "site")
        site, outside = setup.grid.sites[self.site], self.site in setup.outside
        if outside and self.kind in ("silent", "restart"):
            raise SettingError(f"{self.site} has an outside PLC, so do this to the PLC", "kind")
        self._require_part(site)
        if self.point is not None:
            present = sensors(site) if outside else site_scalings(setup.grid, self.site)
            signals = site_contract(site).signals | site_signals(site)
            # The rates and temperatures that a point is derived from are no signals themselves.
            choices = [n for n in present if n in signals and _can_suffer(n, signals[n], self.kind)]
            if self.point in choices:
                return self
            cause = unknown("point", self.point, choices)
            if self.point in present:
                cause = f"the kind {self.kind!r} does not apply to {self.point}"
            elif self.point in signals | SITE_SIGNALS:
                cause = f"the simulator serves no {self.point} for {self.site}"
            raise SettingError(cause, "point")
        return self

    def _require_part(self, site: SiteSettings) -> None:
        machines = [*site.every_machine, *(["pump"] if site.pump else [])]
        for key, name, known in (
            ("machine", self.machine, machines),
            ("well", self.well, list(site.every_well)),
        ):
            if name is not None and name not in known:
                cause = f"{self.site} has no {key} {name!r}; it has {', '.join(known) or 'none'}"
                raise SettingError(cause, key)
        if self.well and name_of.fault(self.well) not in site_contract(site).signals:
            cause = 'the pump cannot run without its only well of a kind, so use machine = "pump"'
            raise SettingError(cause, "well")


class PassLimits(Section):
    """The most that any one site may have."""

    unmet_kwh: Most = None
    shortfall_h: Most = None
    overlap_h: Most = None
    refused_commits: Most = None
    unsupervised_h: Most = None
    takeover_h: Most = None

    @model_validator(mode="after")
    def _can_be_judged(self, info: ValidationInfo) -> Self:
        if not self.model_fields_set:
            raise ValueError("state at least one limit, or the run cannot fail")
        if set(_setup(info).outside) == set(_setup(info).grid.sites):
            for key in (key for key in PLC_LIMITS if key in self.model_fields_set):
                raise SettingError("the simulator cannot see this in an outside PLC", key)
        return self


class Faults(Section):
    faults: tuple[ScriptedFault, ...] = ()


class Script(Faults):
    version: int
    length_h: Annotated[int, Field(ge=1, le=MOST_HOURS)]
    wait_s: Annotated[float, Field(ge=0, le=3600)] = 120.0
    limits: PassLimits

    @field_validator("version")
    @classmethod
    def _is_ours(cls, version: int) -> int:
        if version != VERSION:
            raise ValueError(f"this release reads scenarios of version {VERSION}, not {version}")
        return version

    @model_validator(mode="after")
    def _reaches_every_fault(self) -> Self:
        for number, fault in enumerate(self.faults):
            if fault.at_h >= self.length_h:
                cause = f"the run has ended by then, as length_h is {self.length_h}"
                raise SettingError(cause, "faults", number, "at_h")
        return self


def load_script(path: Path, setup: Setup) -> Script:
    return parse_as(Script, read_text(path), str(path), setup)


def parse_faults(text: str, setup: Setup) -> tuple[ScriptedFault, ...]:
    """Inline tables with commas between them, as a tester writes them to a node."""
    return parse_as(Faults, f"faults = [{text}\n]", "the text", setup).faults


def _setup(info: ValidationInfo) -> Setup:
    assert isinstance(info.context, Setup)
    return info.context


def _can_suffer(name: str, signal: Signal, kind: str) -> bool:
    if signal.written or signal.needs == "simulator":
        return False
    return {
        "nan": signal.kind in ("number", "series"),
        "stuck": signal.kind != "time",
        "noisy": signal.kind == "number",
        "drift": signal.kind == "number",
        "coarse": signal.kind == "number",
        "idle": name.endswith("_temperature_c"),
        "short": signal.kind == "series",
        "reset": signal.total,
    }.get(kind, True)
