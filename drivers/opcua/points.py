"""Where on a server a point is."""

from base64 import b64decode
from contextlib import suppress
from dataclasses import dataclass
from uuid import UUID

from drivers.errors import InputError
from drivers.plc.scaling import Scaling


@dataclass(frozen=True)
class Point(Scaling):
    """One quantity on a server.

    `namespace` is a URI and `nodes` are identifiers without one, like "s=Tank.Level".
    Only a series that is given as a node per element has more than one.
    """

    namespace: str
    nodes: tuple[str, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.nodes or (len(self.nodes) > 1 and self.kind != "series"):
            raise InputError(f"The point {self.name} needs one node; only a series may have more.")
        for node in self.nodes:
            if parse_identifier(node) is None:
                raise InputError(
                    f"The point {self.name} has the node {node!r}, "
                    "which is not like s=Name, i=42, g=<GUID> or b=<base64>."
                )


def parse_identifier(node: str) -> int | str | UUID | bytes | None:
    """The identifier in a text like "i=42", or None if it is malformed."""
    with suppress(ValueError):
        match node.split("=", 1):
            case ["s", text] if text:
                return text
            case ["i", text] if 0 <= int(text) < 2**32:
                return int(text)
            case ["g", text]:
                return UUID(text)
            case ["b", text] if text:
                return b64decode(text, validate=True)
    return None
