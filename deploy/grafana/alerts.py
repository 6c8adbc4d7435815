"""The faults worth a person's attention. Each is an alert rule, and a tile on the Site view."""

from dataclasses import dataclass
from typing import Literal

from deploy.grafana.queries import BY_PAIR, LIVE, PAIR_TAGS, SOURCE, Json, field, target
from supervisor.records.describe import LEAST_SLACK
from supervisor.settings.connections import CERTIFICATE_WARNING_DAYS
from supervisor.settings.grid import GRACE_S

NEAR_OVERLAP = 0.98
"""Plans use most of the room on purpose, so a lower share would fire in every season."""
ENVELOPE_TOLERANCE_M = 0.1
BALANCE_TOLERANCE_KWH = 1000
"""A plan may ride along the limit, and then forecast errors cross it by a little."""
WEEK_H, YEAR_H = 168, 366 * 24
NO_SITE = "InfluxDB has none of any site, or cannot be read"
_SHORTFALLS = ("heat_shortfall_kwh", "cold_shortfall_kwh", "heat_empty_h", "cold_empty_h")


@dataclass(frozen=True)
class Alert:
    uid: str
    title: str
    meaning: str
    advice: str
    query: str
    """One series for each site or pair. Its last value is judged."""
    fires: Literal["gt", "lt"]
    threshold: float
    severity: Literal["critical", "warning"] = "warning"
    tags: tuple[str, ...] = ("site",)
    window_h: int = 3
    grace_s: int = 0
    """How long into each hour its value may be missing. A tile shows what held that long ago.

    A rule waits that much longer instead, so that it sees the first cycle of a new database.
    """
    pending_s: int = 0
    silence_fires: bool = False
    """Otherwise no data is fine: a site may lack a permit, a certificate or a neighbour."""


def _by_site(select: str, fill: str = "none") -> str:
    return f'SELECT {select} FROM "cycle" WHERE {LIVE} GROUP BY time(1h), "site" fill({fill})'


ALERTS = (
    Alert(
        "ates-no-cycle",
        "No cycle",
        f"No daemon has recorded the hour's cycle {GRACE_S // 60} minutes into the hour.",
        "Run `ates status`. If cycles go on there, their points wait for InfluxDB.",
        # Filled with zeros, as a site that merely dropped out of the result would raise nothing.
        _by_site(f"count({field('level')})", fill="0") + " ORDER BY time DESC LIMIT 1",
        "lt",
        0.5,
        "critical",
        window_h=YEAR_H,
        grace_s=GRACE_S,
        pending_s=300,
        silence_fires=True,
    ),
    Alert(
        "ates-degraded",
        "Degraded mode",
        "The site has lost its group, holds an old plan, or is left to its PLC.",
        "Read the reason on the Site view.",
        # The best daemon counts: one that is cut off reports a release while its standby works.
        _by_site(f"min({field('degraded')})"),
        "gt",
        0.5,
        pending_s=GRACE_S,
    ),
    Alert(
        "ates-shortfall",
        "Shortfall",
        "A tank has been measured empty for half an hour, or the plan cannot keep its margin.",
        "Look for a machine that is faulty or run by hand, or for demand beyond the plant's size.",
        _by_site(" + ".join(f"max({field(name)})" for name in _SHORTFALLS)),
        "gt",
        LEAST_SLACK,
        "critical",
    ),
    Alert(
        "ates-plant",
        "Plant fault",
        "A machine does not deliver, a sensor is wrong, market prices are missing, "
        "or a figure of the permit is unknown.",
        "Read the warning on the Site view, or run `ates status`.",
        _by_site(f"max({field('warnings')})"),
        "gt",
        0.5,
    ),
    Alert(
        "ates-not-followed",
        "Load not followed",
        "No follow step in the last half hour has put its own setpoints in force.",
        "Read the fault on the Following view.",
        f'SELECT max({field("followed", "step")}) FROM "step" WHERE {LIVE} '
        'GROUP BY time(30m), "site" fill(none)',
        "lt",
        0.5,
        window_h=1,
        pending_s=GRACE_S,
    ),
    Alert(
        "ates-near-overlap",
        "Wells near overlap",
        f"A pair's two radii fill more than {NEAR_OVERLAP:.0%} of the room between the wells.",
        "Check both wells' volumes on the Equipment view, and that the PLCs keep to their limits.",
        # Each site's last radius, however old: a released site writes none.
        'SELECT sum("radius") / max("room") FROM '
        f'(SELECT last({field("radius_m", "pair")}) AS "radius", '
        f'{field("room_m", "pair")} AS "room" FROM "pair" WHERE {LIVE} '
        f'GROUP BY {BY_PAIR}, "site") '
        f"WHERE $timeFilter GROUP BY {BY_PAIR}",
        "gt",
        NEAR_OVERLAP,
        tags=PAIR_TAGS,
        window_h=WEEK_H,
        pending_s=GRACE_S,
    ),
    Alert(
        "ates-past-envelope",
        "Well past its envelope",
        "A well is wider than its part of the room. This needs no figure from the neighbour.",
        "Check the well's volume on the Equipment view, and that the PLC keeps to its limit.",
        f"SELECT last({field('radius_m', 'pair')}) - last({field('envelope_m', 'pair')}) "
        f'FROM "pair" WHERE {LIVE} GROUP BY time(1h), "site", {BY_PAIR} fill(none)',
        "gt",
        ENVELOPE_TOLERANCE_M,
        tags=("site", *PAIR_TAGS),
    ),
    Alert(
        "ates-balance",
        "Balance off course",
        f"The ground holds over {BALANCE_TOLERANCE_KWH / 1000:g} MWh more heat than is on course "
        "for the permit.",
        "Heat more from the aquifer, or regenerate. The Aquifer view shows the trend.",
        _by_site(f"last({field('balance_kwh')}) - last({field('balance_limit_kwh')})"),
        "gt",
        BALANCE_TOLERANCE_KWH,
        window_h=24,
    ),
    Alert(
        "ates-certificate",
        "Certificate expiring",
        f"An OPC UA certificate has less than {CERTIFICATE_WARNING_DAYS} days left.",
        "Run `ates check` to see which. Have the other side trust the new one before the change.",
        _by_site(f"min({field('certificate_days')})"),
        "lt",
        CERTIFICATE_WARNING_DAYS,
        window_h=24,
    ),
)


