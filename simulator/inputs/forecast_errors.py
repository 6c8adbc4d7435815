"""The errors of a forecast that is issued anew each hour, under real conditions.

One part lasts for hours, whenever the forecast was issued. The other is a drift that each issue
knows up to its own start, so it grows with the lead, and no later issue gives the truth away.
"""

from dataclasses import dataclass

import numpy as np

from drivers.files.series import Floats
from simulator.inputs.noise import lasting_noise, stream_of

LASTING, LASTING_KEPT = 0.066, 0.9
DRIFT, DRIFT_KEPT = 0.21, 0.95
"""Standard deviations, and the shares that an hour keeps. They give a mean error of 7.5% for the
coming hour and of 17% a day ahead: the means of the three measured loads in docs/results.md."""
KELVINS = 7.0
"""Of the weather forecast, for each unit of error: our guess of 0.7 K now and 1.5 K a day ahead."""


@dataclass(frozen=True)
class ForecastErrors:
    lasting: Floats
    drift: Floats
    """It begins an hour before `lasting`."""

    def added(self, index: int, hours: int) -> Floats:
        """Of the forecast that is issued at the start of this hour."""
        known = self.drift[index] * _kept(hours)
        drifted: Floats = self.drift[index + 1 :][:hours] - known
        return self.lasting[index : index + hours] + drifted

    def factors(self, index: int, hours: int) -> Floats:
        """For a demand, which cannot be negative. Their mean is 1."""
        variance = LASTING**2 + DRIFT**2 * (1 - _kept(hours) ** 2)
        return np.exp(self.added(index, hours) - variance / 2)


def forecast_errors(span: range, seed: int, *names: str) -> ForecastErrors:
    earlier = range(span.start - 1, span.stop)
    return ForecastErrors(
        LASTING * lasting_noise(span, seed, stream_of(*names, "lasting"), LASTING_KEPT),
        DRIFT * lasting_noise(earlier, seed, stream_of(*names, "drift"), DRIFT_KEPT),
    )


def _kept(hours: int) -> Floats:
    return DRIFT_KEPT ** np.arange(1.0, hours + 1)
