"""The likelihood expanded to a Gaussian in the coefficients, with the site term integrated out."""

from dataclasses import dataclass

import numpy as np

from jlsgev.core.arrays import Floats
from jlsgev.inference.laplace.layout import Layout
from jlsgev.inference.laplace.likelihood import Likelihood


def times(matrices: Floats, vectors: Floats) -> Floats:
    """One matrix-vector product for each station."""
    return np.einsum("sab,sb->sa", matrices, vectors)


@dataclass(frozen=True)
class Quadratic:
    """`linear . x - x' curvature x / 2`, in the coefficients or, with a leading axis, at each station."""

    linear: Floats
    curvature: Floats

    def slope_at_sites(self, channels: Floats) -> Floats:
        return self.linear - times(self.curvature, channels)


@dataclass(frozen=True)
class Summary:
    raw: Quadratic  # by station, in the channels with their site effects
    by_site: Quadratic  # by station, the site effects integrated out
    total: Quadratic  # in the coefficients
    site_sd: Floats  # by channel; zero where there is no site term
    site_covariance: Floats | None  # of a station's effects given the coefficients
    constant: float  # what the integration leaves in the log evidence

    def site_effects(self, channels: Floats) -> Floats:
        """Their mean, given the channels without them."""
        return self.site_sd**2 * self.by_site.slope_at_sites(channels)


def expand(likelihood: Likelihood, channels: Floats, caution: float = 0) -> Quadratic:
    gradient, curvature = likelihood.expand(channels, caution)
    return Quadratic(gradient + times(curvature, channels), curvature)


def summarise(layout: Layout, raw: Quadratic, site_sd: Floats) -> Summary:
    by_site, covariance, constant = raw, None, 0.0
    if site_sd.any():
        scales = np.outer(site_sd, site_sd)
        precision = np.eye(len(site_sd)) + scales * raw.curvature
        log_determinant = 2 * np.log(np.linalg.cholesky(precision).diagonal(axis1=1, axis2=2)).sum()
        covariance = scales * np.linalg.inv(precision)
        effects = times(covariance, raw.linear)
        absorbed = raw.curvature @ covariance @ raw.curvature
        by_site = Quadratic(raw.slope_at_sites(effects), raw.curvature - absorbed)
        constant = float(np.vdot(raw.linear, effects) - log_determinant) / 2
    total = Quadratic(layout.from_sites(by_site.linear), layout.gram(by_site.curvature))
    return Summary(raw, by_site, total, site_sd, covariance, constant)
