"""The pump and the two headers."""

from collections.abc import Iterator

import numpy as np

from mpc.check.replay import Replay
from mpc.check.tolerances import INPUT_TOLERANCE
from mpc.plant.sides import CIRCUIT_NAMES, WELL_KINDS


def pump_faults(replay: Replay) -> Iterator[str]:
    field, flow_m3h = replay.site.model.field, replay.flow_m3h
    if field is None:
        if flow_m3h.any():
            yield "there is no pump"
        return
    hourly_m3h = flow_m3h[:, : replay.blocks.hourly]
    running = hourly_m3h > INPUT_TOLERANCE
    if running.any() and not replay.site.state.pump.available:
        yield "the pump is not available"
    if running.all(axis=0).any():
        yield "the pump runs in both directions at once"
    too_slow = (hourly_m3h[running] < field.pump.min_m3h - INPUT_TOLERANCE).any()
    if too_slow or flow_m3h.sum(axis=0).max() > field.pump.max_m3h + INPUT_TOLERANCE:
        yield "the flow is outside the pump's limits"
    yield from _cap_faults(replay)
    yield from _header_faults(replay)


def _cap_faults(replay: Replay) -> Iterator[str]:
    """Stored and ambient water share a block's time, each at its own cap."""
    loads = replay.site.outlook.loads
    ambient_m3h = replay.headers @ replay.ambient_m3h
    waters_m3h = np.array([replay.flow_m3h - ambient_m3h, ambient_m3h]) - INPUT_TOLERANCE
    caps_m3h = [[load.flow_cap_m3h for load in loads], [load.ambient_cap_m3h for load in loads]]
    time_used = (np.maximum(waters_m3h, 0) / np.maximum(caps_m3h, 1e-9)).sum(axis=0)
    for side, most in enumerate(time_used.max(axis=1).tolist()):
        if most > 1:
            yield f"the {CIRCUIT_NAMES[side]} flow is above its cap"


def _header_faults(replay: Replay) -> Iterator[str]:
    passed_m3h = replay.headers @ replay.drawn_m3h, replay.headers[::-1] @ replay.injected_m3h
    drawn, injected = np.abs(passed_m3h - replay.flow_m3h).max(axis=2) > INPUT_TOLERANCE
    for side, name in enumerate(CIRCUIT_NAMES):
        if drawn[side]:
            yield f"the {name} flow is not what the {WELL_KINDS[side]} wells give"
        if injected[side]:
            yield f"the {name} flow is not what the {WELL_KINDS[1 - side]} wells take"
