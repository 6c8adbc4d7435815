"""ReadProperty and ReadPropertyMultiple as datagrams. No other service can be sent.

bacpypes3 encodes and decodes. Its application is not used, as that is a device of its own: it
keeps a port open to everybody, and broadcasts to find routers.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

from bacpypes3 import apdu, basetypes, primitivedata
from bacpypes3.ipv4.bvll import LPCI, OriginalUnicastNPDU
from bacpypes3.npdu import NPCI, NPDU
from bacpypes3.pdu import PDU, RemoteStation

from drivers.bacnet.address import DeviceAddress

LONGEST_APDU = 1476


class Property(NamedTuple):
    object: str
    name: str
    element: int | None = None
    """The index in an array, from 1. Element 0 is the array's length."""


@dataclass(frozen=True)
class Content:
    """What a property holds, or the device's word for why it gave nothing."""

    values: tuple[Any, ...] = ()
    type: str = ""
    """That of the first value, like "real"."""
    error: str | None = None

    @property
    def value(self) -> Any:
        return self.values[0] if len(self.values) == 1 else None


UNREADABLE = Content(error="unreadable answer")


def request(address: DeviceAddress, invoke_id: int, asked: Sequence[Property]) -> bytes:
    if len(asked) == 1:
        service = apdu.ReadPropertyRequest(objectIdentifier=asked[0].object, **_keys(asked[0]))
    else:
        specifications = [
            basetypes.ReadAccessSpecification(
                objectIdentifier=name,
                listOfPropertyReferences=[basetypes.PropertyReference(**_keys(p)) for p in own],
            )
            for name, own in groupby(asked, lambda each: each.object)
        ]
        service = apdu.ReadPropertyMultipleRequest(listOfReadAccessSpecs=specifications)
    message = service.encode()
    # No answer may come in segments, so large and small devices are read in the same way.
    message.apduSeg = message.apduMor = message.apduSA = False
    message.apduInvokeID, message.apduMaxSegs = invoke_id, 0
    message.apduMaxResp = apdu.encode_max_apdu_length_accepted(LONGEST_APDU)
    packet = NPDU(message.encode().pduData, expectingReply=True)
    if address.station:
        packet.npduDADR, packet.npduHopCount = RemoteStation(*address.station), 255
    return bytes(OriginalUnicastNPDU(packet.encode().pduData).encode().pduData)


def answer(
    address: DeviceAddress, invoke_id: int, asked: Sequence[Property], datagram: bytes
) -> list[Content] | Content | None:
    """A content for each property, one for a refusal of all, or None if this is no answer to it."""
    try:
        frame = PDU(datagram)
        if LPCI.decode(frame).bvlciFunction != LPCI.originalUnicastNPDU:
            return None
        packet = NPDU.decode(frame)
        if packet.npduNetMessage is not None:
            is_rejected = packet.npduNetMessage == NPCI.rejectMessageToNetwork
            return Content(error="the router cannot reach its network") if is_rejected else None
        sender = packet.npduSADR
        if address.station and (sender.addrNet, sender.addrAddr) != address.station:
            return None
        message = apdu.APDU.decode(PDU(packet.pduData))
        if message.apduInvokeID != invoke_id or isinstance(message, apdu.ConfirmedRequestPDU):
            return None
    except Exception:  # the library raises all kinds at bytes that it cannot decode
        return None
    try:
        return _contents(message, asked)
    except Exception:
        return UNREADABLE


def _keys(asked: Property) -> dict[str, object]:
    element = {} if asked.element is None else {"propertyArrayIndex": asked.element}
    return {"propertyIdentifier": asked.name, **element}


def _contents(message: Any, asked: Sequence[Property]) -> list[Content] | Content:
    if isinstance(message, apdu.AbortPDU | apdu.RejectPDU):
        reasons = apdu.AbortReason if isinstance(message, apdu.AbortPDU) else apdu.RejectReason
        return Content(error=str(reasons(int(message.apduAbortRejectReason))))
    if isinstance(message, apdu.ComplexAckPDU) and message.apduSeg:
        return Content(error="segmentation-not-supported")
    reply = apdu.APCISequence.decode(message)
    if isinstance(reply, apdu.ErrorPDU):
        return Content(error=str(reply.errorCode))
    if isinstance(reply, apdu.ReadPropertyACK):
        found = {_property(reply, reply): _content(reply, reply.propertyValue)}
        if asked[0].name == "object-identifier":  # a device that is asked as any names itself
            return [*found.values()]
    else:
        found = {
            _property(whole, each): Content(error=str(error.errorCode))
            if (error := each.readResult.propertyAccessError)
            else _content(each, each.readResult.propertyValue)
            for whole in reply.listOfReadAccessResults
            for each in whole.listOfResults
        }
    return [found[each] for each in asked]


def _property(whole: Any, part: Any) -> Property:
    name = str(part.propertyIdentifier)
    return Property(str(whole.objectIdentifier), name, part.propertyArrayIndex)


def _content(part: Any, value: Any) -> Content:
    """The tags say what the values are, as devices do not all keep to the standard's types."""
    name = str(part.propertyIdentifier)
    if name == "scale":
        scale = value.cast_out(basetypes.Scale)
        is_power = scale.floatScale is None
        return Content((10.0**scale.integerScale if is_power else float(scale.floatScale),))
    tags = value.tagList[1:-1]
    values = tuple(_plain(name, tag.app_to_object()) for tag in tags)
    return Content(values, primitivedata.TagNumber(tags[0].tag_number).name if tags else "")


def _plain(name: str, value: Any) -> object:
    if isinstance(value, primitivedata.Enumerated) and name == "units":
        return str(basetypes.EngineeringUnits(int(value)))
    if isinstance(value, primitivedata.Boolean):
        return bool(value)
    if isinstance(value, primitivedata.BitString):
        return [bool(bit) for bit in value]
    if isinstance(value, primitivedata.ObjectIdentifier | str):
        return str(value)
    return next((kind(value) for kind in (float, int) if isinstance(value, kind)), None)
