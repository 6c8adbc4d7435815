"""What a site did in a recorded hour and why, for `ates explain` and `ates web`."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from drivers.journal import Journal
from mpc.plant.sides import CIRCUIT_NAMES
from mpc.plant.titles import capital, machine_title, well_title
from supervisor.calendar import iso
from supervisor.records.cycle_record import CycleRecord, SourceRecord
from supervisor.records.reading import parsed, readable
from supervisor.settings.grid import Grid


def explain_hour(grid: Grid, journal: Journal, name: str, hour: int) -> dict[str, Any] | None:
    """None if the hour has no cycle. The next hour's record says how this one went."""
    with readable(grid):
        records = parsed(journal.between(name, 3600 * hour, 3600 * (hour + 1)))
    own = [record for record in records if record.hour == hour]
    if not (cycles := [record for record in own if record.is_cycle]):
        return None
    cycle = next((record for record in reversed(cycles) if record.sources), cycles[-1])
    closing = (r for r in reversed(records) if r.past and r.past.hour == hour)
    past = next((record.past for record in closing), None)
    later = next((r.measures for r in records if r.hour > hour and r.past), {})
    sources = past.sources if past and past.sources else cycle.sources
    return {
        "name": name,
        "time": iso(3600 * hour),
        "local_time": local(grid, hour),
        **cycle.model_dump(include={"mode", "shadow", "warnings"}),
        "sentence": cycle.sentence,
        "afterwards": [r.sentence for r in own[own.index(cycle) + 1 :] if r.mode != cycle.mode],
        "price_eur_mwh": cycle.measures.get("electricity_eur_mwh"),
        "outdoor_c": cycle.measures.get("outdoor_c"),
        "is_whole_hour": bool(past and past.sources),
        "sources": [
            each.model_dump(exclude={"cause"}) | {"reason": _reason(each, shadow=cycle.shadow)}
            for each in sources or _unexplained(grid, cycle)
        ],
        "wells": [
            w.model_dump(include={"name", "kind", "volume_m3", "worth_eur_m3"}) for w in cycle.wells
        ],
        "demand": [
            {
                "circuit": circuit,
                "forecast_kw": cycle.measures.get(f"{circuit}_forecast_kw"),
                "metered_kw": past.demand_kwh[side] if past else None,
            }
            for side, circuit in enumerate(CIRCUIT_NAMES)
        ],
        "metered_eur": later.get("metered_eur"),
    }


def local(grid: Grid, hour: int) -> str:
    return f"{datetime.fromtimestamp(3600 * hour, ZoneInfo(grid.timezone)):%a %Y-%m-%d %H:%M %Z}"


def _unexplained(grid: Grid, cycle: CycleRecord) -> Iterator[SourceRecord]:
    cause = "" if cycle.mode == "released" else "the plan said so; no reason was recorded"
    for name, machine in grid.sites[cycle.site].every_machine.items():
        kw = cycle.setpoints.get(f"{name}_kw", 0.0)
        yield SourceRecord(name=name, title=machine_title(name, machine.kind), kw=kw, cause=cause)


def _reason(source: SourceRecord, *, shadow: bool) -> str:
    title = capital(source.title)
    if not source.cause:
        return f"{title} was left to the PLC's own control."
    if not (source.kw or source.minutes):
        return f"{title} {'would have been' if shadow else 'was'} off, because {source.cause}."
    did = f"{'would have given' if shadow else 'gave'} {source.kw:.0f} kW"
    if source.minutes is not None and source.minutes < 58:
        did += f" on average, in {source.minutes} minutes of running"
    return f"{title} {did}, because {source.cause}."


def setting_lines(hour: dict[str, Any]) -> Iterator[str]:
    """What the sources' reasons rest on, and how the hour turned out."""
    if hour["price_eur_mwh"] is not None:
        air = (
            "" if hour["outdoor_c"] is None else f", and it was {hour['outdoor_c']:z.1f} °C outside"
        )
        yield f"Electricity cost {hour['price_eur_mwh']:z.0f} EUR/MWh{air}."
    for each in (each for each in hour["demand"] if each["forecast_kw"] is not None):
        forecast = f"The {each['circuit']} demand was forecast at {each['forecast_kw']:.0f} kW"
        kw = each["metered_kw"]
        yield forecast + ("." if kw is None else f", and by the meter it was {kw:.0f} kW.")
    for well in hour["wells"]:
        name = f"The {well_title(well['name'], well['kind'])}"
        worth = "and no year plan had valued its water yet"
        if well["worth_eur_m3"] is not None:
            worth = f"and a cubic metre was worth {well['worth_eur_m3']:z.2f} EUR if kept for later"
        yield f"{name} held {well['volume_m3']:,.0f} m³, {worth}."
    if hour["metered_eur"] is not None:
        yield f"By the meters, the hour cost {hour['metered_eur']:z.2f} EUR."
    if not (hour["is_whole_hour"] or hour["mode"] == "released"):
        yield "The outputs are those of the hour's first order, as no later cycle has summed it up."
    yield from (f"Later in the hour: {sentence}" for sentence in hour["afterwards"])
