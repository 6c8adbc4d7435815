"""List a server's variables. Only Browse and Read are used."""

from base64 import b64encode
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from uuid import UUID

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds

from drivers.opcua.failures import explained
from drivers.opcua.readings import content, quality_fault
from drivers.opcua.services import Services, chunks, one_each

Progress = Callable[[str, int], None]
"""A callback that is told what has been done to how many nodes."""
Value = bool | int | float | str | list[float] | None

MOST_DEPTH = 40
BATCH = 500
_OBJECTS, _SERVER, _MAX_NODES_PER_BROWSE, _HIERARCHICAL, _HAS_PROPERTY = (
    ua.NodeId.from_string(f"i={number}")
    for number in (
        *(ObjectIds.ObjectsFolder, ObjectIds.Server, 11710),
        *(ObjectIds.HierarchicalReferences, ObjectIds.HasProperty),
    )
)
_UNITS = ("engineeringunits", "units", "unit")
_STATES = ("enumstrings", "enumvalues", "statetext", "state_text")
_ATTRIBUTES = (AttributeIds.Value, AttributeIds.Description)


@dataclass
class Variable:
    path: tuple[str, ...]
    namespace: str
    node: str
    """The node's identifier as the settings spell it, like "s=Tank.Level"."""
    type: str = ""
    unit: str = ""
    value: Value = None
    fault: str | None = None
    description: str = ""
    states: dict[int, str] = field(default_factory=dict)
    """What the values of a multistate mean."""


@dataclass(frozen=True)
class Inventory:
    variables: list[Variable]
    nodes: int
    is_whole: bool
    """The list is not whole if the limit was reached, or the server hid some part."""


async def browse(services: Services, limit: int, on_progress: Progress) -> Inventory:
    walk = _Walk(services, limit)
    while walk.waiting and len(walk.paths) < limit:
        await walk.go_on()
        on_progress("found", len(walk.paths))
    for done, nodes in enumerate(chunks(list(walk.variables), BATCH)):
        await _describe(services, [(node, walk.variables[node]) for node in nodes])
        on_progress("read", BATCH * done + len(nodes))
    results = await services.read([node for node, _, _ in walk.properties])
    for (_, name, owner), result in zip(walk.properties, results, strict=True):
        _note_property(owner, name, content(result))
    variables = sorted(walk.variables.values(), key=lambda variable: variable.path)
    return Inventory(variables, len(walk.paths), walk.is_whole and not walk.waiting)


