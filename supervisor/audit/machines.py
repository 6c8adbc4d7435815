"""Findings on single machines: their efficiency, and their starts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from drivers.plc import name_of
from mpc.plant.titles import capital
from supervisor.audit.consumers import GAS, Consumer
from supervisor.audit.dispatch import with_better_lift
from supervisor.audit.finding import Evidence, Fault, PlantFinding, over_time
from supervisor.audit.fit import Fit
from supervisor.audit.hours import ratio
from supervisor.audit.operation import Operation

REMARKABLE, FAULTY = 0.1, 0.18
"""The shares by which a machine is under its rating. Up to the second, a name plate from a test
bench and meters that are good to 5% can explain it."""
SHORT_RUN_H, MOST_STARTS_A_DAY = 1.0, 6
BAND = 0.55
"""The share of a tank between a machine's start and its stop, where those are set wide apart."""
WARMING_H = 2 / 60
"""Our guess of the output that a start loses."""
_CAUSES = {
    "boiler": "Have the burner set and the heat exchanger cleaned, and keep the return cold enough "
    "to condense.",
    "": "Have the refrigerant's charge checked and the heat exchangers cleaned.",
}


def poor_efficiency(operation: Operation, fit: Fit) -> Iterator[Fault]:
    for name, consumer in operation.plant.consumers.items():
        found = fit.characteristics[name]
        if not (consumer.kind and consumer.setting and found.is_fitted):
            continue
        stated, fitted = consumer.as_setting(consumer.rated), consumer.as_setting(found.rated)
        if (gap := 1 - fitted / stated) < REMARKABLE:
            continue
        mended = operation.with_rates({name: operation.rates[name] * consumer.rated / found.rated})
        chart = _efficiency_chart(operation, mended, consumer)
        if consumer.role == "wells":
            mended = with_better_lift(operation, mended)
        figure = "an efficiency" if consumer.meter == GAS else "a COP"
        text = (
            f"{capital(consumer.title)} reached {figure} of {fitted:.2f}, which is {gap:.0%} under "
            f"the {stated:g} of the settings."
        )
        if gap < FAULTY:
            lost_eur = float((operation.cost_eur() - mended.cost_eur()).sum())
            text += (
                f" That cost {lost_eur:,.0f} EUR over the log. It is not counted, since name "
                "plates and meters can be that far apart on a sound machine."
            )
        finding = PlantFinding(
            "efficiency",
            f"{capital(consumer.title)} is below its rated efficiency",
            text,
            f"Check the rating in the settings. {_CAUSES.get(consumer.kind, _CAUSES[''])}",
            "plant",
            chart,
        )
        yield finding, mended if gap >= FAULTY else None


def short_runs(operation: Operation) -> Iterator[Fault]:
    """One finding for all machines, since one narrow band in the PLC often cycles several."""
    plant, made, starts, sentences = operation.plant, {}, {}, []
    for name, logged in operation.starts.items():
        consumer, made_kwh = plant.consumers[name], operation.made[name]
        assert consumer.side is not None
        run_h = np.nansum(plant.recorded.means(name_of.running(name)) * plant.known)
        days = len(np.unique(np.flatnonzero(logged) // 24))
        if logged.sum() <= MOST_STARTS_A_DAY * days or run_h > SHORT_RUN_H * logged.sum():
            continue
        # Under its least output a machine fills the band with its surplus, and rests while the
        # load empties it.
        band_kwh = BAND * plant.site.stores[consumer.side].capacity_kwh
        load_kw = np.convolve(made_kwh, np.ones(3) / 3)[1:-1]
        needed = load_kw * np.maximum(1 - load_kw / max(consumer.min_kw, 1e-9), 0) / band_kwh
        if (share := min(max(needed.sum(), days) / logged.sum(), 1)) > 0.5:
            continue
        lost_kwh = np.minimum((1 - share) * logged * WARMING_H * consumer.min_kw, made_kwh)
        made[name], starts[name] = made_kwh - lost_kwh, share * logged
        sentences.append(
            f"{capital(consumer.title)} started at least {logged.sum() / days:.0f} times on a day "
            f"that it ran, for {60 * run_h / logged.sum():.0f} minutes on average. The water in "
            f"the system allows {share * logged.sum() / days:.0f}. A start counts for the "
            f"{consumer.start_eur:g} EUR of start_eur, and for two minutes of warming up."
        )
    if not starts:
        return
    logged, needed = (
        24 * np.sum([each[name] for name in starts], axis=0) for each in (operation.starts, starts)
    )
    finding = PlantFinding(
        "short_runs",
        f"Short runs of {' and '.join(plant.consumers[name].title for name in starts)}",
        " ".join(sentences),
        "Set the start and the stop further apart, and require a least running time.",
        "control",
        over_time(plant, "Starts a day", {"Logged": logged}, {"Needed": needed}),
    )
    made, starts = {**operation.made, **made}, {**operation.starts, **starts}
    yield finding, replace(operation, made=made, starts=starts)


def _efficiency_chart(operation: Operation, mended: Operation, consumer: Consumer) -> Evidence:
    """It has the plant's own meter, less what the fit gives to all else on it."""
    plant, name = operation.plant, consumer.name
    amount = operation.amounts[name]
    used_kwh, rated_kwh = (amount * each.rates[name] for each in (operation, mended))
    if plant.has(consumer.meter):
        bought_kwh = operation.bought_kwh()[consumer.meter]
        used_kwh = used_kwh * ratio(plant.amounts(consumer.meter), bought_kwh, 1.0)
    title = f"Mean {'gas' if consumer.meter == GAS else 'electricity'} use in kW"
    return over_time(plant, title, {"By the meter": used_kwh}, {"At its rating": rated_kwh})
