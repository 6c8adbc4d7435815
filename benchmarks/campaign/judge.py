"""Hold a finished campaign against every promise, from the PLCs' side where that can be done."""

import math
from collections import Counter, defaultdict
from itertools import pairwise

from benchmarks.campaign.faults import DAEMONS, SITES
from benchmarks.campaign.naming import PROMISED_H
from drivers.plc.contract import REFUSALS, Refusal
from mpc.plant.sides import CIRCUIT_NAMES
from simulator.plant.district import STORED_EUR_KWH
from simulator.studies.excerpts import tanks_gain_eur
from supervisor.calendar import parse_hour

MORE = 1.1
"""Than `rules` with the same faults. Within days, a plan may spend to save in other seasons."""
ROUNDING_KWH, ROUNDING_EUR = 20, 100


def judge(run, recovery):
    journalled, taken = list(run.records.values()), list(run.steps.values())
    # Points that waited in a damaged journal are set aside with it.
    spoiled = {r.owner for name in run.damaged for r in run.records_of[name]}
    sent, sent_steps = ([e for e in each if e.owner not in spoiled] for each in (journalled, taken))
    counts, unnamed, false_alarms = run.naming.judge(journalled)
    (cost_eur, unmet_kwh), (rules_eur, rules_kwh) = map(
        _totals, run.rows, (run.plant.district, run.twin)
    )
    excess_kwh = _excess_kwh(run)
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
            "dearer than rules": cost_eur > MORE * rules_eur + ROUNDING_EUR,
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
        _place(ours): kwh
        for ours, twin in zip(*run.rows, strict=True)
        if abs(kwh := _unmet_kwh(ours) - _unmet_kwh(twin)) > 0.5
    }


def _reserve_kwh(run, excess_kwh):
    """A plan draws on its tanks, so a plant fault may find them lower than under `rules`.

    That excuses as much unmet demand as they lacked, until two hours after the fault was named.
    """
    lacking_kwh = {
        _place(ours): max(twin[f"{c}_tank_kwh"] - ours[f"{c}_tank_kwh"] for c in CIRCUIT_NAMES)
        for ours, twin in zip(*run.rows, strict=True)
    }
    reserve_kwh, left_kwh = 0.0, dict(excess_kwh)
    for case in (case for case in run.naming.cases if case.fault.kind != "idle"):
        end = case.last_hour if case.named_hour is None else case.named_hour + PROMISED_H
        site, end = case.fault.site, min(end, case.last_hour)
        if hours := [h for name, h in left_kwh if name == site and case.first_hour <= h <= end]:
            before = (lacking_kwh.get((site, min(hours) - back), 0.0) for back in (1, 2))
            lost_kwh = sum(left_kwh.pop((site, hour)) for hour in hours)
            reserve_kwh += max(min(lost_kwh, max(before)), 0.0)
    return reserve_kwh


def _place(row):
    return row["site"], parse_hour("", row["time"])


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
