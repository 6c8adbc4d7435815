"""What Grafana does with the shipped files, as far as their queries and thresholds go."""

import json
import math
import re
import secrets
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import yaml

from drivers.influx import Influx

SHIPPED = Path(__file__).parents[2] / "deploy" / "grafana"
VIEWS = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in (SHIPPED / "dashboards").glob("*.json")
}
TAGS = ("site", "warm", "cold", "warm_well", "cold_well", "machine", "well")


def provisioned(kind):
    return yaml.safe_load((SHIPPED / "provisioning" / kind / "ates.yaml").read_text("utf-8"))


RULES = provisioned("alerting")["groups"][0]["rules"]


def seconds(text):
    """Of "15m", "now" or "now-24h"."""
    text = text.removeprefix("now") or "0m"
    return int(text[:-1]) * {"m": 60, "h": 3600, "d": 86_400}[text[-1]]


def panel(view, title):
    [found] = (each for each in VIEWS[view]["panels"] if each["title"] == title)
    return found


def values(row):
    return [v for k, v in row.items() if k not in ("time", "daemon", *TAGS) and v is not None]


class Grafana:
    """Reads a database of its own, at the simulated plant's time."""

    def __init__(self, server, rig):
        self._server, self._rig, self._database = server, rig, f"ates_{secrets.token_hex(4)}"
        server.create_database(self._database)

    @property
    def now_s(self):
        """The last minute of the hour that the rig has just run."""
        return int(self._rig.district.time_s) - 60

    def write(self, *lines):
        address = replace(self._rig.grid.historian.address(), database=self._database)
        with closing(Influx(address)) as influx:
            assert influx.write(lines) == {}

    def query(self, text):
        journal = self._rig.journal
        if queued := journal.queued(10**6):
            ids, lines = zip(*queued, strict=True)
            self.write(*lines)
            journal.settle(ids, {})
        return self._server.query(self._database, text)

    def rows(self, view, target, site="hospital", role="live", interval="1h", span=None):
        """`span` is like a view's own, and stands for one that the user has zoomed to."""
        start_s, end_s = (self.now_s + seconds(end) for end in span or VIEWS[view]["time"].values())
        query = target["query"].replace("$site", site).replace("$role", role)
        return self._between(query.replace("$__interval", interval), start_s, end_s)

    def series(self, view, title, label, **selected):
        """The rows of one line of a graph that hold a value."""
        [target] = (each for each in panel(view, title)["targets"] if each["alias"] == label)
        return [row for row in self.rows(view, target, **selected) if values(row)]

    def red_tiles(self, span=None):
        red = set()
        for tile in (each for each in VIEWS["site"]["panels"] if each["type"] == "stat"):
            ranges = [each["options"] for each in tile["fieldConfig"]["defaults"]["mappings"]]
            for subject, value in _last(self.rows("site", *tile["targets"], span=span)).items():
                match = next(
                    r for r in ranges if r.get("from", -math.inf) <= value <= r.get("to", math.inf)
                )
                if match["result"]["color"] == "red":
                    red.add((tile["title"], subject))
        return red

    def firing(self, now_s=None):
        """Each rule and subject that was in breach at both ends of the pending period."""
        now_s = now_s or self.now_s
        return {
            (rule["title"], subject)
            for rule in RULES
            for subject in self._breaches(rule, now_s)
            & self._breaches(rule, now_s - seconds(rule["for"]))
        }

    def readings(self, rule, now_s):
        steps = {step["refId"]: step for step in rule["data"]}
        reduce = steps[steps[rule["condition"]]["model"]["expression"]]["model"]
        assert (reduce["type"], reduce["reducer"]) == ("reduce", "last")
        source = steps[reduce["expression"]]
        start_s, end_s = (now_s - source["relativeTimeRange"][end] for end in ("from", "to"))
        return _last(self._between(source["model"]["query"], start_s, end_s))

    def _breaches(self, rule, now_s):
        if not (readings := self.readings(rule, now_s)):
            return set() if rule["noDataState"] == "OK" else {"no data"}
        [condition] = (step["model"] for step in rule["data"] if step["refId"] == rule["condition"])
        evaluator = condition["conditions"][0]["evaluator"]
        sign, [limit] = {"gt": 1, "lt": -1}[evaluator["type"]], evaluator["params"]
        return {subject for subject, value in readings.items() if sign * (value - limit) > 0}

    def _between(self, query, start_s, end_s):
        query = query.replace("$timeFilter", f"time >= {start_s}000ms and time <= {end_s}000ms")
        query = query.replace("now()", f"{self.now_s}s")
        assert not re.search(r"\$\w", query), "a variable is left"
        return self.query(query)


def _last(rows):
    return {
        " ".join(row[tag] for tag in TAGS if row.get(tag)): value
        for row in rows
        for value in values(row)
    }
