"""Hold a finished campaign against every promise, from the PLCs' side where that can be done."""

import math
from collections import Counter, defaultdict
from itertools import pairwise

from benchmarks.campaign.faults import DAEMONS, SITES
from drivers.plc.contract import REFUSALS, Refusal
from simulator.plant.district import STORED_EUR_KWH
from simulator.studies.excerpts import tanks_gain_eur
from supervisor.calendar import parse_hour

MORE = 1.1
"""Than `rules` with the same faults, which lose nothing when a daemon or a store fails."""
ROUNDING_KWH = 20


def judge(run, recovery):
    journalled, taken = list(run.records.values()), list(run.steps.values())
    # Points that waited in a damaged journal are set aside with it.
    spoiled = {r.owner for name in run.damaged for r in run.records_of[name]}
    sent, sent_steps = ([e for e in each if e.owner not in spoiled] for each in (journalled, taken))
    counts, unnamed, false_alarms = run.naming.judge(journalled)
    (cost_eur, unmet_kwh), (rules_eur, rules_kwh) = map(
        _totals, run.rows, (run.plant.district, run.twin)
    )
    invested_eur, excess_kwh = _invested_eur(run, journalled), _excess_kwh(run)
    reserve_kwh = _reserve_kwh(run, excess_kwh)
    writers, envelopes = defaultdict(set), defaultdict(dict)
    for site, hour, verdict in run.plant.verdicts:
        writers[site, hour] |= set() if verdict.refusal else {verdict.owner}
    for record in journalled:
        for pair in record.pairs:
            envelopes[record.hour, pair.warm, pair.cold, pair.room_m][record.site] = pair.envelope_m
    refusals = Counter(verdict.refusal for *_, verdict in run.plant.verdicts)
    logged = "".join(daemon.log for daemon in run.daemons.values())
    return {
        "cycles": sum(record.is_cycle for record in journalled),
        "modes": Counter(record.mode for record in journalled),
        "steps": Counter((step.fault or "followed").split(" (")[0][:60] for step in taken),
        "faults": run.counts,
        "verdicts": {cause or "accepted": count for cause, count in refusals.items()},
        "plant_faults": counts,
        "unnamed": unnamed,
        "false_alarms": false_alarms,
        "cost_eur": {"mcs": round(cost_eur), "rules": round(rules_eur)},
        "invested_eur": round(invested_eur),
        "unmet_kwh": {"mcs": round(unmet_kwh), "rules": round(rules_kwh)},
        "unmet_for_lower_tanks_kwh": round(reserve_kwh),
        "unmet_beyond_rules_kwh": {
            f"{site} in hour {hour}": round(kwh) for (site, hour), kwh in excess_kwh.items()
        },
        "cycles_to_recover": recovery,
        "violations": {
            "plant faults not named in time": len(unnamed),
            "false alarms": len(false_alarms),
            "more unmet demand than rules": unmet_kwh - reserve_kwh > rules_kwh + ROUNDING_KWH,
            "dearer than rules": cost_eur - invested_eur > MORE * rules_eur,
            "setpoints outside limits": refusals["a setpoint outside its limits"]
            + refusals[REFUSALS[Refusal.OUTSIDE_LIMITS]],
            "starts within a rest": sum(
                _early_starts(run, each) for each in run.plant.sites.values()
            ),
            "steps unlike the PLC's set": _unlike_the_journal(run, taken),
            "orders refused by the check": sum("is refused" in (s.fault or "") for s in taken),
            "steps that crashed": sum("it failed with" in (s.fault or "") for s in taken),
            "hours with two writers": sum(len(owners) > 1 for owners in writers.values()),
            "PLC limits over a distance": len(run.breaches),
            "envelopes over a distance": sum(
                sum(e.values()) > k[-1] + 1e-6 for k, e in envelopes.items()
            ),
            "points missing": _missing(run, sent)
            + _missing_steps(run, sent_steps)
            + sum(sum(run.queue(n)) for n in DAEMONS),
            "tracebacks": logged.count("Traceback"),
            "secrets logged": sum(run.cluster.password(site) in logged for site in SITES),
        },
    }


def _totals(rows, district):
    """The cost is net of what the tanks and the wells have gained."""
    unmet_kwh = sum(map(_unmet_kwh, rows))
    sites = district.sites.values()
    gained_eur = sum(tanks_gain_eur(site) + STORED_EUR_KWH * site.gained_kwh for site in sites)
    return sum(row["cost_eur"] for row in rows) - gained_eur, unmet_kwh


