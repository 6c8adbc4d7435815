"""Which side has the pump.

It belongs to the side that gains more from it. The other borrows it when its tank runs low, if the
first can spare it and the loan is worth two reversals.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from mpc.follow.menu import Menu
from mpc.follow.need import Need

LEAST_REVERSAL_EUR = 0.5
"""Where the settings put no price on a reversal, it still is not free."""
LEAST_REST_H = 1.5
"""A loan must leave the borrower's tank enough for this long."""
CLEAR_LEAD = 1.2
"""By this factor the other side must gain more, before the pump changes hands for good."""


@dataclass(frozen=True)
class Claim:
    need: Need
    menu: Menu
    most_kw: float
    """What the aquifer can give it now. Zero if it cannot."""
    backed_up: bool
    """Whether one of its backups runs."""

    @property
    def gain_eur_h(self) -> float:
        need = self.need
        expected_kw = (
            (max(need.slow_kw, 0) * 2 + max(need.coming_kw[0], 0)) / 3
            if need.coming_kw
            else need.slow_kw
        )
        return min(expected_kw, self.most_kw) * self.menu.gain_eur_kwh

    @property
    def start_eur(self) -> float:
        backups = self.menu.backups
        return backups[0].start_eur if backups and not self.backed_up else 0.0

    def runs_low(self, within_h: float) -> bool:
        need = self.need
        spare_kwh = need.level_kwh - 2 * need.bottom_kwh
        return self.most_kw > 0 and max(need.load_kw, need.slow_kw, 0) * within_h > spare_kwh


@dataclass(frozen=True)
class Turn:
    side: int
    fills: bool = False
    """Whether it should fill its tank to the top, as the pump will leave it soon."""


def turn(
    claims: Sequence[Claim], side: int | None, reversal_eur: float, reversals_left: int
) -> Turn:
    gains = [claim.gain_eur_h for claim in claims]
    if side is None:
        return Turn(int(gains[1] > gains[0]))
    own, other, lead_h = claims[side], claims[1 - side], claims[side].need.lead_h
    reversal_eur = max(reversal_eur, LEAST_REVERSAL_EUR)
    if reversals_left < 1 or not other.most_kw:
        return Turn(side)
    if gains[1 - side] > CLEAR_LEAD * gains[side]:
        is_done = (
            not own.most_kw or own.need.level_kwh >= own.need.top_kwh - own.need.bottom_kwh / 2
        )
        calls = (
            other.need.level_kwh
            < other.need.target_kwh(other.menu.pumped[0], first=True) - other.need.bottom_kwh
        )
        if other.runs_low(lead_h) or (is_done and calls) or not own.need.has_tank:
            return Turn(1 - side)
        return Turn(side, fills=True)
    # A loan needs a reversal for the way back, unless the lender has no use for the pump.
    if reversals_left < 2 and gains[side] > gains[1 - side] * CLEAR_LEAD:
        return Turn(side)
    is_due = other.runs_low(lead_h + _busy_h(own, other))
    if is_due and _loan_eur(own, other) > 2 * reversal_eur:
        return Turn(1 - side, fills=True)
    return Turn(side, fills=other.runs_low(1.0 + _busy_h(own, other)))


def _busy_h(lender: Claim, borrower: Claim) -> float:
    """For how long the lender will be unable to spare the pump, if that begins within the hour."""
    fill_h = borrower.need.capacity_kwh / borrower.most_kw
    spared_kw = min(0.7 * lender.need.capacity_kwh / fill_h, lender.most_kw)
    if lender.need.slow_kw > spared_kw or lender.need.left_h > 0.6:
        return 0.0
    busy = [kw > spared_kw for kw in lender.need.coming_kw]
    return float([*busy, False].index(False))


def _loan_eur(lender: Claim, borrower: Claim) -> float:
    """What a loan gains: until the borrower's tank is full, or while the lender's tank lasts."""
    need, gain = borrower.need, borrower.menu.gain_eur_kwh
    load_kw, lender_kw = max(need.slow_kw, 1e-3), min(max(lender.need.load_kw, 0), lender.most_kw)
    if not need.has_tank or borrower.most_kw <= load_kw:
        return 0.0
    fill_h = (need.top_kwh - need.level_kwh) / (borrower.most_kw - load_kw)
    coast_h = max(lender.need.lasts_h(lender_kw) - lender.need.lead_h, 0.0)
    spare = 1 - lender_kw / max(lender.most_kw, 1e-6)
    gains_eur = [0.0]
    for hours in (min(fill_h, coast_h), fill_h):
        given_kwh = hours * borrower.most_kw
        if given_kwh - hours * load_kw < LEAST_REST_H * load_kw:
            continue
        # What the lender cannot make up before the next loan, its backup has to make.
        lost_kwh = max(hours * lender_kw - spare * lender.most_kw * given_kwh / load_kw, 0.0)
        lost_eur = lender.menu.gain_eur_kwh * max(lost_kwh, (hours - coast_h) * lender_kw)
        lost_eur += lender.start_eur * (hours > coast_h)
        saved_eur = given_kwh * gain + borrower.start_eur * min(given_kwh / need.top_kwh * 1.2, 1)
        gains_eur.append(saved_eur - lost_eur)
    return max(gains_eur)
