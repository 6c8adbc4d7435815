"""Running totals from meters that can be reset, replaced or unreadable."""

from dataclasses import dataclass

from pydantic import BaseModel, Field

from supervisor.sensing.observer import Observer
from supervisor.stored import Stored


class MeterMark(BaseModel):
    hour: int
    reading: float
    total: float
    """With all that it counted before any reset."""


class MeterMarks(Stored):
    meters: dict[str, MeterMark] = Field(default_factory=dict)


@dataclass(frozen=True)
class Step:
    amount: float
    reset: bool = False


def meter_step(before: float, after: float, most: float) -> Step:
    """What passed between two readings, given the most that can have."""
    if 0 <= after - before <= most:
        return Step(after - before)
    return Step(after if 0 <= after <= min(most, before) else 0.0, reset=True)


def meter_total(
    observer: Observer, meters: MeterMarks, name: str, most_an_hour: float
) -> float | None:
    """What the meter would show had it never been reset. None if it cannot be read now."""
    reading, last = observer.number(name), meters.meters.get(name)
    if reading is None:
        return None
    total = reading
    if last:
        step = meter_step(
            last.reading, reading, most_an_hour * (abs(observer.hour - last.hour) + 1)
        )
        total = last.total + step.amount
        if step.reset:
            observer.notes.append(
                f"{name} went from {last.reading:.0f} to {reading:.0f}, taken as a reset"
            )
    meters.meters[name] = MeterMark(hour=observer.hour, reading=reading, total=total)
    return total
