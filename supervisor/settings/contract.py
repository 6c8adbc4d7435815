"""The contract that follows from a site's equipment, and whether its source fits it."""

from functools import lru_cache

from drivers.plc import name_of
from drivers.plc.contract import Contract
from drivers.plc.signals import SITE_SIGNALS, Component, Equipment, Need, Quantity, Signal, names_of
from mpc.plant.sides import SIDES, WELL_KINDS
from supervisor.settings.base import SettingError
from supervisor.settings.connections import PointSettings
from supervisor.settings.extras import LAYERS, RATES, extras_of
from supervisor.settings.production import production_meters
from supervisor.settings.site import SiteSettings
from supervisor.settings.suggest import unknown
from supervisor.settings.units import PERCENT, UNITS

_SECTIONS: tuple[Need, ...] = (
    *("heat_tank", "cold_tank", "heat_import", "cold_import"),
    *("heat_recovery", "dry_cooler", "heating", "cooling", "connection", "permit"),
)
_DEMANDS = name_of.demand_kwh
WEATHER = "outdoor_forecast_c"
_PLAIN = PointSettings()
_contract = lru_cache(maxsize=256)(Contract)
_FULLEST_OF_VERSION_1 = Contract(
    Equipment(
        (Component("boiler", "boiler"), Component("chiller", "chiller")),
        tuple(Component(kind, kind) for kind in WELL_KINDS),
        frozenset(signal.needs for signal in SITE_SIGNALS.values() if signal.needs),
    ),
    1,
)
"""Settings may map any of its points, even one that their site lacks."""


def site_contract(site: SiteSettings) -> Contract:
    """The site's contract, with the optional points that it leaves out and the simulator's."""
    equipment = _equipment(site)
    return _contract(equipment, site.source.contract or (2 if equipment.beyond_version_1() else 1))


def site_signals(site: SiteSettings) -> dict[str, Signal]:
    """The contract's, and the extras that the settings map."""
    contract, points = site_contract(site), site.source.points
    signals, extras = contract.signals, extras_of(contract.equipment)
    mapped = (n for n in extras if n in points and points[n].used and n not in signals)
    return signals | {name: extras[name] for name in mapped}


def mapping_of(site: SiteSettings) -> dict[str, PointSettings]:
    """What the settings say about each of the site's points."""
    stated = _stated(site)
    return {name: stated.get(name, _PLAIN) for name in site_signals(site)}


def sources_of(site: SiteSettings) -> dict[str, dict[str, Quantity]]:
    """What is read for each point: itself, nothing, or parts like `heat_meter_kwh.rate`."""
    mapping = mapping_of(site)
    return {
        name: {} if LAYERS.get(name) in mapping else _sources(name, signal, mapping[name])
        for name, signal in site_signals(site).items()
    }


def dispensable_in_shadow(site: SiteSettings) -> frozenset[str]:
    """The measurements that shadow mode does without, unless the settings map them."""
    needed = {*_DEMANDS} if site.forecast != "plant" or site.permit else set()
    needed |= {*name_of.pumped_m3} if site.permit else set()
    return frozenset(
        name
        for name, signal in site_contract(site).in_role("measurement").items()
        if (signal.optional or signal.needs == "weather_forecast")
        and name not in needed | _stated(site).keys()
    )


def is_forecast(signal: Signal) -> bool:
    """Other series have a value for each layer or each valve."""
    return signal.kind == "series" and signal.on_plc not in (*LAYERS.values(), *name_of.valve_pct)


def left_to_the_feed(site: SiteSettings) -> frozenset[str]:
    """With a weather feed, the PLC need not have a forecast, unless the settings map one."""
    return frozenset({WEATHER} - _stated(site).keys())


def require_weather(site: SiteSettings, *, has_feed: bool) -> None:
    if site.needs_weather and not (has_feed or site.source is site.log or _is_used(site, WEATHER)):
        cause = "this plant needs a weather forecast: map this point, or add a [weather] section"
        raise SettingError(cause, site.source.key, "points", WEATHER)


def _is_used(site: SiteSettings, name: str) -> bool:
    return _stated(site).get(name, _PLAIN).used


def guesses(site: SiteSettings) -> list[str]:
    """The points of a draft that nobody has confirmed yet."""
    return [key for key, point in site.source.points.items() if point.guessed]


