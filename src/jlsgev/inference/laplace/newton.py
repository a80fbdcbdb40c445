"""The posterior mode under a Gaussian prior, by Newton steps that stay inside the GEV's support."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import block_diag

from jlsgev.core import linalg
from jlsgev.core.arrays import Floats
from jlsgev.core.errors import FitError
from jlsgev.inference.laplace.likelihood import Likelihood
from jlsgev.inference.laplace.summary import Point, StationPrior, Summary, expand, summarise, times

MOST_STEPS = 150
# The weight of the expected curvature, which is never indefinite, against the observed one. Far from the mode
# the observed one misleads, so the first choice is skipped.
CAUTIONS = (0.0, 0.5, 1.0)
FAR_GAIN = 20.0
# With a local field a factorisation costs as much as many steps, so one serves while steps shrink this fast.
SLOWEST_SHRINKING = 0.7


@dataclass(frozen=True)
class Prior:
    mean: Floats
    precision: Floats
    stations: Sequence[StationPrior]  # for each variable


@dataclass(frozen=True)
class Gaussian:
    """The posterior if the likelihoods were the quadratics in their summaries."""

    summaries: list[Summary]
    factor: Floats  # Cholesky factor of the coefficients' precision

    @classmethod
    def of(cls, summaries: list[Summary], prior: Prior) -> "Gaussian":
        curvature = block_diag(*(summary.total.curvature for summary in summaries))
        return cls(summaries, linalg.cholesky(curvature + prior.precision))

    @property
    def parts(self) -> list[slice]:
        """Each variable's part of the joint coefficient vector."""
        ends = np.cumsum([0, *(summary.layout.size for summary in self.summaries)])
        return [slice(*pair) for pair in pairwise(ends)]

    def peak(self, prior: Prior) -> list[Point]:
        linear = np.concatenate([summary.total.linear for summary in self.summaries])
        solution = linalg.solve(self.factor, linear + prior.precision @ prior.mean)
        return [
            summary.completed(solution[part])
            for summary, part in zip(self.summaries, self.parts, strict=True)
        ]

    def response(self, gradients: Sequence[Point]) -> list[Point]:
        """The inverse of the whole precision times these: how far the peak moves if they tilt the density."""
        pairs = list(zip(self.summaries, gradients, strict=True))
        solution = linalg.solve(
            self.factor, np.concatenate([summary.reduced(tilt) for summary, tilt in pairs])
        )
        return [
            summary.completed(solution[part], tilt)
            for (summary, tilt), part in zip(pairs, self.parts, strict=True)
        ]


@dataclass(frozen=True)
class Mode(Gaussian):
    points: list[Point]
    converged: bool


def find_mode(
    likelihoods: Sequence[Likelihood],
    prior: Prior,
    points: list[Point],
    tolerance: float,
    cold: bool = False,
    earlier: Gaussian | None = None,
) -> Mode:
    """Stop once a step would gain less than `tolerance` in log density. `earlier` lends its curvature."""
    height = log_posterior(likelihoods, prior, points)
    gain = np.inf if cold else 0.0
    for _ in range(MOST_STEPS):
        if earlier is None:
            gaussian = expanded(
                likelihoods, prior, _channels(likelihoods, points), CAUTIONS[gain > FAR_GAIN :]
            )
        else:
            gaussian = _with_new_slopes(earlier, likelihoods, points)
        targets = gaussian.peak(prior)
        before, gain = gain, _promised_gain(gaussian, prior, points, targets)
        if gain < tolerance:
            return Mode(gaussian.summaries, gaussian.factor, points, True)
        slow = earlier is not None and gain > SLOWEST_SHRINKING * before
        for step in 0.6 ** np.arange(40):
            trial = [_between(point, target, step) for point, target in zip(points, targets, strict=True)]
            trial_height = log_posterior(likelihoods, prior, trial)
            # An old curvature can overshoot by almost double, which gains a little and gets nowhere.
            if trial_height > height + (earlier is not None) * step * gain / 2:
                points, height = trial, trial_height
                break
        else:
            if earlier is None:
                break
            slow = True
        earlier = gaussian if gaussian.summaries[0].local and not slow else None
    gaussian = expanded(likelihoods, prior, _channels(likelihoods, points), CAUTIONS)
    return Mode(gaussian.summaries, gaussian.factor, points, False)


def log_posterior(likelihoods: Sequence[Likelihood], prior: Prior, points: list[Point]) -> float:
    pairs = zip(likelihoods, points, strict=True)
    return _log_prior(prior, points) + sum(part.value(point.channels(part.layout)) for part, point in pairs)


def _between(start: Point, end: Point, share: float) -> Point:
    return Point(*(a + share * (b - a) for a, b in zip(start.parts, end.parts, strict=True)))


def _log_prior(prior: Prior, points: list[Point]) -> float:
    deviation = np.concatenate([point.coefficients for point in points]) - prior.mean
    squares = sum(stations.squares(point) for point, stations in zip(points, prior.stations, strict=True))
    return float(-(deviation @ prior.precision @ deviation + squares) / 2)


def _promised_gain(gaussian: Gaussian, prior: Prior, points: list[Point], targets: list[Point]) -> float:
    gain = _log_prior(prior, targets) - _log_prior(prior, points)
    for summary, point, target in zip(gaussian.summaries, points, targets, strict=True):
        here, there = point.channels(summary.layout), target.channels(summary.layout)
        gain += float(np.vdot(summary.raw.slope_at_sites((here + there) / 2), there - here))
    return gain


def _with_new_slopes(earlier: Gaussian, likelihoods: Sequence[Likelihood], points: list[Point]) -> Gaussian:
    summaries = []
    for summary, likelihood, point in zip(earlier.summaries, likelihoods, points, strict=True):
        channels = point.channels(likelihood.layout)
        summaries.append(
            summary.with_linear(likelihood.expand(channels)[0] + times(summary.raw.curvature, channels))
        )
    return Gaussian(summaries, earlier.factor)


def _channels(likelihoods: Sequence[Likelihood], points: list[Point]) -> list[Floats]:
    return [point.channels(part.layout) for part, point in zip(likelihoods, points, strict=True)]


def expanded(
    likelihoods: Sequence[Likelihood], prior: Prior, channels: list[Floats], cautions: tuple[float, ...]
) -> Gaussian:
    for caution in cautions:
        try:
            summaries = [
                summarise(part.layout, expand(part, values, caution), stations)
                for part, values, stations in zip(likelihoods, channels, prior.stations, strict=True)
            ]
            return Gaussian.of(summaries, prior)
        except np.linalg.LinAlgError:
            continue
    raise FitError("The likelihood has no finite curvature.")
