"""The best plan to be had this hour: coordinated, else alone, else held. Below that, the PLC."""

from dataclasses import dataclass, field

from drivers.errors import OutsideError
from drivers.store.contract import LostRace
from mpc.check import check_site
from mpc.hold import held_plan
from mpc.problem import SitePlan
from supervisor.coordination.group import Group, NoGroupPlanError
from supervisor.coordination.messages import GroupPlan, Part, Report, Situation, Solve
from supervisor.coordination.planning import Solver, plan_group, site_of
from supervisor.plans import KeptPlan, Mode
from supervisor.sensing.observer import UnsafeError


@dataclass(frozen=True)
class Decision:
    mode: Mode
    reason: str
    plan: SitePlan
    """Checked against this hour's state and limits. A held plan has one block."""
    part: Part | None = None
    solve: Solve | None = None
    reports: tuple[Report, ...] = ()
    """What the solver was given."""
    year_fault: str = ""


@dataclass
class Ladder:
    report: Report
    situation: Situation
    solver: Solver
    causes: list[str] = field(default_factory=list)
    """Why each higher rung was not reached."""

    async def coordinated(self, group: Group, gather_s: float, plan_s: float) -> Decision | None:
        try:
            if absurd := self.report.absurdity():
                await group.gather(0)
                raise NoGroupPlanError(absurd)
            await group.gather(gather_s)
            if len(group.reports) == 1:
                raise NoGroupPlanError(
                    "; ".join(f"{n} is absent: {why}" for n, why in group.absent.items())
                )
            plan = await group.plan(self.solver, plan_s)
        except (NoGroupPlanError, OutsideError, LostRace) as error:
            self.causes.append(str(error))
            return None
        others = sorted(group.reports.keys() - {self.report.site})
        named = ", ".join(others) if len(others) <= 3 else f"{len(others)} other sites"
        return self._accept("coordinated", f"with {named}", plan, tuple(group.reports.values()))

    async def alone(self, mode: Mode = "alone") -> Decision | None:
        plan = await plan_group(self.solver, [self.report], lease="")
        return self._accept(mode, "; ".join(self.causes), plan, (self.report,))

    def held(self, kept: KeptPlan | None, most_h: int) -> Decision:
        """The last rung, which raises if it fails too."""
        age_h = self.report.hour - kept.hour if kept else 0
        if kept is None or age_h > most_h or age_h >= kept.blocks.hourly:
            self.causes.append("there is no recent plan to hold")
            raise UnsafeError("; ".join(dict.fromkeys(self.causes)))
        site = site_of(self.report.site, self.situation, together=set())
        plan, faults = held_plan(site, kept.plan, age_h)
        if faults:
            self.causes.append(f"the last plan no longer fits ({faults[0]})")
            raise UnsafeError("; ".join(dict.fromkeys(self.causes)))
        reason = "; ".join(dict.fromkeys(self.causes))
        return Decision("held", f"hour {age_h} of {most_h}; {reason}", plan)

    def _accept(
        self, mode: Mode, reason: str, plan: GroupPlan, reports: tuple[Report, ...]
    ) -> Decision | None:
        part = plan.parts.get(self.report.site)
        if part is None:
            self.causes.append(
                f"the solver gave no plan ({plan.solve.detail or plan.solve.status})"
            )
            return None
        site = site_of(self.report.site, self.situation, together=set(part.envelopes_m))
        if faults := check_site(site, self.situation.blocks, part.plan):
            self.causes.append(f"the plan is refused ({faults[0]})")
            return None
        return Decision(mode, reason, part.plan, part, plan.solve, reports, plan.year_fault)
