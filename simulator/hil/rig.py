"""The live plant with all that a tester adds to it: faults, outside PLCs and a score."""

import math
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial

from simulator.hil.faults import Injector, Spell
from simulator.hil.live import WAIT_S, LivePlant
from simulator.hil.panel import FieldNodes, add_fault_nodes
from simulator.hil.score import Score, Scorecard
from simulator.hil.script import Script, Setup, parse_faults
from simulator.plant.district import District, HourlyRow
from simulator.plant.site import STEP_S, SimulatedSite
from simulator.plc.server import Listener, Shown, serve


class Rig(LivePlant):
    def __init__(
        self, district: District, speed: float, setup: Setup, script: Script | None = None
    ) -> None:
        super().__init__(district, speed, script.wait_s if script else WAIT_S)
        self._setup, self._script, self._injector = setup, script, Injector(district)
        self._listeners: list[Listener] = []
        self._fields: dict[str, FieldNodes] = {}
        self._steps_done: dict[str, float] = {}
        self._written: list[Spell] = []
        self._score: Score | None = None
        self._end_s, self._changed = math.inf, True

    @property
    def finished(self) -> bool:
        return self._district.finished or self._district.time_s >= self._end_s

    @asynccontextmanager
    async def serving(self, own_url: str | None) -> AsyncIterator[list[str]]:
        """Yields every URL. Field signals and fault nodes are at `own_url`, which never fails."""
        async with AsyncExitStack() as stack:
            plcs = serve(self._district, self.sense, without=self._setup.outside)
            self._listeners = await stack.enter_async_context(plcs)
            if own_url:
                own = Listener(own_url)
                await own.prepare()
                await add_fault_nodes(own.server, self.inject)
                for name in self._setup.outside:
                    self._fields[name] = FieldNodes(own.server, self._district.sites[name])
                    await self._fields[name].connect()
                await self._show()
                await own.start(stack)
            yield [each.url for each in self._listeners] + ([own_url] if own_url else [])

    async def run(self) -> None:
        if self._script:
            self._end_s = self._district.time_s + 3600 * self._script.length_h
            self._score = Score(self._district)
            self._injector.add(self._script.faults)
            self._changed = True
            await self._show()
        for name in self._district.sites if self._script else self._setup.outside:
            self._expect(name)
        await super().run()

    def results(self) -> list[Scorecard]:
        if not (self._script and self._score):
            return []
        return self._score.results(self._script.limits, self._setup.outside)

    def inject(self, text: str) -> None:
        """These faults take the place of those written before. A scenario's own go on."""
        faults = parse_faults(text, self._setup)
        # Added first, so that a switch which both texts hold does not spring back in between.
        before, self._written = self._written, self._injector.add(faults)
        self._injector.withdraw(before)
        self._changed = True

    def sense(self, site: SimulatedSite, name: str) -> Shown:
        if name == "simulated_speed":
            return super().sense(site, name)
        self._note(site, name)
        return self._injector.shown(site.name, name)

    def _advance(self, most_s: float) -> list[HourlyRow]:
        district, before_s = self._district, self._district.time_s
        most_s = min(most_s, self._end_s - before_s, self._injector.next_change_s() - before_s)
        if self._script or self._fields:  # so that a slow computer takes no coarser steps
            most_s = min(most_s, STEP_S)
        rows = district.advance(most_s)
        if self._score:
            ran_dry = [row["site"] for row in rows if row["shortfall"]]
            if self.finished and not rows:
                ran_dry = [name for name, site in district.sites.items() if site.close_hour()[1]]
            excused = [n for n in district.sites if self._injector.active(n) or self._is_silent(n)]
            self._score.count((district.time_s - before_s) / 3600, excused, ran_dry)
        self._injector.update()
        self._changed = True
        return rows

    async def _show(self) -> None:
        for listener in self._listeners:
            await listener.set_answering(listener.url not in self._silent_urls())
        if self._changed:
            self._changed = False
            for name, field in self._fields.items():
                await field.publish(partial(self._field_signal, name))

    def _field_signal(self, site: str, name: str) -> Shown:
        return self._speed if name == "simulated_speed" else self._injector.shown(site, name)

    def _awaits(self, site: SimulatedSite) -> bool:
        if field := self._fields.get(site.name):
            done = field.told("step_done")
            if done != self._steps_done.get(site.name, 0):
                self._steps_done[site.name] = done
                self._expect(site.name)
            return done != field.step
        if self._is_silent(site.name):
            # Its supervisor cannot be heard now, but is to be waited for afterwards.
            if site.name in self._heard_at:
                self._expect(site.name)
            return False
        return super()._awaits(site)

    def _silent_urls(self) -> set[str]:
        sites = self._district.sites
        return {
            sites[name].settings.server(name).url for name in sites if self._injector.silences(name)
        }

    def _is_silent(self, name: str) -> bool:
        return self._district.sites[name].settings.server(name).url in self._silent_urls()
