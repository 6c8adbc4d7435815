"""What a site's sensors show, under the names of the PLC contract.

This is all that they could show. A site's contract picks the points that it has.
"""

from simulator.inputs.scenario import Scenario
from simulator.plant.connection import ConnectionMeter
from simulator.plant.equipment import TrueEquipment
from simulator.plant.meters import CIRCUIT_NAMES, COLD, HEAT, WELL_KINDS

Value = float | tuple[float, ...]


def forecasts(scenario: Scenario, site: str, index: int) -> dict[str, Value]:
    values: dict[str, Value] = {
        "forecast_start": 3600 * (scenario.first_hour + index),
        "price_forecast_eur_mwh": scenario.published_prices(index),
        "outdoor_forecast_c": tuple(scenario.issued_outdoor_c(index).tolist()),
    }
    for side, name in enumerate(CIRCUIT_NAMES):
        values[f"{name}_forecast_kw"] = tuple(scenario.issued_demand_kw(site, side, index).tolist())
    return values


def measurements(equipment: TrueEquipment, connection: ConnectionMeter) -> dict[str, float]:
    values = {
        "electricity_meter_kwh": equipment.electricity_kwh,
        "gas_meter_kwh": sum(circuit.meters.gas_kwh for circuit in equipment.circuits),
        "other_meter_kwh": connection.other_kwh,
        "month_peak_kw": connection.month_peak_kw,
    }
    for name, circuit in zip(CIRCUIT_NAMES, equipment.circuits, strict=True):
        values[f"{name}_tank_kwh"] = circuit.shown_kwh
        values[f"{name}_import_kwh"] = circuit.meters.import_kwh
        values[f"aquifer_{name}_kwh"] = circuit.meters.aquifer_kwh + circuit.meters.recovered_kwh
        values[f"{name}_meter_kwh"] = circuit.meters.demand_kwh - circuit.meters.unmet_kwh
    machines: dict[str, float] = {}
    for machine in equipment.machines:
        machines[f"{machine.name}_running"] = machine.running
        machines[f"{machine.name}_meter_kwh"] = machine.delivered_kwh - machine.lost_kwh
    return machines | values | _groundwater(equipment)


def _groundwater(equipment: TrueEquipment) -> dict[str, float]:
    if (pump := equipment.pump) is None:
        return {}
    values: dict[str, float] = {
        "pump_running": pump.running,
        "pump_cooling": pump.side == COLD,
        "pump_reversals": pump.reversals,
        "aquifer_electricity_kwh": equipment.electricity_kwh - equipment.backups_electricity_kwh,
        "flushed_m3": 0.0,
    }
    for side in (HEAT, COLD):
        name = CIRCUIT_NAMES[side]
        values[f"{name}_pumped_m3"] = equipment.circuits[side].meters.flow_m3
        values[f"{name}_added_kwh"] = equipment.circuits[1 - side].meters.ground_kwh
        values[f"{WELL_KINDS[side]}_injection_c"] = equipment.headers[side].injection_c
    for well in equipment.wells:
        values[f"{well.name}_volume_m3"] = well.volume_m3
        values[f"{well.name}_temperature_c"] = well.temperature_c
        values[f"{well.name}_in_m3"], values[f"{well.name}_out_m3"] = well.in_m3, well.out_m3
    return values
