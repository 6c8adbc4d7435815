"""Choose a variable for each point. A wrong guess is worse than none, so doubt leaves it open."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from drivers.plc import name_of
from drivers.plc.signals import SITE_SIGNALS
from drivers.plc.variable import Variable
from mpc.plant.sides import HEAT, SIDES, WELL_KINDS
from supervisor.discovery.behaviour import Behaviour
from supervisor.discovery.candidate import Candidate, candidate_for, with_behaviour
from supervisor.discovery.roles import UNSURE, Roles
from supervisor.discovery.words import Meaning, meaning_of, names_equipment, words_of
from supervisor.settings.contract import site_contract
from supervisor.settings.extras import EXTRAS, LAYERS, extras_of
from supervisor.settings.site import SiteSettings
from supervisor.settings.units import UNITS

MOST_SUGGESTIONS = 3
_OF_CIRCUITS = (*name_of.supply_c, *name_of.return_c, *name_of.setpoint_c)
_OWN_NAMES = {
    name: signal
    for name, signal in (SITE_SIGNALS | EXTRAS).items()
    if signal.role == "measurement" and signal.kind == "number" and UNITS[signal.quantity]
}
_MANY_ALIKE = re.compile(r".*(_kwh|\.flow|_supply_c|_return_c|_setpoint_c)")
"""A building has many such meters, and a word that we do not know may name another."""


@dataclass
class Guess:
    variables: list[Variable]
    keys: dict[str, object] = field(default_factory=dict)
    """The keys of the point's settings, beside its nodes."""
    temperatures: tuple[Variable, Variable] | None = None
    """The warmer and the colder, if the variable is a flow."""
    remarks: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Guesses:
    sure: dict[str, Guess]
    open: dict[str, list[Guess]]
    """For a point without a guess, what it might be."""
    parts: dict[str, str]
    """The machines and wells that the guesses imply, with their kinds."""


def guess_points(
    variables: Sequence[Variable],
    name: str,
    site: SiteSettings | None = None,
    behaviours: Mapping[str, Behaviour] | None = None,
) -> Guesses:
    """For the site of this name. A log has `behaviours` by node, and a live source has none."""
    roles = Roles(_names_by_kind(site) if site else None)
    found: dict[str, list[Candidate]] = defaultdict(list)
    for point, candidate in _candidates(variables, name, roles, behaviours or {}):
        found[point].append(candidate)
    for candidates in found.values():
        candidates.sort(key=lambda each: _rank(each, name), reverse=True)
    _doubt_swapped(found)
    sure = {p: guess for p, own in found.items() if (guess := _choice(p, own, name))}
    for side, meter in enumerate(name_of.demand_kwh):
        if meter not in sure and (guess := _from_flow(side, sure)):
            sure[meter] = guess
    unwanted = {content for content, layers in LAYERS.items() if layers in sure}
    unwanted |= set() if behaviours else {*_OF_CIRCUITS}  # control has no use for them
    points = [p for p in sorted({*found, *sure} - unwanted) if "." not in p and _fits(site, p)]
    return Guesses(
        {point: sure[point] for point in points if point in sure},
        {p: [*map(_guess, found[p][:MOST_SUGGESTIONS])] for p in points if p not in sure},
        roles.parts,
    )


def _candidates(
    variables: Sequence[Variable], name: str, roles: Roles, behaviours: Mapping[str, Behaviour]
) -> Iterator[tuple[str, Candidate]]:
    common = {*_common_words(variables), *words_of(name).split()}
    meanings = [
        (each, with_behaviour(meaning_of(each, common), behaviours.get(each.node)))
        for each in variables
        if not isinstance(each.value, str)
    ]
    is_imperial = any(_is_fahrenheit(m, behaviours.get(each.node)) for each, m in meanings)
    for variable, meaning in meanings:
        points = [*roles.of(meaning, is_array=variable.type.endswith("[]"))]
        if signal := _OWN_NAMES.get(own := variable.path[-1].lower()):
            points, unit = [own], next(iter(UNITS[signal.quantity]))
            meaning = replace(meaning, quantity=signal.quantity, unit=unit, strange=frozenset())
        for role in points:
            point, behaviour = role.removesuffix(UNSURE), behaviours.get(variable.node)
            candidate = candidate_for(point, variable, meaning, behaviour, is_imperial=is_imperial)
            if not candidate:
                continue
            if role != point:
                candidate.doubt = "its name does not settle that it is this point"
            elif meaning.strange and _MANY_ALIKE.fullmatch(point):
                candidate.doubt = f"'{min(meaning.strange)}' may make it something else"
            yield point, candidate


