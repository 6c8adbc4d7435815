"""python -m benchmarks.audit FOLDER: 20 plants with a planted fault each, and 10 sound ones.

A fault's true price is the simulated cost of energy and starts, less that of the same plant with
the fault mended. The mended plants of the first ten seeds are the sound ones. The folder keeps the
logs, so a second run only audits them.
"""

import argparse
import json
import time
from pathlib import Path

from benchmarks.audit.plants import DAYS, FAULTS, NAME, run, seeded
from supervisor.audit.audit import audit
from supervisor.records.trend_log import read_log
from supervisor.settings.load import load

WITHIN, MATTERS = 0.3, 0.02


def audited(plant, folder, *, is_faulty, conditions):
    """The true cost a year, and the audit of the log."""
    folder = folder / f"{plant.seed}-{'faulty' if is_faulty else 'mended'}"
    if not (truth := folder / "truth.json").exists():
        cost_eur = run(plant, folder, is_faulty=is_faulty, conditions=conditions)
        truth.write_text(json.dumps(cost_eur * 365 / DAYS))
    grid = load(folder / "grid.toml")
    return json.loads(truth.read_text()), audit(
        grid, NAME, read_log(grid, NAME, folder / "trend.csv")
    )


def listed(result):
    found = ", ".join(f"{f.kind} {f.yearly_eur:,.0f}" for f in result.findings if f.yearly_eur)
    return f"{found or 'nothing'} (match {result.fit.match.grade})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--plants", type=int, default=20)
    parser.add_argument("--conditions", choices=("real", "ideal"), default="real")
    given = parser.parse_args()
    first = hits = 0
    alarms = []
    for seed in range(given.first_seed, given.first_seed + given.plants):
        plant = seeded(seed)
        (faulty_eur, faulty), (mended_eur, mended) = (
            audited(
                plant, given.folder / given.conditions, is_faulty=each, conditions=given.conditions
            )
            for each in (True, False)
        )
        true_eur, top = faulty_eur - mended_eur, next(iter(faulty.findings), None)
        is_first = bool(top and top.yearly_eur and top.kind == FAULTS[plant.fault])
        is_hit = is_first and abs(top.yearly_eur - true_eur) <= WITHIN * true_eur
        first, hits = first + is_first, hits + is_hit
        alarms.append(max((f.yearly_eur for f in mended.findings), default=0) / mended_eur)
        print(
            f"{seed:4} {plant.fault:24}{true_eur:8,.0f} EUR a year, {'hit ' if is_hit else 'MISS'}",
            listed(faulty),
        )
        print(
            f"{'mended, it costs':>29}{mended_eur:8,.0f} EUR a year, {alarms[-1]:4.1%}",
            listed(mended),
            flush=True,
        )
    print(f"First in {first} of {given.plants}, and also within {WITHIN:.0%} in {hits}.")
    for some in (alarms[:10], alarms):
        count = sum(share > MATTERS for share in some)
        print(f"Of {len(some)} sound plants, {count} got a finding over {MATTERS:.0%}.", end=" ")
        print(f"The dearest was {max(some):.1%}.")
    print(f"It took {time.process_time():.0f} s of CPU.")


if __name__ == "__main__":
    main()
