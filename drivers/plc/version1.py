"""The commit of version 1, in which the PLC answers by clearing the checksum."""

import asyncio
from collections.abc import Callable
from dataclasses import replace

from drivers.errors import OutsideError
from drivers.plc.client import TOO_LATE, Client, exactly
from drivers.plc.contract import Accepted, Commit
from drivers.plc.link import Link

ATTEMPTS = 3
"""A second daemon's stray write spoils a checksum, which is worth another try."""


class Version1(Client):
    async def _commit(self, link: Link, commit: Commit, in_time: Callable[[], bool]) -> Accepted:
        values, sequence = await link.nearest(commit.setpoints), commit.sequence_after()
        staged = {name: replace(commit.setpoints[name], value=v) for name, v in values.items()}
        staged |= exactly({"commit_owner": commit.owner, "commit_sequence": sequence})
        checksum = self.contract.checksum(commit.owner, sequence, values)
        for _ in range(ATTEMPTS):
            await self._read_status(link)
            self._require_turn(commit)
            await link.write(staged, read_back=True)
            if not in_time():
                raise OutsideError(TOO_LATE)
            await link.write(exactly({"commit_checksum": checksum}))
            if await self._accepted(link, commit.owner, sequence):
                return Accepted(sequence, values)
        raise OutsideError(f"{self._name} refused the setpoints")

    async def _heartbeat(self, link: Link, owner: int, sign: int) -> int:
        return sign * owner

    async def _accepted(self, link: Link, owner: int, sequence: int) -> bool:
        for pause_s in self._pauses_s():
            await asyncio.sleep(pause_s)
            if (await link.read(["commit_checksum"]))["commit_checksum"].value == 0:
                await self._read_status(link)
                # An override may have ended the set already, which the next look will show.
                is_ours = self._shown("owner") in (0, owner)
                return is_ours and self._shown("accepted_sequence") == sequence
        await link.write(exactly({"commit_checksum": 0}))
        await self._read_status(link)
        self._require_readable("owner")
        raise OutsideError(
            await self._mismatch(link)
            or f"{self._name} did not answer the commit; is its program running?"
        )
