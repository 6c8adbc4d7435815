"""Time zones by name, and local times across a change of the clocks."""

import re
from collections.abc import Collection
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from drivers.errors import InputError
from drivers.files.series import Floats

CENTRAL_EUROPE = "Europe/Amsterdam"

# Only those with one meaning: CST, IST and BST each name several zones, unless the
# other season's name stands beside them.
ABBREVIATIONS_H = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1}
ABBREVIATIONS_H |= {"MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7}
ABBREVIATIONS_H |= {"MDT": -6, "PST": -8, "PDT": -7, "JST": 9, "KST": 9, "HKT": 8, "SGT": 8}

_SEASONAL = dict.fromkeys(("CET", "CEST", "MEZ", "MESZ"), CENTRAL_EUROPE)
_SEASONAL |= dict.fromkeys(("EET", "EEST"), "Europe/Helsinki")

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+]) ?(0?\d|1[0-4])(?::?([0-5]\d)|(\.\d\d?))?H?")
# With spaces around it, a minus is a dash unless the offset ends the text or a bracket.
_SIGN = r" ?(?:\+ ?|[-−–]|[-−–] (?=[\d:.]+ ?h?(?:[)\]]|$)))"
_NAMED = re.compile(
    r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US)/[A-Z][A-Za-z_/]+"
    r"|Etc/GMT[-+]\d+"
    rf"|(?:(?<![a-zA-Z])|(?<=[a-z])(?=[A-Z]))(?i:(?:UTC|GMT){_SIGN}\d\d?(?:[:.]?\d\d?)?"
    r"|(?:UTC|GMT|[CE]ES?T|MES?Z)(?![a-z]))"
)
IN_A_HEADING = re.compile(
    r"[-+]\d\d:?\d\d\b|(?<![A-Z])(?:[A-CE-KM-Z][A-Z]?[SD]|HK|SG)T(?![A-Za-z])"
    r"|Eastern|Central|Mountain|Pacific"
)
"""What names a zone above a column of times, though in a title it may mean something else."""


def fixed_zone(text: str, beside: Collection[str] = ()) -> timezone | None:
    """The zone of an offset or an abbreviation, as written after a time."""
    text = text.upper().replace("−", "-").replace("–", "-")
    text = {("CST", "CDT"): "UTC-6", ("BST", "GMT"): "UTC+1"}.get(
        (text, next((each for each in beside if each in ("CDT", "GMT")), "")), text
    )
    if text in ABBREVIATIONS_H:
        return timezone(timedelta(hours=ABBREVIATIONS_H[text]))
    if match := _OFFSET.fullmatch(text):
        offset = timedelta(hours=float(match[2] + (match[4] or "")), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    return None


def parse_zone(text: str) -> tzinfo:
    """The zone of a whole file. There, CET means the clock with its summer time."""
    if text.upper() in _SEASONAL:
        return ZoneInfo(_SEASONAL[text.upper()])
    try:
        return fixed_zone(text) or ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"option zone={text}: is not a zone such as {CENTRAL_EUROPE}, UTC or UTC-7"
        ) from None


def zone_named_in(label: str) -> tzinfo | None:
    # A name beats an offset: `(UTC+01:00) Europe/Amsterdam` has summer time.
    for name in sorted(_NAMED.findall(label), key=lambda name: "/" not in name):
        try:
            return parse_zone(name)
        except InputError:
            continue
    return None


def follows_summer_time(local_s: Floats, zone: tzinfo, *, skips: bool = True) -> bool:
    """Whether local times repeat an hour, or skip one, just where the zone's clocks do."""
    times_s, counts = np.unique(local_s, return_counts=True)
    summer_s, winter_s = _both_offsets_s(times_s, zone)
    before = counts[np.searchsorted(times_s, times_s - 3600)] * np.isin(times_s - 3600, times_s)
    repeats = bool(((summer_s != winter_s) & (counts > np.maximum(before, 1))).any())
    leaps_s = times_s[:-1][(np.diff(times_s) > 3600) & (np.diff(times_s) <= 7200)]
    has_skipped = skips and bool(np.isnan(_both_offsets_s(leaps_s + 3600, zone)[0]).any())
    return (repeats or has_skipped) and not np.isnan(summer_s).any()


def offsets_s(local_s: Floats, zone: tzinfo) -> Floats:
    """From UTC, NaN where the clocks skip. Row order settles the hour that repeats."""
    found_s, winter_s = _both_offsets_s(local_s, zone)
    twice = np.flatnonzero(found_s > winter_s)[:: -1 if local_s[0] > local_s[-1] else 1]
    for day in np.unique(local_s[twice] // 86_400):
        times_s = local_s[rows := twice[local_s[twice] // 86_400 == day]]
        if len(back := np.flatnonzero(np.diff(times_s) < 0)) == 1:
            second = rows[back[0] + 1 :]
        else:  # hourly rows, or sorted ones: of equal times, the later half is the second pass
            alike = times_s[:, None] == times_s
            second = rows[2 * np.tril(alike, -1).sum(axis=1) >= alike.sum(axis=1)]
        found_s[second] = winter_s[second]
    return found_s


def _both_offsets_s(local_s: Floats, zone: tzinfo) -> list[Floats]:
    """For the first and the second pass of the clock."""
    import pandas as pd  # the settings check an option's zone, and should not wait for this

    index = pd.DatetimeIndex(local_s.astype("datetime64[s]"))
    passes = (index.tz_localize(zone, np.full(len(index), first), "NaT") for first in (True, False))
    return [(index - each.tz_convert(None)).total_seconds().to_numpy(copy=True) for each in passes]
