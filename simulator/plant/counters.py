"""The counters of a site's meters under real conditions: whole units, and years of service."""

from collections.abc import Iterable, MutableMapping

from simulator.inputs.noise import generator, stream_of
from simulator.plant.points import Value
from supervisor.settings.contract import site_signals, sources_of
from supervisor.settings.extras import EXTRAS
from supervisor.settings.site import SiteSettings

OPENING_COUNTS = (1e5, 5e6)
"""The range of what a meter has counted before the simulation begins."""
_BALANCE = ("heat_added_kwh", "cold_added_kwh")
_YEARLY_VOLUME = ("heat_pumped_m3", "cold_pumped_m3")


class Counters:
    """Each total is drawn an opening count, unless a permit's books count that total from zero."""

    def __init__(self, site: SiteSettings, seed: int, name: str) -> None:
        from_zero = _BALANCE + _YEARLY_VOLUME if site.permit else _BALANCE
        self._opening = dict.fromkeys(_totals(site), 0.0)
        for point in self._opening.keys() - from_zero:
            rng = generator(seed, stream_of(name, point, "opening"))
            self._opening[point] = float(rng.uniform(*OPENING_COUNTS))

    def display(self, values: MutableMapping[str, Value]) -> None:
        """Turn the amounts since the start into what the counters show."""
        for point, opening in self._opening.items():
            if not isinstance(amount := values.get(point, ()), tuple):
                values[point] = (opening + amount) // 1


def _totals(site: SiteSettings) -> Iterable[str]:
    yield from (name for name, signal in (EXTRAS | site_signals(site)).items() if signal.total)
    for sources in sources_of(site).values():
        yield from (source for source in sources if source.endswith(".volume"))
