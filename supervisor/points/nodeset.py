"""The point list as an OPC UA NodeSet2 file: a folder of variables for each site."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from drivers.errors import InputError
from drivers.opcua.points import parse_identifier
from supervisor.points.listing import ListedNode

ARRAY_H = 48
"""The length of a forecast's first value. The supervisor takes any length."""

_UA = "http://opcfoundation.org/UA/"
_TYPES = {
    "Boolean": ("i=1", "false"),
    "Int32": ("i=6", "0"),
    "Double": ("i=11", "0"),
    "DateTime": ("i=13", "1970-01-01T00:00:00Z"),
}
"""Each one's node, and its first value."""
_REFERENCES = {"Organizes": "i=35", "HasTypeDefinition": "i=40"}
_OBJECTS, _FOLDER_TYPE, _VARIABLE_TYPE = "i=85", "i=61", "i=63"


def as_nodeset(listed: Sequence[ListedNode], source: str) -> str:
    # One sensor can be a source of several derived points.
    users = {
        (e.site, e.namespace, e.node): e for e in sorted(listed, key=lambda e: "." not in e.point)
    }
    listed = [e for e in listed if "." not in e.point or users[e.site, e.namespace, e.node] is e]
    _require_one_address_space(listed, source)
    namespaces = list(dict.fromkeys(entry.namespace for entry in listed))
    root = Element("UANodeSet", xmlns=f"{_UA}2011/03/UANodeSet.xsd")
    root.set("xmlns:uax", f"{_UA}2008/02/Types.xsd")
    uris, models, aliases = (SubElement(root, t) for t in ("NamespaceUris", "Models", "Aliases"))
    for uri in namespaces:
        SubElement(uris, "Uri").text = uri
        model = SubElement(models, "Model", ModelUri=uri, Version="1.0.0")
        SubElement(model, "RequiredModel", ModelUri=_UA, Version="1.04")
    for alias, node in ({name: node for name, (node, _) in _TYPES.items()} | _REFERENCES).items():
        SubElement(aliases, "Alias", Alias=alias).text = node
    folders: dict[tuple[str, int], str] = {}
    for entry in listed:
        index = 1 + namespaces.index(entry.namespace)
        if (entry.site, index) not in folders:
            folder = folders[entry.site, index] = f"ns={index};s=ates:{entry.site}"
            element = SubElement(
                root, "UAObject", NodeId=folder, BrowseName=f"{index}:{entry.site}"
            )
            SubElement(element, "DisplayName").text = entry.site
            _link(element, _OBJECTS, _FOLDER_TYPE)
        root.append(_variable(entry, index, folders[entry.site, index]))
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, "unicode")}\n'


def _require_one_address_space(listed: Sequence[ListedNode], source: str) -> None:
    users: dict[object, ListedNode] = {}
    for entry in listed:
        place = f"{source}: sites.{entry.site}.opcua"
        if not (entry.namespace and (entry.namespace + entry.node).isprintable()):
            raise InputError(f"{place}: {entry.point} needs a printable namespace and node.")
        if entry.namespace == _UA:
            raise InputError(f"{place}: a NodeSet2 file cannot add nodes to the namespace {_UA}.")
        first = users.setdefault((entry.namespace, parse_identifier(entry.node)), entry)
        if first is not entry:
            hint = "; export one site at a time with --site" if first.site != entry.site else ""
            raise InputError(
                f"{place}: the node {entry.node} of {entry.point} "
                f"is also {first.site}'s {first.point}{hint}."
            )


def _variable(entry: ListedNode, index: int, folder: str) -> Element:
    kind, access = entry.type.removesuffix("[]"), "3" if entry.access == "rw" else "1"
    element = Element(
        "UAVariable",
        NodeId=f"ns={index};{entry.node}",
        BrowseName=f"{index}:{entry.point}",
        ParentNodeId=folder,
        DataType=kind,
        AccessLevel=access,
        UserAccessLevel=access,
    )
    unit = entry.unit if entry.scale == 1 else f"{entry.scale:.10g} {entry.unit}".strip()
    SubElement(element, "DisplayName").text = entry.point
    SubElement(element, "Description").text = entry.meaning + (f" [{unit}]" if unit else "")
    _link(element, folder, _VARIABLE_TYPE)
    holder, count = SubElement(element, "Value"), 1
    if kind != entry.type:
        element.attrib |= {"ValueRank": "1", "ArrayDimensions": "0"}
        holder, count = SubElement(holder, f"uax:ListOf{kind}"), ARRAY_H
    first = "2" if entry.point == "contract_version" else _TYPES[kind][1]
    for _ in range(count):
        SubElement(holder, f"uax:{kind}").text = first
    return element


def _link(element: Element, parent: str, definition: str) -> None:
    references = SubElement(element, "References")
    SubElement(references, "Reference", ReferenceType="Organizes", IsForward="false").text = parent
    SubElement(references, "Reference", ReferenceType="HasTypeDefinition").text = definition
