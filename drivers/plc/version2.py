"""The commit of version 2, which counts on no write arriving at once or in order.

Reads may lag too, each by its own delay. So one point alone tells each verdict.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Mapping

from drivers.errors import OutsideError
from drivers.plc.client import OVERTAKEN, TOO_LATE, Client, exactly
from drivers.plc.contract import REFUSALS, TICKS, Accepted, Commit, OvertakenError, Setpoint
from drivers.plc.link import Link
from drivers.plc.reading import MISSING_NODE
from drivers.plc.rounding import aim, first_clear

RESEND_S = 2.0
"""A lost write, or another daemon's stray one, spoils a set until it is sent again."""
_OFF = Setpoint(0.0, 0.0, 0.0)


class Version2(Client):
    _tick = 0
    _offered = 0
    """A sequence number is never used twice: a set that got no answer may yet arrive."""

    async def _commit(self, link: Link, commit: Commit, in_time: Callable[[], bool]) -> Accepted:
        contract = self.contract
        await self._read_status(link)
        if mismatch := await self._mismatch(link):
            raise OutsideError(mismatch)
        self._require_readable("owner", "contract_version", "refused_sequence")
        self._require_turn(commit)
        values = await self._clear_of_ties(link, commit.setpoints)
        refused = contract.in_full(self._shown("refused_sequence") or 0, commit.hour)
        sequence = self._offered = commit.sequence_after(refused, self._offered)
        shown = contract.on_wire(sequence)
        checksum = contract.checksum(commit.owner, shown, values)

        async def send() -> bool:
            await link.write(exactly(values | {"commit_owner": commit.owner}))
            if timely := in_time():
                await link.write(exactly({"commit_sequence": shown, "commit_checksum": checksum}))
            return timely

        async with self._on_offer(link):
            if not await send():
                raise OutsideError(TOO_LATE)
            refusal = await self._await_verdict(link, commit, shown, send)
        if refusal:
            raise OutsideError(f"{self._name} refused the setpoints: {refusal}")
        return Accepted(sequence, contract.rounded(values))

    async def _heartbeat(self, link: Link, owner: int, sign: int) -> int:
        # After a restart of the daemon, the node may hold just what the count would give.
        held = (await link.read(["heartbeat"]))["heartbeat"].value
        self._tick += 2 if held == sign * (TICKS * owner + (self._tick + 1) % TICKS) else 1
        return sign * (TICKS * owner + self._tick % TICKS)

    async def _clear_of_ties(self, link: Link, given: Mapping[str, Setpoint]) -> dict[str, float]:
        """A value for every setpoint, as the checksum covers them all. A PLC may lack shifts."""
        steps = {name: signal.steps_per_unit for name, signal in self.contract.setpoints.items()}
        wanted = dict.fromkeys(steps, _OFF) | dict(given)
        if idle := [name for name in self.contract.shifts if not wanted[name].value]:
            lacking = {
                n for n, each in (await link.read(idle)).items() if each.fault == MISSING_NODE
            }
            wanted = {name: each for name, each in wanted.items() if name not in lacking}
        aims, values = {name: aim(wanted[name], steps[name]) for name in wanted}, {}
        for name, choices in (await link.choices(aims)).items():
            if (value := first_clear(choices, wanted[name], steps[name])) is None:
                raise OutsideError(
                    f"the node of {name} on {self._name} is too coarse or too small for a value "
                    f"from {wanted[name].low:g} to {wanted[name].high:g}"
                )
            values[name] = value
        return values

    async def _await_verdict(
        self, link: Link, commit: Commit, sequence: int, send: Callable[[], Awaitable[bool]]
    ) -> str | None:
        """Why the PLC has refused the set, or None once it has accepted it."""
        sent_at, resend_s = time.monotonic(), min(RESEND_S, self._timeout_s / 2)
        judged = ("accepted_sequence", "refused_sequence")
        for pause_s in self._pauses_s():
            await asyncio.sleep(pause_s)
            await self._read_status(link)
            if self._is_settled(commit, sequence):
                break
            if time.monotonic() > sent_at + resend_s and sequence not in map(self._shown, judged):
                await send()
                sent_at = time.monotonic()
        if self._shown("accepted_sequence") == sequence and self._shown("owner") is not None:
            return None  # an override may have ended the set already, which the next look will show
        if self._shown("refused_sequence") == sequence:
            code = self._shown("refusal") or 0
            return REFUSALS.get(code, f"its program gives the code {code}")
        self._require_readable("owner", *judged)
        raise OutsideError(
            f"{self._name} did not answer the commit; is its program running, and does its "
            "checksum cover the setpoints that `ates points` lists?"
        )

    def _is_settled(self, commit: Commit, sequence: int) -> bool:
        """Whether the verdict shows, and the points that go with it have caught up."""
        owner, accepted = self._shown("owner"), self._shown("accepted_sequence")
        ours = (None, sequence, self.contract.on_wire(commit.follows))
        if owner not in (None, 0, commit.owner) or accepted not in ours:
            raise OvertakenError(OVERTAKEN)
        if accepted == sequence:
            stopped = self._shown("enable") == 0 or self._shown("override") == 1
            return owner == commit.owner or stopped
        return self._shown("refused_sequence") == sequence and bool(self._shown("refusal"))
