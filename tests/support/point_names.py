"""Made-up plants' point names with their meanings, all model-written, and a score for guesses.

A line has the point that a variable is, or `-`, then its name, its unit and what its values do.
A point may have several right variables.
"""

import numpy as np

from drivers.files.trend_log import Trend, TrendLog
from drivers.plc.variable import Variable
from supervisor.discovery.behaviour import log_variables
from supervisor.discovery.guessing import guess_points

PLANTS = {
    "abbreviated": """
heat_meter_kwh | HWL_ENERGY_TOT | GJ | total 1
- | Hot_Water_BTU_Meter/Usage_MTD | kWh | monthly 300
- | Hot_Water_BTU_Meter/Usage_Today | kWh | daily 300
cold_meter_kwh | CWL_ENERGY_TOT | GJ | total 1
cold_meter_kwh | CWL_SEC_LOAD | kW | rate 300
gas_meter_kwh | GAS_MTR_TOT | m³ | total 20
boiler_gas_kwh | BOI_GAS_CSUM_1 | kW | rate 300
chiller_electricity_kwh | CHL_POW_1 | kW | rate 80
electricity_meter_kwh | PLANT_ELEC_TOT | kWh | total 60
- | Main_Electric_Meter/Energy | kWh | total 600
heat_pumped_m3 | Waterhoeveelheid WB-1 naar KB-1 | m³ | total 20
cold_pumped_m3 | Waterhoeveelheid KB-1 naar WB-1 | m³ | total 20
warm_temperature_c | Temperatuur WB-1 | °C | near 15
cold_temperature_c | Temperatuur KB-1 | °C | near 9
outdoor_c | OA_TEMP | °C | near 10
- | OA_TEMP_WB | °C | near 8
boiler_running | BOI_STA_1 | | flag
chiller_running | CHL_STA_1 | | flag
heat_tank_c | HWL_TANK_TEMP_1 | °C | near 44
heat_tank_c | HWL_TANK_TEMP_2 | °C | near 38
- | CT_STA_1 | | flag
- | CDWL_SW_TEMP | °C | near 24
- | CWL_SEC_PM_POW_1 | kW | rate 8
- | VAV_2_14/Heating Energy | kWh | total 3
""",
    "American": """
heat_meter_kwh | Bldg12.HHW.BTU Meter.Energy Total | kBtu | total 900
- | Bldg12.DHW.BTU Meter.Energy Total | kBtu | total 90
cold_meter_kwh | Bldg12.CHW.Tons | tons | rate 120
heat_supply_c | Bldg12.HWST | degF | near 150
heat_return_c | Bldg12.HWRT | degF | near 130
heat_setpoint_c | Bldg12.HWST SP | degF | near 152
cold_supply_c | Bldg12.CHWS Temp | degF | near 44
cold_return_c | Bldg12.CHWR Temp | degF | near 54
- | Bldg12.CWS Temp | degF | near 75
outdoor_c | Bldg12.OAT | degF | near 55
- | Bldg12.OA RH | % | near 60
boiler_running | Bldg12.Boiler-1 Status | | flag
- | Bldg12.Boiler-1 Enable | | flag
- | Bldg12.Boiler-1 Iso Valve Status | | flag
- | Bldg12.Boiler-1 Firing Rate | % | near 40
boiler2_running | Bldg12.Boiler-2 Status | | flag
chiller_running | Bldg12.CH-1 Run Status | | flag
- | Bldg12.HWP-1 Status | | flag
gas_meter_kwh | Bldg12.Natural Gas Total | therms | total 9
- | Bldg12.Main kW | kW | rate 400
- | Bldg12.AHU-3 CHW Flow | gpm | rate 50
""",
    "British": """
heat_meter_kwh | Energy Centre/LTHW heat meter | MWh | total 0.3
- | Sports Hall/LTHW heat meter | MWh | total 0.05
cold_meter_kwh | Energy Centre/CHW coolth meter | MWh | total 0.2
gas_meter_kwh | Energy Centre/Gas meter | m3 | total 25
- | Catering gas meter | m3 | total 2
heat_supply_c | Energy Centre/LTHW flow temp | °C | near 65
heat_return_c | Energy Centre/LTHW return temp | °C | near 50
outdoor_c | Outside air temp | °C | near 9
heat_pump_meter_kwh | GSHP 1 heat output | kW | rate 250
heat_pump_electricity_kwh | GSHP 1 electrical input | kW | rate 60
heat_pump_fault | GSHP 1 common fault | | flag
heat_pumped_m3 | Warm borehole abstraction | m3 | total 20
cold_pumped_m3 | Cold borehole abstraction | m3 | total 20
warm_temperature_c | Warm borehole temperature | °C | near 16
heat_tank_c | LTHW thermal store top temp | °C | near 64
heat_tank_c | LTHW thermal store bottom temp | °C | near 48
- | Cold water storage tank temp | °C | near 14
- | Cold water meter | m3 | total 1
- | HWS calorifier temp | °C | near 60
""",
    "Dutch, with tags": """
heat_meter_kwh | 01WM01 Warmtelevering gebouw | GJ | total 1
- | 01WM01 Warmtelevering gebouw deze maand | GJ | monthly 1
cold_meter_kwh | 02WM01 Koudelevering gebouw | GJ | total 1
heat_pumped_m3 | 03FT01 Verpompt volume verwarmingsbedrijf WKO | m³ | total 20
cold_pumped_m3 | 03FT02 Verpompt volume koelbedrijf WKO | m³ | total 20
warm_temperature_c | 03TT01 Onttrekkingstemperatuur warme bron | °C | near 15
cold_injection_c | 03TT02 Infiltratietemperatuur koude bron | °C | near 7
warm_injection_c | 03TT03 Infiltratietemperatuur warme bron | °C | near 17
cold_temperature_c | 03TT04 Onttrekkingstemperatuur koude bron | °C | near 9
- | 03LT01 Waterniveau warme bron | m | near 3
- | 03FT03 Spuiwater bron | m³ | total 0.01
cold_added_kwh | Koude laden bodem energie | MWh | total 0.2
heat_pump_electricity_kwh | Elektriciteitsverbruik warmtepomp 1 | kWh | total 50
heat_pump_running | Warmtepomp 1 bedrijfsmelding | | flag
boiler_fault | CV-ketel storing | | flag
- | CV-ketel vrijgave | | flag
heat_supply_c | Aanvoertemperatuur CV | °C | near 42
heat_return_c | Retourtemperatuur CV | °C | near 33
heat_setpoint_c | Berekende aanvoertemperatuur CV | °C | near 43
cold_supply_c | Aanvoertemperatuur GKW | °C | near 10
outdoor_c | Buitentemperatuur | °C | near 10
- | Gedempte buitentemperatuur | °C | near 10
gas_meter_kwh | Gasmeter stookruimte | m³ | total 10
- | Elektra hoofdmeter | kWh | total 300
- | LBK1 verwarmer energie | GJ | total 0.2
""",
    "Dutch, a plain export": """
heat_meter_kwh | Warmte | GJ | total 1
cold_meter_kwh | Koude | GJ | total 1
gas_meter_kwh | Gas | m3 | step 20
electricity_meter_kwh | Elektriciteit | kWh | step 60
heat_pumped_m3 | Debiet warm->koud | m3/h | rate 20
cold_pumped_m3 | Debiet koud->warm | m3/h | rate 20
warm_temperature_c | T warme bron | | near 15
cold_temperature_c | T koude bron | | near 8
outdoor_c | Tbuiten | | near 10
boiler_running | Ketel aan | | flag
chiller_running | Koelmachine | | flag
heat_tank_c | Warmtebuffer boven | °C | near 44
heat_tank_c | Warmtebuffer onder | °C | near 36
cold_tank_c | Koudebuffer boven | °C | near 15
cold_tank_c | Koudebuffer onder | °C | near 10
""",
    "German": """
heat_meter_kwh | Heizung/WMZ Gebäude Zählerstand | MWh | total 0.3
- | Heizung/WMZ Gebäude Stichtagswert | MWh | near 800
- | Heizung/WMZ Kantine Zählerstand | MWh | total 0.02
cold_meter_kwh | Kälte/Kältemengenzähler Verbraucher | MWh | total 0.2
boiler_meter_kwh | Heizung/Kessel 1 Wärmemenge | MWh | total 0.1
boiler_running | Heizung/Kessel 1 Betriebsmeldung | | flag
- | Heizung/Kessel 1 Betriebsstunden | h | total 0.5
- | Heizung/Kesselpumpe Betrieb | | flag
- | Heizung/Kessel 1 Abgastemperatur | °C | near 70
gas_meter_kwh | Erdgaszähler | m³ | total 10
heat_pump_electricity_kwh | WP1 Stromverbrauch | kWh | total 50
heat_pump_meter_kwh | WP1 Heizleistung | kW | rate 200
heat_supply_c | Heizung/Vorlauftemperatur | °C | near 45
heat_return_c | Heizung/Rücklauftemperatur | °C | near 35
heat_setpoint_c | Heizung/Vorlauftemperatur Sollwert | °C | near 46
- | Heizung/HK3 Vorlauftemperatur | °C | near 38
heat_tank_c | Heizung/Puffer oben | °C | near 46
heat_tank_c | Heizung/Puffer unten | °C | near 36
heat_pumped_m3 | Aquifer/Fördermenge warmer Brunnen | m³ | total 20
cold_pumped_m3 | Aquifer/Fördermenge kalter Brunnen | m³ | total 20
warm_temperature_c | Aquifer/Temperatur warmer Brunnen | °C | near 16
outdoor_c | Außentemperatur Nord | °C | near 9
- | Kaltwasserzähler | m³ | total 1
- | Warmwasserspeicher Temperatur | °C | near 60
""",
    "a simulator's": """
heat_meter_kwh | Q_heat_load_kW | | rate 300
cold_meter_kwh | Q_cool_load_kW | | rate 200
boiler_meter_kwh | Q_boiler_kW | | rate 100
chiller_electricity_kwh | P_el_chiller_kW | | rate 30
heat_pump_electricity_kwh | P_el_hp_kW | | rate 50
warm_temperature_c | T_warm_well | | near 289
cold_temperature_c | T_cold_well | | near 281
outdoor_c | T_amb | | near 283
- | V_warm_well | m3 | near 50000
- | V_cold_well | m3 | near 50000
boiler_running | boiler_on | | flag
gas_meter_kwh | gas_meter_kwh | | total 100
- | COP_hp | | near 4
""",
    "EnergyPlus": """
outdoor_c | Environment:Site Outdoor Air Drybulb Temperature [C](Hourly) | | near 10
- | Environment:Site Outdoor Air Wetbulb Temperature [C](Hourly) | | near 8
heat_meter_kwh | HOT WATER LOOP:Plant Supply Side Heating Demand Rate [W](Hourly) | | rate 300000
cold_meter_kwh | CHW LOOP:Plant Supply Side Cooling Demand Rate [W](Hourly) | | rate 200000
boiler_meter_kwh | BOILER:Boiler Heating Rate [W](Hourly) | | rate 300000
boiler_gas_kwh | BOILER:Boiler NaturalGas Rate [W](Hourly) | | rate 330000
chiller_electricity_kwh | CHILLER:Chiller Electricity Rate [W](Hourly) | | rate 50000
- | Electricity:Facility [J](Hourly) | | step 900000000
- | CORE_ZN:Zone Air System Sensible Heating Rate [W](Hourly) | | rate 9000
""",
}