def full_scales(site: SiteSettings) -> dict[str, float]:
    """The top of each point that has one, which is also its 100%."""
    sources = site.every_machine | {"recovery": site.heat_recovery, "cooler": site.dry_cooler}
    scales = {name_of.kw(name): source.max_kw for name, source in sources.items() if source}
    scales |= dict.fromkeys(name_of.valve_pct, 100.0)
    for side in SIDES:
        if (supply := site.supplies[side]) and supply.trim_k:
            scales |= dict.fromkeys((name_of.lower_k[side], name_of.raise_k[side]), supply.trim_k)
        if tank := site.tanks[side]:
            scales[name_of.tank_kwh[side]] = tank.capacity_kwh
        if bought := site.imports[side]:
            scales[name_of.import_kw[side]] = bought.max_kw
        if site.pump:
            scales[name_of.flow_m3h[side]] = site.pump.max_m3h
            for name, well in site.wells_of(side).items():
                scales[name_of.well_m3h(name)] = well.max_m3h or site.pump.max_m3h
    return scales


def require_mappable(site: SiteSettings) -> None:
    """Raises SettingError if a source does not fit the equipment."""
    if site.log and site.source is not site.log:
        require_mappable(site.from_log())
    contract = site_contract(site)
    if contract.version == 1 and (beyond := contract.equipment.beyond_version_1()):
        cause = f"version 1 has no points for {beyond}; program the PLC to version 2, and set 2"
        raise SettingError(cause, site.source.key, "contract")
    _require_distinct_points(contract.equipment)
    keys: dict[str, str] = {}
    for key, point in site.source.points.items():
        try:
            name = _meant_by(contract, key)
            if keys.setdefault(name, key) != key:
                raise SettingError(f"this is the same point as {keys[name]}")
            signal = _signal(contract, name)
            if site.source is site.log and not point.used:  # a log may lack any point
                continue
            _require_fit(signal, point)
            _require_derivable(site, name, signal, point)
            if name in contract.signals or name in extras_of(contract.equipment):
                _require_use(site, name, point)
        except SettingError as error:
            raise SettingError(str(error), site.source.key, "points", key, *error.key) from None


def _stated(site: SiteSettings) -> dict[str, PointSettings]:
    contract = site_contract(site)
    return {_meant_by(contract, key): point for key, point in site.source.points.items()}


def _sources(name: str, signal: Signal, point: PointSettings) -> dict[str, Quantity]:
    if not point.used or point.from_production:
        return {}
    if (quantity := _quantity(signal, point)) == signal.quantity:
        return {name: quantity}
    sources = {f"{name}.{'volume' if quantity == 'volume' else 'rate'}": quantity}
    if point.warmer:
        sources[f"{name}.warmer"] = sources[f"{name}.colder"] = "temperature"
    return sources


def _quantities(signal: Signal, point: PointSettings) -> list[Quantity]:
    """What its node can show, the default first."""
    if point.warmer:
        return ["flow", "volume"]
    is_summed = signal.total and signal.quantity in RATES
    return [signal.quantity, RATES[signal.quantity]] if is_summed else [signal.quantity]


def _quantity(signal: Signal, point: PointSettings) -> Quantity:
    choices = _quantities(signal, point)
    return next((each for each in choices if point.unit in UNITS[each]), choices[0])


def _equipment(site: SiteSettings) -> Equipment:
    has: dict[Need, object] = {need: getattr(site, need) for need in _SECTIONS}
    has["aquifer"], has["simulator"] = site.pump, True
    has["heat_trim"], has["cold_trim"] = (each and each.trim_k for each in site.supplies)
    has["demand_forecast"], has["weather_forecast"] = site.forecast == "plant", site.needs_weather
    return Equipment(
        tuple(Component(name, machine.kind) for name, machine in site.every_machine.items()),
        tuple(Component(n, w.kind, w.opening_m3 is not None) for n, w in site.every_well.items()),
        frozenset(need for need, present in has.items() if present),
    )


