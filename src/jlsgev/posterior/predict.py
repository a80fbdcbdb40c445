"""Return levels and GEV parameters at any place, from a posterior.

Results are in the user's units, minima with their natural sign, and NaN far outside the fitted domain.
With a trend they are for `year`, by default the last one fitted.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from jlsgev.core.arrays import Floats, Ints
from jlsgev.core.errors import InputError
from jlsgev.core.maxima import Sites
from jlsgev.posterior import annual
from jlsgev.posterior.annual import Blocks
from jlsgev.posterior.fitted import Posterior, VariablePosterior
from jlsgev.posterior.predictive import predictive_level
from jlsgev.posterior.surfaces import predictor_draws

COVERAGE = 0.95
LONGEST_PERIOD = 1e9
VALUES_PER_CHUNK = 100_000  # small enough for the processor's cache


@dataclass(frozen=True)
class Interval:
    """Estimates with the ends of their central 95% intervals. The site axis comes last."""

    estimate: Floats
    lower: Floats
    upper: Floats
    predictive: Floats | None = None  # of levels: see `predictive`


def sign(variable: VariablePosterior) -> int:
    """What turns the user's values into the model's, and back."""
    return -1 if variable.minima else 1


def stated_year(variable: VariablePosterior, year: float | None) -> float:
    return variable.years[1] if year is None else year


def thinned(posterior: Posterior, most: int) -> Posterior:
    """At most `most` evenly spaced draws, in adjacent pairs so that antithetic ones stay together."""
    count = len(posterior.variables[0].shape)
    if count <= most:
        return posterior
    firsts = 2 * (np.arange(most // 2) * (count // 2) // (most // 2))
    kept = (firsts[:, None] + np.arange(2)).ravel()
    variables = tuple(variable.take(kept) for variable in posterior.variables)
    hyperparameters = {name: values[kept] for name, values in posterior.hyperparameters.items()}
    return replace(posterior, variables=variables, hyperparameters=hyperparameters)


def joint_blocks(
    posterior: Posterior, names: Sequence[str], sites: Sites, year: float | None, common_noise: bool
) -> Iterator[tuple[Ints, dict[str, Blocks]]]:
    """Chunks of the sites within reach: indices, and by name the parameters of each block of the year."""
    variables = [posterior[name] for name in names]
    times = [
        v.terms.time_design(np.full(len(v.terms.months), stated_year(v, year)), v.terms.months)
        for v in variables
    ]
    shapes = [v.shapes(time).astype(np.float32) for v, time in zip(variables, times, strict=True)]
    step = max(1, VALUES_PER_CHUNK // (len(variables[0].shape) * max(map(len, times))))
    for index, predictors in predictor_draws(posterior, names, sites, common_noise):
        for start in range(0, len(index), step):
            chunk, blocks = slice(start, start + step), {}
            for variable, time, shape in zip(variables, times, shapes, strict=True):
                values = predictors[variable.name][chunk]
                values = values if time.shape == (1, 1) else time.astype(np.float32) @ values
                location, log_scale = variable.link.parameters(values[:, 0], values[:, 1])
                blocks[variable.name] = Blocks(location, np.exp(log_scale), shape)
            yield index[chunk], blocks


def block_draws(
    posterior: Posterior, name: str, sites: Sites, year: float | None = None, common_noise: bool = False
) -> Iterator[tuple[Ints, Blocks]]:
    for index, blocks in joint_blocks(posterior, [name], sites, year, common_noise):
        yield index, blocks[name]


def check_periods(periods: Sequence[float]) -> None:
    for period in periods:
        if not 1 < period <= LONGEST_PERIOD:
            raise InputError(
                f"A return period must be more than 1 year and at most {LONGEST_PERIOD:,.0f}, not {period:g}."
            )


def levels_of(variable: VariablePosterior, blocks: Blocks, periods: Sequence[float]) -> Floats:
    """(period, site, draw)."""
    return sign(variable) * variable.link.possible(np.stack([annual.level(blocks, t) for t in periods]))


def return_level_draws(
    posterior: Posterior, name: str, sites: Sites, periods: Sequence[float], year: float | None = None
) -> Floats:
    """(period, site, draw). Site terms are independent between places, so draws may be combined."""
    check_periods(periods)
    variable = posterior[name]
    draws = np.full((len(periods), len(sites), len(variable.shape)), np.nan, dtype=np.float32)
    for index, blocks in block_draws(posterior, name, sites, year):
        draws[:, index] = levels_of(variable, blocks, periods)
    return draws


def return_levels(
    posterior: Posterior,
    name: str,
    sites: Sites,
    periods: Sequence[float],
    year: float | None = None,
    predictive: bool = True,
) -> Interval:
    """(period, site) posterior means and intervals, and unless they are not wanted the predictive levels."""
    return joint_levels(posterior, [name], sites, periods, year, predictive)[name]


def joint_levels(
    posterior: Posterior,
    names: Sequence[str],
    sites: Sites,
    periods: Sequence[float],
    year: float | None = None,
    predictive: bool = True,
) -> dict[str, Interval]:
    """`return_levels` for several variables, which share the work on their leads."""
    check_periods(periods)
    found = {name: np.full((3 + predictive, len(periods), len(sites)), np.nan) for name in names}
    for index, blocks in joint_blocks(posterior, names, sites, year, common_noise=True):
        for name in names:
            link = posterior[name].link
            for row, period in enumerate(periods):
                levels = np.sort(annual.level(blocks[name], period), axis=-1)
                found[name][:3, row, index] = _mean_and_ends(link.possible(levels))
                if predictive:
                    found[name][3, row, index] = link.possible(predictive_level(blocks[name], period, levels))
    for name in names:
        if posterior[name].minima:
            found[name] = 0 - found[name][[0, 2, 1, 3][: 3 + predictive]]
    return {name: Interval(*parts) for name, parts in found.items()}


def return_periods(
    posterior: Posterior, name: str, sites: Sites, values: Sequence[float], year: float | None = None
) -> Interval:
    """(value, site) posterior medians and intervals, in years; infinite beyond the upper end point.

    The mean would be infinite as soon as one draw ruled the value out.
    """
    if not np.isfinite(values).all():
        raise InputError("The values whose return periods are wanted must be finite numbers.")

    def summary(blocks: Blocks) -> Floats:
        variable = posterior[name]
        chances = np.stack([annual.exceedance(blocks, sign(variable) * value) for value in values])
        if variable.link.amount:  # which is never below zero
            chances[np.less(values, 0)] = not variable.minima
        chances.sort(axis=-1)
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / np.abs(_quantiles(chances, [0.5, (1 + COVERAGE) / 2, (1 - COVERAGE) / 2]))

    return Interval(*_gather(posterior, name, sites, year, (3, len(values)), summary))


def parameter_surfaces(
    posterior: Posterior, name: str, sites: Sites, year: float | None = None
) -> tuple[Floats, Floats]:
    """The posterior means of location and scale at each site, averaged over the blocks of the year."""

    def summary(blocks: Blocks) -> Floats:
        return np.stack([values.mean(axis=(1, 2), dtype=float) for values in (blocks.location, blocks.scale)])

    location, scale = _gather(posterior, name, sites, year, (2,), summary)
    return sign(posterior[name]) * location, scale


def mean_and_interval(draws: Floats) -> Floats:
    """Over the last axis. The first axis of the result holds the mean, the lower end and the upper end."""
    return _mean_and_ends(np.sort(draws, axis=-1))


def _mean_and_ends(ordered: Floats) -> Floats:
    ends = _quantiles(ordered, [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2])
    return np.stack([ordered.mean(axis=-1, dtype=float), *ends])


def _quantiles(ordered: Floats, chances: Sequence[float]) -> Floats:
    """At Weibull's positions, which give an interval its stated coverage however few the draws."""
    count = ordered.shape[-1]
    position = np.clip(np.multiply(chances, count + 1) - 1, 0, count - 1)
    below = np.minimum(position.astype(int), count - 2)
    share = position - below
    return np.moveaxis((1 - share) * ordered[..., below] + share * ordered[..., below + 1], -1, 0)


def _gather(
    posterior: Posterior,
    name: str,
    sites: Sites,
    year: float | None,
    leading: tuple[int, ...],
    summary: Callable[[Blocks], Floats],
) -> Floats:
    result = np.full((*leading, len(sites)), np.nan)
    for index, blocks in block_draws(posterior, name, sites, year, common_noise=True):
        result[..., index] = summary(blocks)
    return result
