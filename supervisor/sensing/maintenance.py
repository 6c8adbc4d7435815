"""What an operator has taken out of service. A file beside the journal holds it, with its past."""

from collections.abc import Mapping
from pathlib import Path

from pydantic import BaseModel, Field

from drivers.errors import InputError
from drivers.plc import name_of
from drivers.plc.reading import Reading
from mpc.plant.titles import machine_title, well_title
from supervisor.calendar import iso
from supervisor.settings.grid import Grid
from supervisor.settings.site import SiteSettings
from supervisor.stored import Stored

MAINTENANCE = "maintenance"
"""The name of a reading that says so of the site. A part's is `PART_maintenance`."""


class Outage(BaseModel):
    site: str
    part: str | None
    """A machine's or a well's name, "pump", or None for the whole site."""
    title: str
    since_s: float
    until_s: float | None = None
    reason: str = ""
    user: str = ""

    def holds(self, time_s: float) -> bool:
        return self.until_s is None or time_s < self.until_s

    @property
    def sentence(self) -> str:
        until = "it is given back" if self.until_s is None else iso(self.until_s)
        reason = f" ({self.reason})" if self.reason else ""
        return f"{self.title} is out of service until {until}{reason}"


class Outages(Stored):
    current: list[Outage] = Field(default_factory=list)
    ended: list[Outage] = Field(default_factory=list)


def outages_path(grid: Grid) -> Path:
    return grid.journal.directory / "maintenance.json"


def read_outages(path: Path) -> Outages:
    try:
        return Outages.model_validate_json(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return Outages()
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is damaged"
        raise InputError(
            f"{path} cannot be read ({cause}); mend or delete it, and enter again what is out of "
            "service"
        ) from None


def part_titles(site: SiteSettings) -> dict[str, str]:
    """What can be taken out of service, by name."""
    titles = {n: machine_title(n, m.kind) for n, m in site.every_machine.items()}
    titles |= {n: f"the {well_title(n, well.kind)}" for n, well in site.every_well.items()}
    return titles | ({"pump": "the pump"} if site.pump else {})


class Maintenance:
    """One site's outages. The file is small, and is read anew with every heartbeat."""

    def __init__(self, grid: Grid, name: str) -> None:
        self._grid, self._name = grid, name
        self._parts = {None, *part_titles(grid.sites[name])}
        self.outages: list[Outage] = []
        self.fault: str | None = None

    @property
    def is_whole(self) -> bool:
        return any(outage.part is None for outage in self.outages)

    def look(self, time_s: float) -> bool:
        """Returns whether anything has changed."""
        before = self.outages, self.fault
        try:
            current, self.fault = read_outages(outages_path(self._grid)).current, None
        except InputError as error:
            current, self.fault = list(self.outages), str(error)
        own = (each for each in current if each.site == self._name and each.part in self._parts)
        self.outages = [each for each in own if each.holds(time_s)]
        return (self.outages, self.fault) != before

    def shown(self, readings: Mapping[str, Reading]) -> dict[str, Reading]:
        """A part that is out reads as one that is run by hand, and its dead sensors as at rest."""
        shown = dict(readings)
        if self.fault or self.is_whole:
            shown[MAINTENANCE] = Reading(None, self.fault) if self.fault else Reading(1.0)
        for part in filter(None, (outage.part for outage in self.outages)):
            shown |= {f"{part}_{flag}": Reading(1.0) for flag in ("manual", MAINTENANCE)}
            shown[f"{part}_fault"] = Reading(0.0)
            ambient_c = self._grid.aquifer.ambient_c
            at_rest = {name_of.running(part): 0.0, name_of.temperature_c(part): ambient_c}
            shown |= {n: Reading(v) for n, v in at_rest.items() if n in shown and shown[n].fault}
        return shown
