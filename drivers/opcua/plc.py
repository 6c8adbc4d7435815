"""The supervisor's side of the PLC contract, over OPC UA."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import replace

from drivers.errors import OutsideError
from drivers.opcua import Endpoint, Point, Session, connect
from drivers.plc.contract import MEASUREMENTS, STATUS, Commit, OvertakenError, checksum
from drivers.plc.reading import Reading

ATTEMPTS = 3
"""A second daemon's stray write spoils a checksum, which is worth another try."""


class Plc:
    def __init__(self, endpoint: Endpoint, points: Mapping[str, Point]) -> None:
        self._endpoint, self._points = endpoint, points
        self._status = [point for name, point in points.items() if name in STATUS]
        # One session at a time: PLCs have few, and a beat must not overwrite a release.
        self._turn = asyncio.Lock()
        self.status: dict[str, Reading] = {}
        """As last read."""

    async def read(self) -> dict[str, Reading]:
        measurements = [point for name, point in self._points.items() if name in MEASUREMENTS]
        async with self._turn, connect(self._endpoint) as session:
            return await session.read(measurements) | await self._read_status(session)

    async def beat(self, owner: Callable[[], int | None]) -> None:
        """Read the status, then tell the watchdog that `owner()` lives, if that is the owner."""
        async with self._turn, connect(self._endpoint) as session:
            status = await self._read_status(session)
            if (living := owner()) is not None and status["owner"].value == living:
                await session.write({self._points["heartbeat"]: living}, read_back=False)

    async def commit(self, commit: Commit, in_time: Callable[[], bool]) -> dict[str, float]:
        wanted = {
            replace(self._points[name], low=setpoint.low, high=setpoint.high): setpoint.value
            for name, setpoint in commit.setpoints.items()
        }
        async with self._turn, connect(self._endpoint) as session:
            staged = await session.representable(wanted)
            values = {point.name: value for point, value in staged.items()}
            staged[self._points["commit_owner"]] = commit.owner
            staged[self._points["commit_sequence"]] = commit.sequence
            seal = {
                self._points["commit_checksum"]: checksum(commit.owner, commit.sequence, values)
            }
            for _ in range(ATTEMPTS):
                await self._require_turn(session, commit)
                await session.write(staged)
                if not in_time():
                    raise OutsideError("the setpoints came too late for their hour")
                await session.write(seal, read_back=False)
                if await self._accepted(session, commit):
                    return values
        raise OutsideError(f"the PLC at {self._endpoint.url} refused the setpoints")

    async def release(self, owner: int) -> None:
        async with self._turn, connect(self._endpoint) as session:
            if (await self._read_status(session))["owner"].value == owner:
                await session.write({self._points["heartbeat"]: -owner}, read_back=False)

    async def _read_status(self, session: Session) -> dict[str, Reading]:
        self.status = await session.read(self._status)
        return self.status

    async def _require_turn(self, session: Session, commit: Commit) -> None:
        """Do not even stage a set that the PLC will refuse: it could spoil the owner's."""
        status = await self._read_status(session)
        owner, sequence = status["owner"].value, status["accepted_sequence"].value
        if owner not in (0, commit.owner) or sequence != commit.follows:
            raise OvertakenError("another supervisor has written to the PLC in the meantime")

    async def _accepted(self, session: Session, commit: Commit) -> bool:
        """The PLC clears the checksum once it has judged the set."""
        seal, pause_s, waited_s = self._points["commit_checksum"], 0.01, 0.0
        while waited_s < self._endpoint.timeout_s:
            await asyncio.sleep(pause_s)
            if (await session.read([seal]))[seal.name].value == 0:
                status = await self._read_status(session)
                # An override may have ended the set already, which the next look will show.
                is_ours = status["owner"].value in (0, commit.owner)
                return is_ours and status["accepted_sequence"].value == commit.sequence
            waited_s += pause_s
            pause_s = min(2 * pause_s, 0.25)
        await session.write({seal: 0}, read_back=False)
        raise OutsideError(
            f"the PLC at {self._endpoint.url} did not answer the commit; is its program running?"
        )
