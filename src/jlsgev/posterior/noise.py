"""Random numbers for what is drawn anew at a place without a station.

They come in adjacent pairs of opposite sign, and depend on nothing but the variable's rank and the place.
"""

import zlib
from collections.abc import Callable
from functools import cache
from statistics import NormalDist

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jlsgev.core.arrays import Floats
from jlsgev.posterior.fitted import VariablePosterior

STREAM_BITS = 17


def noise_source(variable: VariablePosterior, xy: Floats, common: bool) -> Callable[[str], Floats]:
    """From the name of a stream to (site, draw) standard normal values.

    With `common` all places get the same single row. Each place's distribution is the same either way, and
    summaries are then smooth over space; but draws at different places must not be combined.
    """
    count = len(variable.shape)
    if not common:
        label = variable.name if variable.rank is None else f"rank {variable.rank}"
        return lambda stream: _by_place(xy, f"{label} {stream}", count)
    streams = [name for term in variable.terms for name in term.noise_streams(variable.term_draws)]
    return lambda stream: _balanced(len(streams), count, variable.rank or 0)[None, streams.index(stream)]


def _in_pairs(half: Floats) -> Floats:
    return np.stack([half, -half], axis=-1).reshape(*half.shape[:-1], -1).astype(np.float32)


@cache
def _balanced(streams: int, count: int, seed: int) -> Floats:
    """(stream, draw) normal scores, ordered to be nearly uncorrelated (Iman and Conover 1982).

    Their Monte Carlo error is the same everywhere, so it does not average out and has to be small.
    """
    pairs = max(-(-count // 2), streams)
    scores = np.array([NormalDist().inv_cdf((rank + 0.5) / pairs) for rank in range(pairs)])
    orthogonal = np.linalg.qr(np.random.default_rng(seed).standard_normal((pairs, streams)))[0].T
    return _in_pairs(scores[orthogonal.argsort().argsort()] / scores.std())[:, :count]


@cache
def _windows(count: int) -> Floats:
    stream = np.random.default_rng(0).standard_normal(2**STREAM_BITS + count, dtype=np.float32)
    return sliding_window_view(_in_pairs(stream), count)[::2]


def _by_place(xy: Floats, label: str, count: int) -> Floats:
    """(site, draw): for each place a stretch of one long stream, picked by a hash of its coordinates."""
    key = np.full(len(xy), zlib.crc32(label.encode()), dtype=np.uint64)
    for bits in np.ascontiguousarray(xy.T, dtype=np.float64).view(np.uint64):
        key ^= bits
        for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # the mixer of SplitMix64
            key = (key ^ (key >> 30)) * np.uint64(multiplier)
    return _windows(count)[key >> (64 - STREAM_BITS)]
