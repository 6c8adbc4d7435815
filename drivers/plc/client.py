"""The supervisor's side of the contract: what both versions share, over any link."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Callable, Collection, Iterator, Mapping
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress

from drivers.errors import OutsideError
from drivers.plc.contract import Accepted, Commit, Contract, OvertakenError, Setpoint, Survey
from drivers.plc.link import Link, Route
from drivers.plc.reading import MISSING_NODE, Reading

TOO_LATE = "the setpoints came too late for their hour"
OVERTAKEN = "another supervisor has written to the PLC in the meantime"


class Client(ABC):
    def __init__(
        self,
        contract: Contract,
        served: Collection[str],
        route: Route,
        address: str,
        timeout_s: float,
    ) -> None:
        """`served` are the points that this PLC has, beside the contract too.

        A link can also read `contract_version`.
        """
        self.contract, self._served, self._route = contract, served, route
        self._name, self._timeout_s = f"the PLC at {address}", timeout_s
        signals = contract.signals
        self._measurements = [
            name for name in served if name not in signals or signals[name].role == "measurement"
        ]
        self._status = [name for name in contract.in_role("status") if name in served]
        # One visit at a time: PLCs have few sessions, and a beat must not overwrite a release.
        self._turn = asyncio.Lock()
        self._visitor: tuple[object, Link] | None = None
        self.status: dict[str, Reading] = {}

    def kept_open(self, idle_s: float) -> AbstractAsyncContextManager[None]:
        return self._route.kept_open(idle_s)

    @asynccontextmanager
    async def visit(self) -> AsyncIterator[Link]:
        task = asyncio.current_task()
        if self._visitor and self._visitor[0] is task:
            yield self._visitor[1]
            return
        async with self._turn, self._route.link() as link:
            self._visitor = task, link
            try:
                yield link
            finally:
                self._visitor = None

    async def read(self, hour: int, only: Collection[str] | None = None) -> dict[str, Reading]:
        names = [name for name in self._measurements if only is None or name in only]
        async with self.visit() as link:
            readings = await link.read(names) | await self._read_status(link)
            # Not raised, as shadow mode needs no handshake. Without these nothing is written.
            in_doubt = self.contract.version > 1 or readings["override"].fault == MISSING_NODE
            if in_doubt and (mismatch := await self._mismatch(link)):
                readings |= dict.fromkeys(("enable", "override"), Reading(None, mismatch))
        for name in ("accepted_sequence", "refused_sequence"):
            if (shown := self._shown(name)) is not None:
                readings[name] = Reading(float(self.contract.in_full(shown, hour)))
        return readings

    async def commit(self, commit: Commit, in_time: Callable[[], bool]) -> Accepted:
        async with self.visit() as link:
            return await self._commit(link, commit, in_time)

    async def beat(self, owner: Callable[[], int | None]) -> None:
        async with self.visit() as link:
            await self._read_status(link)
            if (living := owner()) is not None and self._shown("owner") == living:
                await link.write({"heartbeat": Setpoint(await self._heartbeat(link, living, 1))})

    async def release(self, owner: int) -> None:
        async with self.visit() as link:
            await self._read_status(link)
            if self._shown("owner") == owner:
                await link.write({"heartbeat": Setpoint(await self._heartbeat(link, owner, -1))})

    async def survey(self) -> Survey:
        async with self.visit() as link:
            readings, nodes = await link.read(self._served), await link.describe(self._served)
            await self._read_status(link)
            return Survey(readings, nodes, await self._mismatch(link))

    @abstractmethod
    async def _commit(self, link: Link, commit: Commit, in_time: Callable[[], bool]) -> Accepted:
        pass

    @abstractmethod
    async def _heartbeat(self, link: Link, owner: int, sign: int) -> int:
        """What to write to show a sign of life, or with the sign -1 to hand control back."""

    @asynccontextmanager
    async def _on_offer(self, link: Link) -> AsyncIterator[None]:
        """Withdraw the staged set if the wait for its verdict is cancelled or fails."""
        try:
            yield
        except OvertakenError:  # what is staged by now is the other supervisor's
            raise
        except (OutsideError, asyncio.CancelledError):
            await self._withdraw(link)
            raise

    async def _withdraw(self, link: Link) -> None:
        """Clear the checksum, so that a program which wakes up later does not take the set."""
        with suppress(OutsideError):
            await link.write(exactly({"commit_checksum": 0}))

    async def _read_status(self, link: Link) -> dict[str, Reading]:
        self.status = await link.read(self._status)
        return self.status

    def _shown(self, name: str) -> int | None:
        """A whole number of the status as last read."""
        value = self.status[name].value if name in self.status else None
        return round(value) if isinstance(value, float) else None

    def _require_turn(self, commit: Commit) -> None:
        """Do not even stage a set that the PLC will refuse: it could spoil the owner's."""
        self._require_readable("owner", "accepted_sequence")
        follows = self._shown("accepted_sequence") == self.contract.on_wire(commit.follows)
        if self._shown("owner") not in (0, commit.owner) or not follows:
            raise OvertakenError(OVERTAKEN)

    def _require_readable(self, *names: str) -> None:
        """A gateway that has lost its PLC still answers, with a bad quality for every point."""
        for name in (name for name in names if self._shown(name) is None):
            cause = f"its {name} cannot be read: {self.status[name].fault}"
            raise OutsideError(f"the link to {self._name} is lost, as {cause}")

    async def _mismatch(self, link: Link) -> str | None:
        """A sentence if the PLC's version is not ours. Only version 1 does not state its own."""
        ours, name = self.contract.version, "contract_version"
        stated = self.status.get(name) or (await link.read([name]))[name]
        if isinstance(stated.value, float) and stated.value != ours:
            found = f"has version {stated.value:g} of the contract"
        elif ours > 1 and stated.fault == MISSING_NODE and self._shown("owner") is not None:
            found = "has no contract_version, like one of version 1"
        else:
            return None
        return f"{self._name} {found}, but the settings use version {ours}; see opcua.contract"

    def _pauses_s(self) -> Iterator[float]:
        """The pauses between looks at the PLC, until it has had its time to answer."""
        clock, pause_s = asyncio.get_running_loop().time, 0.01
        deadline = clock() + self._timeout_s
        while True:
            yield pause_s
            if clock() > deadline:
                return
            pause_s = min(2 * pause_s, 0.25)


def exactly(values: Mapping[str, float]) -> dict[str, Setpoint]:
    return {name: Setpoint(value) for name, value in values.items()}
