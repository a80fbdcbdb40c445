"""A posterior in the form that the user's ArviZ takes."""

import importlib
from importlib.metadata import distributions
from typing import Any

import numpy as np
import xarray as xr

from jlsgev.posterior.fitted import Posterior

DRAWS = ("chain", "draw")


def for_arviz(posterior: Posterior) -> Any:
    """A DataTree, or where ArviZ is older than version 1 its InferenceData."""
    chains, names = posterior.sampler.chains, [variable.name for variable in posterior.variables]
    shapes = np.column_stack([variable.shape for variable in posterior.variables])
    # ArviZ's summary fails on a dimension named `variable`.
    draws = xr.Dataset({"shape": ((*DRAWS, "variable_name"), shapes.reshape(chains, -1, len(names)))})
    for name, values in posterior.hyperparameters.items():
        if np.ptp(values) > 0:  # a fixed value has no R-hat and no density
            draws[name] = DRAWS, values.reshape(chains, -1)
    draws = draws.assign_coords(
        {axis: np.arange(draws.sizes[axis]) for axis in DRAWS} | {"variable_name": names}
    )
    if any(found.version.startswith("0.") for found in distributions(name="arviz")):
        return importlib.import_module("arviz").InferenceData(posterior=draws)
    return xr.DataTree.from_dict({"posterior": draws})
