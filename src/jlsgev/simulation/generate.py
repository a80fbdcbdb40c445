"""Draw one data set of the study."""

from typing import NamedTuple

import numpy as np
from scipy import special

from jlsgev.core.arrays import Floats
from jlsgev.core.maxima import Maxima, Sites
from jlsgev.simulation.fields import draw_fields
from jlsgev.simulation.records import annual_variable
from jlsgev.simulation.settings import GeneratorSettings, Scenario
from jlsgev.simulation.truth import VARIABLES, Truth, draw_truth


class DataSet(NamedTuple):
    training: Maxima
    held_out: Maxima
    truth: Truth


def generate(scenario: Scenario, replicate: int, seed: int, settings: GeneratorSettings) -> DataSet:
    # Separate streams, so that shared storms or longer records leave the sites and the truth as they were.
    for_truth, for_sites, for_weather = np.random.default_rng([seed, scenario.scenario, replicate]).spawn(3)
    truth = draw_truth(scenario, settings, for_truth)
    count = settings.training_sites + settings.held_out_sites
    ids = np.arange(1, count + 1).astype(f"U{len(str(count))}")
    sites = Sites(ids, for_sites.uniform(0, settings.side, (count, 2)))

    # The sites come in random order, so the first ones are a random sample.
    observed = (settings.training_sites, max(1, round(settings.training_sites / scenario.observed_one_in)))
    training, held_out = [], []
    for name, gumbel, last in zip(
        VARIABLES, _weather(sites.xy, settings, for_weather), observed, strict=True
    ):
        true = truth.at(name, sites.xy)
        values = true.from_gumbel(gumbel).T
        seen, unseen = slice(last), slice(settings.training_sites, None)
        training.append(annual_variable(name, sites.take(seen), values[seen]))
        held_out.append(annual_variable(name, sites.take(unseen), values[unseen]))
    return DataSet(Maxima(tuple(training), synthetic=True), Maxima(tuple(held_out), synthetic=True), truth)


def _weather(xy: Floats, settings: GeneratorSettings, rng: np.random.Generator) -> Floats:
    """Standard Gumbel variates by (variable, year, site). Each variable has storms of its own."""
    size, share = (len(VARIABLES), settings.years, len(xy)), settings.storm_share
    if not share:
        return rng.gumbel(size=size)
    normal = np.sqrt(1 - share) * rng.standard_normal(size)
    for year in range(settings.years):
        fields = draw_fields(0, settings.side, settings.storm_range, settings.smoothness, rng)
        normal[:, year] += np.sqrt(share) * np.stack([field(xy) for field in fields])
    return -np.log(-special.log_ndtr(normal))
