"""The likelihood's skew, which separates the posterior mean from the mode.

With few maxima for each coefficient the mode overfits: it draws the end of the support up to the data and
inflates the shape. For a curvature H(x) and the Gaussian's covariance S, to second order

    mean = mode + S tilt,    tilt = gradient of -tr(H(x) S) / 2 at the mode

(Lindley 1980; Tierney and Kadane 1986). So the mean is the peak of the Gaussian once `tilt` is added to its
slope.
"""

from collections.abc import Sequence

import numpy as np

from jlsgev.core import linalg
from jlsgev.core.arrays import Floats
from jlsgev.inference.laplace.derivatives import PAIRS
from jlsgev.inference.laplace.likelihood import Cells, Likelihood
from jlsgev.inference.laplace.newton import Gaussian, Mode, Prior
from jlsgev.inference.laplace.summary import Summary

STEP = 1e-6
PROBES = 64  # draws that estimate the stations' variances under a local field, to a fifth each


def move_to_mean(likelihoods: Sequence[Likelihood], prior: Prior, mode: Mode) -> Mode:
    """One Newton step on the tilted likelihood, with less tilt if that would leave the support."""
    covariance = linalg.inverse(mode.factor)
    tilts = [
        _tilt(
            likelihood, point.channels(summary.layout), _station_covariances(summary, covariance[part, part])
        )
        for likelihood, point, summary, part in zip(
            likelihoods, mode.points, mode.summaries, mode.parts, strict=True
        )
    ]
    for share in (1, 0.5, 0.2):
        summaries = [
            summary.with_linear(summary.raw.linear + share * tilt)
            for summary, tilt in zip(mode.summaries, tilts, strict=True)
        ]
        points = Gaussian(summaries, mode.factor).peak(prior)
        pairs = zip(likelihoods, points, strict=True)
        if all(likelihood.value(point.channels(likelihood.layout)) > -np.inf for likelihood, point in pairs):
            return Mode(summaries, mode.factor, points, mode.converged)
    return mode


def _station_covariances(summary: Summary, covariance: Floats) -> Floats:
    """(site, channel, channel), from that of the coefficients."""
    layout, active = summary.layout, summary.layout.site_channels
    if summary.local is None:
        spread = layout.site_covariances(covariance)
    else:
        rng = np.random.default_rng(0)
        coefficients = linalg.cholesky(covariance) @ rng.standard_normal((layout.size, PROBES))
        local = summary.local.factor.colour(rng.standard_normal((len(summary.local.gain), PROBES)))
        channels = layout.to_sites(coefficients)
        channels[:, layout.local_channels] += (local - summary.local.gain @ coefficients).reshape(
            layout.sites, -1, PROBES
        )
        spread = channels @ channels.transpose(0, 2, 1) / PROBES
    if len(active):
        passed = np.tile(np.eye(len(layout.channels)), (layout.sites, 1, 1))
        passed[:, active] -= summary.site_covariance @ summary.raw.curvature[:, active]
        spread = passed @ spread @ passed.transpose(0, 2, 1)
        spread[:, active[:, None], active] += summary.site_covariance
    return spread


def _tilt(likelihood: Likelihood, channels: Floats, spread: Floats) -> Floats:
    """(site, channel), by finite differences of the curvature."""
    data, weights = likelihood.data, np.zeros((len(PAIRS), len(likelihood.data.counts)))
    for a, b in zip(*np.triu_indices(len(likelihood.parameter)), strict=True):
        times = likelihood.channel_design[:, a] * likelihood.channel_design[:, b] * (1 if a == b else 2)
        pair = PAIRS.index((likelihood.parameter[a], likelihood.parameter[b]))
        weights[pair] += spread[:, a, b].take(data.cell_site) * times.take(data.cell_time)

    first, second, shape = likelihood.predictors(channels)
    here, *moved = (
        (weights * likelihood.cell_derivatives(Cells(first + a, second + b, shape + c))[3:]).sum(axis=0)
        for a, b, c in STEP * np.eye(4, 3, -1)
    )
    return likelihood.sum_by_site((here - np.array(moved)) / STEP / 2)
