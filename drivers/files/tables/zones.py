"""Time zones by name, and local times across a change of the clocks."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo

from drivers.errors import InputError

CENTRAL_EUROPE = "Europe/Amsterdam"

# Only those with one meaning: CST, IST and BST each name several zones.
ABBREVIATIONS_H = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1}
ABBREVIATIONS_H |= {"MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7}
ABBREVIATIONS_H |= {"MDT": -6, "PST": -8, "PDT": -7}

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?")
_NAMED = re.compile(
    r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US)/[A-Z][A-Za-z_/]+"
    r"|(?<![a-zA-Z])(?i:(?:UTC|GMT)(?: ?[-+]\d\d?(?::?\d\d)?)?|CES?T|MES?Z)(?![a-zA-Z])"
)


@lru_cache(maxsize=64)
def fixed_zone(text: str) -> tzinfo | None:
    """The zone of an offset or an abbreviation, as written after a time."""
    text = text.upper().replace("−", "-")
    if text in ABBREVIATIONS_H:
        return timezone(timedelta(hours=ABBREVIATIONS_H[text]))
    if match := _OFFSET.fullmatch(text):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    return None


def parse_zone(text: str) -> tzinfo:
    """The zone of a whole file. There, CET means the clock with its summer time."""
    if text.upper() in ("CET", "CEST", "MEZ", "MESZ"):
        return ZoneInfo(CENTRAL_EUROPE)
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


def clock_change(time: datetime, zone: tzinfo) -> int:
    """1 for a local time that happens twice, -1 for one that the clocks skip, else 0."""
    first, second = zone.utcoffset(time), zone.utcoffset(time.replace(fold=1))
    if first is None or second is None:
        return 0
    return (first > second) - (first < second)


def follows_summer_time(times: Sequence[datetime], zone: tzinfo) -> bool:
    """Whether local times skip or repeat an hour just where the zone's clocks do."""
    counts = Counter(times)
    changes = {time: clock_change(time, zone) for time in counts}
    if -1 in changes.values():
        return False
    hour = timedelta(hours=1)
    repeats = any(changes[t] == 1 and counts[t] > max(1, counts[t - hour]) for t in changes)
    return repeats or any(
        hour < b - a <= 2 * hour and clock_change(a + hour, zone) == -1
        for a, b in pairwise(sorted(counts))
    )


def localise(times: Sequence[datetime], zone: tzinfo) -> list[datetime | None]:
    """The times in UTC, None where the clocks skip. Row order settles the hour that repeats."""
    newest_first = times[0].replace(tzinfo=None) > times[-1].replace(tzinfo=None)
    placed: list[datetime | None] = []
    repeating: dict[date, list[int]] = defaultdict(list)
    for index, time in enumerate(times):
        change = 0 if time.tzinfo else clock_change(time, zone)
        placed.append(None if change < 0 else time.replace(tzinfo=time.tzinfo or zone))
        if change > 0:
            repeating[time.date()].append(index)
    for indices in repeating.values():
        if newest_first:
            indices.reverse()
        for index, fold in zip(indices, _folds([times[i] for i in indices]), strict=True):
            placed[index] = times[index].replace(tzinfo=zone, fold=fold)
    return [time and time.astimezone(UTC) for time in placed]


def _folds(times: Sequence[datetime]) -> list[int]:
    """For each time within the repeated hour, 0 on the clock's first pass and 1 on its second."""
    back = [index for index in range(1, len(times)) if times[index] < times[index - 1]]
    if len(back) == 1:
        return [int(index >= back[0]) for index in range(len(times))]
    # Hourly rows, or rows sorted by local time: of equal times, the later half is the second pass.
    counts, seen = Counter(times), Counter[datetime]()
    folds = []
    for time in times:
        folds.append(int(2 * seen[time] >= counts[time]))
        seen[time] += 1
    return folds
