"""The guesses as a site's table of points. What a source calls its variables stays text in it."""

from collections import Counter
from collections.abc import Iterator, Mapping

from drivers.plc import name_of
from drivers.plc.variable import Value, Variable
from supervisor.discovery.guessing import Guess, Guesses
from supervisor.settings.writing import toml_value

_NEEDED = {
    "heat_meter_kwh": "the heat that the building uses",
    "cold_meter_kwh": "the cold that the building uses",
    "heat_tank_c": "the heat tank's temperatures, if there is one",
    "cold_tank_c": "the cold tank's temperatures, if there is one",
    "heat_pumped_m3": "the flow from the warm to the cold well",
    "cold_pumped_m3": "the flow from the cold to the warm well",
    "electricity_meter_kwh": "the plant's electricity, for its metered cost",
}


def draft(site: str, table: str, head: Mapping[str, object], guesses: Guesses) -> str:
    """`table` is the kind of source, such as `opcua`, and `head` has its keys beside the points."""
    node, namespace = "column" if table == "log" else "node", head.get("namespace", "")
    lines = [
        "# A draft. Compare each point with the plant, and then remove its `guessed = true`.",
        *["# Shadow mode runs on guesses. Control does not."] * (table != "log"),
        *_equipment(site, guesses),
        f"[sites.{site}.{table}]",
        *(f"{key} = {toml_value(value)}" for key, value in head.items()),
    ]
    for point, guess in guesses.sure.items():
        lines += ["", *_comments(guess), _mapping(point, guess, node, namespace)]
    if guesses.open:
        lines += ["", "# Left open. Where one of these is right, remove the # before its line."]
    for point, suggestions in guesses.open.items():
        for each in suggestions:
            lines += ["", *_comments(each), f"# {_mapping(point, each, node, namespace)}"]
    found = {name.replace("_tank_kwh", "_tank_c") for name in (*guesses.sure, *guesses.open)}
    if lacking := [f"#   {point}: {what}" for point, what in _NEEDED.items() if point not in found]:
        lines += ["", "# Not found. Look in the list for:", *lacking]
    return "\n".join(lines) + "\n"


def usual_namespace(guesses: Guesses) -> str | None:
    counts = Counter(each.namespace for guess in guesses.sure.values() for each in guess.variables)
    return counts.most_common(1)[0][0] if counts else None


def printable(text: str) -> str:
    """The text on one line, and without anything that a terminal would obey."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def shown(value: Value) -> str:
    if isinstance(value, list):
        return f"{len(value)} values"
    return "" if value is None else f"{value:.7g}" if isinstance(value, float) else str(value)


def _equipment(site: str, guesses: Guesses) -> Iterator[str]:
    used = [
        f"{name} ({kind.replace('_', ' ')}{' well' * (kind in ('warm', 'cold'))})"
        for name, kind in sorted(guesses.parts.items())
        if name_of.temperature_c(name) in guesses.sure
        or (kind not in ("warm", "cold") and any(p.startswith(f"{name}_") for p in guesses.sure))
    ]
    if used:
        yield f"# [sites.{site}] has to list this equipment: {', '.join(used)}."


def _comments(guess: Guess) -> Iterator[str]:
    for variable in (*guess.variables, *(guess.temperatures or ())):
        yield f"# {printable(_about(variable))}"
    yield from (f"#   ({printable(remark)})" for remark in guess.remarks)


def _mapping(point: str, guess: Guess, node: str, namespace: object) -> str:
    nodes, own = [each.node for each in guess.variables], guess.variables[0].namespace
    keys: dict[str, object] = {f"{node}s": nodes} if point in name_of.tank_c else {node: nodes[0]}
    if guess.temperatures:
        keys |= {"warmer": guess.temperatures[0].node, "colder": guess.temperatures[1].node}
    keys |= ({"namespace": own} if own != namespace else {}) | guess.keys | {"guessed": True}
    return f"points.{point} = {toml_value(keys)}"


def _about(variable: Variable) -> str:
    value = variable.fault or f"{shown(variable.value)} {variable.unit}".strip()
    states = ", ".join(f"{number} is {text}" for number, text in variable.states.items())
    return f"{'/'.join(variable.path)}: {value}" + (f" ({states})" if states else "")
