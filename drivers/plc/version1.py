"""The commit of version 1, in which the PLC judges whatever is staged when a checksum arrives.

It then clears the checksum, whatever its verdict. Behind a gateway, a checksum that is still on
its way looks the same. So only `accepted_sequence` tells, and a refusal takes the whole timeout.
"""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import replace

from drivers.errors import OutsideError
from drivers.plc.client import OVERTAKEN, TOO_LATE, Client, exactly
from drivers.plc.contract import REFUSALS, Accepted, Commit, OvertakenError, Refusal, Setpoint
from drivers.plc.link import Link
from drivers.plc.rounding import aim, first_within, narrowed

ATTEMPTS = 3
"""A second daemon's stray write spoils a set, which is worth another try."""


class Version1(Client):
    async def _commit(self, link: Link, commit: Commit, in_time: Callable[[], bool]) -> Accepted:
        await self._read_status(link)
        self._require_turn(commit)
        values, sequence = await self._convertible(link, commit.setpoints), commit.sequence_after()
        staged = {name: replace(commit.setpoints[name], value=v) for name, v in values.items()}
        staged |= exactly({"commit_owner": commit.owner, "commit_sequence": sequence})
        checksum = self.contract.checksum(commit.owner, sequence, values)
        for _ in range(ATTEMPTS):
            await self._stage(link, commit, staged)
            if not in_time():
                raise OutsideError(TOO_LATE)
            async with self._on_offer(link):
                await link.write(exactly({"commit_checksum": checksum}))
                if await self._await_verdict(link, commit, staged):
                    break
        # An override may have ended the set already, which the next look will show.
        if self._shown("accepted_sequence") == sequence and self._shown("owner") is not None:
            return Accepted(sequence, values)
        raise OutsideError(await self._give_up(link))

    async def _heartbeat(self, link: Link, owner: int, sign: int) -> int:
        return sign * owner

    async def _convertible(self, link: Link, given: Mapping[str, Setpoint]) -> dict[str, float]:
        """Values that keep to their limits and their checksum, however the PLC converts them."""
        values = await link.nearest(given)
        inner = {name: narrowed(given[name]) for name in given if link.is_converted(name)}
        steps = {name: self.contract.setpoints[name].steps_per_unit for name in inner}
        near = await link.choices({name: setpoint.value for name, setpoint in inner.items()})
        # On a fine node, the neighbours of a tie are ties too.
        whole = await link.choices({name: aim(inner[name], steps[name]) for name in inner})
        for name, setpoint in inner.items():
            if (value := first_within(near[name] + whole[name], setpoint, steps[name])) is not None:
                values[name] = value
        return values

    async def _stage(self, link: Link, commit: Commit, staged: Mapping[str, Setpoint]) -> None:
        """Returns once every value shows, as a checksum that overtakes one is refused."""
        await link.write(staged)
        for pause_s in self._pauses_s():
            if not (differences := await link.differences(staged)):
                return
            await self._look(link, commit, pause_s)
        self._require_readable("owner")
        raise OutsideError(
            f"{self._name} did not show the setpoints within {self._timeout_s:g} s: "
            + "; ".join(differences)
        )

    async def _await_verdict(
        self, link: Link, commit: Commit, staged: Mapping[str, Setpoint]
    ) -> bool:
        """Returns False if the set was spoiled, and True if another try would change nothing."""
        for pause_s in self._pauses_s():
            await self._look(link, commit, pause_s)
            if self._objection():
                break
            if self._shown("accepted_sequence") == commit.sequence_after():
                if self._shown("owner") == commit.owner:
                    break
            elif await self._is_cleared(link) and await link.differences(staged):
                return False
        return True

    async def _look(self, link: Link, commit: Commit, pause_s: float) -> None:
        """An unreadable point shows no rival."""
        await asyncio.sleep(pause_s)
        await self._read_status(link)
        is_free = self._shown("owner") in (None, 0, commit.owner)
        ours = None, commit.follows, commit.sequence_after()
        if not is_free or self._shown("accepted_sequence") not in ours:
            raise OvertakenError(OVERTAKEN)

    async def _give_up(self, link: Link) -> str:
        """Withdraw the set, and return why it was not accepted."""
        async with self._on_offer(link):
            is_cleared = await self._is_cleared(link)
        await self._withdraw(link)
        self._require_readable("owner", "accepted_sequence")
        if mismatch := await self._mismatch(link):
            return mismatch
        if objection := self._objection():
            return f"{self._name} refused the setpoints: {objection}"
        if is_cleared:
            return f"{self._name} refused the setpoints, or got none within {self._timeout_s:g} s"
        return f"{self._name} did not answer the commit; is its program running?"

    async def _is_cleared(self, link: Link) -> bool:
        return (await link.read(["commit_checksum"]))["commit_checksum"].value == 0

    def _objection(self) -> str | None:
        if self._shown("enable") == 0:
            return REFUSALS[Refusal.DISABLED]
        return REFUSALS[Refusal.OVERRIDDEN] if self._shown("override") == 1 else None
