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
from jlsgev.inference.laplace.summary import Quadratic, Summary, expand, summarise

MOST_STEPS = 150
# The weight of the expected curvature, which is never indefinite, against the observed one. Far from the mode
# the observed one misleads, so the first choice is skipped.
CAUTIONS = (0.0, 0.5, 1.0)
FAR_GAIN = 20.0


@dataclass(frozen=True)
class Point:
    """One variable's unknowns."""

    coefficients: Floats
    site_effects: Floats  # (site, channel)


@dataclass(frozen=True)
class Prior:
    mean: Floats
    precision: Floats
    site_sds: Sequence[Floats]  # for each variable


@dataclass(frozen=True)
class Mode:
    points: list[Point]
    summaries: list[Summary]
    factor: Floats  # Cholesky factor of the coefficients' posterior precision
    converged: bool


def channels_at(likelihood: Likelihood, point: Point) -> Floats:
    return likelihood.layout.to_sites(point.coefficients) + point.site_effects


def find_mode(
    likelihoods: Sequence[Likelihood], prior: Prior, points: list[Point], tolerance: float, cold: bool = False
) -> Mode:
    """Stop once a step would gain less than `tolerance` in log density."""
    height = _log_posterior(likelihoods, prior, points)
    gain = np.inf if cold else 0.0
    for _ in range(MOST_STEPS):
        summaries, factor = _curvature(likelihoods, prior, points, CAUTIONS[gain > FAR_GAIN :])
        targets = peak(likelihoods, summaries, prior, factor)
        gain = _promised_gain(likelihoods, summaries, prior, points, targets)
        if gain < tolerance:
            return Mode(points, summaries, factor, True)
        for step in 0.6 ** np.arange(40):
            trial = [_between(point, target, step) for point, target in zip(points, targets, strict=True)]
            trial_height = _log_posterior(likelihoods, prior, trial)
            if trial_height > height:
                points, height = trial, trial_height
                break
        else:
            break
    return Mode(points, *_curvature(likelihoods, prior, points, CAUTIONS), False)


def peak(
    likelihoods: Sequence[Likelihood], summaries: list[Summary], prior: Prior, factor: Floats
) -> list[Point]:
    """The mode if the summaries were exact."""
    linear = np.concatenate([summary.total.linear for summary in summaries])
    solution = linalg.solve(factor, linear + prior.precision @ prior.mean)
    points = []
    for likelihood, summary, part in zip(likelihoods, summaries, joint_parts(likelihoods), strict=True):
        points.append(Point(solution[part], summary.site_effects(likelihood.layout.to_sites(solution[part]))))
    return points


def joint_parts(likelihoods: Sequence[Likelihood]) -> list[slice]:
    """Each variable's part of the joint coefficient vector."""
    ends = np.cumsum([0, *(likelihood.layout.size for likelihood in likelihoods)])
    return [slice(*pair) for pair in pairwise(ends)]


def starting_point(likelihood: Likelihood, prior: Prior) -> Point:
    """Nearly a Gumbel distribution, from least squares on the values and then on their log residuals."""
    layout, counts = likelihood.layout, likelihood.counts

    def regress(location: Floats, log_scale: Floats) -> Floats:
        sums = [np.add.reduceat(values, likelihood.starts[:-1]) for values in (location, log_scale)]
        weights = likelihood.sum_pairs_by_site(np.outer([1, 0, 1, 0, 0, 1], counts).astype(float))
        raw = Quadratic(likelihood.sum_by_site(np.array([*sums, 0 * counts])), weights)
        total = summarise(layout, raw, np.zeros(len(layout.channels))).total
        return linalg.solve(linalg.cholesky(total.curvature + prior.precision), total.linear)

    tamed = np.clip(likelihood.values, *np.quantile(likelihood.values, [0.002, 0.9]))
    location = likelihood.cell_parameters(layout.to_sites(regress(tamed, 0 * tamed)))[0].repeat(counts)
    distance = np.abs(likelihood.values - location)
    log_scale = np.log(distance + 0.1 * np.median(distance) + 1e-6) + 0.2
    coefficients = regress(tamed - 0.3 * np.exp(log_scale.mean()), log_scale)

    # Widen the scale until no value lies far down the doubly exponential lower tail.
    location, log_scale, _ = likelihood.cell_parameters(layout.to_sites(coefficients))
    lowest = min(z.min() for _, z in likelihood.residuals(location, log_scale))
    scale_offset = next(channel for channel in layout.channels if channel.parameter == 1).entries.start
    coefficients[scale_offset] += np.log(max(1, -lowest / 3))
    coefficients[-1] = 0.1
    return Point(coefficients, np.zeros((layout.sites, len(layout.channels))))


def _between(start: Point, end: Point, share: float) -> Point:
    return Point(
        start.coefficients + share * (end.coefficients - start.coefficients),
        start.site_effects + share * (end.site_effects - start.site_effects),
    )


def _log_prior(prior: Prior, points: list[Point]) -> float:
    deviation = np.concatenate([point.coefficients for point in points]) - prior.mean
    squares = deviation @ prior.precision @ deviation
    for point, sd in zip(points, prior.site_sds, strict=True):
        squares += ((point.site_effects[:, sd > 0] / sd[sd > 0]) ** 2).sum()
    return float(-squares / 2)


def _log_posterior(likelihoods: Sequence[Likelihood], prior: Prior, points: list[Point]) -> float:
    pairs = zip(likelihoods, points, strict=True)
    return _log_prior(prior, points) + sum(own.value(channels_at(own, point)) for own, point in pairs)


def _promised_gain(
    likelihoods: Sequence[Likelihood],
    summaries: list[Summary],
    prior: Prior,
    points: list[Point],
    targets: list[Point],
) -> float:
    gain = _log_prior(prior, targets) - _log_prior(prior, points)
    for likelihood, summary, point, target in zip(likelihoods, summaries, points, targets, strict=True):
        here, there = channels_at(likelihood, point), channels_at(likelihood, target)
        gain += float(np.vdot(summary.raw.slope_at_sites((here + there) / 2), there - here))
    return gain


def _curvature(
    likelihoods: Sequence[Likelihood], prior: Prior, points: list[Point], cautions: tuple[float, ...]
) -> tuple[list[Summary], Floats]:
    for caution in cautions:
        try:
            summaries = [
                summarise(likelihood.layout, expand(likelihood, channels_at(likelihood, point), caution), sd)
                for likelihood, point, sd in zip(likelihoods, points, prior.site_sds, strict=True)
            ]
            curvature = block_diag(*(summary.total.curvature for summary in summaries))
            return summaries, linalg.cholesky(curvature + prior.precision)
        except np.linalg.LinAlgError:
            continue
    raise FitError("The likelihood has no finite curvature.")
