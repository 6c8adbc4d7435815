"""What follows from a site's climate: when its winter ends, and when its dry cooler can work."""

import numpy as np
from scipy.special import ndtr

from mpc.plant.units import Vector
from supervisor.settings.contract import site_contract
from supervisor.settings.grid import DE_BILT_C, Grid
from supervisor.settings.machines import COLD_HOURS
from supervisor.settings.site import SiteSettings

SPREAD_K = 4.2
"""The standard deviation of the hours of a month around its mean, as at De Bilt."""


def winters_end_month(grid: Grid, site: SiteSettings) -> int:
    """From 1 to 12: the month that begins about ten weeks after the depth of winter.

    That is where heating most exceeds cooling in the site's `season`, or else where it is coldest.
    """
    wintry = -np.array(grid.monthly_outdoor_c)
    if site.season and np.ptp(
        net_kw := np.subtract(site.season.heat_mean_kw, site.season.cold_mean_kw)
    ):
        wintry = net_kw
    deepest = -np.angle(np.fft.rfft(wintry)[1]) * 12 / (2 * np.pi)
    return int(round(deepest + 3) % 12 + 1)


def cools_both_ways(site: SiteSettings) -> bool:
    """A PLC that was programmed to version 1 has the dry cooler on the heating flow only."""
    if (cooler := site.dry_cooler) is None or cooler.above_c <= cooler.below_c:
        return False
    return site_contract(site).version > 1 if cooler.both_ways is None else cooler.both_ways


def cooler_shares(grid: Grid, site: SiteSettings) -> Vector:
    """By side and month, the share of the hours in which the air suits the dry cooler."""
    if (cooler := site.dry_cooler) is None:
        return np.zeros((2, 12))
    outdoor_c = np.array(grid.monthly_outdoor_c)
    cold = np.array(cooler.monthly_share)
    is_elsewhere = grid.monthly_outdoor_c != DE_BILT_C
    if is_elsewhere and cooler.monthly_share == COLD_HOURS:
        cold = ndtr((cooler.below_c - outdoor_c) / SPREAD_K).round(2)
    warm = cooler.monthly_warm_share or ndtr((outdoor_c - cooler.above_c) / SPREAD_K).round(2)
    return np.array([cold, np.multiply(warm, cools_both_ways(site))])
