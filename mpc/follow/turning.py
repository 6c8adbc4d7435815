"""Which side has the pump.

Its owner is the side that gains more from it. The other side is a guest, which gets it for a spell:
when the plan says so and the owner can spare it, or when the guest's tank runs low and the spell
is worth two reversals.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from mpc.follow.merit_order import IMPORT, UNMET_EUR_KWH, MeritOrder
from mpc.follow.need import BAND, Need

LEAST_REVERSAL_EUR = 0.5
"""Where the settings put no price on a reversal, it still is not free."""
LEAST_REST_H, FULL_REST_H = 1.5, 8.0
"""A spell must leave the guest's tank enough for the first, and aims for the second."""
DAY_H = 24.0
"""Where a day's reversals are limited, a spell aims for this long instead."""
LEAST_COAST_H = 0.2
"""For how long an owner must be able to do without the pump, or spells come every hour."""
REALISED = 0.7
"""The share of a spell's expected saving to count on, as the owner often needs the pump sooner."""
CLEAR_LEAD = 1.2
"""By this factor the other side must gain more, before the pump changes hands for good."""
PAYBACK_H = 12.0
"""In this time that lead must also pay for the reversal."""


@dataclass(slots=True)
class PumpRequest:
    """What one side would gain from the pump, and how it can do without."""

    need: Need
    merit: MeritOrder
    most_kw: float
    """What the aquifer can give it now. Zero if it cannot."""
    backed_up: bool
    """Whether one of its backups runs."""
    is_planned: bool
    """Whether the plan has the aquifer serve it in this hour."""
    rest_h: float = FULL_REST_H
    """For how long a spell should leave it enough."""

    @property
    def gain_eur_h(self) -> float:
        """What the pump saves it, with the starts of a backup that would have to cycle."""
        need, backups = self.need, self.merit.backups
        if not need.has_load:
            return 0.0
        load_kw = min(max(need.expected_kw, 0.0), self.most_kw)
        gain_eur_h = load_kw * self.merit.gain_eur_kwh
        gain_eur_h += UNMET_EUR_KWH * max(
            min(need.expected_kw - sum(b.max_kw for b in backups), load_kw), 0.0
        )
        if backups and backups[0].number != IMPORT and load_kw < backups[0].min_kw:
            starts_an_hour = load_kw * (1 - load_kw / backups[0].min_kw) / need.top_kwh
            gain_eur_h += backups[0].start_eur * starts_an_hour
        return gain_eur_h

    @property
    def start_eur(self) -> float:
        backups = self.merit.backups
        return backups[0].start_eur if backups and not self.backed_up else 0.0

    @property
    def is_covered(self) -> bool:
        """Whether its backups run already, and can do without the pump."""
        return self.backed_up and self.need.load_kw < sum(b.max_kw for b in self.merit.backups)

    @property
    def enough_kwh(self) -> float:
        """The level with which it can do without the pump for long."""
        need = self.need
        return min(need.hold_kwh + self.rest_h * max(need.expected_kw, 0.0), need.top_kwh)

    @property
    def is_behind(self) -> bool:
        need = self.need
        target_kwh = need.target_kwh(self.merit.pumped[0], first=True)
        return need.level_kwh < target_kwh - BAND / 2 * need.capacity_kwh

    def runs_low(self, within_h: float) -> bool:
        need = self.need
        spare_kwh = need.level_kwh - need.low_kwh
        return max(need.load_kw, need.slow_kw, 1e-6) * within_h > spare_kwh and need.slow_kw > 0


@dataclass(slots=True)
class Turn:
    side: int
    fill_kwh: float = 0.0
    """The level that it should reach at once, as the pump will leave it soon."""


def turn(
    requests: Sequence[PumpRequest],
    side: int | None,
    reversal_eur: float,
    reversals_left: int,
    spell_h_ago: float,
) -> Turn:
    """`spell_h_ago` is the time since the last reversal but one, which began the last spell."""
    gains = [request.gain_eur_h for request in requests]
    if side is None:
        return Turn(int(gains[1] > gains[0]))
    own, other = requests[side], requests[1 - side]
    if reversals_left < 1 or not other.most_kw:
        return Turn(side)
    # A side without load still has a use for the pump if the plan fills its tank in a cheap hour.
    if not (gains[1 - side] or _is_planned(own, other)):
        return Turn(side)
    reversal_eur = max(reversal_eur, LEAST_REVERSAL_EUR)
    if gains[1 - side] > CLEAR_LEAD * gains[side] + reversal_eur / PAYBACK_H:
        return Turn(1 - side) if _takes_back(other, own) else Turn(side, own.enough_kwh)
    # A spell needs a reversal for the way back, unless the owner has little use for the pump.
    if spell_h_ago < LEAST_REST_H or (
        reversals_left < 2 and gains[side] > CLEAR_LEAD * gains[1 - side]
    ):
        return Turn(side)
    soon_h = own.need.lead_h + _busy_h(own, other)
    restarts_eur = own.merit.pumped[0].start_eur + other.merit.pumped[0].start_eur
    wear_eur = 2 * reversal_eur + restarts_eur
    pays = other.runs_low(soon_h) and _spell_eur(own, other) > wear_eur
    if pays or _is_planned(own, other):
        return Turn(1 - side, other.enough_kwh)
    if other.runs_low(soon_h + 1):
        away_h = max(other.enough_kwh - other.need.level_kwh, 0.0) / other.most_kw + own.need.lead_h
        return Turn(side, min(own.need.hold_kwh + away_h * own.need.load_kw, own.need.top_kwh))
    return Turn(side)


