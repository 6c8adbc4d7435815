"""The plant's use of electricity, against the room on its connection."""

from collections.abc import Iterator

import numpy as np

from mpc.check.replay import Replay
from mpc.check.tolerances import POWER_TOLERANCE_KW, outside
from mpc.plant.units import Vector


def connection_faults(replay: Replay) -> Iterator[str]:
    if replay.site.model.connection is None:
        return
    used_kw, power = electricity_kw(replay), replay.site.outlook.power
    if power and outside(used_kw, -np.inf, power.room_kw, POWER_TOLERANCE_KW):
        yield "the plant uses more electricity than the connection has room for"
    if outside(replay.plan.electricity_kw, used_kw, used_kw, POWER_TOLERANCE_KW):
        yield "the use of electricity does not follow from the inputs"


def electricity_kw(replay: Replay) -> Vector:
    used_kw = replay.compressor_kw() + replay.recovery_work_kw()
    for able, output_kw in zip(replay.abilities, replay.output_kw, strict=True):
        used_kw += able.electricity * output_kw
    if field := replay.site.model.field:
        used_kw += field.pump.electricity_kwh_m3 * replay.flow_m3h.sum(axis=0)
        if field.cooler:
            used_kw += field.cooler.fan_kwh_kwh * (replay.cooler_kw + replay.warmer_kw)
    return used_kw
