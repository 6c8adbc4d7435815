"""The OPC UA services that we use, in requests no larger than the server allows."""

from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIdNames, ObjectIds
from asyncua.ua.uaerrors import UaStatusCodeError

from drivers.opcua.endpoint import Endpoint
from drivers.opcua.failures import explained, failure
from drivers.opcua.points import Point, parse_identifier
from drivers.opcua.readings import content

T = TypeVar("T")

TOO_LARGE = (
    "BadResponseTooLarge",
    "BadRequestTooLarge",
    "BadEncodingLimitsExceeded",
    "BadTooManyOperations",
)
_NAMESPACES = ua.NodeId.from_string("i=2255")
_MAX_NODES_PER_READ = ua.NodeId.from_string("i=11705")
_MAX_NODES_PER_WRITE = ua.NodeId.from_string("i=11707")
_LAST_BUILT_IN = ObjectIds.Enumeration
_MAX_TYPE_DEPTH = 16  # ends the search in a circular type hierarchy


@dataclass
class Services:
    client: Client
    endpoint: Endpoint
    max_read: int
    max_write: int
    namespaces: Sequence[str] = ()

    @classmethod
    async def start(cls, client: Client, endpoint: Endpoint) -> "Services":
        """Learn the limits and the namespace indexes, which a server restart can change."""
        services = cls(client, endpoint, endpoint.max_nodes, endpoint.max_nodes)
        results = await services.read([_NAMESPACES, _MAX_NODES_PER_READ, _MAX_NODES_PER_WRITE])
        namespaces, *limits = map(content, results)
        if not isinstance(namespaces, list):
            raise failure(endpoint, "connect to", "it does not list its namespaces")
        max_read, max_write = map(services.lower_limit, limits)
        return cls(client, endpoint, max_read, max_write, namespaces)

    def lower_limit(self, published: object) -> int:
        """The nodes in one request: as many as both the settings and the server allow."""
        own = self.endpoint.max_nodes
        return min(published, own) if isinstance(published, int) and published > 0 else own

    def node_ids(self, point: Point) -> list[ua.NodeId]:
        """The point's nodes, or none if the server does not know its namespace."""
        if point.namespace not in self.namespaces:
            return []
        index = self.namespaces.index(point.namespace)
        identifiers: list[Any] = [parse_identifier(node) for node in point.nodes]
        return [ua.NodeId(identifier, ua.Int16(index)) for identifier in identifiers]

    async def read(
        self, nodes: Sequence[ua.NodeId], attribute: AttributeIds = AttributeIds.Value
    ) -> list[ua.DataValue]:
        async def send(part: Sequence[ua.NodeId]) -> list[ua.DataValue]:
            request = ua.ReadParameters(
                TimestampsToReturn=ua.TimestampsToReturn.Source,
                NodesToRead=[ua.ReadValueId(node, attribute) for node in part],
            )
            return await self.client.uaclient.read(request)

        results: list[ua.DataValue] = []
        for chunk in chunks(nodes, self.max_read):
            with explained(self.endpoint, "read from"):
                results += await halving(send, chunk, ua.DataValue)
        return results

    async def write(self, values: Sequence[tuple[ua.NodeId, ua.DataValue]]) -> list[ua.StatusCode]:
        """Write in order. Values after a request with a refusal are not sent and get no status."""
        statuses: list[ua.StatusCode] = []
        for chunk in chunks(values, self.max_write):
            request = ua.WriteParameters(
                [ua.WriteValue(node, AttributeIds.Value, Value=value) for node, value in chunk]
            )
            with explained(self.endpoint, "write to"):
                statuses += one_each(await self.client.uaclient.write(request), chunk)
            if not all(status.is_good() for status in statuses):
                break
        return statuses

    async def built_in_type(self, data_type: ua.NodeId) -> str:
        """The name of the built-in type that a data type is, or derives from."""
        for _ in range(_MAX_TYPE_DEPTH):
            number = data_type.Identifier
            if (
                not data_type.NamespaceIndex
                and isinstance(number, int)
                and number <= _LAST_BUILT_IN
            ):
                name: str = ObjectIdNames.get(number, "Null")
                return "Int32" if name == "Enumeration" else name
            with explained(self.endpoint, "browse"):
                parents = await self.client.get_node(data_type).get_references(
                    ObjectIds.HasSubtype, ua.BrowseDirection.Inverse
                )
            if not parents:
                break
            data_type = parents[0].NodeId
        return "BaseDataType"


async def halving(
    send: Callable[[Sequence[ua.NodeId]], Awaitable[list[T]]],
    nodes: Sequence[ua.NodeId],
    result_class: Callable[..., T],
) -> list[T]:
    """A result for each node, from as many requests as the size of the server's messages needs.

    A node that is too large by itself gets that as its status, and spoils no other.
    """
    try:
        return one_each(await send(nodes), nodes)
    except UaStatusCodeError as error:
        if (status := ua.StatusCode(error.code)).name not in TOO_LARGE:
            raise
    if not (half := len(nodes) // 2):
        return [result_class(StatusCode=status)]
    first = await halving(send, nodes[:half], result_class)
    return first + await halving(send, nodes[half:], result_class)


def chunks(items: Sequence[T], size: int) -> Iterator[Sequence[T]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def one_each(results: list[T], asked: Sequence[object]) -> list[T]:
    if len(results) != len(asked):
        raise ValueError(f"it gave {len(results)} results for {len(asked)} nodes")
    return results
