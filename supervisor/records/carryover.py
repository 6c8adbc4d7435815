"""What a site remembers from one cycle to the next, and its text in the journal.

Each part has a line of its own, with its name and its record, so a damaged one loses only itself.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, get_type_hints

from pydantic import TypeAdapter

from drivers.plc import name_of
from mpc.plant.equipment import SiteModel
from mpc.plant.sides import WELL_KINDS
from supervisor.control.set_writer import LastSet
from supervisor.coordination import first_format
from supervisor.coordination.books import Handover
from supervisor.coordination.loans import Loans
from supervisor.plans import Plans
from supervisor.sensing.memory import SensingMemory
from supervisor.sensing.observer import Expectation
from supervisor.sensing.watch.state import WatchMemory


@dataclass
class Carryover(SensingMemory):
    """Only the cycle sees all the parts."""

    health: WatchMemory = field(default_factory=WatchMemory)
    plans: Plans = field(default_factory=Plans)
    last_set: LastSet = field(default_factory=LastSet)
    loans: Loans = field(default_factory=Loans)
    handover: Handover = field(default_factory=Handover)

    def expectation(self, hour: int, time_s: float) -> Expectation:
        health = self.health
        return Expectation(
            plan=self.plans.plan_in_force(hour),
            order=health.order,
            sequence=self.last_set.sequence,
            is_released=self.plans.mode == "released",
            out_of_use=health.resting(time_s),
            pump_may_stand="pump" in health.faults or "pump" in health.silences,
            has_emptied=any(health.emptied(3600 * hour)),
        )


_PARTS: dict[str, TypeAdapter[Any]] = {
    n: TypeAdapter(t) for n, t in get_type_hints(Carryover).items()
}
_GATHERED = {
    "sensors": ("sensors", "switches"),
    "forecasts": ("forecasts",),
    "risk": ("tracker", "tracked_hour"),
    "meters": ("meters",),
    "plans": ("hour", "mode", "plan", "year"),
    "last_set": ("sequence", "track"),
    "loans": ("shares", "doubted", "borrowed", "lent"),
    "handover": ("books_before", "books_lost_hour"),
}
"""Versions 1 and 2 were one record. These of its keys make up a part; any other is a part whole."""
_ADDED = ("health", "prices", "injection")
"""The parts that a record of those versions may lack without having lost anything."""


def as_text(carryover: Carryover) -> str:
    records = ((name, kind.dump_json(getattr(carryover, name))) for name, kind in _PARTS.items())
    return "\n".join(f"{name} {record.decode()}" for name, record in records)


def from_text(text: str, model: SiteModel) -> tuple[Carryover, list[str]]:
    """With the names of the parts that are damaged, and start anew."""
    records, sound = dict(_records(text, model)), {}
    for name in _PARTS.keys() & records.keys():
        with suppress(ValueError):
            sound[name] = _PARTS[name].validate_json(records[name])
    carryover, lost = Carryover(**sound), [name for name in _PARTS if name not in sound]
    if lost:
        # As after a lost journal, the loans and books are then taken from the store and the PLC.
        carryover.last_set.sequence = None
    if (kept := carryover.plans.plan) and _equipment(kept.model) != _equipment(model):
        carryover.plans.plan = carryover.plans.year = carryover.last_set.track = None
    return carryover, lost


def _records(text: str, model: SiteModel) -> Iterator[tuple[str, str]]:
    if not text.startswith("{"):
        yield from (line.partition(" ")[::2] for line in text.split("\n"))
        return
    try:
        whole = json.loads(text)
    except ValueError:
        return
    for name in _PARTS:
        with suppress(ValueError), first_format.reading():
            part = whole.get(name, {} if name in _ADDED else None)
            if name in _GATHERED:
                part = {key: whole[key] for key in _GATHERED[name] if key in whole}
            if whole["version"] == 1 and part:
                part = _from_version_1(name, part, model)
            yield name, json.dumps(part)


def _from_version_1(name: str, part: dict[str, Any], model: SiteModel) -> dict[str, Any]:
    """Its plan does not say what equipment it is for, so it is taken to be for today's."""
    if name == "wells":
        totals = zip(name_of.pumped_m3, part["pumped_m3"], strict=True)
        totals_m3 = {point: m3 for point, m3 in totals if m3 is not None}
        return part | {"names": WELL_KINDS, "totals_m3": totals_m3}
    if name == "plans" and (old := part.pop("plan", None)) and first_format.describes(model):
        kinds: list[str] = [machine.kind for machine in model.machines]
        part["plan"] = old | {
            "model": TypeAdapter(SiteModel).dump_python(model, mode="json"),
            "state": first_format.state_up(old["state"], kinds, has_wells=bool(model.field)),
            "plan": first_format.plan_up(old["plan"], model),
        }
    return part


def _equipment(model: SiteModel) -> list[object]:
    """The settings may have changed since a plan was kept. One for other equipment is no use."""
    options = (
        bool(model.recovery),
        model.field and model.field.cooler and [model.field.cooler.both_ways],
    )
    return [
        options,
        *((m.name, m.kind) for m in model.machines),
        *((w.name, w.side) for w in model.wells),
    ]