def _unmet_kwh(row):
    return row["heat_unmet_kwh"] + row["cold_unmet_kwh"]


def _excess_kwh(run):
    """Unmet demand beyond the twin's, in the hours where they differ."""
    return {
        (ours["site"], parse_hour("", ours["time"])): kwh
        for ours, twin in zip(*run.rows, strict=True)
        if abs(kwh := _unmet_kwh(ours) - _unmet_kwh(twin)) > 0.5
    }


def _reserve_kwh(run, excess_kwh):
    """A plan draws on its tanks, so a machine that dies may find them lower than under `rules`.

    That excuses as much unmet demand as they lacked, at that site and during that fault.
    """
    reserve_kwh, left_kwh = 0.0, dict(excess_kwh)
    for case in (case for case in run.naming.cases if case.fault.kind == "dead"):
        during = [
            (site, hour)
            for site, hour in left_kwh
            if site == case.fault.site and case.first_hour <= hour <= case.last_hour
        ]
        reserve_kwh += min(max(sum(map(left_kwh.pop, during)), 0.0), case.lacking_kwh)
    return reserve_kwh


def _invested_eur(run, journalled):
    """What the wells hold beyond the twin's, at the year plan's last prices.

    A campaign ends before the season that the water was stored for.
    """
    worth_eur_m3 = {
        (record.site, well.name): well.worth_eur_m3
        for record in sorted(journalled, key=lambda record: record.hour)
        for well in record.wells
        if well.worth_eur_m3 is not None
    }
    invested_eur = 0.0
    for name in SITES:
        ours, twin = run.plant.sites[name], run.twin.sites[name]
        for well, other in zip(ours.equipment.wells, twin.equipment.wells, strict=True):
            invested_eur += worth_eur_m3[name, well.name] * (well.volume_m3 - other.volume_m3)
        invested_eur -= STORED_EUR_KWH * (ours.gained_kwh - twin.gained_kwh)
    return invested_eur


def _early_starts(run, site):
    """Within one supervisor's run of sets, as the next cannot know what went before."""
    count, stopped_s, period_s = 0, {}, run.follow_s
    for (then_s, _, before), (now_s, _, now) in pairwise(run.writes[site.name]):
        if before.owner != now.owner or now_s - then_s > 3600:
            stopped_s = {}
        for name, machine in site.settings.every_machine.items():
            change = now.setpoints[f"{name}_on"] - before.setpoints[f"{name}_on"]
            if change < 0:
                stopped_s[name] = now_s
            # A step that is slowed by a fault is written a period after it has read.
            rested_s = now_s - stopped_s.get(name, -math.inf) + period_s
            count += change > 0 and rested_s < 3600 * machine.min_off_h
    return count


def _unlike_the_journal(run, taken):
    """Steps that say other setpoints are in force than the PLC took under their number."""
    written = {
        (site, sequence): verdict
        for site, writes in run.writes.items()
        for _, sequence, verdict in writes
    }
    return sum(
        (verdict := written.get((step.site, step.sequence))) is None
        or verdict.owner != step.owner
        or any(abs(verdict.setpoints[k] - v) > 1e-6 for k, v in step.setpoints.items())
        for step in taken
        if not step.fault
    )


def _missing_steps(run, taken):
    rows = run.influx.query("ates", "SELECT site, daemon, followed FROM step")
    stored = {(row["site"], int(row["daemon"]), row["time"]) for row in rows}
    return sum((step.site, step.owner, int(step.time_s)) not in stored for step in taken)


def _missing(run, journalled):
    def stored(query):
        rows = run.influx.query("ates", query)
        return Counter(
            (r["site"], int(r["daemon"]), r["time"] // 3600 - int(r.get("lead_h", 0))) for r in rows
        )

    missing = 0
    for query, count in (
        ("SELECT site, daemon, level FROM cycle", lambda record: record.is_cycle),
        ("SELECT site, daemon, envelope_m FROM pair", lambda record: len(record.pairs)),
        (
            "SELECT site, daemon, lead_h, boiler_kw FROM plan",
            lambda record: 35 * bool(record.solve),
        ),
    ):
        found = stored(query)
        missing += sum(max(count(r) - found[r.site, r.owner, r.hour], 0) for r in journalled)
    return missing
