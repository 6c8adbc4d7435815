"""Each fault strikes a campaign, and returns what mends it."""

import math
import signal
from contextlib import suppress

import psutil

from simulator.hil.script import ScriptedFault

SITES = ("office", "hospital", "university")
DAEMONS = {name: name for name in SITES} | {"standby": "hospital"}
SENSORS = (
    *("heat_tank_kwh", "cold_tank_kwh", "warm_volume_m3", "cold_temperature_c"),
    *("boiler_running", "warm_limit_kept_m3"),
)
SENSOR_FAULTS = (lambda _: None, lambda _: math.nan, lambda _: -1e9)
FLOW_TOTALS = ("heat_pumped_m3", "cold_pumped_m3")
HEAT_METERS = ("heat_meter_kwh", "cold_meter_kwh", "boiler_meter_kwh", "chiller_meter_kwh")


def kill_daemon(run):
    daemon = run.daemons[run.rng.choice(list(DAEMONS))]
    daemon.kill()
    return daemon.start


def freeze_daemon(run):
    process = run.daemons[run.rng.choice(list(DAEMONS))].popen
    signalled(process.suspend)
    return lambda: signalled(process.resume)


def hang_solvers(run):
    run.hanging = set(run.rng.choice([DAEMONS, ["office"], ["hospital", "standby"]]))
    return run.hanging.clear


def kill_store_nodes(run):
    nodes = run.rng.sample(range(3), run.rng.choice([1, 1, 2, 3]))
    for node in nodes:
        run.cluster.kill(node)
    return lambda: [run.cluster.start(node) for node in nodes]


def freeze_store_node(run):
    node = run.rng.randrange(3)
    with suppress(KeyError):  # it has been killed
        run.cluster.freeze(node)
    return lambda: node in run.cluster._frozen and run.cluster.thaw(node)


def cut_store_link(run):
    return _cut(run.cables[run.rng.choice(list(DAEMONS))][1:])


def cut_plc_link(run):
    return _cut(run.cables[run.rng.choice(list(DAEMONS))][:1])


def break_sensor(run):
    key = run.rng.choice(SITES), run.rng.choice(SENSORS)
    return _show(run, [key], run.rng.choice(SENSOR_FAULTS))


def cut_forecast(run):
    key, length = (run.rng.choice(SITES), "heat_forecast_kw"), run.rng.choice([0, 2])
    return _show(run, [key], lambda values: values[:length])


def flip_switch(run):
    site, switch = (
        run.rng.choice(SITES),
        run.rng.choice(["override", "pump_fault", "boiler_manual"]),
    )
    plcs = [district.sites[site].plc for district in (run.plant.district, run.twin)]
    for plc in plcs:
        plc.write(switch, 1)
    return lambda: [plc.write(switch, 0) for plc in plcs]


def kill_historian(run):
    run.influx.stop()
    return run.influx.start


def stop_daemon(run):
    daemon = run.daemons[run.rng.choice(list(DAEMONS))]
    signalled(lambda: daemon.popen.send_signal(signal.SIGTERM))
    return lambda: (daemon.kill(), daemon.start())


def spoil_journal(run):
    """What it held cannot be judged afterwards, so the campaign keeps a copy."""
    name = run.rng.choice(list(DAEMONS))
    path, deletes = run.grids[name].journal.path, run.rng.random() < 0.5
    run.keep_records(name)
    if deletes:
        path.unlink(missing_ok=True)
    elif path.exists():
        run.damaged.add(name)
        with path.open("r+b") as file:
            file.truncate(path.stat().st_size // 2)
    return lambda: None


def lose_field_link(run):
    """A gateway then answers Bad for every point but its clock."""
    site = run.rng.choice(SITES)
    points = [name for name in run.plant.sites[site].points() if not name.startswith("simulated")]
    return _show(run, [(site, point) for point in points], lambda _: None)


def kill_machine(run):
    return _break_plant(run, "dead", machine=run.rng.choice(["pump", "pump", "boiler", "chiller"]))


def stick_level(run):
    return _break_plant(run, "noisy", point=_busy_tank(run), value=15)


def drift_level(run):
    return _break_plant(run, "drift", point=_busy_tank(run), value=run.rng.choice([15, 60, -60]))


def idle_thermometer(run):
    return _break_plant(run, "idle", point="cold_temperature_c", value=19)


def coarsen_meters(run):
    points, step = run.rng.choice([(FLOW_TOTALS, 2), (FLOW_TOTALS, 5), (HEAT_METERS, 100)])
    return _disturb_meters(run, points, kind="coarse", value=step)


def delay_meters(run):
    points, period_s = run.rng.choice([(FLOW_TOTALS, 900), (FLOW_TOTALS, 3600), (HEAT_METERS, 900)])
    return _disturb_meters(run, points, kind="late", value=period_s)


def spoil_total(run):
    """One zero or wild value, which the next follow step or the next cycle reads."""
    period_s, point = run.follow_s or 3600, run.rng.choice(FLOW_TOTALS + HEAT_METERS)
    in_s = run.rng.choice([period_s, 3600 - run.twin.time_s % 3600])
    times = {"at_h": in_s / 3600, "for_h": period_s / 3600}
    return _disturb_meters(run, [point], kind="stuck", value=run.rng.choice([0, 2e9]), **times)


FAULTS = [
    *(kill_daemon, freeze_daemon, stop_daemon, hang_solvers, kill_historian, spoil_journal),
    *(kill_store_nodes, freeze_store_node, cut_store_link, cut_plc_link, lose_field_link),
    *(break_sensor, cut_forecast, flip_switch),
]
LASTING_FAULTS = [
    *(kill_machine, stick_level, drift_level, idle_thermometer),
    *(coarsen_meters, delay_meters, spoil_total),
]
"""These are mended after up to a day, as they may take long to matter."""
FAULTS += LASTING_FAULTS


def signalled(call):
    with suppress(psutil.NoSuchProcess):
        return call()


def _busy_tank(run):
    return "heat_tank_kwh" if run.seed % 2 else "cold_tank_kwh"


def _break_plant(run, kind, **keys):
    """In the twin under `rules` too."""
    fault = ScriptedFault.model_construct(site=run.rng.choice(SITES), kind=kind, **keys)
    spells = [injector.add([fault]) for injector in run.injectors]
    case = run.naming.begin(fault)

    def mend():
        run.naming.end(case)
        for injector, own in zip(run.injectors, spells, strict=True):
            injector.withdraw(own)

    return mend


def _disturb_meters(run, points, **keys):
    """Only a supervisor reads them so, and no alarm is excused by it."""
    site, injector = run.rng.choice(SITES), run.injectors[0]
    spells = injector.add(ScriptedFault.model_construct(site=site, point=p, **keys) for p in points)
    return lambda: injector.withdraw(spells)


def _show(run, keys, shown):
    run.plant.faults |= dict.fromkeys(keys, shown)
    return lambda: [run.plant.faults.pop(key, None) for key in keys]


def _cut(cables):
    for cable in cables:
        cable.cut = True
    return lambda: [setattr(cable, "cut", False) for cable in cables]
