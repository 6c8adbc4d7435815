"""One run of one controller, and the folder in which finished runs are kept."""

import hashlib
import json
import logging
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from benchmarks.proving_ground.plants import DATA, PLANTS, scenarios, settings_file
from drivers.files.output import write_file
from simulator.plant.district import District
from simulator.studies.bound import lower_bound_eur
from simulator.studies.offline import simulate
from simulator.studies.results import summarise, write_results
from supervisor.service import logs

ROOT = Path(__file__).parents[2]
PLANT_CODE = (
    *(f"simulator/{folder}/*.py" for folder in ("ground", "inputs", "plant", "plc")),
    *(
        f"simulator/studies/{module}.py"
        for module in ("bound", "least_loss", "excerpts", "results")
    ),
    "benchmarks/proving_ground/runs.py",
)
ALL_CODE = (*PLANT_CODE, "simulator/studies/offline.py", "mpc/**/*.py", "supervisor/**/*.py")
ALL_CODE += ("drivers/**/*.py",)


@dataclass(frozen=True)
class Run:
    plant: str
    controller: str
    """Or "bound"."""
    period: str
    seed: int
    days: int | None
    """Of each season, or None for the whole period."""
    part: int

    def path(self, folder):
        """It changes with the plant, its inputs and the code that the result depends on."""
        settings = tomllib.loads(settings_file(self.plant).read_text("utf-8"))
        if self.controller == "bound":
            for site in settings["sites"].values():
                rules = site.get("rules", {})
                site["rules"] = [rules.get(key) for key in ("heating_curve", "cooling_supply_c")]
        period = getattr(PLANTS[self.plant], self.period)
        code = PLANT_CODE if self.controller in ("rules", "bound") else ALL_CODE
        files = _digest(DATA, tuple(period.files)), _digest(ROOT, code)
        mark = hashlib.sha256(repr((self, settings, period, files)).encode()).hexdigest()[:16]
        return folder / f"{self.plant}-{self.controller}-{mark}.json"

    def result(self, path):
        if not path.exists():
            write_file(path, json.dumps(self._work(path.with_suffix("")), indent=2))
        return json.loads(path.read_text("utf-8"))

    def _work(self, folder):
        logs.configure(logging.ERROR)
        scenario = scenarios(self.plant, self.period, self.seed, self.days)[self.part]
        with District(scenario) as district:
            if self.controller == "bound":
                return {"net_cost_eur": lower_bound_eur(district)}
            rows = simulate(district, self.controller)
            summary = summarise(district, rows, self.controller)
            if not self.days:
                write_results(folder, summary, rows, district.ground())
        return summary


@cache
def _digest(root, patterns):
    files = sorted(file for pattern in patterns for file in root.glob(pattern))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
