"""A BACnet/IP client that only reads. All but `address` needs the extra `bacnet`."""

from importlib.util import find_spec

from drivers.errors import InputError

READ_ONLY = "BACnet/IP has no login, so anybody on its network could pose as the supervisor"


def require_library() -> None:
    if find_spec("bacpypes3") is None:
        raise InputError(
            'BACnet needs the package bacpypes3. Install "ates-supervisor[bacnet]" '
            "in the same way as the supervisor itself."
        )
