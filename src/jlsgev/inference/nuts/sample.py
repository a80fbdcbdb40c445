"""The nuts engine: stan/jlsgev.stan through cmdstanpy, started and whitened by the Laplace approximation."""

import logging
import tempfile
from pathlib import Path

import numpy as np
from cmdstanpy import CmdStanModel
from cmdstanpy.utils import get_logger

from jlsgev.core.arrays import Floats
from jlsgev.core.errors import FitError, InputError
from jlsgev.core.settings import ModelSettings, SamplerSettings
from jlsgev.inference.diagnostics import diagnose
from jlsgev.inference.laplace.approximation import Approximation
from jlsgev.inference.laplace.draws import Draws
from jlsgev.inference.nuts.coordinates import Coordinates
from jlsgev.inference.nuts.stan_data import stan_data, write_stan_data
from jlsgev.model import gev
from jlsgev.posterior.fitted import Diagnostics

MONITORED_SITES = 12  # of each variable, spread over the domain
MONITORED_PERIODS = (10, 100)
MOST_SITE_DRAWS = 50_000_000  # numbers, all of which pass through Stan's text output
LARGEST_TREE_DEPTH = 8  # whitened chains need 3 to 5; this bounds the time of a fit that goes wrong


def sample(
    fit: Approximation,
    model: ModelSettings,
    sampler: SamplerSettings,
    executable: Path,
    rng: np.random.Generator,
    threads: int,
    show_progress: bool,
) -> tuple[Draws, list[int], Diagnostics]:
    """The draws, the hyperparameters that they hold fixed, and how the chains did."""
    coordinates = Coordinates(fit)
    data = stan_data(coordinates, model)
    if np.dot(data["sites"], data["effects"]) * sampler.chains * sampler.draws > MOST_SITE_DRAWS:
        raise InputError(
            f"Sampling a site term at {sum(data['sites']):,} stations would take several GB. "
            "Use the laplace engine, fewer draws, or no site term."
        )
    get_logger().setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory(prefix="jlsgev-") as folder:
        data_file = Path(folder, "data.json")
        write_stan_data(data, data_file)
        try:
            # Stan tries random starts until one is inside the support. The metric is known, so warm-up has
            # only a step size to find.
            run = CmdStanModel(exe_file=executable).sample(
                data_file,
                chains=sampler.chains,
                parallel_chains=min(threads, sampler.chains),
                seed=int(rng.integers(2**31)),
                inits=0.5,
                iter_warmup=sampler.warmup,
                iter_sampling=sampler.draws,
                metric="unit_e",
                step_size=0.1,
                adapt_delta=sampler.target_acceptance,
                max_treedepth=LARGEST_TREE_DEPTH,
                output_dir=folder,
                show_progress=show_progress,
            )
        except RuntimeError as error:
            raise FitError(f"Stan could not sample: {error}") from error
        column = {name: run.stan_variable(name).T for name in ("a11", "own", "a21", "tied", "coefficients")}
        divergences = int(run.method_variables()["divergent__"].sum())
        site_noise = []
        if model.site_term:
            ends = np.cumsum(np.multiply(data["sites"], data["effects"]))
            parts = np.split(run.stan_variable("site_noise").T.astype(np.float32), ends[:-1])
            site_noise = [
                part.reshape(sites, -1, part.shape[1])
                for part, sites in zip(parts, data["sites"], strict=True)
            ]

    stacked = np.vstack(
        [np.log(column["a11"]), np.log(column["own"] + (data["J"] == 1)), column["a21"], column["tied"]]
    )
    hyperparameters = np.tile(fit.hyper_mode[:, None], stacked.shape[1])
    hyperparameters[coordinates.sampled] = stacked[: len(coordinates.sampled)]
    draws = Draws(coordinates.transform @ column["coefficients"], hyperparameters, site_noise)

    a22 = np.hypot(column["own"], column["tied"])
    coregionalization = [column["a11"], a22, column["a21"]][: data["terms"]]
    if data["terms"] == 4:
        coregionalization.append(column["tied"] / a22)
    monitored = np.vstack([*coregionalization, *_levels_and_shapes(fit, draws)])
    held = [index for index in fit.uncertain if index not in coordinates.sampled]
    return draws, held, diagnose(monitored, sampler.chains, divergences)


def _levels_and_shapes(fit: Approximation, draws: Draws) -> list[Floats]:
    """Each variable's shape, and the return levels of its mean block at a spread of stations."""
    rows = []
    for likelihood, part in zip(fit.likelihoods, fit.parts, strict=True):
        layout, own = likelihood.layout, draws.coefficients[part]
        sites = layout.tiles.order[np.linspace(0, layout.sites - 1, MONITORED_SITES).astype(int)]
        location, log_scale, shape = (
            c.design[sites] @ own[c.entries] for c in layout.channels if c.time == 0
        )
        rows.append(shape[:1])
        for period in MONITORED_PERIODS:
            chance = (1 - 1 / period) ** (1 / len(likelihood.terms.months))
            rows.append(gev.quantile(chance, location, np.exp(log_scale), shape))
    return rows
