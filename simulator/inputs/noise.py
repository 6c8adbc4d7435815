"""Random numbers that depend only on the seed, a name and the time, so that all runs share them."""

import zlib

import numpy as np

from drivers.files.series import Floats

_BLOCK_HOURS = 8192
_FORGOTTEN = 1e-3
"""The weight below which an old shock no longer counts."""


def stream_of(*names: str) -> int:
    return zlib.crc32("/".join(names).encode())


def generator(seed: int, stream: int, block: int = 0) -> np.random.Generator:
    # NumPy takes no negative seeds, which hours before 1970 would give.
    return np.random.default_rng([seed % 2**64, stream, block % 2**32])


def white_noise(span: range, seed: int, stream: int) -> Floats:
    first_block, offset = divmod(span.start, _BLOCK_HOURS)
    blocks = [
        generator(seed, stream, block).standard_normal(_BLOCK_HOURS)
        for block in range(first_block, span.stop // _BLOCK_HOURS + 1)
    ]
    return np.concatenate(blocks)[offset : offset + len(span)]


def fading_weights(kept: float) -> Floats:
    """They turn white noise into noise of unit variance, of which each step keeps this share."""
    weights = kept ** np.arange(np.log(_FORGOTTEN) / np.log(kept))
    scaled: Floats = weights / np.linalg.norm(weights)
    return scaled


def lasting_noise(span: range, seed: int, stream: int, kept: float) -> Floats:
    weights = fading_weights(kept)
    shocks = white_noise(range(span.start - len(weights) + 1, span.stop), seed, stream)
    return np.convolve(shocks, weights, mode="valid")
