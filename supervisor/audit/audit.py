"""Run every finding on a site's readings, and price them so that no euro counts twice."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

from drivers.journal import Journal
from drivers.plc import name_of
from mpc.plant.sides import CIRCUIT_NAMES, HEAT, SIDES
from mpc.plant.units import HOURS_A_YEAR
from supervisor.audit import building, groundwater, machines, wells_work
from supervisor.audit.consumers import ELECTRICITY, GAS
from supervisor.audit.finding import Fault, PlantFinding
from supervisor.audit.fit import Fit, fit
from supervisor.audit.hours import PlantHours
from supervisor.audit.operation import Operation
from supervisor.records.recorded import Recorded
from supervisor.records.sampler import shadow_samples
from supervisor.settings.grid import Grid

LEAST_HOURS = 72
"""With readings. Fewer are not judged."""
NOTABLE = 0.005
"""A finding that saves less than this share of the cost is left out."""

Detector = Callable[[Operation], Iterator[Fault]]


@dataclass(frozen=True)
class Audit:
    plant: PlantHours
    fit: Fit
    findings: list[PlantFinding]
    """The dearest first."""


def audit(
    grid: Grid, name: str, recorded: Recorded, prices_eur_kwh: Mapping[int, float] | None = None
) -> Audit:
    plant = PlantHours(grid, name, recorded, prices_eur_kwh or {})
    fitted = fit(plant)
    detectors: list[Detector] = [building.failing_sensors]
    if plant.timed.sum() >= LEAST_HOURS:
        detectors[:0] = [
            wells_work.calendar_changeover,
            wells_work.backups_first,
            groundwater.low_spread,
            partial(machines.poor_efficiency, fit=fitted),
            partial(building.high_curve, fit=fitted),
            machines.short_runs,
            building.heating_against_cooling,
            wells_work.idle_pumping,
            groundwater.drifting_balance,
            building.empty_tanks,
        ]
    return Audit(plant, fitted, _priced(fitted.operation, detectors))


def journal_findings(grid: Grid, name: str) -> list[PlantFinding]:
    """From the samples that shadow mode has left in the journal. Without any, there are none."""
    with closing(Journal(grid.journal.path, read_only=True)) as journal:
        samples = shadow_samples(journal, name)
    if not samples or samples[-1][0] - samples[0][0] < 3600 * LEAST_HOURS:
        return []
    return audit(grid, name, Recorded.of_samples(samples)).findings


def wanted_meters(plant: PlantHours) -> dict[str, str]:
    """The points that the log lacks, the most telling first, each with what it would tell."""
    site, wanted = plant.site, {}
    sides = [side for side in SIDES if site.supply_kw(side)]
    for side in sides:
        circuit = CIRCUIT_NAMES[side]
        wanted[name_of.demand_kwh[side]] = f"the {circuit} load, on which all its findings rest"
        if site.pump:
            wanted[name_of.pumped_m3[side]] = f"how much of the {circuit} came from the wells"
    tells = {
        GAS: "the real cost, and the boiler's efficiency",
        ELECTRICITY: "the real cost, and each COP",
    }
    wanted |= {meter: tells.get(meter, "the real cost") for meter in plant.eur_kwh}
    for well in site.every_well:
        wanted[name_of.temperature_c(well)] = "whether the well runs out"
    for name, machine in site.every_machine.items():
        wanted[name_of.running(name)] = f"when the {machine.kind.replace('_', ' ')} runs and starts"
    if HEAT in sides and not plant.has(name_of.setpoint_c[HEAT]):
        wanted[name_of.supply_c[HEAT]] = "whether the heating curve is too high"
    wanted["outdoor_c"] = "how the loads and the COPs follow the weather"
    return {point: told for point, told in wanted.items() if not plant.has(point)}


def _priced(operation: Operation, detectors: list[Detector]) -> list[PlantFinding]:
    """Mend the dearest fault, look again at the others in the mended plant, and so on."""
    timed = operation.plant.timed

    def yearly_eur(each: Operation) -> float:
        return float(each.cost_eur() @ timed) * HOURS_A_YEAR / max(int(timed.sum()), 1)

    faults = [(detect, *fault) for detect in detectors for fault in detect(operation)]
    least_eur, done = NOTABLE * abs(yearly_eur(operation)), {}
    left = {(detect, finding.title): mended for detect, finding, mended in faults if mended}
    while left:
        key = min(left, key=lambda key: yearly_eur(left[key]))
        if (saved_eur := yearly_eur(operation) - yearly_eur(left[key])) <= least_eur:
            break
        operation, done[key] = left.pop(key), saved_eur
        left = {
            (detect, finding.title): mended
            for detect in dict.fromkeys(detect for detect, _ in left)
            for finding, mended in detect(operation)
            if mended and (detect, finding.title) in left
        }
    findings = [
        replace(finding, yearly_eur=done.get((detect, finding.title), 0.0))
        for detect, finding, mended in faults
        if (detect, finding.title) in done or mended is None or finding.kind == "balance"
    ]
    return sorted(findings, key=lambda finding: -finding.yearly_eur)
