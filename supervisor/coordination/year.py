"""When a group needs a new year plan, and the problem that its reports make."""

import math
from collections.abc import Sequence

from mpc.problem import Pair
from mpc.year.types import YearProblem, YearSite
from supervisor.coordination.messages import Report, Situation, YearClaim

DAY_H = 24
AWAITED_H = 72
"""For how long a plan stands while some of the sites that it was made with are absent."""


def due_year(reports: Sequence[Report], pairs: tuple[Pair, ...]) -> YearProblem | None:
    """None too if a site does not know its seasons, as all share the room between their wells."""
    hour, situations = reports[0].hour, {r.site: r.situation for r in reports if r.situation}
    claims = {name: each.year for name, each in sorted(situations.items()) if each.year}
    if len(claims) < len(situations) or not any(
        _is_due(claim, hour, len(claims)) for claim in claims.values()
    ):
        return None
    together = {pair.key for pair in pairs}
    sites = tuple(_site(name, situations[name], claim, together) for name, claim in claims.items())
    return YearProblem(hour, next(iter(situations.values())).blocks.horizon_h, sites, pairs)


def _is_due(claim: YearClaim, hour: int, sites: int) -> bool:
    if claim.made_hour is None or sites > claim.made_by:
        return True
    return hour - claim.made_hour >= (DAY_H if sites == claim.made_by else AWAITED_H)


def _site(name: str, situation: Situation, claim: YearClaim, together: set[str]) -> YearSite:
    """Beside a neighbour that takes no part, a well has its fixed share."""
    model, outlook = situation.model, situation.outlook
    limits_m3 = [math.inf] * len(model.wells)
    for pair in (pair for pair in situation.pairs if pair.key not in together):
        share_mm = pair.warm_start_mm if pair.warm == name else pair.room_mm - pair.warm_start_mm
        share_m3 = model.wells[pair.well].volume_m3(share_mm / 1000)
        limits_m3[pair.well] = min(limits_m3[pair.well], share_m3)
    return YearSite(
        name=name,
        model=model,
        seasons=claim.seasons,
        electricity_eur_kwh=outlook.electricity_eur_kwh[-1],
        gas_eur_kwh=outlook.gas_eur_kwh,
        volumes_m3=tuple(well.volume_m3 for well in situation.state.wells),
        limits_m3=tuple(limits_m3),
        waters_c=tuple(water.stored_c[-1] for water in outlook.waters),
        crowding=claim.crowding,
    )