def score(plant, *, as_log):
    """The points that are guessed right, guessed wrong, and left open or not found."""
    rows = [
        [cell.strip() for cell in line.split("|")] for line in PLANTS[plant].split("\n") if line
    ]
    if as_log:
        trends = {name: Trend(name, *_values(course), unit) for _, name, unit, course in rows}
        variables, behaviours = log_variables(TrendLog(trends))
    else:
        variables, behaviours = [_variable(*row[1:]) for row in rows], None
    guesses, truth = guess_points(variables, "site", None, behaviours).sure, {}
    for point, name, *_ in rows:
        is_circuit = point.endswith(("_supply_c", "_return_c", "_setpoint_c"))
        if point != "-" and (as_log or not is_circuit):  # a server's draft leaves those out
            truth.setdefault(point, []).append(name)
    right, wrong = [], {}
    for point, guess in guesses.items():
        nodes = [each.node for each in guess.variables]
        if (
            nodes == truth.get(point)
            if point.endswith("tank_c")
            else nodes[0] in truth.get(point, ())
        ):
            right.append(point)
        else:
            wrong[point] = nodes
    return right, wrong, sorted(truth.keys() - guesses.keys())


def _values(course):
    hours, (kind, _, size) = np.arange(24 * 70), course.partition(" ")
    wave = 1 + 0.6 * np.sin(hours / 3.8) * np.cos(hours / 50)
    counts = {
        "total": 0,
        "daily": hours // 24,
        "monthly": np.searchsorted([744, 1440], hours, "right"),
    }
    if kind in counts:
        starts = np.searchsorted(counts[kind] + 0 * hours, counts[kind])
        values = float(size) * (np.cumsum(wave) - np.append(0, np.cumsum(wave))[starts])
    elif kind == "flag":
        values = 1.0 * (wave > 1)
    else:
        values = float(size) + wave - 1 if kind == "near" else float(size) * wave
    return 1_704_067_200 + 3600.0 * hours, values


def _variable(name, unit, course):
    value = True if course == "flag" else float(_values(course)[1][-1])
    return Variable(tuple(name.split("/")), "", name, type(value).__name__, unit, value)