class _Walk:
    """Breadth first, so that a node is known by its shortest path and a loop ends."""

    def __init__(self, services: Services, limit: int) -> None:
        self._services, self._limit, self._batch, self.is_whole = services, limit, 0, True
        self.paths: dict[ua.NodeId, tuple[str, ...]] = {_OBJECTS: ()}
        self.waiting = deque([_OBJECTS])
        self.variables: dict[ua.NodeId, Variable] = {}
        self.properties: list[tuple[ua.NodeId, str, Variable]] = []

    async def go_on(self) -> None:
        if not self._batch:
            most = content((await self._services.read([_MAX_NODES_PER_BROWSE]))[0])
            self._batch = min(most, BATCH) if isinstance(most, int) and most > 0 else 100
        parents = [self.waiting.popleft() for _ in range(min(self._batch, len(self.waiting)))]
        crowded = []
        for parent, result in zip(parents, await self._browse(parents), strict=True):
            if result.StatusCode.name == "BadNoContinuationPoints":
                crowded.append(parent)  # a PLC has few of those, so it is asked again alone
            else:
                await self._follow(parent, result)
        for parent in crowded:
            await self._follow(parent, (await self._browse([parent]))[0])

    async def _browse(self, parents: Sequence[ua.NodeId]) -> list[ua.BrowseResult]:
        request = ua.BrowseParameters(RequestedMaxReferencesPerNode=ua.UInt32(2 * BATCH))
        request.View.Timestamp = ua.get_win_epoch()
        request.NodesToBrowse = [
            ua.BrowseDescription(
                parent,
                ua.BrowseDirection.Forward,
                _HIERARCHICAL,
                True,
                ua.NodeClass.Object | ua.NodeClass.Variable,
                ua.BrowseResultMask.All,
            )
            for parent in parents
        ]
        with explained(self._services.endpoint, "browse"):
            return one_each(await self._services.client.uaclient.browse(request), parents)

    async def _follow(self, parent: ua.NodeId, result: ua.BrowseResult) -> None:
        while True:
            self.is_whole &= result.StatusCode.is_good()
            for reference in result.References or ():
                self._note(parent, reference)
            if not result.ContinuationPoint:
                return
            is_full = len(self.paths) >= self._limit or not result.References
            request = ua.BrowseNextParameters(is_full, [result.ContinuationPoint])
            with explained(self._services.endpoint, "browse"):
                results = await self._services.client.uaclient.browse_next(request)
            if is_full or not results:
                self.is_whole &= not result.References
                return
            result = results[0]

    def _note(self, parent: ua.NodeId, reference: ua.ReferenceDescription) -> None:
        found, namespaces = reference.NodeId, self._services.namespaces
        node = ua.NodeId(found.Identifier, found.NamespaceIndex)
        is_elsewhere = getattr(found, "ServerIndex", 0) or node.NamespaceIndex >= len(namespaces)
        if node in self.paths or node == _SERVER or is_elsewhere:
            return
        name = reference.DisplayName.Text or reference.BrowseName.Name or ""
        plain, owner = (reference.BrowseName.Name or "").lower(), self.variables.get(parent)
        if len(self.paths) >= self._limit or len(self.paths[parent]) >= MOST_DEPTH:
            self.is_whole = False
            return
        path = self.paths[node] = (*self.paths[parent], name)
        if owner and (plain in _UNITS + _STATES or reference.ReferenceTypeId == _HAS_PROPERTY):
            self.properties += [(node, plain, owner)] * (plain in _UNITS + _STATES)
            return
        self.waiting.append(node)
        if reference.NodeClass == ua.NodeClass.Variable:
            self.variables[node] = Variable(path, namespaces[node.NamespaceIndex], _text(node))


async def _describe(services: Services, found: Sequence[tuple[ua.NodeId, Variable]]) -> None:
    nodes = [node for node, _ in found]
    values, descriptions = [await services.read(nodes, each) for each in _ATTRIBUTES]
    for (_, variable), result, described in zip(found, values, descriptions, strict=True):
        variant = result.Value or ua.Variant()
        variable.type = variant.VariantType.name + "[]" * bool(variant.is_array)
        variable.value, variable.fault = _plain(content(result)), quality_fault(result.StatusCode)
        variable.description = getattr(content(described), "Text", None) or ""


def _note_property(owner: Variable, name: str, value: object) -> None:
    if name in _UNITS:
        shown = getattr(value, "DisplayName", value)
        owner.unit = str(getattr(shown, "Text", shown) or "")
    elif isinstance(value, list):
        first = 0 if name.startswith("enum") else 1  # BACnet's states count from 1
        for number, state in enumerate(value, first):
            text = getattr(state, "DisplayName", state)
            owner.states[int(getattr(state, "Value", number))] = str(getattr(text, "Text", text))


def _plain(value: object) -> Value:
    if isinstance(value, list) and all(isinstance(each, int | float) for each in value):
        return [float(each) for each in value[:400]]
    if value is None or isinstance(value, bool | int | float):
        return value
    return (
        value.isoformat()
        if isinstance(value, datetime)
        else str(getattr(value, "Text", value))[:200]
    )


def _text(node: ua.NodeId) -> str:
    match node.Identifier:
        case UUID() as guid:
            return f"g={guid}"
        case bytes() as raw:
            return f"b={b64encode(raw).decode()}"
        case other:
            return f"{'i' if isinstance(other, int) else 's'}={other}"
