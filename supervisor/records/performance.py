"""What the meters say that an hour cost, and how well the plant worked in it."""

from collections.abc import Iterable, Mapping, Sequence

from drivers.plc import name_of
from mpc.plant.machines import KINDS
from mpc.plant.sides import SIDES
from mpc.plant.units import WATER_KWH_M3K
from supervisor.records.cycle_record import CycleRecord
from supervisor.sensing.meters import MeterMarks
from supervisor.sensing.tariff import gas_eur_kwh
from supervisor.settings.grid import Grid

RATIOS = {
    "cop": ("electric_output_kwh", "electric_input_kwh"),
    "spf": ("aquifer_output_kwh", "aquifer_input_kwh"),
    "difference_k": ("lifted_m3k", "lifted_m3"),
}
"""Each figure's two amounts, which are recorded only together, so that any period adds up."""
LEAST_DIVISOR = 10.0
"""In kWh or m³. With less, a meter's steps would decide a ratio."""


def amounts(before: MeterMarks, now: MeterMarks, hour: int) -> dict[str, float]:
    """What each total counted in the hour before this one, where that is known."""
    counted = {
        name: mark.meter(1.0).since(earlier.meter(1.0))
        for name, mark in now.meters.items()
        if (earlier := before.meters.get(name)) and (earlier.hour, mark.hour) == (hour - 1, hour)
    }
    return {name: amount for name, amount in counted.items() if amount is not None}


def performance(grid: Grid, past: CycleRecord, kwh: Mapping[str, float]) -> dict[str, float]:
    """Of the hour that `past` began. A figure that lacks a meter is left out."""
    site, figures = grid.sites[past.site], dict[str, float]()
    machines = site.every_machine

    def total(names: Iterable[str]) -> float | None:
        found = [kwh.get(name) for name in names]
        return None if None in found else sum(filter(None, found))

    def made(*kinds: str) -> float | None:
        return total(name_of.meter_kwh(name) for name, m in machines.items() if m.kind in kinds)

    def pair(figure: str, top: float | None, bottom: float | None) -> None:
        if top is not None and bottom is not None:
            figures.update(zip(RATIOS[figure], (top, bottom), strict=True))

    has_boiler = any(machine.kind == "boiler" for machine in machines.values())
    electricity, gas = kwh.get("electricity_meter_kwh"), total(["gas_meter_kwh"] * has_boiler)
    imports = [total([name_of.import_kwh[side]] * bool(site.imports[side])) for side in SIDES]
    price = past.measures.get("electricity_eur_mwh")
    if not (electricity is None or gas is None or price is None or None in imports):
        bought = zip(imports, site.imports, strict=True)
        import_eur = sum((amount or 0) * each.price_eur_mwh for amount, each in bought if each)
        figures["metered_eur"] = (electricity * price + import_eur) / 1000 + gas * gas_eur_kwh(
            grid, past.site
        )
    delivered, burned = total(name_of.demand_kwh), 0.0 if gas == 0 else made("boiler")
    if delivered is not None and burned is not None and None not in imports:
        pair("cop", delivered - burned - sum(filter(None, imports)), electricity)
    if not site.pump:
        return figures
    others = made(*(k for k, kind in KINDS.items() if k != "boiler" and not kind.on_aquifer))
    pair("spf", total(name_of.aquifer_kwh), kwh.get("aquifer_electricity_kwh"))
    if RATIOS["spf"][0] not in figures and others == 0:  # then the plant's meter is the wells' own
        pair("spf", figures.get(RATIOS["cop"][0]), electricity)
    pumped_m3, ground_kwh = total(name_of.pumped_m3), total(name_of.added_kwh)
    wells_c = [past.measures.get(f"{kind}_temperature_c") for kind in ("warm", "cold")]
    if ground_kwh is not None:
        pair("difference_k", ground_kwh / WATER_KWH_M3K, pumped_m3)
    elif pumped_m3 is not None and wells_c[0] is not None and wells_c[1] is not None:
        pair("difference_k", pumped_m3 * (wells_c[0] - wells_c[1]), pumped_m3)
    return figures


def over(records: Sequence[CycleRecord]) -> dict[str, float | None]:
    """The cost with the hours that it covers, and each ratio."""

    def summed(name: str) -> float:
        return sum(record.measures.get(name, 0.0) for record in records)

    hours = sum("metered_eur" in record.measures for record in records)
    ratios = {
        figure: summed(top) / summed(bottom) if summed(bottom) >= LEAST_DIVISOR else None
        for figure, (top, bottom) in RATIOS.items()
    }
    return {"metered_eur": summed("metered_eur") if hours else None, "hours": hours, **ratios}


def performance_sentence(period: Mapping[str, float | None]) -> list[str]:
    """For the result of `over`. There is none without a meter."""
    phrases = {
        "metered_eur": f"{{:,.0f}} EUR in {period['hours']} hours",
        "cop": "a COP of {:.1f}",
        "spf": "an SPF of {:.1f}",
        "difference_k": "a temperature difference of {:.1f} K",
    }
    known = [text.format(period[key]) for key, text in phrases.items() if period[key] is not None]
    return [f"By the meters, over the last week: {', '.join(known)}."] if known else []
