"""Version 1 of the messages, which knows one boiler, one chiller and one doublet.

It is read from old journals, and spoken with neighbours who run the first release. Everything here
works on plain JSON values; what comes out of it is validated like any other message.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mpc.plant.equipment import SiteModel
from mpc.plant.sides import SIDES, WELL_KINDS

Json = dict[str, Any]
_KINDS = ("boiler", "chiller")
_MACHINE_KEYS = ("min_kw", "max_kw", "efficiency", "start_eur", "min_on_h", "min_off_h", "weight")
_WELL_KEYS = ("spread_m2_m3", "volume_retention", "energy_retention")
_FIELD_KEYS = ("ambient_c", "cop", "stored_eur_kwh", "cooler")
_CIRCUIT_KEYS = ("import_kw", "flow_m3h", "tank_kwh", "shortfall_kw")
_WATER_KEYS = ("ambient_m3h", "volume_m3", "energy_kwh", "overshoot_m3")
_PLAN_KEYS = ("first_day_eur", "recovery_kw", "cooler_kw", "excess", "prices")
_OUTLOOK_KEYS = (
    "electricity_eur_kwh",
    "gas_eur_kwh",
    "recovery_cap_kw",
    "cooler_cap_kw",
    "budgets",
    "reserves",
    "ending",
)
_LOAD_KEYS = ("demand_kw", "floor_kwh", "ceiling_kwh", "flow_cap_m3h", "ambient_cap_m3h")
_NO_WELL = {"volume_m3": 0.0, "temperature_c": 12.0}


def describes(model: SiteModel) -> bool:
    """Whether version 1 can say all that a plan for this site has to keep to."""
    if [machine.kind for machine in model.machines] not in ([], *([k] for k in _KINDS), [*_KINDS]):
        return False
    if model.connection or (field := model.field) is None:
        return model.connection is None
    plain = all(well.max_m3h >= field.pump.max_m3h and not well.min_m3h for well in field.wells)
    plain = plain and not (field.cooler and field.cooler.both_ways)
    return [well.side for well in field.wells] == [*SIDES] and plain and not field.pump.wears


@contextmanager
def reading() -> Iterator[None]:
    """Whatever shape a message has, a fault in it is a ValueError."""
    try:
        yield
    except KeyError as error:
        raise ValueError(f"{error} is missing") from None
    except (TypeError, AttributeError, IndexError):
        raise ValueError("it does not have the shape of version 1") from None


def situation_up(old: Json, site: str) -> Json:
    model, loads = old["model"], _two(old["outlook"], "loads")
    machines = [
        {**circuit["machine"], "name": kind, "kind": kind}
        for kind, circuit in zip(_KINDS, _two(model, "circuits"), strict=True)
        if circuit.get("machine") is not None
    ]
    field = None if model.get("doublet") is None else _field_up(model["doublet"])
    waters = [{"stored_c": load["well_c"], "beyond_c": load["beyond_c"]} for load in loads]
    return old | {
        "model": model | {"machines": machines, "field": field},
        "state": state_up(old["state"], [m["kind"] for m in machines], has_wells=bool(field)),
        "outlook": old["outlook"] | {"waters": waters if field else []},
        "expected_m3": old["expected_m3"] if field else None,
        "pairs": [
            claim | {"key": f"{claim['warm']}/{claim['cold']}", "well": int(claim["warm"] != site)}
            for claim in old["pairs"]
        ],
    }


def situation_down(new: Json) -> Json:
    model, state, outlook = new["model"], new["state"], new["outlook"]
    machines = {
        m["kind"]: (m, now) for m, now in zip(model["machines"], state["machines"], strict=True)
    }
    circuits, states, loads = [], [], []
    for side, kind in enumerate(_KINDS):
        machine, now = machines.get(kind, (None, {}))
        circuits.append(
            model["circuits"][side] | {"machine": machine and _only(machine, _MACHINE_KEYS)}
        )
        states.append(
            {"tank_kwh": state["tanks_kwh"][side]} | {f"machine_{k}": v for k, v in now.items()}
        )
        nothing = [0.0] * len(new["blocks"]["hours"])
        water = outlook["waters"][side] if model["field"] else {}
        temperatures = {
            "well_c": water.get("stored_c", nothing),
            "beyond_c": water.get("beyond_c", nothing),
        }
        loads.append(_only(outlook["loads"][side], _LOAD_KEYS) | temperatures)
    doublet = model["field"] and _field_down(model["field"])
    return new | {
        "model": {"circuits": circuits, "doublet": doublet, "recovery": model["recovery"]},
        "state": {
            "circuits": states,
            "wells": state["wells"] or [_NO_WELL] * 2,
            # A doublet cannot pump without either of its wells.
            "pump_available": all(each["available"] for each in (state["pump"], *state["wells"])),
        },
        "outlook": {"loads": loads} | _only(outlook, _OUTLOOK_KEYS),
        "expected_m3": new["expected_m3"] or None,
    }


def state_up(old: Json, kinds: list[str], *, has_wells: bool) -> Json:
    circuits = dict(zip(_KINDS, _two(old, "circuits"), strict=True))
    return {
        "tanks_kwh": [circuit["tank_kwh"] for circuit in circuits.values()],
        "machines": [
            {k.removeprefix("machine_"): v for k, v in circuits[kind].items()} for kind in kinds
        ],
        "wells": old["wells"] if has_wells else [],
        "pump": {"available": old.get("pump_available", True)},
    }


def plan_up(old: Json, model: SiteModel) -> Json:
    circuits = _two(old, "circuits")
    machines = [circuits[machine.side] for machine in model.machines]
    return old | {
        "machines": [{"on": own["machine_on"], "output_kw": own["machine_kw"]} for own in machines],
        "wells": [
            circuits[side]
            | {
                "drawn_m3h": circuits[side]["flow_m3h"],
                "injected_m3h": circuits[1 - side]["flow_m3h"],
            }
            for side in (SIDES if model.field else ())
        ],
    }


def plan_down(new: Json, model: SiteModel, hourly: int) -> Json:
    machines = {m.side: own for m, own in zip(model.machines, new["machines"], strict=True)}
    circuits = []
    for side, circuit in enumerate(new["circuits"]):
        nothing = [0.0] * len(circuit["tank_kwh"])
        machine = machines.get(side, {"on": [False] * hourly, "output_kw": nothing})
        water = new["wells"][side] if new["wells"] else dict.fromkeys(_WATER_KEYS, nothing)
        made = {"machine_on": machine["on"], "machine_kw": machine["output_kw"]}
        circuits.append(made | _only(circuit, _CIRCUIT_KEYS) | _only(water, _WATER_KEYS))
    return {"circuits": circuits} | _only(new, _PLAN_KEYS)


def _field_up(doublet: Json) -> Json:
    wells, most_m3h = _two(doublet, "wells"), doublet["max_m3h"]
    return doublet | {
        "wells": [
            well | {"name": kind, "side": side, "max_m3h": most_m3h}
            for side, (kind, well) in enumerate(zip(WELL_KINDS, wells, strict=True))
        ],
        "pump": doublet | {"electricity_kwh_m3": doublet.get("pump_kwh_m3", 0.0)},
        "injection_c": [well["injection_c"] for well in wells],
    }


def _field_down(field: Json) -> Json:
    pump = field["pump"]
    wells = [
        {"injection_c": injection_c} | _only(well, _WELL_KEYS)
        for well, injection_c in zip(field["wells"], field["injection_c"], strict=True)
    ]
    pumping = _only(pump, ("min_m3h", "max_m3h", "weight")) | {
        "pump_kwh_m3": pump["electricity_kwh_m3"]
    }
    return {"wells": wells} | pumping | _only(field, _FIELD_KEYS)


def _two(values: Json, key: str) -> list[Json]:
    both = values[key]
    if not isinstance(both, list) or len(both) != len(SIDES):
        raise ValueError(f"{key!r} must be a list of two")
    return both


def _only(values: Json, keys: tuple[str, ...]) -> Json:
    return {key: values[key] for key in keys}
