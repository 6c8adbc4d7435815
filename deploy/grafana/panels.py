"""Panels and dashboards in Grafana's JSON model."""

from collections.abc import Sequence
from string import ascii_uppercase

from deploy.grafana.alerts import Alert
from deploy.grafana.queries import ROLE, SOURCE, Json, Series, field, target
from supervisor.records.fields import LEVELS

COLUMNS = 24
UNITS = {
    "": "none",
    "share": "percentunit",
    "kW": "kwatt",
    "kWh": "kwatth",
    "m": "lengthm",
    "m³": "suffix: m³",
    "m³/h": "suffix: m³/h",
    "°C": "celsius",
    "K": "suffix: K",
    "%": "percent",
    "s": "s",
    "days": "suffix: days",
    "EUR": "currencyEUR",
    "EUR/m³": "suffix: €/m³",
    "EUR/MWh": "suffix: €/MWh",
}
_STEPS = {"at": "linear", "after": "stepAfter", "before": "stepBefore"}
_MODE_COLOURS = {"released": "red", "held": "orange", "alone": "yellow", "coordinated": "green"}


def graph(title: str, description: str, *series: Series) -> Json:
    if len(units := {each.unit for each in series}) != 1:
        raise ValueError(f"{title} puts {sorted(units)} on one axis")
    refs = dict(zip(ascii_uppercase, series, strict=False))
    targets = [target(ref, each.query, alias=each.label) for ref, each in refs.items()]
    panel = _panel("timeseries", title, description, targets, height=8)
    # With points, or a site's first hour would show nothing.
    look = {"lineWidth": 2, "showPoints": "auto"}
    panel["fieldConfig"] = {
        "defaults": {"unit": UNITS[units.pop()], "custom": look},
        "overrides": [_style(ref, each) for ref, each in refs.items()],
    }
    return panel | {"options": {"tooltip": {"mode": "multi"}}}


def tile(alert: Alert) -> Json:
    """The alert's own query and threshold, for all sites whichever is selected."""
    good, bad = {"text": "OK", "color": "green"}, {"text": "Fault", "color": "red"}
    good_side, bad_side = ("to", "from") if alert.fires == "gt" else ("from", "to")
    alias = " ".join(f"$tag_{tag}" for tag in alert.tags)
    # In the query itself, since Grafana ignores a panel's own span once the user zooms.
    window = f"time >= now() - {alert.window_h}h AND time <= now() - {alert.grace_s}s"
    targets = [target("A", alert.query.replace("$timeFilter", window), alias=alias)]
    panel = _panel("stat", alert.title, f"{alert.meaning} {alert.advice}", targets, height=5)
    panel["fieldConfig"]["defaults"] |= {
        # The first match wins, and a value on the threshold does not fire.
        "mappings": [
            {"type": "range", "options": {side: alert.threshold, "result": result}}
            for side, result in ((good_side, good), (bad_side, bad))
        ],
        "noValue": "No data",
        "color": {"mode": "fixed", "fixedColor": "red" if alert.silence_fires else "transparent"},
    }
    panel["options"] = {
        "reduceOptions": {"calcs": ["lastNotNull"]},
        "colorMode": "background",
        "graphMode": "none",
        "textMode": "value_and_name",
        "orientation": "horizontal",
    }
    return panel


def modes(title: str, description: str) -> Json:
    query = (
        f'SELECT max({field("level")}) FROM "cycle" WHERE {ROLE} '
        'GROUP BY time(1h), "site" fill(null)'
    )
    targets = [target("A", query, alias="$tag_site")]
    panel = _panel("state-timeline", title, description, targets, height=5)
    names = {
        str(level): {"text": mode, "color": _MODE_COLOURS[mode]} for mode, level in LEVELS.items()
    }
    panel["fieldConfig"]["defaults"]["mappings"] = [{"type": "value", "options": names}]
    return panel | {"options": {"mergeValues": True, "legend": {"showLegend": False}}}


def table(title: str, description: str, query: str) -> Json:
    panel = _panel("table", title, description, [target("A", query, "table")], height=6)
    panel["fieldConfig"]["defaults"]["custom"] = {"cellOptions": {"type": "auto", "wrapText": True}}
    return panel


def dashboard(name: str, span: tuple[str, str], *rows: Sequence[Json]) -> Json:
    """The panels of a row share its width."""
    panels: list[Json] = []
    y = 0
    for row in rows:
        edges = [COLUMNS * n // len(row) for n in range(len(row) + 1)]
        for panel, left, right in zip(row, edges, edges[1:], strict=False):
            place = panel["gridPos"] | {"x": left, "y": y, "w": right - left}
            panels.append(panel | {"id": len(panels) + 1, "gridPos": place})
        y += max(panel["gridPos"]["h"] for panel in row)
    site = {
        "type": "query",
        "name": "site",
        "label": "Site",
        "datasource": SOURCE,
        # InfluxDB 3 looks back only one day unless it is told.
        "query": 'SHOW TAG VALUES FROM "cycle" WITH KEY = "site" WHERE $timeFilter',
        "refresh": 2,  # whenever the span changes
        "sort": 1,
    }
    role = {
        "type": "custom",
        "name": "role",
        "label": "Role",
        "query": "live,shadow",
        "current": {"text": "live", "value": "live"},
    }
    return {
        "uid": f"ates-{name.lower()}",
        "title": name,
        "tags": ["ates"],
        "schemaVersion": 39,
        "editable": False,
        "graphTooltip": 1,
        "refresh": "1m",
        "time": {"from": span[0], "to": span[1]},
        "links": [{"type": "dashboards", "tags": ["ates"], "includeVars": True}],
        "templating": {"list": [site, role]},
        "panels": panels,
    }


def _panel(kind: str, title: str, description: str, targets: list[Json], height: int) -> Json:
    return {
        "type": kind,
        "title": title,
        "description": description,
        "datasource": SOURCE,
        "interval": "1h",
        "gridPos": {"h": height},
        "targets": targets,
        "fieldConfig": {"defaults": {"unit": UNITS[""]}, "overrides": []},
    }


def _style(ref: str, series: Series) -> Json:
    properties: list[Json] = [{"id": "custom.lineInterpolation", "value": _STEPS[series.holds]}]
    if series.dashed:
        properties.append({"id": "custom.lineStyle", "value": {"fill": "dash", "dash": [8, 6]}})
    return {"matcher": {"id": "byFrameRefID", "options": ref}, "properties": properties}
