"""How alike the surfaces of a lead and its follower are."""

import numpy as np

from jlsgev.core.arrays import Floats
from jlsgev.model.basis import matern
from jlsgev.posterior.fitted import Posterior


def cross_correlation(posterior: Posterior, parameter: str, lags: Floats) -> Floats:
    """The correlation of the follower's surface at s with the lead's at s + lag, at the posterior medians."""
    suffix = f"_{parameter}"
    terms = {
        name.removesuffix(suffix): np.median(values, keepdims=True)
        for name, values in posterior.hyperparameters.items()
        if name.endswith(suffix)
    }
    return field_correlation(terms, lags[:, 0], lags[:, 1]) if "a21" in terms else np.zeros(len(lags))


def field_correlation(terms: dict[str, Floats], x: Floats | float, y: Floats | float) -> Floats:
    """Of the stationary fields that the basis approximates."""

    def at(east: Floats | float, north: Floats | float) -> Floats:
        return matern(np.hypot(east, north) / terms["range"])

    a21, a22, tied = terms["a21"], terms["a22"], terms["a22"] * terms.get("rho", 0.0)
    delay_x, delay_y = terms.get("delay_x", 0.0), terms.get("delay_y", 0.0)
    variance = a21**2 + a22**2 + 2 * a21 * tied * at(delay_x, delay_y)
    return (a21 * at(x, y) + tied * at(x - delay_x, y - delay_y)) / np.sqrt(variance)
