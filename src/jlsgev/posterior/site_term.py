"""The variation too fine for the basis: estimated at a fitted station, and drawn anew at any other place.

New draws come in adjacent pairs of opposite sign, and depend on nothing but the variable and the place.
"""

import zlib
from functools import cache
from statistics import NormalDist

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jlsgev.core.arrays import Floats, Ints
from jlsgev.core.maxima import Sites
from jlsgev.posterior.fitted import VariablePosterior

SAME_PLACE = 1e-4  # in sides of the domain: enough for coordinates that were rounded in a table
STREAM_BITS = 17
NEW = -1


def fitted_station(variable: VariablePosterior, sites: Sites, side: float) -> Ints:
    """For each site, the index of the fitted station with its id and place, or NEW."""
    stations = variable.sites
    order = np.argsort(stations.ids)
    nearest = order[np.minimum(np.searchsorted(stations.ids, sites.ids, sorter=order), len(order) - 1)]
    distance = np.hypot(*(stations.xy[nearest] - sites.xy).T)
    return np.where((stations.ids[nearest] == sites.ids) & (distance <= SAME_PLACE * side), nearest, NEW)


def add_site_term(
    channels: Floats, variable: VariablePosterior, xy: Floats, station: Ints, common_noise: bool
) -> None:
    """Add it to (site, parameter, time column, draw) values.

    With `common_noise` all new places get the same draws. Each place's own distribution is the same either
    way, and summaries are then smooth over space; but draws at different places must not be combined.
    """
    active = np.argwhere(variable.site_sd > 0)
    count = channels.shape[-1]
    fitted = np.flatnonzero(station != NEW)
    for index, (parameter, time) in enumerate(active):
        if common_noise:
            noise = np.tile(_balanced(len(active), count)[index], (len(xy), 1))
        else:
            noise = _by_place(xy, f"{variable.name} {parameter} {time}", count)
        noise *= variable.site_sd[parameter, time]
        if variable.site_effects is not None:
            noise[fitted] = variable.site_effects[:, parameter, time, station[fitted]].T
        channels[:, parameter, time] += noise


def _in_pairs(half: Floats) -> Floats:
    return np.stack([half, -half], axis=-1).reshape(*half.shape[:-1], -1).astype(np.float32)


@cache
def _balanced(channels: int, count: int) -> Floats:
    """(channel, draw) normal scores, ordered to be nearly uncorrelated (Iman and Conover).

    Their Monte Carlo error is the same everywhere, so it does not average out and has to be small.
    """
    pairs = max(-(-count // 2), channels)
    scores = np.array([NormalDist().inv_cdf((rank + 0.5) / pairs) for rank in range(pairs)])
    orthogonal = np.linalg.qr(np.random.default_rng(0).standard_normal((pairs, channels)))[0].T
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