def is_worth_last_reversal(
    requests: Sequence[PumpRequest], loads_kw: Sequence[Sequence[float]], side: int, stuck_h: float
) -> bool:
    """Whether the other side gains more from the pump, in the hours until it may turn back.

    `loads_kw` is the forecast by side, from this hour on. A tank serves its side first.
    """
    gains_eur = []
    for request, forecast_kw in zip(requests, loads_kw, strict=True):
        need = request.need
        later_kw = forecast_kw[1 : 1 + math.ceil(max(stuck_h - need.left_h, 0))]
        load_kwh = need.left_h * min(max(need.slow_kw, 0.0), request.most_kw)
        load_kwh += sum(min(kw, request.most_kw) for kw in later_kw)
        if (lacking_kwh := load_kwh - (need.level_kwh - need.low_kwh)) > 0:
            gains_eur.append(lacking_kwh * request.merit.gain_eur_kwh + request.start_eur)
        else:
            gains_eur.append(0.0)
    return gains_eur[1 - side] > gains_eur[side]


def _takes_back(owner: PumpRequest, guest: PumpRequest) -> bool:
    need = guest.need
    if not guest.most_kw:
        return True
    if owner.runs_low(owner.need.lead_h) and not owner.is_covered:
        return True
    is_done = need.level_kwh >= guest.enough_kwh - need.bottom_kwh / 2
    # An owner whose load passes the pump will never make up for a minute without it.
    if owner.need.load_kw > 0.8 * owner.most_kw:
        return is_done or not guest.runs_low(2 * LEAST_REST_H)
    return is_done and not guest.is_behind and owner.is_behind


def _is_planned(owner: PumpRequest, guest: PumpRequest) -> bool:
    """Whether the plan has a spell for a good part of a tank, and the owner is on course."""
    need, own = guest.need, owner.need
    if not (guest.is_planned and need.has_tank and own.has_tank):
        return False
    lacking_kwh = need.planned_kwh - need.level_kwh + need.slow_kw * need.left_h
    left_kwh = own.level_kwh - max(own.load_kw, own.expected_kw) * need.left_h
    can_spare = left_kwh > max(own.hold_kwh, own.planned_kwh - BAND * own.capacity_kwh)
    return can_spare and lacking_kwh > 2 * BAND * need.capacity_kwh


def _busy_h(owner: PumpRequest, guest: PumpRequest) -> float:
    """For how long the owner will be unable to spare the pump, if that begins within the hour."""
    fill_h = guest.need.capacity_kwh / guest.most_kw
    spared_kw = min(0.7 * owner.need.capacity_kwh / fill_h, owner.most_kw)
    if owner.need.slow_kw > spared_kw or owner.need.left_h > 0.6:
        return 0.0
    busy = [kw > spared_kw for kw in owner.need.coming_kw]
    return float([*busy, False].index(False))


def _spell_eur(owner: PumpRequest, guest: PumpRequest) -> float:
    """What a spell gains: until the guest has enough, or while the owner's tank lasts."""
    need, gain = guest.need, guest.merit.gain_eur_kwh
    load_kw, owner_kw = max(need.slow_kw, 1e-3), min(max(owner.need.load_kw, 0), owner.most_kw)
    coast_h = max(owner.need.lasts_h(owner_kw) - owner.need.lead_h, 0.0)
    if guest.most_kw <= load_kw:  # it takes all that it gets, for as long as the owner allows
        return guest.gain_eur_h * min(coast_h, FULL_REST_H) * (owner_kw < owner.most_kw / 2)
    fill_h = (need.top_kwh - need.level_kwh) / (guest.most_kw - load_kw)
    gains_eur = [0.0]
    for hours in (min(fill_h, coast_h) * (coast_h >= LEAST_COAST_H), fill_h * owner.is_covered):
        given_kwh = hours * guest.most_kw
        if given_kwh - hours * load_kw < LEAST_REST_H * load_kw:
            continue
        # What the owner cannot make up before the next spell, its backup has to make.
        made_up_kwh = (owner.most_kw - owner_kw) * given_kwh / load_kw
        lost_kwh = max(hours * owner_kw - made_up_kwh, (hours - coast_h) * owner_kw, 0.0)
        lost_eur = owner.merit.gain_eur_kwh * lost_kwh
        saved_eur = given_kwh * gain + guest.start_eur * min(given_kwh / need.top_kwh * 1.2, 1)
        gains_eur.append(REALISED * saved_eur - lost_eur)
    return max(gains_eur)
