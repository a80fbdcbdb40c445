"""The likelihood's skew, which separates the posterior mean from the mode.

With few maxima for each coefficient the mode overfits: it draws the end of the support up to the data and
inflates the shape. To second order the mean is the mode of the likelihood averaged over the posterior's
spread, and that average differs from the likelihood by a slope, the tilt.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jlsgev.core import linalg
from jlsgev.core.arrays import Floats
from jlsgev.inference.laplace.derivatives import PAIRS
from jlsgev.inference.laplace.likelihood import Likelihood
from jlsgev.inference.laplace.newton import Mode, Prior, channels_at, joint_parts, peak
from jlsgev.inference.laplace.summary import Quadratic, Summary, summarise

STEP = 1e-6


def move_to_mean(likelihoods: Sequence[Likelihood], prior: Prior, mode: Mode) -> Mode:
    """One Newton step on the tilted likelihood, with less tilt if that would leave the support."""
    covariance = linalg.inverse(mode.factor)
    tilts = [
        _tilt(likelihood, channels_at(likelihood, point), summary, covariance[part, part])
        for likelihood, point, summary, part in zip(
            likelihoods, mode.points, mode.summaries, joint_parts(likelihoods), strict=True
        )
    ]
    for share in (1, 0.5, 0.2):
        summaries = [
            summarise(
                likelihood.layout, Quadratic(own.raw.linear + share * tilt, own.raw.curvature), own.site_sd
            )
            for likelihood, own, tilt in zip(likelihoods, mode.summaries, tilts, strict=True)
        ]
        points = peak(likelihoods, summaries, prior, mode.factor)
        if all(
            own.value(channels_at(own, point)) > -np.inf
            for own, point in zip(likelihoods, points, strict=True)
        ):
            return replace(mode, points=points, summaries=summaries)
    return mode


def _tilt(likelihood: Likelihood, channels: Floats, summary: Summary, covariance: Floats) -> Floats:
    """(site, channel): the gradient of -tr(curvature x covariance) / 2, from that of the coefficients."""
    spread = likelihood.layout.site_covariances(covariance)
    if summary.site_covariance is not None:
        passed = np.eye(len(summary.site_sd)) - summary.site_covariance @ summary.raw.curvature
        spread = passed @ spread @ passed.transpose(0, 2, 1) + summary.site_covariance

    weights = np.zeros((len(PAIRS), len(likelihood.counts)))
    for a, b in zip(*np.triu_indices(len(likelihood.parameter)), strict=True):
        times = likelihood.channel_design[:, a] * likelihood.channel_design[:, b] * (1 if a == b else 2)
        pair = PAIRS.index((likelihood.parameter[a], likelihood.parameter[b]))
        weights[pair] += spread[:, a, b].take(likelihood.cell_site) * times.take(likelihood.cell_time)

    location, log_scale, shape = likelihood.cell_parameters(channels)
    here, *moved = (
        (weights * likelihood.cell_derivatives(location + a, log_scale + b, shape + c)[3:]).sum(axis=0)
        for a, b, c in STEP * np.eye(4, 3, -1)
    )
    return likelihood.sum_by_site((here - np.array(moved)) / STEP / 2)
