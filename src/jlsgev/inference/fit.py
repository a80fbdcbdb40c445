"""Fit a model with either engine."""

import os
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from jlsgev.core.maxima import Maxima
from jlsgev.core.settings import ModelSettings, SamplerSettings
from jlsgev.inference.laplace.approximation import Approximation
from jlsgev.inference.laplace.checks import describe_extremes
from jlsgev.inference.laplace.draws import Draws, gaussian_draws, vary_hyperparameters
from jlsgev.inference.laplace.problem import approximate_posterior, usable_variables
from jlsgev.inference.laplace.sandwich import FEWEST_YEARS, allow_for_shared_storms, effective_years
from jlsgev.inference.laplace.units import named_hyperparameters, variable_posterior
from jlsgev.model.design import Design, build_design
from jlsgev.posterior.fitted import Diagnostics, Posterior


def fit_model(
    data: Maxima,
    model: ModelSettings,
    sampler: SamplerSettings,
    *,
    seed: int,
    threads: int = 1,
    design: Design | None = None,
    executable: Path | None = None,
    progress: Callable[[str], None] | None = None,
) -> Posterior:
    """`threads` go to the chains. BLAS gets one, so that the result does not depend on their number."""
    if model.model == "full_gp":
        from jlsgev.inference.nuts.full_gp import fit_full_gp

        return fit_full_gp(data, model, sampler, seed=seed, threads=threads, progress=progress)

    tell = progress or (lambda message: None)
    if sampler.engine == "nuts":
        # Imported here, for the laplace engine needs neither cmdstanpy nor a compiler.
        from jlsgev.inference.nuts.sample import sample
        from jlsgev.inference.nuts.toolchain.build import compiled

        executable = executable or compiled("jlsgev")
    wall, cpu = time.perf_counter(), _cpu_seconds()
    warnings: list[str] = []
    rng = np.random.default_rng(seed)
    with threadpool_limits(1):
        variables = usable_variables(data, warnings)
        design = design or build_design(data, model)
        tell(f"Finding the posterior mode, with {design.basis.size} basis functions")
        fit = approximate_posterior(variables, design, model, warnings)
        if sampler.engine == "nuts":
            assert executable is not None
            tell(f"Sampling {sampler.chains} chains of {sampler.draws} draws")
            draws, held, diagnostics = sample(
                fit, model, sampler, executable, rng, threads, progress is not None
            )
        else:
            draws, held = (
                gaussian_draws(fit, sampler.chains * sampler.draws, rng),
                fit.uncertain,
            )
            diagnostics = Diagnostics(fit.converged, np.nan, sampler.chains * sampler.draws, 0, 0, 0)
            if not fit.converged:
                ranges = "; ".join(describe_extremes(variable) for variable in variables)
                warnings.append(
                    f"The search for the posterior mode did not converge. Check the data: {ranges}."
                )
        if model.shared_storms:
            draws = _with_shared_storms(fit, draws, warnings)
        draws = vary_hyperparameters(fit, draws, held, rng)
        fitted = {
            own.variable.name: variable_posterior(fit, draws, index)
            for index, own in enumerate(fit.likelihoods)
        }

    terms = [variable.terms for variable in fitted.values()]
    settled = {
        "levels": design.levels,
        "ring": design.ring,
        "seasons": max(-(-own.seasons.shape[1] // 2) for own in terms),
        "covariates": tuple(dict.fromkeys(name for own in terms for name in own.covariates)),
    }
    return Posterior(
        variables=tuple(fitted[variable.name] for variable in variables),
        basis=design.basis,
        hyperparameters=named_hyperparameters(fit, draws, design.basis.side),
        lead=fit.likelihoods[0].variable.name,
        model=model.model_copy(update=settled),
        sampler=sampler,
        diagnostics=replace(
            diagnostics, seconds=time.perf_counter() - wall, cpu_seconds=_cpu_seconds() - cpu
        ),
        crs=data.crs,
        synthetic=data.synthetic,
        warnings=tuple(warnings),
    )


def _with_shared_storms(fit: Approximation, draws: Draws, warnings: list[str]) -> Draws:
    if min(effective_years(likelihood.variable.year) for likelihood in fit.likelihoods) >= FEWEST_YEARS:
        return allow_for_shared_storms(fit, draws)
    warnings.append(
        f"With fewer than {FEWEST_YEARS} well-observed years, the intervals cannot allow for storms that "
        "stations share, and may be too narrow."
    )
    return draws


def _cpu_seconds() -> float:
    clock = os.times()
    return time.process_time() + clock.children_user + clock.children_system
