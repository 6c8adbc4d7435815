"""Boxes around samples, and the risk that a fresh sample falls outside them."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from scipy.special import bdtr, betaincinv

from mpc.plant.units import Vector

Setting = Literal["step", "horizon"]


@dataclass(frozen=True)
class Risk:
    """With confidence 1 − β, a fresh sample leaves the box with probability at most ε."""

    epsilon: float = 0.05
    beta: float = 0.001


@dataclass(frozen=True)
class Box:
    """The smallest axis-aligned box that holds a set of relative errors."""

    low: Vector
    high: Vector
    samples: int
    epsilon: float
    """The risk that this many samples support."""


@cache
def samples_needed(risk: Risk, faces: int) -> int:
    """The least N with P[Binomial(N, ε) < ξ] ≤ β, for a box with ξ faces.

    This exact bound asks for fewer samples than the paper's 2/ε · (ξ + ln 1/β).
    """
    enough = int(2 / risk.epsilon * (faces + np.log(1 / risk.beta))) + 1
    counts = np.arange(faces, enough + 1)
    return int(counts[np.argmax(bdtr(faces - 1, counts, risk.epsilon) <= risk.beta)])


def supported_epsilon(samples: int, faces: int, beta: float) -> float:
    if samples < faces:
        return 1.0
    return float(betaincinv(faces, samples - faces + 1, 1 - beta))


def box_around(errors: Vector, beta: float) -> Box:
    """`errors` holds one sample along its first axis; every other entry is a dimension."""
    faces = 2 * errors[0].size
    epsilon = supported_epsilon(len(errors), faces, beta)
    return Box(errors.min(axis=0), errors.max(axis=0), len(errors), epsilon)


def model_errors(rng: np.random.Generator, shape: tuple[int, ...], spread: float) -> Vector:
    """The paper's error model: normal, and within ±`spread` (three standard deviations)."""
    return spread * np.clip(rng.standard_normal(shape) / 3, -1, 1)


@cache
def model_box(risk: Risk, shape: tuple[int, ...], spread: float, seed: int) -> Box:
    """A box around just enough samples of the error model."""
    count = samples_needed(risk, 2 * int(np.prod(shape)))
    return box_around(model_errors(np.random.default_rng(seed), (count, *shape), spread), risk.beta)


def demand_box(setting: Setting, risk: Risk, hours: int, spread: float, seed: int) -> Box:
    """The error model's box for a site's heat and cold, of shape (2, 1) or (2, hours)."""
    return model_box(risk, (2, hours if setting == "horizon" else 1), spread, seed)


def error_scale_kw(forecast_kw: Vector, tank_kwh: float) -> Vector:
    """What an error is relative to: the forecast, or a small load where that is near zero."""
    return np.maximum(forecast_kw, 0.05 * tank_kwh)
