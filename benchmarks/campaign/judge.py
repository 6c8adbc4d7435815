"""Hold a finished campaign against every promise, from the PLCs' side where that can be done."""

import math
from collections import Counter, defaultdict
from itertools import pairwise, product

from benchmarks.campaign.faults import DAEMONS, SITES
from drivers.plc.contract import REFUSALS, Refusal
from mpc.plant.sides import CIRCUIT_NAMES
from simulator.plant.district import STORED_EUR_KWH
from simulator.studies.excerpts import tanks_gain_eur
from supervisor.calendar import parse_hour

MOST_COST = 1.03
"""As a multiple of the cost under `rules`, with the same faults in the plant."""
ROUNDING_KWH, ROUNDING_M3 = 20, 2


def judge(run, recovery):
    journalled, taken = list(run.records.values()), list(run.steps.values())
    # Points that waited in a damaged journal are set aside with it.
    spoiled = {r.owner for name in run.damaged for r in run.records_of[name]}
    sent, sent_steps = ([e for e in each if e.owner not in spoiled] for each in (journalled, taken))
    counts, unnamed, false_alarms = run.naming.judge(journalled)
    (cost_eur, unmet_kwh), (rules_eur, rules_kwh) = map(
        _totals, run.rows, (run.plant.district, run.twin)
    )
    excess_kwh, miscounted_m3 = _excess_kwh(run), _miscounted_m3(run, journalled)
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
        "unmet_beyond_rules_kwh": {
            f"{site} in hour {hour}": round(kwh) for (site, hour), kwh in excess_kwh.items()
        },
        "miscounted_m3": round(miscounted_m3, 1),
        "cycles_to_recover": recovery,
        "violations": {
            "plant faults not named in time": len(unnamed),
            "false alarms": len(false_alarms),
            "more unmet demand than rules": unmet_kwh > rules_kwh + ROUNDING_KWH,
            "dearer than rules": cost_eur > MOST_COST * rules_eur,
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
            "volume lost from the books": miscounted_m3 > ROUNDING_M3,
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


def _miscounted_m3(run, journalled):
    """By how much the flow totals in the supervisors' books have moved other than the water."""
    errors_m3 = []
    for site, circuit in product(SITES, CIRCUIT_NAMES):
        key, own = f"{circuit}_pumped_m3", (r for r in journalled if r.site == site)
        totals_m3 = {record.hour: record.measures[key] for record in own if key in record.measures}
        first, last = min(totals_m3), max(totals_m3)
        rows = (row for row in run.rows[0] if (site, first) <= _place(row) < (site, last))
        true_m3 = sum(row[f"{circuit}_flow_m3"] for row in rows)
        errors_m3.append(abs(totals_m3[last] - totals_m3[first] - true_m3))
    return max(errors_m3)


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
