"""The loss that no way of pumping avoids: heat that is conducted into the confining layers.

Flow only moves heat within a layer of the ground, so each layer's total follows from conduction
upward alone. What is lost to the sides, to mixing and to other wells is left out.
"""

import numpy as np
from scipy.linalg import expm

from mpc.model.program import Builder, Terms
from mpc.plant.units import Index, Vector
from simulator.ground.body import AQUIFER_LAYERS, layer_shares
from simulator.ground.builtin import BuiltinAquifer
from simulator.ground.contract import WATER_MJ_M3K, Ground

DAY_H = 24
SPARED = 0.9
"""Of the ground's conductivity, so that a model with other layers or steps loses no less."""


def limit_recovery(
    builder: Builder,
    flows: tuple[Index, Index, Index],
    opening_m3: float,
    screen_m: float,
    ground: Ground,
    size: float,
) -> None:
    """`flows` is by hour: all that is drawn, the `whole` water in that, and what is injected."""
    shares, passed = layer_shares(screen_m), _passed_in_a_day(screen_m, ground)
    drawn, whole, injected = (_by_day(builder, flow, size) for flow in flows)
    days, layers = len(drawn), range(len(passed))
    openings_m3 = opening_m3 * np.pad(shares, (0, len(passed) - AQUIFER_LAYERS))
    # Each layer's content as whole water, after the day's pumping and before its conduction.
    held = [builder.variables(days, 0.0, np.inf, 500 * size) for _ in layers]
    taken = [builder.variables(days, 0.0, np.inf, DAY_H * size) for _ in shares]
    builder.equate([(-1.0, whole), *((1.0, each) for each in taken)])
    is_later = 1.0 * (np.arange(days) > 0)
    for layer in layers:
        near = [other for other in layers if passed[layer, other]]
        terms = [(-passed[layer, other] * is_later, np.roll(held[other], 1)) for other in near]
        if layer < AQUIFER_LAYERS:
            terms += [(np.ones(days), taken[layer]), (np.full(days, -shares[layer]), injected)]
            builder.require([(1.0, taken[layer]), (-shares[layer], drawn)], high=0.0)
        builder.equate([(1.0, held[layer]), *terms], openings_m3[layer] * (1 - is_later))


def _by_day(builder: Builder, hourly: Index, size: float) -> Index:
    hours = np.arange(-(-len(hourly) // DAY_H) * DAY_H).reshape(-1, DAY_H).T
    total = builder.variables(hours.shape[1], 0.0, np.inf, DAY_H * size)
    terms: Terms = [(1.0 * (each < len(hourly)), hourly[each % len(hourly)]) for each in hours]
    builder.equate([(-1.0, total), *terms])
    return total


def _passed_in_a_day(screen_m: float, ground: Ground) -> Vector:
    """The share of each layer's heat that is in each layer a day later, by target and source."""
    confining_m = BuiltinAquifer.confining_m
    thickness_m = np.append(layer_shares(screen_m) * screen_m / 2, confining_m)
    w_mk = np.repeat(
        [ground.conduction_w_mk, ground.confining_conduction_w_mk],
        [AQUIFER_LAYERS, len(confining_m)],
    )
    resistance = thickness_m / (2 * SPARED * w_mk * 3600 / (1e6 * WATER_MJ_M3K))
    links = np.diag(1 / (resistance[1:] + resistance[:-1]), 1)
    links += links.T
    rates = (links - np.diag(links.sum(axis=0))) / (ground.water_equivalent * thickness_m)
    passed: Vector = np.triu(np.tril(expm(DAY_H * rates), 1), -1)
    return passed + np.diag(1 - passed.sum(axis=0))
