"""List a server's variables. Only Browse and Read are used."""

from base64 import b64encode
from collections import deque
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from uuid import UUID

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds

from drivers.opcua.failures import explained
from drivers.opcua.readings import content, quality_fault
from drivers.opcua.services import TOO_LARGE, Services, chunks, halving
from drivers.plc.variable import Inventory, Progress, Value, Variable

MOST_DEPTH = 40
MOST_IDLE_PAGES = 1000
"""A server that gives more pages in a row without a new node is taken to go on for ever."""
PAGE, SHORT_PAGE = 1000, 20
"""The references in one answer, for each node that is browsed."""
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
            self._batch = self._services.lower_limit(most)
        parents = [self.waiting.popleft() for _ in range(min(self._batch, len(self.waiting)))]
        crowded = []
        with explained(self._services.endpoint, "browse"):
            results = await halving(self._browse, parents, ua.BrowseResult)
            for parent, result in zip(parents, results, strict=True):
                if result.StatusCode.name in ("BadNoContinuationPoints", *TOO_LARGE):
                    crowded.append(parent)  # it is asked again alone, for short pages
                else:
                    await self._follow(parent, result)
            for parent in crowded:
                alone = partial(self._browse, page=SHORT_PAGE)
                await self._follow(parent, *await halving(alone, [parent], ua.BrowseResult))

    async def _browse(
        self, parents: Sequence[ua.NodeId], page: int = PAGE
    ) -> list[ua.BrowseResult]:
        request = ua.BrowseParameters(RequestedMaxReferencesPerNode=ua.UInt32(page))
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
        return await self._services.client.uaclient.browse(request)

    async def _follow(self, parent: ua.NodeId, result: ua.BrowseResult) -> None:
        """Note the references on every page. Only a missing continuation point marks the last."""
        idle_pages = 0
        while True:
            self.is_whole &= result.StatusCode.is_good()
            known = len(self.paths)
            for reference in result.References or ():
                self._note(parent, reference)
            if not result.ContinuationPoint:
                return
            idle_pages = 0 if len(self.paths) > known else idle_pages + 1
            gives_up = len(self.paths) >= self._limit or idle_pages > MOST_IDLE_PAGES
            request = ua.BrowseNextParameters(gives_up, [result.ContinuationPoint])
            results = await self._services.client.uaclient.browse_next(request)
            if gives_up or not results:
                self.is_whole = False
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