def _require_distinct_points(equipment: Equipment) -> None:
    """No two points may share a name, even if the site lacks one of them."""
    taken = dict.fromkeys(SITE_SIGNALS, "the contract uses for something else")
    for table, letter in (("machines", "M"), ("wells", "W")):
        for part in getattr(equipment, table):
            for name in names_of(part, letter):
                plain = name.lower().replace("-", "_")  # as a PLC sees it
                if plain in taken:
                    cause = f"choose another name: this one makes the point {name}, which "
                    raise SettingError(cause + taken[plain], table, part.name)
                taken[plain] = f"the {equipment.title(part)} has too"


def _meant_by(contract: Contract, key: str) -> str:
    """A key is a point's own name, or the name of its default node."""
    if key in contract.signals or key in extras_of(contract.equipment):
        return key
    return next((name for name, s in contract.signals.items() if s.on_plc == key), key)


def _signal(contract: Contract, name: str) -> Signal:
    extras = extras_of(contract.equipment)
    for signals in (contract.signals, extras, _FULLEST_OF_VERSION_1.signals):
        if name in signals:
            return signals[name]
    if name in _contract(contract.equipment, 2).signals:
        raise SettingError("version 1 of the contract has no such point; it needs contract = 2")
    raise SettingError(unknown("point", name, contract.signals | extras))


def _require_fit(signal: Signal, point: PointSettings) -> None:
    if point.warmer and not (signal.total and signal.quantity == "energy"):
        raise SettingError("only a total of heat or cold can have this", "warmer")
    units = dict.fromkeys(unit for each in _quantities(signal, point) for unit in UNITS[each])
    if point.unit is not None and point.unit not in units:
        choice = ", ".join(units) or "no unit"
        advice = "; give the kWh in a cubic metre as its scale" * ("gas" in signal.meaning)
        raise SettingError(f"this point takes {choice}, not {point.unit!r}{advice}", "unit")
    if point.nodes and signal.kind != "series":
        cause = "only a forecast, valves or a tank's layers can have several"
        raise SettingError(cause, point.key_of("nodes"))
    if point.step_min and not is_forecast(signal):
        raise SettingError("only a forecast can have this", "step_min")
    for key in ("true_when", "true_above"):
        if getattr(point, key) is not None and (signal.kind != "flag" or signal.written):
            raise SettingError("only a flag that the supervisor reads can have this", key)
    if not (point.used or signal.optional or signal.needs == "weather_forecast"):
        if signal.total and signal.quantity == "volume":
            raise SettingError("a well with opening_m3 needs this point")
        raise SettingError("the supervisor cannot do without this point")
    if signal.written and (point.min, point.max, point.max_age_s) != (None, None, None):
        raise SettingError("a written point takes its limits from the machine")


def _require_derivable(site: SiteSettings, name: str, signal: Signal, point: PointSettings) -> None:
    contract = site_contract(site)
    if name in extras_of(contract.equipment) and point.used and name not in contract.signals:
        has = contract.equipment.has
        if signal.needs and signal.needs not in has:
            raise SettingError(f"the site has no {signal.needs.replace('aquifer', 'wells')}")
    for tank, (content, layers) in zip(site.tanks, LAYERS.items(), strict=True):
        if name == layers and point.used and tank:
            if tank.empty_c is None:
                raise SettingError(f"this needs empty_c and full_c in {signal.needs}")
            if content in site.source.points:
                raise SettingError(f"give either this or {content}")
    for supply, layers in zip(name_of.setpoint_c, name_of.tank_c, strict=True):
        if name == supply and not point.used and layers in site_signals(site):
            raise SettingError(f"{layers} needs this point, as full and empty move with the supply")
    if point.from_production:
        if name not in _DEMANDS:
            raise SettingError(f"only {' and '.join(_DEMANDS)} can have this", "from_production")
        read = [key for key, each in mapping_of(site).items() if each.used]
        meters = production_meters(site, _DEMANDS.index(name), read)
        if lacking := [meter for meter in meters if meter not in read]:
            raise SettingError(f"this needs the point {lacking[0]}", "from_production")


def _require_use(site: SiteSettings, name: str, point: PointSettings) -> None:
    if point.unit == PERCENT and name not in full_scales(site):
        raise SettingError("this point has no 100%", "unit")
    is_demand = name in _DEMANDS
    by_permit = site.permit and (is_demand or name in name_of.pumped_m3)
    if not point.used and (by_permit or (is_demand and site.forecast != "plant")):
        needs = "the permit" if by_permit else "a learned forecast"
        raise SettingError(f"{needs} needs this point")
