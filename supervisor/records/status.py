"""How the sites are doing, according to the journal."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

from drivers.journal import Journal
from drivers.journal_file import set_aside_files, set_aside_sentence
from mpc.plant.sides import CIRCUIT_NAMES
from supervisor.calendar import iso
from supervisor.control.set_writer import VOUCHED_PERIODS
from supervisor.control.step_record import StepRecord
from supervisor.records.cycle_record import CycleRecord
from supervisor.records.owners import is_served
from supervisor.records.performance import over, performance_sentence
from supervisor.records.reading import parsed, readable
from supervisor.records.year import MONTH_H, MONTHS_BACK, year_lines, year_status
from supervisor.sensing.feeds import feed_sentence, feed_status
from supervisor.settings.connections import CERTIFICATE_WARNING_DAYS
from supervisor.settings.grid import GRACE_S, Grid

RECENT_CYCLES = 168
_RISK_KEYS = ("promised_risk", "observed_risk", "observed_hours", "epsilon", "samples")
_RECORD_KEYS = {"mode", "reason", "shadow", "notes", "setpoints", "machines", "wells", "pairs"}


def grid_status(grid: Grid, names: Sequence[str], now_s: float) -> dict[str, Any]:
    with closing(Journal(grid.journal.path, read_only=True)) as journal:
        queued, rejected = journal.counts()
        shared = shared_warnings(grid, journal, now_s)
        sites = [site_status(grid, name, journal, now_s, shared) for name in names]
    points = {"queued_points": queued, "rejected_points": rejected}
    return {"sites": sites, **points, "feeds": list(feed_status(grid, now_s)), "warnings": shared}


def site_status(
    grid: Grid, name: str, journal: Journal, now_s: float, shared: Sequence[str]
) -> dict[str, Any]:
    with readable(grid):
        site = _site(grid, name, journal, now_s)
    return site | {"warnings": [*site.get("warnings", ()), *shared]}


def shared_warnings(grid: Grid, journal: Journal, now_s: float) -> list[str]:
    faults = filter(None, [journal.fault()])
    return [*journal_warnings(grid, journal), *journal.notices(now_s), *faults]


def journal_warnings(grid: Grid, journal: Journal) -> list[str]:
    """About what was set aside. Each lasts until someone has dealt with it."""
    warnings = [set_aside_sentence(path) for path in set_aside_files(grid.journal.path)]
    for _, _, reason in journal.rejected(1):
        warnings.append(
            f"InfluxDB rejected points, which are set aside ({reason}); "
            "mend the cause, and run `ates resend`"
        )
    return warnings


def describe(status: dict[str, Any]) -> Iterator[str]:
    for site in status["sites"]:
        if site["time"] is None:
            yield f"{site['name']} has had no cycle yet."
            continue
        yield f"{site['time']}  {site['sentence']}"
        if step := site["step"]:
            yield f"  Last follow step, {step['time']}: {step['action']}."
        modes = ", ".join(f"{count} {mode}" for mode, count in site["recent_modes"].items())
        yield f"  Recent cycles: {modes}."
        yield from (f"  {line}" for line in performance_sentence(site["week"]))
        yield from _risk_lines(site["risk"]) if site["risk"] else ()
        yield from _well_lines(site) if len(site["wells"]) > 2 else _pair_lines(site)
        yield from year_lines(site["year"]) if site["year"] else ()
        yield from (f"  {finding['sentence']}" for finding in site.get("findings", ()))
        own = (warning for warning in site["warnings"] if warning not in status["warnings"])
        yield from (f"  Warning: {warning}." for warning in own)
    yield from map(feed_sentence, status["feeds"])
    queued, rejected = status["queued_points"], status["rejected_points"]
    yield f"Points for the historian: {queued} queued, {rejected} set aside."
    yield from (f"Warning: {warning}." for warning in status["warnings"])


def _pair_lines(site: dict[str, Any]) -> Iterator[str]:
    for pair in site["pairs"]:
        yield f"  Pair {pair['key']}: own radius {pair['radius_m']:.1f} m, {_envelope_text(pair)}."


def _well_lines(site: dict[str, Any]) -> Iterator[str]:
    """A well field can be in a hundred pairs, so each well shows only its tightest."""
    for well in site["wells"]:
        name, kind = well["name"], well["kind"]
        text = f"{well['volume_m3']:,.0f} m³, radius {well['radius_m']:.1f} m"
        pairs = [p for p in site["pairs"] if (p[kind], p[f"{kind}_well"]) == (site["name"], name)]
        if pairs:
            tightest = min(pairs, key=_tightness)
            text += f", {_envelope_text(tightest)} in {tightest['key']}"
            text += f", the tightest of {len(pairs)} pairs" if len(pairs) > 1 else ""
        yield f"  {kind.title()} well {name}: {text}{'' if well['available'] else '; out of use'}."


def _tightness(pair: dict[str, Any]) -> tuple[bool, float]:
    """The smallest envelope comes first, and of pairs without one the largest overlap."""
    is_allowed = pair["overlap_allowed"]
    return is_allowed, -(pair["overlap_m"] or 0.0) if is_allowed else pair["envelope_m"]


def _envelope_text(pair: dict[str, Any]) -> str:
    overlap_m = pair["overlap_m"]
    if pair["overlap_allowed"]:
        amount = "not known" if overlap_m is None else f"{overlap_m:.1f} m"
        return f"overlap {amount} (allowed)"
    text = f"allowed {pair['envelope_m']:.1f} m of the {pair['room_m']:.1f} m between the wells"
    return f"{text}, overlap {overlap_m:.1f} m (forbidden)" if round(overlap_m or 0, 1) else text


def _risk_lines(risk: dict[str, float]) -> Iterator[str]:
    text = f"  The reserve is to be enough in {100 - 100 * risk['promised_risk']:g}% of the hours."
    if hours := risk.get("observed_hours"):
        text += f" It was in {hours * (1 - risk['observed_risk']):,.0f} of the last {hours:,.0f}."
    yield text
    if risk["epsilon"] > risk["promised_risk"]:
        yield "  It is still learning how far its forecasts can be off, so that is not assured yet."


def _site(grid: Grid, name: str, journal: Journal, now_s: float) -> dict[str, Any]:
    records = parsed(journal.latest(name, RECENT_CYCLES))
    if not records:
        return {"name": name, "time": None, "mode": None}
    last = records[0]
    warnings = [*last.warnings, *_lent_warnings(grid, last)]
    if is_overdue := grid.timing.clock == "system" and now_s - 3600 * last.hour > 3600 + GRACE_S:
        hours = (now_s - last.time_s) / 3600
        warnings.append(f"no cycle for {hours:.1f} hours; this daemon is down or standing by")
    risk = next((r.measures for r in records if "promised_risk" in r.measures), {})
    for circuit in CIRCUIT_NAMES:
        share = max(record.measures.get(f"{circuit}_margin_share", 0) for record in records)
        # Pipes never hold the margins, and `ates check` has said so.
        if share > 1 and circuit not in last.tankless:
            warnings.append(
                f"the {circuit} tank is too small to cover the forecast's errors, "
                f"which would have needed {share:.0%} of it"
            )
    if (days := last.measures.get("certificate_days", math.inf)) < CERTIFICATE_WARNING_DAYS:
        warnings.append(f"a certificate has {days:.0f} days left")
    step = _last_step(journal, last)
    warnings += _following_warnings(grid, last, step, now_s)
    return {
        "name": name,
        "step": _step_status(step, last) if step else None,
        "risk": {key: risk[key] for key in _RISK_KEYS if key in risk},
        "time": iso(last.time_s),
        **last.model_dump(include=_RECORD_KEYS),
        "sentence": last.sentence,
        "year": _year(journal, records),
        "recent_modes": Counter(record.mode for record in records if record.is_cycle),
        "week": over([record for record in records if record.hour > last.hour - RECENT_CYCLES]),
        "is_overdue": is_overdue,
        "is_out": last.is_out,
        "has_permit": bool(grid.sites[name].permit),
        "warnings": warnings,
    }


def _lent_warnings(grid: Grid, last: CycleRecord) -> Iterator[str]:
    """A loan is in order while plans renew it."""
    lasting = [each for each in last.lent if not each.lapses]
    if lasting and (last.mode == "released" or not is_served(grid.journal.directory, last.site)):
        for each in lasting:
            yield f"{each.sentence}, and cannot end that loan by itself; run `ates restore`"


def _year(journal: Journal, records: Sequence[CycleRecord]) -> dict[str, Any] | None:
    year = next((record.year for record in records if record.year), None)
    now = next((record for record in records if record.wells), None)
    if year is None or now is None:
        return None
    hours = (now.hour - MONTH_H * back for back in range(MONTHS_BACK, 0, -1))
    rows = (journal.nearest(now.site, 3600 * hour, 3600 * MONTH_H // 2) for hour in hours)
    return year_status(year, now, [CycleRecord.model_validate_json(row) for row in rows if row])


def _last_step(journal: Journal, cycle: CycleRecord) -> StepRecord | None:
    """Only one that follows this cycle's plan."""
    steps = map(StepRecord.model_validate_json, journal.steps(cycle.site))
    return next((step for step in steps if step.cycle_sequence == cycle.sequence), None)


def _step_status(step: StepRecord, cycle: CycleRecord) -> dict[str, Any]:
    action = cycle.model_copy(update={"setpoints": step.setpoints}).action
    shown = step.model_dump(include={"sequence", "setpoints", "readings", "fault", "step_s"})
    return {"time": iso(step.time_s), "action": action, **shown}


def _following_warnings(
    grid: Grid, cycle: CycleRecord, step: StepRecord | None, now_s: float
) -> Iterator[str]:
    if not grid.control.follows or cycle.mode == "released":
        return
    # The steps of the next hour wait for its cycle, which has a warning of its own.
    idle_s = min(now_s, 3600 * (cycle.hour + 1)) - (step.time_s if step else cycle.time_s)
    is_idle = idle_s > VOUCHED_PERIODS * grid.control.follow_s
    if step and step.fault:
        yield f"the load is not followed, as {step.fault}"
    elif step is None and cycle.source == "plan":
        yield "the load is not followed, as the last cycle wrote setpoints for the whole hour"
    elif cycle.source == "step" and grid.timing.clock == "system" and is_idle:
        yield "the load is not followed, as the follow steps have stopped"
