"""An OPC UA client that reads and writes points and makes no decisions."""

from drivers.opcua.connection import OpcuaConnection, connect
from drivers.opcua.endpoint import Endpoint, Security
from drivers.opcua.points import Point
from drivers.opcua.session import Session
from drivers.plc.contract import NodeInfo

__all__ = ["Endpoint", "NodeInfo", "OpcuaConnection", "Point", "Security", "Session", "connect"]