def _common_words(variables: Sequence[Variable]) -> Collection[str]:
    """Those in most names, such as the building's, and in the folders of the plant's equipment."""
    counts = Counter(w for each in variables for w in {*words_of(" ".join(each.path)).split()})
    folders = {" ".join(each.path[:-1]) for each in variables if names_equipment(each.path[-1])}
    most = [word for word, count in counts.items() if count > max(len(variables) / 2, 2)]
    return most + [word for folder in folders for word in words_of(folder).split()]


def _is_fahrenheit(meaning: Meaning, behaviour: Behaviour | None) -> bool:
    if meaning.unit or not behaviour or meaning.quantity != "temperature":
        return meaning.unit == "F"
    is_cool = meaning.has("outdoor", "cold", "well") and not meaning.has("other", "foreign")
    return (45 if is_cool else 110) < behaviour.usual < 220 and not meaning.has("foreign")


def _rank(each: Candidate, site: str) -> tuple[int, ...]:
    """A total goes before a rate, since it counts on while nobody reads it."""
    meaning = each.meaning
    return (
        not each.doubt,
        site in each.variable.path,
        not each.variable.fault,
        -len(meaning.strange),
        not meaning.has("implied"),
        not (each.behaviour and each.behaviour.course == "constant"),
        each.is_total,
        meaning.has("building", "plant", "out"),
        bool(meaning.unit),
        meaning.quantity in ("energy", "volume"),
    )


def _choice(point: str, candidates: list[Candidate], site: str) -> Guess | None:
    """The best, unless another is as good. The others then get that as their doubt."""
    best, *others = candidates
    if best.doubt:
        return None
    rivals = [each for each in others if _rank(each, site) == _rank(best, site)]
    if point in name_of.tank_c:
        return _layers([best, *rivals])
    if rivals and point != "outdoor_c":  # any thermometer outdoors will do
        for each in (best, *rivals):
            each.doubt = f"{len(rivals) + 1} variables fit equally well"
        return None
    guess = _guess(best)
    guess.remarks += [f"or else {'/'.join(e.variable.path)}" for e in others[:MOST_SUGGESTIONS]]
    return guess


def _guess(candidate: Candidate) -> Guess:
    remarks = [*filter(None, [candidate.doubt]), *candidate.remarks]
    return Guess([candidate.variable], dict(candidate.keys), remarks=remarks)


def _layers(candidates: Sequence[Candidate]) -> Guess:
    """Warm water rises, so a log's values tell the order better than its names."""

    def depth(each: Candidate) -> tuple[float, int, list[int]]:
        place = 0 if each.meaning.has("top") else 2 if each.meaning.has("bottom") else 1
        numbers = [int(n[:9]) for n in re.findall(r"\d+", each.variable.path[-1])]
        return -round(2 * each.behaviour.mean) if each.behaviour else 0, place, numbers

    ordered = sorted(candidates, key=depth)
    return Guess([each.variable for each in ordered], dict(ordered[0].keys))


def _doubt_swapped(found: Mapping[str, list[Candidate]]) -> None:
    """Of two thermometers, the one that should be the warmer has to be."""
    pairs = [tuple(map(name_of.temperature_c, WELL_KINDS)), name_of.injection_c]
    pairs += [(name_of.supply_c[s], name_of.return_c[s])[:: 1 if s == HEAT else -1] for s in SIDES]
    for pair in (pair for pair in pairs if all(point in found for point in pair)):
        warmer, colder = (found[point][0] for point in pair)
        if warmer.behaviour and colder.behaviour and warmer.behaviour.mean < colder.behaviour.mean:
            for each in (candidate for point in pair for candidate in found[point]):
                each.doubt = f"by their values, {' and '.join(pair)} would be swapped"


def _from_flow(side: int, sure: Mapping[str, Guess]) -> Guess | None:
    points = f"{name_of.demand_kwh[side]}.flow", name_of.supply_c[side], name_of.return_c[side]
    if not all(point in sure for point in points):
        return None
    flow, supply, back = (sure[point] for point in points)
    warmer, colder = (supply, back) if side == HEAT else (back, supply)
    keys = {} if (unit := supply.keys["unit"]) == "C" else {"temperature_unit": unit}
    return replace(
        flow, keys=flow.keys | keys, temperatures=(warmer.variables[0], colder.variables[0])
    )


def _names_by_kind(site: SiteSettings) -> dict[str, list[str]]:
    names: dict[str, list[str]] = defaultdict(list)
    for parts in (site.every_machine, site.every_well):
        for name, part in parts.items():
            names[part.kind].append(name)
    return names


def _fits(site: SiteSettings | None, point: str) -> bool:
    """Whether the site has the equipment, as far as its settings are known."""
    if site is None:
        return True
    contract = site_contract(site.with_source(contract=2))
    signal = contract.signals.get(point) or extras_of(contract.equipment).get(point)
    return signal is not None and signal.needs in (None, "several", *contract.equipment.has)
