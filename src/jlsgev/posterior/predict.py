"""Return levels and GEV parameters at any place, from a posterior.

Results are in the user's units, minima with their natural sign, and NaN outside the fitted domain.
With a trend they are for `year`, by default the last one fitted.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from jlsgev.core.arrays import Floats, Ints
from jlsgev.core.errors import InputError
from jlsgev.core.maxima import Sites
from jlsgev.model.basis import Basis
from jlsgev.posterior import annual
from jlsgev.posterior.annual import Blocks
from jlsgev.posterior.fitted import Posterior, VariablePosterior
from jlsgev.posterior.site_term import add_site_term, fitted_station

COVERAGE = 0.95
LONGEST_PERIOD = 1e9
VALUES_PER_CHUNK = 100_000  # small enough for the processor's cache
SITES_PER_DESIGN = 5000

_latest: deque[tuple[Basis, Floats, sparse.csr_array]] = deque(maxlen=1)


@dataclass(frozen=True)
class Interval:
    """Estimates with the ends of their central 95% intervals. The site axis comes last."""

    estimate: Floats
    lower: Floats
    upper: Floats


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
    variables = tuple(
        replace(
            own,
            coefficients=own.coefficients[kept],
            shape=own.shape[kept],
            site_effects=None if own.site_effects is None else own.site_effects[kept],
        )
        for own in posterior.variables
    )
    hyperparameters = {name: values[kept] for name, values in posterior.hyperparameters.items()}
    return replace(posterior, variables=variables, hyperparameters=hyperparameters)


def _evaluated(basis: Basis, xy: Floats) -> sparse.csr_array:
    """Remembers its last answer, for every score of a fit asks about the same sites."""
    for known_basis, known_xy, values in list(_latest):
        if known_basis is basis and np.array_equal(known_xy, xy):
            return values
    values = basis.evaluate(xy)
    _latest.append((basis, xy, values))
    return values


def channel_draws(
    posterior: Posterior, name: str, sites: Sites, common_noise: bool = False
) -> Iterator[tuple[Ints, Floats]]:
    """Chunks of the sites inside the domain: indices, and (site, parameter, time column, draw) values."""
    variable, basis = posterior[name], posterior.basis
    count, *grid, columns = variable.coefficients.shape
    # In single precision, as stored: a fit predicts the same before and after it is saved.
    coefficients = np.ascontiguousarray(variable.coefficients.transpose(3, 1, 2, 0), np.float32)
    station = fitted_station(variable, sites, basis.side) if variable.site_sd.any() else None
    inside = np.flatnonzero(basis.contains(sites.xy))
    step = max(1, VALUES_PER_CHUNK // (count * len(variable.terms.months)))
    for first in range(0, len(inside), SITES_PER_DESIGN):
        batch = inside[first : first + SITES_PER_DESIGN]
        design = variable.terms.site_design(sites.take(batch), _evaluated(basis, sites.xy[batch]))
        design = design.astype(np.float32)
        for start in range(0, len(batch), step):
            index = batch[start : start + step]
            channels = design[start : start + step] @ coefficients.reshape(columns, -1)
            channels = channels.reshape(len(index), *grid, count)
            if station is not None:
                add_site_term(channels, variable, sites.xy[index], station[index], common_noise)
            yield index, channels


def block_draws(
    posterior: Posterior, name: str, sites: Sites, year: float | None = None, common_noise: bool = False
) -> Iterator[tuple[Ints, Blocks]]:
    """Chunks of the sites inside the domain: indices, and the parameters of each block of the year."""
    variable = posterior[name]
    months = variable.terms.months
    when = np.full(len(months), stated_year(variable, year))
    times = variable.terms.time_design(when, months).astype(np.float32)
    shape = variable.shape.astype(np.float32)
    for index, channels in channel_draws(posterior, name, sites, common_noise):
        values = channels if times.shape == (1, 1) else times @ channels
        yield index, Blocks(values[:, 0], np.exp(values[:, 1]), shape)


def check_periods(periods: Sequence[float]) -> None:
    for period in periods:
        if not 1 < period <= LONGEST_PERIOD:
            raise InputError(
                f"A return period must be more than 1 year and at most {LONGEST_PERIOD:,.0f}, not {period:g}."
            )


def levels_of(variable: VariablePosterior, blocks: Blocks, periods: Sequence[float]) -> Floats:
    """(period, site, draw)."""
    return sign(variable) * np.stack([annual.level(blocks, period) for period in periods])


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
    posterior: Posterior, name: str, sites: Sites, periods: Sequence[float], year: float | None = None
) -> Interval:
    """(period, site) posterior means and intervals."""
    check_periods(periods)

    def summary(blocks: Blocks) -> Floats:
        return mean_and_interval(levels_of(posterior[name], blocks, periods))

    return Interval(*_gather(posterior, name, sites, year, (3, len(periods)), summary))


def return_periods(
    posterior: Posterior, name: str, sites: Sites, values: Sequence[float], year: float | None = None
) -> Interval:
    """(value, site) posterior medians and intervals, in years; infinite beyond the upper end point.

    The mean would be infinite as soon as one draw ruled the value out.
    """
    if not np.isfinite(values).all():
        raise InputError("The values whose return periods are wanted must be finite numbers.")

    def summary(blocks: Blocks) -> Floats:
        chances = np.stack([annual.exceedance(blocks, sign(posterior[name]) * value) for value in values])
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
    ends = _quantiles(draws, [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2])
    return np.stack([draws.mean(axis=-1, dtype=float), *ends])


def _quantiles(draws: Floats, chances: Sequence[float]) -> Floats:
    """At Weibull's positions, which give an interval its stated coverage however few the draws."""
    ordered, count = np.sort(draws, axis=-1), draws.shape[-1]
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
