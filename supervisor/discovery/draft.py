"""The guesses as a site's `opcua` table. What a server calls its nodes stays text in it."""

from collections import Counter
from collections.abc import Iterator, Mapping

from drivers.opcua.browse import Value, Variable
from drivers.plc import name_of
from supervisor.discovery.guessing import Guess

_NEEDED = {
    "heat_meter_kwh": "the heat that the building uses",
    "cold_meter_kwh": "the cold that the building uses",
    "heat_tank_c": "the heat tank's temperatures, if there is one",
    "cold_tank_c": "the cold tank's temperatures, if there is one",
    "heat_pumped_m3": "the flow from the warm to the cold well",
    "cold_pumped_m3": "the flow from the cold to the warm well",
    "electricity_meter_kwh": "the plant's electricity, for its metered cost",
}


def draft(
    site: str, url: str, guesses: Mapping[str, Guess], parts: Mapping[str, str], namespace: str
) -> str:
    """`namespace` serves if no guess has one."""
    counts = Counter(each.namespace for guess in guesses.values() for each in guess.variables)
    namespace = counts.most_common(1)[0][0] if counts else namespace
    lines = [
        "# A draft. Compare each point with the plant, and then remove its `guessed = true`.",
        "# Shadow mode runs on guesses. Control does not.",
        *_equipment(site, guesses, parts),
        f"[sites.{site}.opcua]",
        f"url = {_toml(url)}",
        f"namespace = {_toml(namespace)}",
        "contract = 2",
    ]
    for point, guess in guesses.items():
        lines += ["", *_point(point, guess, namespace)]
    lacking = [f"#   {point}: {what}" for point, what in _NEEDED.items() if point not in guesses]
    if lacking:
        lines += ["", "# Not found. Look in the list of variables for:", *lacking]
    return "\n".join(lines) + "\n"


def printable(text: str) -> str:
    """The text on one line, and without anything that a terminal would obey."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def shown(value: Value) -> str:
    if isinstance(value, list):
        return f"{len(value)} values"
    return "" if value is None else f"{value:.7g}" if isinstance(value, float) else str(value)


def _equipment(site: str, guesses: Mapping[str, Guess], parts: Mapping[str, str]) -> Iterator[str]:
    used = [
        f"{name} ({kind.replace('_', ' ')}{' well' * (kind in ('warm', 'cold'))})"
        for name, kind in sorted(parts.items())
        if any(
            of(name) in guesses for of in (name_of.running, name_of.fault, name_of.temperature_c)
        )
        or (name_of.meter_kwh(name) in guesses and kind not in ("warm", "cold"))
    ]
    if used:
        yield f"# [sites.{site}] has to list this equipment: {', '.join(used)}."


def _point(point: str, guess: Guess, namespace: str) -> Iterator[str]:
    for variable in (*guess.variables, *(guess.temperatures or ())):
        yield f"# {printable(_about(variable))}"
    yield from (f"#   ({printable(remark)})" for remark in guess.remarks)
    nodes, own = [each.node for each in guess.variables], guess.variables[0].namespace
    keys: dict[str, object] = {"nodes": nodes} if point.endswith("_tank_c") else {"node": nodes[0]}
    if guess.temperatures:
        keys |= {"warmer": guess.temperatures[0].node, "colder": guess.temperatures[1].node}
    keys |= ({"namespace": own} if own != namespace else {}) | guess.keys | {"guessed": True}
    yield f"points.{point} = {{ {', '.join(f'{k} = {_toml(v)}' for k, v in keys.items())} }}"


def _about(variable: Variable) -> str:
    value = variable.fault or f"{shown(variable.value)} {variable.unit}".strip()
    states = ", ".join(f"{number} is {text}" for number, text in variable.states.items())
    return f"{'/'.join(variable.path)}: {value}" + (f" ({states})" if states else "")


def _toml(value: object) -> str:
    """The value as TOML in ASCII, so that no editor's code page can change a node's name."""
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if not isinstance(value, str):
        return str(value).lower()
    if value.isascii() and value.isprintable() and '"' in value and "'" not in value:
        return f"'{value}'"
    escaped = (
        each if " " <= each <= "~" and each not in '"\\' else f"\\U{ord(each):08X}"
        for each in value.encode(errors="replace").decode()
    )
    return f'"{"".join(escaped)}"'
