"""An OPC UA client that reads and writes points and makes no decisions."""

from drivers.opcua.connection import OpcuaRoute
from drivers.opcua.endpoint import Endpoint, Security
from drivers.opcua.points import Point

__all__ = ["Endpoint", "OpcuaRoute", "Point", "Security"]
