"""A BACnet/IP device on loopback, whose messages another stack than the driver's codes.

`objects` maps names like "analog-input,1" to a dict with a `value`, and optionally:

    name, description, unit    the unit by its standard name, like "degrees-celsius"
    type                       of the present value, if it is not the usual one, like "double"
    flags                      the status flags that are set, or None if it lacks that property
    states                     the texts of a multistate, or the two of a binary object
    scale                      an accumulator's: {"factor": 0.5} or {"power": -2}

Further keywords say how the device behaves. It never segments.

    max_apdu       a longer answer is aborted, or with `drops_long` not sent
    multiple       ReadPropertyMultiple is "rejected", "ignored" or "all or nothing"
    station        [network, *MAC]: it is behind a router
    encoding       of its texts, by the standard's number
    silent         it answers nothing
    loses_every    it misses every so many requests
    noisy          each answer comes twice, after a scrap of one
    cuts_short     so many bytes are missing from each answer's end
"""

import json
import shutil
import subprocess
from pathlib import Path

from tests.support.shared_data import missing

HOME = Path(__file__).parent / "node-bacnet"


class BacnetDevice:
    """Use as `with BacnetDevice(objects) as device`. It serves at `url`."""

    def __init__(self, objects, number=4711, **behaviour):
        if not (shutil.which("node") and (HOME / "node_modules" / "@bacnet-js").exists()):
            missing("needs Node.js and `npm install` in tests/support/node-bacnet")
        self._spec = {"objects": objects, "number": number, **behaviour}

    def __enter__(self):
        self._process = subprocess.Popen(
            ["node", HOME / "device.js"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self.host = f"bacnet://127.0.0.1:{self._tell(self._spec)['port']}"
        self.url = f"{self.host}/{self._spec['number']}"
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.communicate()

    def change(self, **changes):
        """Returns the requests since the last change: "read", "read multiple" or "other"."""
        return self._tell(changes)["requests"]

    def _tell(self, changes):
        print(json.dumps(changes), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())
