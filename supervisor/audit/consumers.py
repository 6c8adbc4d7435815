"""All that uses gas, electricity or an import at a site, as the rows of one table."""

from dataclasses import dataclass
from typing import Literal

from drivers.plc import name_of
from mpc.plant.machines import KINDS
from mpc.plant.sides import CIRCUIT_NAMES, COLD, HEAT, SIDES
from mpc.plant.titles import machine_title
from supervisor.settings.machines import OWN_KEYS, CoolerSettings
from supervisor.settings.site import SiteSettings

ELECTRICITY, GAS = "electricity_meter_kwh", "gas_meter_kwh"
# These have spaces, so no machine of the settings can have their names.
HEAT_PUMP, FREE_COOLING, RECOVERY = "the heat pump", "the cold wells", "the heat recovery"
PUMPS, FANS, STANDBY = "the well pumps", "the dry cooler", "standby use"


@dataclass(frozen=True)
class Consumer:
    """Its amount is the kWh that it delivers. That of the pumps is m³, and of standby use hours."""

    name: str
    role: Literal["wells", "backup", "other"]
    rated: float
    """The kWh that it buys for each unit of its amount, by the settings."""
    meter: str = ELECTRICITY
    side: int | None = None
    kind: str = ""
    min_kw: float = 0.0
    max_kw: float = float("inf")
    start_eur: float = 0.0
    setting: tuple[str, str] | None = None
    """The table and the key that state its rating."""

    @property
    def title(self) -> str:
        return machine_title(self.name, self.kind)

    @property
    def noun(self) -> str:
        return self.kind.replace("_", " ")

    def as_setting(self, bought_kwh: float) -> float:
        """A use per unit, in the form that its key has."""
        if self.name in (PUMPS, FANS):
            return bought_kwh
        return 1 / bought_kwh + (self.name == RECOVERY)


def consumers_of(site: SiteSettings) -> dict[str, Consumer]:
    found = [
        Consumer(
            name,
            "wells" if KINDS[machine.kind].on_aquifer else "backup",
            1 / machine.output_per_input,
            GAS if KINDS[machine.kind].burns_gas else ELECTRICITY,
            machine.side,
            machine.kind,
            machine.min_kw,
            machine.max_kw,
            machine.start_eur,
            (name, next(iter(OWN_KEYS[machine.kind]))),
        )
        for name, machine in site.every_machine.items()
    ]
    for side in SIDES:
        if bought := site.imports[side]:
            name, meter = f"the {CIRCUIT_NAMES[side]} import", name_of.import_kwh[side]
            found.append(Consumer(name, "backup", 1, meter, side, "import", 0, bought.max_kw))
    if pump := site.pump:
        if not any(each.role == "wells" for each in found):
            rated, key = 1 / pump.heat_pump_cop, ("pump", "heat_pump_cop")
            found.append(
                Consumer(HEAT_PUMP, "wells", rated, side=HEAT, kind="heat_pump", setting=key)
            )
        cooler = site.dry_cooler or CoolerSettings(max_kw=1)
        found += [
            Consumer(FREE_COOLING, "wells", 0, side=COLD),
            Consumer(
                PUMPS, "other", pump.electricity_kwh_m3, setting=("pump", "electricity_kwh_m3")
            ),
            Consumer(FANS, "other", cooler.fan_kwh_kwh),
        ]
    if recovery := site.heat_recovery:
        rated, key = 1 / (recovery.cop - 1), ("heat_recovery", "cop")
        found.append(Consumer(RECOVERY, "other", rated, kind="heat_recovery", setting=key))
    if any(each.meter == ELECTRICITY for each in found):
        found.append(Consumer(STANDBY, "other", 0))
    return {each.name: each for each in found}
