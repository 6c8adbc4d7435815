"""The owner's three steps, each in euros a year and with how far that can be trusted."""

from collections.abc import Iterator, Mapping, Sequence

from mpc.plant.units import HOURS_A_YEAR, Vector
from simulator.studies.results import Summary
from simulator.studies.verdict import ALL_SEASONS_H, period
from supervisor.audit.audit import LEAST_HOURS
from supervisor.audit.finding import PlantFinding, over_time
from supervisor.audit.fit import metered_eur
from supervisor.audit.hours import PlantHours

TITLES = {
    "plant": "Mend the plant",
    "control": "Set its own control better",
    "supervisor": "Add the supervisor",
}
SIMULATION_ERROR = 0.1
"""Of a plant's cost: how far a simulation can be off through its aquifer and tanks alone."""
AGREEING = 0.3
_MATCHES = {
    "good": "The model matches the meters well.",
    "fair": "The model matches the meters only fairly.",
    "poor": "The model does not match the meters.",
    "unknown": "The model cannot be checked against meters, so it rests on the name plates.",
}
_TRUSTS = {"good": "firm", "fair": "likely", "poor": "rough", "unknown": "rough"}


def steps(
    plant: PlantHours,
    findings: Sequence[PlantFinding],
    match: str,
    tuning_eur: float | None,
    supervisor: tuple[float | None, int, Summary],
) -> list[Summary]:
    """`tuning_eur` is what tuned rules save a year in the simulation, which checks the second.

    `supervisor` has that one's saving, the simulated hours and the verdict.
    """
    hours = int(plant.timed.sum()) if plant.seen else 0
    trust, why = _TRUSTS[match], _MATCHES[match]
    if hours < ALL_SEASONS_H:
        trust, why = "rough", f"{why} It is scaled up from {period(hours)}; other seasons differ."
    found = []
    for key in ("plant", "control"):
        own = [each for each in findings if each.step == key and each.evidence]
        eur = sum((each.yearly_eur for each in own), 0.0)
        titles = (f"{each.title}{'' if each.yearly_eur else ' (not counted)'}." for each in own)
        step = _step(key, eur, trust, " ".join(titles) or "The readings show nothing to do.", why)
        if hours < LEAST_HOURS:
            step = _step(key, None, "unknown", "The readings are too few to tell.", "")
        elif key == "control":
            step |= _checked(step, tuning_eur, _yearly_cost_eur(plant))
        found.append(step)
    saving_eur, simulated_h, verdict = supervisor
    if saving_eur is None:
        return [*found, _step("supervisor", None, "unknown", verdict["text"], "")]
    why += " It is a simulation against tuned rules, before the plant is mended."
    trust = "likely" if trust == "firm" else trust
    yearly_eur = saving_eur * HOURS_A_YEAR / simulated_h
    return [*found, _step("supervisor", yearly_eur, trust, verdict["text"], why)]


def untuned_control(
    plant: PlantHours,
    findings: Sequence[PlantFinding],
    tuning_eur: float | None,
    costs_eur: Mapping[str, Vector],
) -> Iterator[PlantFinding]:
    """What tuned rules save beyond all the findings, if a simulation can tell that much."""
    rest_eur = (tuning_eur or 0) - sum(each.yearly_eur for each in findings)
    if rest_eur > SIMULATION_ERROR * _yearly_cost_eur(plant) > 0:
        series = {"As it ran": 24 * costs_eur["replayed"]}, {"Tuned rules": 24 * costs_eur["rules"]}
        yield PlantFinding(
            "untuned",
            "Control that tuned rules would beat",
            "On the same model and loads, a PLC with tuned thresholds costs clearly less than "
            "what the plant did, and no other finding explains this part.",
            "Compare the PLC's thresholds with those in rules.toml.",
            "control",
            over_time(plant, "Cost of energy in EUR a day", *series),
            rest_eur,
        )


def _step(key: str, eur: float | None, trust: str, text: str, why: str) -> Summary:
    return {
        "key": key,
        "title": TITLES[key],
        "yearly_eur": eur,
        "trust": trust,
        "text": text,
        "why": why,
    }


def _checked(step: Summary, tuning_eur: float | None, cost_eur: float) -> Summary:
    """The findings and the simulation share only the fitted model, so each checks the other."""
    if tuning_eur is None:
        trust = "likely" if step["trust"] == "firm" else step["trust"]
        return {"why": f"{step['why']} No simulation has checked this figure.", "trust": trust}
    allowed_eur = max(AGREEING * step["yearly_eur"], SIMULATION_ERROR * cost_eur)
    agrees = abs(tuning_eur - step["yearly_eur"]) <= allowed_eur
    result = f"save {tuning_eur:,.0f} EUR a year" if tuning_eur > 0 else "save nothing"
    outcome = "agrees" if agrees else "differs"
    why = f"{step['why']} In a simulation, tuned rules {result}, which {outcome}."
    return {"why": why, "trust": step["trust"] if agrees else "rough"}


def _yearly_cost_eur(plant: PlantHours) -> float:
    return float(metered_eur(plant).sum()) * HOURS_A_YEAR / max(int(plant.known.sum()), 1)
