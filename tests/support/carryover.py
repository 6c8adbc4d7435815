"""A journal's carryover, whichever release wrote it."""

import json

from supervisor.records.carryover import _GATHERED, as_text, from_text
from supervisor.settings.derive import site_model


def recalled(grid, journal, site):
    carryover, lost = from_text(journal.carryover(site, False), site_model(grid, site))
    assert lost == []
    return carryover


def rewritten(grid, journal, site):
    """As this release stores it again."""
    return as_text(recalled(grid, journal, site))


def as_one_record(text):
    """Plain values under the keys of versions 1 and 2, which kept all parts in one record."""
    if text.startswith("{"):
        return json.loads(text)
    whole = {}
    for name, _, record in (line.partition(" ") for line in text.splitlines()):
        whole |= json.loads(record) if name in _GATHERED else {name: json.loads(record)}
    return whole | {"version": 3}
