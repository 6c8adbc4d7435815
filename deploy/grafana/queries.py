"""InfluxQL that can name only the fields that the daemon writes.

InfluxDB answers a misspelt field with an empty result, so a typo has to fail here instead.
No query groups by daemon, so that a standby continues its site's line.
"""

from dataclasses import dataclass
from typing import Any, Literal

from supervisor.records.fields import SCHEMA

Json = dict[str, Any]
Holds = Literal["at", "after", "before"]

SOURCE = {"type": "influxdb", "uid": "ates"}
ROLE = '"role" =~ /^$role$/ AND $timeFilter'
SITE = f'"site" =~ /^$site$/ AND {ROLE}'
LIVE = "\"role\" = 'live' AND $timeFilter"
PAIR_TAGS = ("warm", "cold", "warm_well", "cold_well")
"""The last two are empty for two sites' only pair."""
BY_PAIR = ", ".join(f'"{tag}"' for tag in PAIR_TAGS)
_RATES = {"kWh": "kW", "m³": "m³/h", "": ""}


@dataclass(frozen=True)
class Series:
    label: str
    query: str
    unit: str
    """As in the schema."""
    holds: Holds = "at"
    """Whether a value is of its moment, of the time until the next, or of that since the last."""
    dashed: bool = False


def field(name: str, measurement: str = "cycle") -> str:
    if name not in SCHEMA[measurement]:
        raise KeyError(f"the daemon writes no field {name} to {measurement}")
    return f'"{name}"'


def state(label: str, name: str, how: str = "mean", *, dashed: bool = False) -> Series:
    return Series(label, _of_site(f"{how}({field(name)})"), _unit(name), "at", dashed)


def hourly(label: str, name: str, *, dashed: bool = False) -> Series:
    """A value for the hour that the cycle begins, such as a setpoint."""
    return Series(label, _of_site(f"mean({field(name)})"), _unit(name), "after", dashed)


def stepped(label: str, name: str, how: str = "mean", holds: Holds = "at") -> Series:
    """A value of the follow steps."""
    query = _of_site(f"{how}({field(name, 'step')})", "step")
    return Series(label, query, _unit(name, "step"), holds)


def metered(label: str, name: str, every: str = "$__interval") -> Series:
    """A meter's rise per hour."""
    rate = _of_site(f"non_negative_derivative(last({field(name)}), 1h)", every=every)
    return Series(label, rate, _RATES[_unit(name)], "before")


def planned(label: str, name: str) -> Series:
    """Many plans have a point at the same time, and the selector takes the newest one's."""
    newest = (
        f"SELECT max({field('made_hour', 'plan')}), {field(name, 'plan')} "
        f'FROM "plan" WHERE {SITE} GROUP BY time(1h) fill(none)'
    )
    unit = _unit(name, "plan")
    holds: Literal["at", "before"] = "before" if unit in ("kW", "m³/h") else "at"
    return Series(label, f'SELECT "{name}" FROM ({newest})', unit, holds, dashed=True)


def of_each(part: str, name: str, kind: str = "", *, setpoint: bool = False) -> Series:
    """A line for each machine or each well of the site, or only for those of one kind."""
    query = _of_parts(f"mean({field(name, part)})", part, kind)
    return Series(f"$tag_{part}", query, _unit(name, part), "after" if setpoint else "at")


def year_ahead(label: str, name: str, kind: str = "") -> Series:
    """Of each well of one kind, or else of the site."""
    where, by = (f"\"kind\" = '{kind}' AND {SITE}", ', "well"') if kind else (SITE, "")
    select = f'SELECT last({field(name, "year")}) FROM "year"'
    query = f"{select} WHERE {where} GROUP BY time(1d){by} fill(none)"
    return Series(label, query, _unit(name, "year"), dashed=True)


def metered_each(label: str, part: str, name: str) -> Series:
    rate = _of_parts(f"non_negative_derivative(last({field(name, part)}), 1h)", part)
    return Series(f"$tag_{part} {label}", rate, _RATES[_unit(name, part)], "before")


def of_pairs(label: str, name: str, where: str, by: str, *, dashed: bool = False) -> Series:
    query = (
        f'SELECT mean({field(name, "pair")}) FROM "pair" WHERE {where} '
        f"GROUP BY time($__interval), {by} fill(null)"
    )
    return Series(label, query, _unit(name, "pair"), dashed=dashed)


def both_radii(label: str, where: str) -> Series:
    """Only where both sites wrote, since half a sum would look like room to spare.

    fill(previous) is no way out: in a subquery, InfluxDB 1.6 then mixes up the groups.
    """
    by_pair = f"GROUP BY time($__interval), {BY_PAIR}"
    wells = (
        f'SELECT mean({field("radius_m", "pair")}) AS "radius" FROM "pair" WHERE {where} '
        f'{by_pair}, "site" fill(none)'
    )
    sums = (
        f'SELECT sum("radius") AS "radii", count("radius") AS "wells" FROM ({wells}) '
        f"WHERE $timeFilter {by_pair} fill(none)"
    )
    query = f'SELECT "radii" FROM ({sums}) WHERE "wells" = 2 GROUP BY {BY_PAIR}'
    return Series(label, query, _unit("radius_m", "pair"))


def target(ref: str, query: str, result: str = "time_series", alias: str = "") -> Json:
    return {
        "refId": ref,
        "datasource": SOURCE,
        "rawQuery": True,
        "query": query,
        "resultFormat": result,
    } | ({"alias": alias} if alias else {})


def _of_site(select: str, measurement: str = "cycle", every: str = "$__interval") -> str:
    return f'SELECT {select} FROM "{measurement}" WHERE {SITE} GROUP BY time({every}) fill(null)'


def _of_parts(select: str, part: str, kind: str = "") -> str:
    where = f"\"kind\" = '{kind}' AND {SITE}" if kind else SITE
    by = f'time($__interval), "{part}"'
    return f'SELECT {select} FROM "{part}" WHERE {where} GROUP BY {by} fill(null)'


def _unit(name: str, measurement: str = "cycle") -> str:
    return SCHEMA[measurement][name].unit
