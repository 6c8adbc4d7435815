"""Where a site's PLC keeps its points, and the one place that chooses the driver to reach them."""

from drivers.bacnet import require_library
from drivers.bacnet.address import DeviceAddress
from drivers.opcua import OpcuaRoute, Point
from drivers.plc.contract import Contract, Plc
from drivers.plc.link import Route
from drivers.plc.scaling import Scaling
from drivers.plc.version1 import Version1
from drivers.plc.version2 import Version2
from supervisor.settings.bacnet import BacnetSettings
from supervisor.settings.connections import PointSettings
from supervisor.settings.contract import mapping_of, site_contract, site_signals
from supervisor.settings.grid import Grid
from supervisor.settings.scaling import site_scalings


def site_plc(grid: Grid, name: str) -> Plc:
    """The site's source of readings. It connects only when it is asked for something."""
    contract = site_contract(grid.sites[name])
    client = Version1 if contract.version == 1 else Version2
    if bacnet := grid.sites[name].bacnet:
        scalings = site_scalings(grid, name)
        devices = _bacnet_route(bacnet, mapping_of(grid.sites[name]), scalings)
        return client(contract, list(scalings), devices, bacnet.url, bacnet.timeout_s)
    opcua, points = grid.sites[name].server(name), site_points(grid, name)
    # Where a PLC would state its version, should it have a later one than the settings.
    version = Point("contract_version", opcua.namespace, (opcua.default_node("contract_version"),))
    route = OpcuaRoute(opcua.endpoint(), [version, *points.values()])
    return client(contract, list(points), route, opcua.url, opcua.timeout_s)


def _bacnet_route(
    bacnet: BacnetSettings, mapping: dict[str, PointSettings], scalings: dict[str, Scaling]
) -> Route:
    require_library()
    from drivers.bacnet.route import BacnetPoint, BacnetRoute

    points = [
        BacnetPoint(
            places=bacnet.places(mapping[source.partition(".")[0]].of_part(source)), **vars(scaling)
        )
        for source, scaling in scalings.items()
    ]
    return BacnetRoute(DeviceAddress.parse(bacnet.url), points, bacnet.timeout_s)


def site_points(grid: Grid, name: str) -> dict[str, Point]:
    """Every point that this site's OPC UA server has, with its nodes."""
    site, points = grid.sites[name], {}
    mapping, signals, opcua = mapping_of(site), site_signals(site), site.server(name)
    for source, scaling in site_scalings(grid, name).items():
        key = source.partition(".")[0]
        mapped = mapping[key].of_part(source)
        points[source] = Point(
            namespace=mapped.namespace or opcua.namespace,
            nodes=mapped.nodes or (mapped.node or opcua.default_node(signals[key].on_plc),),
            **vars(scaling),
        )
    return points


def node_type(contract: Contract, point: Point) -> str:
    """The type of a node that holds the point as it is mapped."""
    is_multistate = not set(point.true_when or ()) <= {0, 1} or len(point.true_when or ()) > 1
    if point.name not in contract.signals or point.true_above is not None:
        return "Double"
    return "Int32" if is_multistate else contract.data_type(point.name)