def rule(alert: Alert) -> Json:
    window = {"from": 3600 * alert.window_h, "to": 0}
    limit = {"evaluator": {"type": alert.fires, "params": [alert.threshold]}}
    subject = "".join(map(_label, alert.tags)).removeprefix(", ")
    if alert.silence_fires:  # without data there are no labels either
        subject = f"{{{{ if .Labels.site }}}}{subject}{{{{ else }}}}{NO_SITE}{{{{ end }}}}"
    return {
        "uid": alert.uid,
        "title": alert.title,
        "condition": "C",
        "data": [
            {
                "refId": "A",
                "datasourceUid": SOURCE["uid"],
                "relativeTimeRange": window,
                "model": target("A", alert.query),
            },
            _expression("B", "reduce", "A", reducer="last", settings={"mode": "dropNN"}),
            _expression("C", "threshold", "B", conditions=[limit]),
        ],
        "for": f"{(alert.grace_s + alert.pending_s) // 60}m",
        "noDataState": "Alerting" if alert.silence_fires else "OK",
        # One alert for an unreachable database is enough.
        "execErrState": "Alerting" if alert.silence_fires else "KeepLast",
        "labels": {"severity": alert.severity},
        "annotations": {
            "summary": f"{alert.title}: {subject}",
            "description": f"{alert.meaning} {alert.advice}",
        },
    }


def _label(tag: str) -> str:
    # Not $labels, which some Grafana releases replace as if it were an environment variable.
    if tag.endswith("_well"):
        return f"{{{{ with .Labels.{tag} }}}}, {tag} {{{{ . }}}}{{{{ end }}}}"
    return f", {tag} {{{{ .Labels.{tag} }}}}"


def _expression(ref: str, kind: str, of: str, **options: object) -> Json:
    source = {"type": "__expr__", "uid": "__expr__"}
    return {
        "refId": ref,
        "datasourceUid": source["uid"],
        "relativeTimeRange": {"from": 0, "to": 0},
        "model": {"refId": ref, "datasource": source, "type": kind, "expression": of, **options},
    }
