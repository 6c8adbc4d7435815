"""What a site's sensors show, under the names of the PLC contract.

This is all that they could show. A site's contract picks the points that it has.
"""

from drivers.plc import name_of
from simulator.inputs.scenario import Scenario
from simulator.plant.connection import ConnectionMeter
from simulator.plant.equipment import TrueEquipment
from simulator.plant.meters import COLD, HEAT

Value = float | tuple[float, ...]


def forecasts(scenario: Scenario, site: str, index: int) -> dict[str, Value]:
    values: dict[str, Value] = {
        "forecast_start": 3600 * (scenario.first_hour + index),
        "price_forecast_eur_mwh": scenario.published_prices(site, index),
        "outdoor_forecast_c": tuple(scenario.issued_outdoor_c(index).tolist()),
    }
    for side, name in enumerate(name_of.forecast_kw):
        values[name] = tuple(scenario.issued_demand_kw(site, side, index).tolist())
    return values


def measurements(equipment: TrueEquipment, connection: ConnectionMeter) -> dict[str, float]:
    values = {
        "electricity_meter_kwh": equipment.electricity_kwh,
        "gas_meter_kwh": sum(circuit.meters.gas_kwh for circuit in equipment.circuits),
        "other_meter_kwh": connection.other_kwh,
        "month_peak_kw": connection.month_peak_kw,
    }
    for side, circuit in enumerate(equipment.circuits):
        meters = circuit.meters
        values[name_of.tank_kwh[side]] = circuit.shown_kwh
        values[name_of.import_kwh[side]] = meters.import_kwh
        values[name_of.aquifer_kwh[side]] = meters.aquifer_kwh + meters.recovered_kwh
        values[name_of.demand_kwh[side]] = meters.demand_kwh - meters.unmet_kwh
    machines: dict[str, float] = {}
    for machine in equipment.machines:
        machines[name_of.running(machine.name)] = machine.running
        machines[name_of.meter_kwh(machine.name)] = machine.delivered_kwh - machine.lost_kwh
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
        values[name_of.pumped_m3[side]] = equipment.circuits[side].meters.flow_m3
        values[name_of.added_kwh[side]] = equipment.circuits[1 - side].meters.ground_kwh
        values[name_of.injection_c[side]] = equipment.headers[side].injection_c
    for well in equipment.wells:
        values[name_of.volume_m3(well.name)] = well.volume_m3
        values[name_of.temperature_c(well.name)] = well.temperature_c
        values[name_of.in_m3(well.name)] = well.in_m3
        values[name_of.out_m3(well.name)] = well.out_m3
    return values
